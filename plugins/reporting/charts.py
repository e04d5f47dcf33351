"""The report's charts."""

from collections import defaultdict
from typing import Any

import numpy as np

from clockwright.flow import Context
from clockwright.flow.db import Array, Design, Kind, joined
from clockwright.flow.timing import Timing, View
from clockwright.flow.toolkit.markup import FIGURES, charts, drawing, inline_svg, printable

from .palette import COLOURS
from .worst import widest_views

_BINS, _MOST_CLOCKS = 50, 8


def _arrivals(timing: Timing, view: View) -> dict[str, Array]:
    by_clock = defaultdict(list)
    for group in timing.groups:
        arrival = group.arrivals(view)
        by_clock[f"clock {group.clock}"].append(arrival[np.isfinite(arrival)])
    found = sorted(((name, joined(parts)) for name, parts in by_clock.items()), key=lambda p: -len(p[1]))
    if len(found) > _MOST_CLOCKS:
        found[_MOST_CLOCKS - 1 :] = [("others", np.concatenate([v for _, v in found[_MOST_CLOCKS - 1 :]]))]
    return dict(found)


def _slews(design: Design, view: View) -> dict[str, Array]:
    slew = np.concatenate([timed.slew for timed in view.trees])
    is_sink = np.concatenate([tree.kind == Kind.SINK for tree in design.trees])
    return {"sinks": slew[is_sink & np.isfinite(slew)], "other pins": slew[~is_sink & np.isfinite(slew)]}


def _histogram(axes: Any, series: dict[str, Array], label: str, counted: str) -> None:
    axes.set(xlabel=label, ylabel=counted)
    axes.locator_params("x", nbins=6)
    axes.yaxis.get_major_locator().set_params(integer=True)
    if not (series := {name: values for name, values in series.items() if len(values)}):
        return
    low, high = min(map(np.min, series.values())), max(map(np.max, series.values()))
    margin = max(0.5 - (high - low), 0) / 2  # a zero-skew tree still needs bins of some width
    edges, base = np.linspace(low - margin, high + margin, _BINS + 1), np.zeros(_BINS)
    for name, values in series.items():
        top = base + np.histogram(values, edges)[0]
        axes.stairs(top, edges, baseline=base, fill=True, label=printable(name))
        base = top


def _chart(series: dict[str, Array], label: str, counted: str, limit: float | None = None) -> str:
    with drawing(5, 2.9) as figure:
        _histogram(axes := figure.subplots(), series, label, counted)
        # A limit far above every pin would squeeze the bars into a corner.
        if limit and limit < 2 * axes.get_xlim()[1]:
            axes.axvline(limit, color=COLOURS["buffer"], linestyle="--", label="limit")
        if axes.patches:
            figure.legend(loc="outside upper right", ncols=3, frameon=False)
        return inline_svg(figure, f"Histogram: {label}")


def histograms(design: Design, context: Context) -> str:
    timing, rows = context.timing(), []
    for view in (views := widest_views(timing)) if design.trees else ():
        where = f" at corner {printable(view.corner)}" if len(views) > 1 else ""
        at_corner = (other for other in timing.views if other.corner == view.corner)
        slowest = max(at_corner, key=lambda v: max(np.nanmax(t.slew, initial=0) for t in v.trees))
        arrival = _chart(_arrivals(timing, view), f"Arrival{where} (ps)", "Sinks")
        slew = _chart(_slews(design, slowest), f"Slew{where} (ps)", "Pins", design.limits.slew)
        rows.append(charts([arrival, slew]))
    return "\n".join(rows)


def stage_chart(stages: list[dict[str, Any]]) -> str:
    if len(timed := [stage for stage in stages if "after" in stage]) < 2:
        return ""
    names, pairs = [printable(stage["id"]) for stage in timed], []
    for keys in (("skew_ps", "latency_ps"), ("slew_ps", "energy_fj")):
        with drawing(5, 0.8 + 0.3 * len(timed)) as figure:
            for key, axes in zip(keys, np.ravel(figure.subplots(1, 2, sharey=True)), strict=True):
                axes.barh(names, [stage["after"][key] or 0 for stage in timed])
                axes.set_xlabel(FIGURES[key])
            axes.invert_yaxis()
            pairs.append(inline_svg(figure, f"{' and '.join(FIGURES[key] for key in keys)} after each stage"))
    return charts(pairs)
