"""The limits table of a finished tree: each limit at its worst place, and where that is."""

from functools import cache

import numpy as np

from ..db.cells import Array
from ..db.design import Design
from ..db.tree import Tree
from .currents import check_currents
from .limits import LimitCheck, Worst, check_limits
from .results import Timing
from .wiring import WireModel


def own_slew_limits(design: Design, tree: Tree) -> Array:
    """At each node's input pin, the tightest of its Liberty entries and the SDC's limit on that pin."""
    limits, own = np.full(len(tree), np.inf), design.constraints.pin_limits

    @cache
    def in_liberty(cell: str, pin: str) -> float:
        found = (corner.cells[cell].pins for corner in design.library.corners if cell in corner.cells)
        return min((pins[pin].max_slew for pins in found if pin in pins), default=np.inf)

    for node, pin in enumerate(tree.pins) if design.layout else ():
        cell = "" if pin.is_port else design.instance(pin.instance).master.name
        limits[node] = min(in_liberty(cell, pin.name), own.get(("slew", pin), np.inf))
    at_outputs = limits.copy()
    for node in tree.buffers.tolist():
        repeater = design.repeaters[tree.cell[node]]
        limits[node], at_outputs[node] = (
            in_liberty(repeater.name, pin) for pin in (repeater.input, repeater.output)
        )
    # An output's limit is held at the pins that it drives, where the edge is slowest.
    return np.asarray(np.minimum(limits, at_outputs[tree.drivers()]))


def _slew_checks(design: Design, timing: Timing) -> list[LimitCheck]:
    worst = Worst()
    for tree in design.trees:
        pins = tree.loads
        slews = np.fmax.reduce([view.trees[tree.index].slew[pins] for view in timing.views])
        # Our own default is no verdict on a net that we may not change.
        general = None if tree.frozen and design.slew_is_default else design.general_slew
        limits = np.minimum(own_slew_limits(design, tree)[pins], general or np.inf)
        worst.add("slew", "ps", tree, pins, slews, limits)
    return worst.checks


def final_checks(design: Design, timing: Timing, wires: WireModel) -> list[LimitCheck]:
    earliest, latest, last = timing.extremes
    places = {"skew": f"{latest}, against {earliest}", "latency": last, "capacitance": "the whole network"}
    checks = []
    for check in check_limits(design, timing):
        if check.name == "slew":
            checks += _slew_checks(design, timing)
        else:
            checks.append(check._replace(where=check.where or places.get(check.name, "")))
    if design.idle_clocks and design.unreached:
        where = f"{design.unreached[0]}, while clock {design.idle_clocks[0]} reaches no register"
        checks.append(LimitCheck("unclocked", 0, len(design.unreached), "pins", False, where))
    return checks + check_currents(design, timing, wires)
