"""Which limits a timed design meets."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ..db.cells import Array
from ..db.constraints import Limits
from ..db.design import Design, clock_periods
from ..db.network import joined
from ..db.tree import Kind, Tree
from .curves import drive_limits, source_fanout
from .power import clock_power, hungriest_views
from .results import Timing

_NEAR_TARGET = 0.05
_TOLERANCE_PS = 1e-3  # rounding error, so that a limit of 0 can be met


class LimitCheck(NamedTuple):
    name: str
    limit: float
    value: float
    unit: str
    met: bool
    where: str = ""


def place_of(tree: Tree, node: int) -> str:
    is_pin = node < len(tree.pins)
    return str(tree.pins[node]) if is_pin else f"the buffer at ({tree.x[node]:.1f}, {tree.y[node]:.1f})"


class Worst:
    """For each name, the check of the node that is nearest to its limit."""

    def __init__(self) -> None:
        self._found: dict[str, tuple[float, LimitCheck]] = {}

    def add(self, name: str, unit: str, tree: Tree, nodes: Array, values: Array, limits: Array) -> None:
        shares = np.where(np.isfinite(limits), np.nan_to_num(values) / limits, -1.0)
        if len(shares) and shares[k := int(shares.argmax())] > self._found.get(name, (-1.0,))[0]:
            value, limit = float(np.nan_to_num(values[k])), float(limits[k])
            met = value <= limit + (_TOLERANCE_PS if unit == "ps" else 0)
            self._found[name] = shares[k], LimitCheck(name, limit, value, unit, met, place_of(tree, nodes[k]))

    @property
    def checks(self) -> list[LimitCheck]:
        return [check for _, check in self._found.values()]


def driver_use(design: Design, tree: Tree, timing: Timing) -> tuple[Array, Array, Array, Array]:
    """The root and the buffers, their loads, their fan-outs, and the limits as [driver, load or fan-out]."""
    drivers = np.append(0, tree.buffers)
    cells, of_buffer = np.unique(tree.cell[tree.buffers], return_inverse=True)
    limits = np.array([drive_limits(design, driver, exact=True) for driver in (tree, *cells.tolist())], float)
    loads = np.max([view.trees[tree.index].load[drivers] for view in timing.views], axis=0)
    fanouts = np.bincount(tree.drivers()[1:][tree.kind[1:] != Kind.STEINER], minlength=len(tree))[drivers]
    return drivers, loads, fanouts, limits[np.append(0, of_buffer + 1)]


def _driver_checks(design: Design, timing: Timing) -> list[LimitCheck]:
    """A source's own fan-out has a row of its own, or it would hide the cells'."""
    worst = Worst()
    for tree in design.trees:
        drivers, loads, fanouts, limits = driver_use(design, tree, timing)
        worst.add("load", "fF", tree, drivers, loads, limits[:, 0])
        if np.isfinite(source_fanout(design, tree)):
            worst.add("source_fanout", "", tree, drivers[:1], fanouts[:1], limits[:1, 1])
            limits[0, 1] = design.limits.fanout or np.inf
        if tree.riders:  # a timer counts antenna diodes too
            node_of = {pin: node for node, pin in enumerate(tree.pins)}
            hosts = tree.drivers()[[node_of[host] for host in tree.riders.values()]]
            fanouts = fanouts + np.bincount(hosts, minlength=len(tree))[drivers]
        worst.add("fanout", "", tree, drivers, fanouts, limits[:, 1])
    return worst.checks


def buffer_area(design: Design) -> float:
    areas = np.array([repeater.master.width * repeater.master.height for repeater in design.repeaters])
    return sum((float(areas[tree.cell[tree.buffers]].sum()) for tree in design.trees), 0.0)


def _target_checks(timing: Timing, targets: Mapping[str, float]) -> Iterator[LimitCheck]:
    """How far the middle of each clock's arrivals is from its target, at the first corner."""
    for clock, target in targets.items():
        arrivals = joined(g.arrivals(timing.views[0]) - g.offset for g in timing.groups if g.clock == clock)
        middle = float(np.nanmin(arrivals) + np.nanmax(arrivals)) / 2
        limit, miss = _NEAR_TARGET * target, abs(middle - target)
        yield LimitCheck(
            "target_latency", limit, miss, "ps", miss <= limit, f"clock {clock}, at {middle:.1f} ps"
        )


def check_limits(design: Design, timing: Timing, limits: Limits | None = None) -> list[LimitCheck]:
    """What stages work to. A limit on something that the design does not have gets no check."""
    limits = limits or design.limits
    checks, has_sinks = [], any(len(tree.sinks) for tree in design.trees)
    for name, applies in (
        ("skew", has_sinks),
        ("slew", bool(design.trees)),
        ("latency", has_sinks),
        ("duty", has_sinks),
    ):
        if applies and (limit := getattr(limits, name)) is not None:
            value = timing.overall[f"{name}_ps"]
            checks.append(LimitCheck(name, limit, value, "ps", value <= limit + _TOLERANCE_PS))
    if has_sinks and (limit := limits.jitter) is not None:
        worst = Worst()
        for tree, count in zip(design.trees, design.stage_counts(), strict=True):
            sinks = tree.sinks
            jitter = design.variation.stage_jitter * np.sqrt(count[sinks])
            worst.add("jitter", "ps", tree, sinks, jitter, np.full(len(sinks), limit))
        checks += worst.checks
    if design.trees and (limit := limits.capacitance) is not None:
        checks.append(LimitCheck("capacitance", limit, timing.capacitance, "fF", timing.capacitance <= limit))
    if design.trees and (limit := limits.power) is not None:
        power = max(
            clock_power(design, view, clock_periods(design))[0] for view in hungriest_views(timing).values()
        )
        checks.append(LimitCheck("power", limit, power, "mW", power <= limit))
    if design.trees and (limit := limits.area) is not None:
        checks.append(LimitCheck("area", limit, area := buffer_area(design), "µm²", area <= limit))
    checks += _target_checks(timing, limits.target_latency)
    return checks + (_driver_checks(design, timing) if design.library.corners else [])
