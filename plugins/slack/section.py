"""The report's section on slack."""

from typing import Any

import numpy as np

from clockwright.flow import Context, ReportSection
from clockwright.flow.db import Array, Design, Paths
from clockwright.flow.toolkit.markup import drawing, inline_svg, table

from .table import at_pins, node_names

_FIGURES = {
    "period_ps": "Period",
    "worst_ps": "Worst slack",
    "total_negative_ps": "Total negative",
    "hold_worst_ps": "Worst hold",
    "hold_total_negative_ps": "Total negative hold",
}
_BOUNDS = {
    "loop": "This loop of paths bounds the period: what a schedule gives to one, it takes from the next.",
    "limits": "These paths bound the period, together with how far the schedule may move a sink.",
}
_PATH = ["Check", "Launch", "Capture", "Endpoint", "Slack (ps)"]
_BINS, _WORST, _MOST_SINKS = 40, 10, 5000


def _histograms(before: Array, after: Array) -> str:
    with drawing(11, 2.7) as figure:
        for k, (axes, check) in enumerate(
            zip(np.ravel(figure.subplots(1, 2)), ("Setup", "Hold"), strict=True)
        ):
            series = [slacks[k][np.isfinite(slacks[k])] for slacks in (before, after)]
            edges = np.histogram_bin_edges(np.concatenate(series), _BINS)
            axes.stairs(
                np.histogram(series[0], edges)[0], edges, fill=True, color="#b9c2ce", label="balanced"
            )
            axes.stairs(
                np.histogram(series[1], edges)[0], edges, color="#1466d6", linewidth=1.5, label="written"
            )
            if edges[0] < 0 < edges[-1]:
                axes.axvline(0, color="#d6281c", linestyle="--")
            axes.set(xlabel=f"{check} slack (ps)", ylabel="Endpoints")
            axes.yaxis.get_major_locator().set_params(integer=True)
            axes.legend(frameon=False)
        return inline_svg(figure, "Histograms of slack, with the balanced tree and with the written one")


def _least(keys: Array, slacks: Array, among: Array) -> Array:
    """Of these pairs, the worst of each key; the worst first."""
    order = among[np.argsort(slacks[among], kind="stable")]
    return np.asarray(order[np.sort(np.unique(keys[order], return_index=True)[1])])


def _worst_paths(paths: Paths, names: list[str], arrivals: Array) -> str:
    slacks, at, rows = paths.slacks(arrivals), np.append(arrivals, paths.outside(arrivals)), list[list[Any]]()
    for check, among in (("setup", ~paths.hold), ("hold", paths.hold)):
        for k in _least(paths.endpoint, slacks, np.flatnonzero(among))[:_WORST]:
            launch, capture, end = paths.launch[k], paths.capture[k], paths.endpoints[paths.endpoint[k]]
            rows.append([check, names[launch], names[capture], end, slacks[k], at[capture] - at[launch]])
    return table(
        [*_PATH, "Capture after launch (ps)"], rows, ["marked" if row[4] < 0 else "" for row in rows]
    )


def _reasons(paths: Paths, names: list[str], arrivals: Array) -> dict[int, str]:
    """For each moved sink, the tightest of the pairs that its move helps."""
    slacks, found = paths.slacks(arrivals), dict[int, tuple[float, str]]()
    target = np.append(paths.target, np.zeros(len(paths.follows)))
    gain = np.where(paths.hold, -1, 1) * (target[paths.capture] - target[paths.launch])
    for side, other, word, sign in (
        (paths.capture, paths.launch, "from", 1),
        (paths.launch, paths.capture, "to", -1),
    ):
        helps = (sign * np.where(paths.hold, -1, 1) * target[side] > 0) & (side != other)
        for k in _least(side, slacks, np.flatnonzero(helps)):
            text = f"{'hold' if paths.hold[k] else 'setup'} {word} {names[other[k]]}, which gains {gain[k]:.1f} ps"
            found[int(side[k])] = min(found.get(int(side[k]), (np.inf, "")), (slacks[k], text))
    return {pin: text for pin, (_, text) in found.items()}


def _sinks(design: Design, paths: Paths, names: list[str], arrivals: Array) -> str:
    if not (moved := np.count_nonzero(paths.target)):
        return "<p>No sink was given an offset: this is the balanced tree.</p>"
    built, group = arrivals + at_pins(design, "late") - paths.home, at_pins(design, "group")
    keys = np.where(group, -group, paths.clock)
    for key in np.unique(keys[paths.is_sink]):
        own = paths.is_sink & (keys == key)
        built[own] -= np.median((built - paths.target)[own])
    sinks, why = np.flatnonzero(paths.is_sink), _reasons(paths, names, arrivals)
    shown = sinks[np.argsort(-np.abs(paths.target[sinks]), kind="stable")][:_MOST_SINKS].tolist()
    indirect = "moves a gate above it, or the mean latency that the ports follow"
    rows = (
        [
            names[pin],
            *(column[pin] for column in (paths.target, paths.earliest, paths.latest, built)),
            why.get(pin, indirect if paths.target[pin] else ""),
        ]
        for pin in shown
    )
    listed = table(["Sink", "Target (ps)", "Window from", "to", "Built", "Why"], rows)
    cut = f"; the {len(shown)} that move most are listed" if len(shown) < len(sinks) else ""
    return f"<details><summary>{moved} of {len(sinks)} sinks were given an offset{cut}</summary>{listed}</details>"


def _recorded(summary: dict[str, Any], key: str) -> Any:
    """By the last of our stages to record it."""
    ours = (s["metrics"] for s in reversed(summary["stages"]) if s["use"] in ("time_paths", "skew_schedule"))
    return next((metrics[key] for metrics in ours if key in metrics), None)


def _html(design: Design, context: Context) -> str:
    if (paths := design.paths) is None:
        return ""
    summary, names = context.summary(), node_names(design, paths)
    arrivals = paths.pin_arrivals(context.timing().views[0].trees)
    rows = {"Balanced tree": summary["slack"]["balanced"], "Written tree": summary["slack"]}
    rows |= (
        {"The schedule, on ideal clocks": promised} if (promised := _recorded(summary, "promised")) else {}
    )
    parts = [
        table(["ps", *_FIGURES.values()], ([name, *map(row.get, _FIGURES)] for name, row in rows.items())),
        ""
        if summary["slack"]["as_timed"]
        else "<p>The tree changed after it was timed, so these are estimates.</p>",
        f"<p>{_histograms(paths.balanced, paths.endpoint_slacks(arrivals))}</p>",
        "<h3>Worst paths</h3>",
        _worst_paths(paths, names, arrivals),
    ]
    if (bound := _recorded(summary, "bound")) and bound["paths"]:
        cut = f" The first {len(bound['paths'])} of {bound['count']} are listed."
        parts += [
            "<h3>What bounds the period</h3>",
            f"<p>No schedule gives less than {bound['period_ps']:.1f} ps. {_BOUNDS[bound['by']]}"
            f"{cut if bound['count'] > len(bound['paths']) else ''}</p>",
            table(_PATH, ([*path.values()] for path in bound["paths"])),
        ]
    return "\n".join([*parts, "<h3>The schedule</h3>", _sinks(design, paths, names, arrivals)])


SECTION = ReportSection("slack", "Slack", _html)
