"""The report's charts."""

from collections import defaultdict
from typing import Any

import numpy as np

from clockwright.flow import Context
from clockwright.flow.db import Array, Design, Kind, joined
from clockwright.flow.timing import Timing, View
from clockwright.flow.toolkit.markup import FIGURES, charts

from .bars import histogram, named_bars
from .palette import SERIES_COLOURS
from .worst import widest_views

_MOST_CLOCKS = len(SERIES_COLOURS)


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


def histograms(design: Design, context: Context) -> str:
    timing, rows = context.timing(), []
    for view in (views := widest_views(timing)) if design.trees else ():
        where = f" at corner {view.corner}" if len(views) > 1 else ""
        at_corner = (other for other in timing.views if other.corner == view.corner)
        slowest = max(at_corner, key=lambda v: max(np.nanmax(t.slew, initial=0) for t in v.trees))
        arrival = histogram(_arrivals(timing, view), f"Arrival{where} (ps)", "Sinks")
        slew = histogram(_slews(design, slowest), f"Slew{where} (ps)", "Pins", design.limits.slew)
        rows.append(charts([arrival, slew]))
    return "\n".join(rows)


def stage_chart(stages: list[dict[str, Any]]) -> str:
    if len(timed := [stage for stage in stages if "after" in stage]) < 2:
        return ""
    names, pairs = [stage["id"] for stage in timed], []
    for keys in (("skew_ps", "latency_ps"), ("slew_ps", "energy_fj")):
        columns = {FIGURES[key]: [stage["after"][key] or 0 for stage in timed] for key in keys}
        pairs.append(named_bars(names, columns, f"{' and '.join(columns)} after each stage"))
    return charts(pairs)
