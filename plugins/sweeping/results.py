"""A sweep's Pareto front, its CSV and its page."""

import csv
import io
import re
import sys
from html import escape
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from clockwright.flow import InputError, ResultFolder, did_you_mean
from clockwright.flow.formats import stamp, write_text
from clockwright.flow.toolkit import markup

from .running import Point, as_text
from .worker import FIGURES, RARE_FIGURES, SLACK_FIGURES, failure

_TITLES = markup.FIGURES | markup.RANGE_FIGURES | {"buffer_area_um2": "Buffer area (µm²)"}
_TITLES |= {
    "period_ps": "Period (ps)",
    "setup_violation_ps": "Negative setup slack (ps)",
    "hold_violation_ps": "Negative hold slack (ps)",
}
_RECORD = "sweep.json"
_STARTS = {
    "sweep.csv": rb"point,.*,status,pareto,.*,seconds,error,version(,latency_range_ps|,capacitance_ff)*\n",
    "sweep.html": rb"(?s)<!DOCTYPE html>.*<title>Sweep of \d+ points</title>",
}
_FORMULA = re.compile(r"(?!-?[\d.]+$)\s*[-=+@]")


def check_objectives(names: list[str] | None) -> list[str]:
    for name in names or ():
        if name not in (known := (*FIGURES, *RARE_FIGURES, *SLACK_FIGURES)):
            raise InputError(f"there is no figure '{name}'{did_you_mean(name, known)}", "--objective")
    return list(dict.fromkeys(names or ("skew_ps", "latency_ps", "energy_fj")))


def fail_without_slack(points: list[Point], objectives: list[str]) -> None:
    """Their results stay on record, for a sweep with other objectives."""
    for point in (point for point in points if point.status == "done"):
        if lacking := [key for key in objectives if key not in point.figures]:
            cause = (
                f"it has no {lacking[0]}: that takes a recipe that times the data paths, such as useful_skew"
            )
            vars(point).update(failure(2, cause))
            print(f"{point.label}: failed: {cause}", file=sys.stderr)


def pareto_front(points: list[Point], objectives: list[str]) -> list[Point]:
    """Of the points that meet their limits, or of all that ran if none does. In order of the objectives."""
    done = [point for point in points if point.status == "done"]
    ranked = [point for point in done if not point.missed] or done
    ranked.sort(key=lambda point: [point.figures[key] for key in objectives])
    front, best = [], np.zeros((0, len(objectives)))
    for point in ranked:  # only a point before it in this order can beat it
        own = np.array([point.figures[key] for key in objectives])
        if not ((best <= own).all(axis=1) & (best < own).any(axis=1)).any():
            front.append(point)
            best = np.vstack([best, own])
    return front


def _csv(points: list[Point], front: list[Point], rare: list[str]) -> str:
    def plain(text: str) -> str:
        return f"'{text}" if _FORMULA.match(text) else text  # or a spreadsheet would run it

    text, best = io.StringIO(), {point.id for point in front}
    writer = csv.writer(text, lineterminator="\n")
    keys, version = map(plain, points[0].values), stamp("sweep")["version"]
    writer.writerow(
        ["point", *keys, "status", "pareto", *FIGURES, "missed", "seconds", "error", "version", *rare]
    )
    for point in points:
        row: list[object] = [point.id, *(plain(as_text(value)) for value in point.values.values())]
        row += [point.status, int(point.id in best), *map(point.figures.get, FIGURES), " ".join(point.missed)]
        writer.writerow([*row, point.seconds, plain(point.error), version, *map(point.figures.get, rare)])
    return text.getvalue()


