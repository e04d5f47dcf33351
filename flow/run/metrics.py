"""The content of `metrics.json`."""

from collections import Counter, defaultdict
from typing import Any

import numpy as np

from ..db.design import Design, clock_periods
from ..db.lookup import kept_cells, pins_of_kind
from ..db.tree import Kind
from ..formats.versions import stamp
from ..timing.limits import LimitCheck, buffer_area
from ..timing.power import clock_power, hungriest_views
from ..timing.results import Timing
from .clock_gaps import clock_gaps
from .notices import counted_warnings


def count_buffers(design: Design) -> int:
    """New ones, and those that were kept."""
    ends = set(pins_of_kind(design.trees, Kind.GATE, Kind.STOP))
    kept = sum(1 for pin in ends if (cell := design.cell_of(pin)) and cell.is_repeater)
    return kept + sum(len(tree.buffers) for tree in design.trees)


def _all_cells(design: Design, new: dict[str, int]) -> dict[str, int]:
    """Buffers, inverters and gates, whoever put them there. A dummy load is one, though it drives nothing."""
    ends = pins_of_kind(design.trees, Kind.STOP)
    loads = {pin.instance: cell for pin in ends if (cell := design.cell_of(pin)) and cell.is_repeater}
    found = Counter(cell.name for cell in (kept_cells(design) | loads).values()) + Counter(new)
    return dict(sorted(found.items()))


def rounded(value: Any) -> Any:
    """Plain JSON values, without digits that mean nothing."""
    if isinstance(value, dict):
        return {str(key): rounded(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [rounded(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return (round(value, 6) if np.isfinite(value) else None) if isinstance(value, float) else value


def summarise(
    design: Design,
    timing: Timing,
    checks: list[LimitCheck],
    stages: list[dict[str, Any]],
    terms: dict[str, float],
) -> dict[str, Any]:
    cells = np.concatenate([np.zeros(0, int), *(tree.cell[tree.buffers] for tree in design.trees)])
    used = {design.repeaters[cell]: count for cell, count in enumerate(np.bincount(cells).tolist()) if count}
    clocks: dict[str, dict[str, Any]] = {}
    periods = clock_periods(design)
    power = {corner: clock_power(design, view, periods) for corner, view in hungriest_views(timing).items()}
    trees_of = defaultdict(list)
    for tree in design.trees:
        for name in tree.clocks:
            trees_of[name].append(tree)
    for name, clock in () if design.signals else design.constraints.clocks.items():
        trees = trees_of[name]
        clocks[name] = {
            "sinks": sum(len(tree.sinks) for tree in trees),
            "virtual": not clock.sources,
            "generated": clock.generated,
        }
        clocks[name] |= {"period_ps": periods.get(name), "sdc_latency_ps": clock.expected_latency}
        clocks[name] |= {"sdc_slew_ps": clock.expected_slew}
        clocks[name] |= timing.figures(clock=name) if trees else {}
        clocks[name]["power_mw"] = max((own[name] for _, own in power.values() if name in own), default=None)
    moved = [i for i in design.layout.instances.values() if i.moved] if design.layout else []
    adopted = sum(serial in design.adopted for tree in design.trees for serial in tree.serial[tree.buffers])
    farthest = max((abs(i.x - i.as_read[0]) + abs(i.y - i.as_read[1]) for i in moved), default=0)
    corners = dict.fromkeys(view.corner for view in timing.views)
    summary: dict[str, Any] = rounded(
        {
            "version": stamp("metrics")["version"],
            "design": design.name,
            "technology": design.technology.name,
            "sinks": sum(len(tree.sinks) for tree in design.trees),
            **timing.overall,
            "power_mw": max((total for total, _ in power.values()), default=None),
            "likely_skew_ps": timing.likely_skew,
            "latency_range_ps": timing.latency_range,
            "capacitance_ff": timing.capacitance,
            "buffers": count_buffers(design),
            "buffer_area_um2": buffer_area(design),
            "cells": {repeater.name: count for repeater, count in used.items()},
            "clock_cells": _all_cells(design, {repeater.name: count for repeater, count in used.items()}),
            "gates": sum(not cell.is_repeater for cell in kept_cells(design).values()),
            "removed_buffers": len(design.replaced_instances - design.new_gates.keys()) - adopted,
            "moved_cells": len(moved),
            "max_move_um": farthest / design.layout.dbu if design.layout else 0.0,
            "unreached_pins": len(design.unreached),
            "clocks": clocks,
            "corners": {name: timing.figures(corner=name) | {"power_mw": power[name][0]} for name in corners},
            "terms": terms,
            **({"slack": design.paths.summary(timing.views[0].trees)} if design.paths else {}),
            "limits": [check._asdict() for check in checks],
            "slew_limit_from": design.slew_origin,
            "sdc_ignored": dict(design.constraints.ignored),
            "warnings": counted_warnings([*design.warnings, *clock_gaps(design, timing)]),
            "stages": stages,
        }
    )
    return summary