def _chart(front: list[Point], rest: list[Point], objectives: list[str]) -> str:
    pairs = list(combinations(objectives, 2)) or [(objectives[0], "wire_um")]
    groups: list[tuple[str, list[Point], dict[str, Any]]] = [
        ("beaten", [point for point in rest if not point.missed], {"c": "#9aa5b4"}),
        ("misses a limit", [point for point in rest if point.missed], {"c": "#d6281c", "marker": "x"}),
        ("Pareto front", front, {"c": "#1466d6"}),
    ]
    svgs = []
    for across, up in pairs:
        with markup.drawing(4.2, 3.7) as figure:
            axes = figure.add_subplot(xlabel=_TITLES[across], ylabel=_TITLES[up])
            for label, group, style in (group for group in groups if group[1]):
                x, y = ([point.figures[key] for point in group] for key in (across, up))
                axes.scatter(x, y, 24, label=label, **style)
            axes.margins(0.12)
            axes.locator_params("x", nbins=4)
            figure.legend(loc="outside lower center", ncols=3, frameon=False)
            places = ((point.figures[across], point.figures[up]) for point in front[:40])
            markup.label_points(axes, ((str(number), place) for number, place in enumerate(places, 1)))
            svgs.append(markup.inline_svg(figure, f"Every point, by {_TITLES[across]} and {_TITLES[up]}"))
    return markup.charts(svgs)


def _table(out: Path, points: list[Point], first: int, figures: list[str]) -> str:
    def link(point: Point) -> markup.Link | None:
        names = ("report.html", "metrics.json", "run.log") if point.id else ()
        files = (f"points/{point.id}/{name}" for name in names)
        return next((markup.Link("open", file) for file in files if (out / file).exists()), None)

    def outcome(point: Point) -> list[Any]:
        return [*map(point.figures.get, figures), ", ".join(point.missed)] if figures else [point.error]

    rows = ([k, *map(as_text, p.values.values()), *outcome(p), link(p)] for k, p in enumerate(points, first))
    titles = [*(_TITLES[key] for key in figures), "Missed"] if figures else ["Error"]
    return markup.table(["", *(points[0].values if points else ()), *titles, "Files"], rows)


def _page(out: Path, points: list[Point], front: list[Point], objectives: list[str]) -> str:
    best = {point.id for point in front}
    rest = [point for point in points if point.status == "done" and point.id not in best]
    failed = [point for point in points if point.status == "failed"]
    note = f"No other point is as good as one of these in all of {escape(', '.join(objectives))}, and better in one."
    note += " <strong>No point meets its limits.</strong>" if front and front[0].missed else ""
    figures = list(dict.fromkeys([*FIGURES, *objectives]))
    front_html = ""
    if front:
        front_html = f"<p>{note}</p>\n{_chart(front, rest, objectives)}\n{_table(out, front, 1, figures)}"
    sections = [
        ("Pareto front", front_html),
        ("Other points", _table(out, rest, len(front) + 1, figures)),
        ("Failed", _table(out, failed, len(front) + len(rest) + 1, [])),
    ]
    return markup.page(f"Sweep of {len(points)} points", sections)


def sweep_folder(out: Path, force: bool) -> ResultFolder:
    """Raises InputError if a file is in the way. Up to 0.2.0 there was no record, so ours are told by their start."""
    folder = ResultFolder(out, force, _RECORD)
    if (out / "points").is_dir() and not (out / _RECORD).exists():
        starts = {name: (out / name).read_bytes()[:4000] for name in _STARTS if (out / name).is_file()}
        folder.adopted = {name for name, start in starts.items() if re.match(_STARTS[name], start)}
    folder.claim(_STARTS)
    return folder


def write_results(
    folder: ResultFolder, points: list[Point], front: list[Point], objectives: list[str]
) -> None:
    rare = [key for key in objectives if key not in FIGURES]
    with folder.opened() as staging:
        try:
            write_text(staging / "sweep.csv", _csv(points, front, rare))
            write_text(staging / "sweep.html", _page(folder.path, points, front, objectives))
            folder.publish(staging, stamp("sweep"))
        except OSError as error:
            raise InputError(f"cannot write to this folder: {error.strerror}", folder.path) from None
