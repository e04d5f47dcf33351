"""The limits table of a finished tree: each limit at its worst place, and where that is."""

from collections import defaultdict
from functools import cache
from itertools import product

import numpy as np

from ..db.cells import Array
from ..db.design import Design
from ..db.pulse_widths import least_pulse_widths
from ..db.tree import Tree
from .currents import check_currents
from .limits import LimitCheck, Worst, check_limits
from .results import Timing, View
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


def _needed_widths(design: Design, tree: Tree, view: View) -> Array:
    """[sink, high or low]. Pins of one kind are all taken at the slowest edge that any of them has."""
    slews, stated, kinds = view.trees[tree.index].slew, design.constraints.min_pulse_widths, defaultdict(list)
    own = {item.value for item, _ in stated if item}
    for k, pin in enumerate(tree.pins[node] for node in tree.sinks):
        apart = pin.is_port or pin in own or pin.instance in own
        kinds[pin if apart else (design.instance(pin.instance).master.name, pin.name)].append(k)
    needed = np.zeros((len(tree.sinks), 2))
    for members in kinds.values():
        nodes = tree.sinks[members]
        slew = float(np.nanmax(slews[nodes], initial=0))
        needed[members] = least_pulse_widths(
            design, tree.pins[nodes[0]], (slew, slew), view.scenario.corner, tree.clocks
        )
    return needed


def _pulse_checks(design: Design, timing: Timing) -> list[LimitCheck]:
    """The value is the width that a pin needs, and the limit is that of the pulse that it gets."""
    worst, views = Worst(), {view.corner: view for view in reversed(timing.views)}
    for tree, view in product(design.trees if design.layout and not design.signals else (), views.values()):
        clocks = (design.constraints.clocks[name] for name in tree.clocks)
        waveforms = [(c.high, c.low, c.generated) for c in clocks if c.high and c.low]
        if not (waveforms and len(sinks := tree.sinks) and (stretches := view.trees[tree.index].stretch)):
            continue
        needed, flipped = _needed_widths(design, tree, view), tree.inverted[sinks] != tree.falling
        for (high, low, generated), stretch in product(waveforms, stretches.values()):
            # Behind a generated clock's source we do not know which way up it is.
            widths = np.where(flipped[:, None], (low, high), (high, low)).clip(
                max=min(high, low) if generated else np.inf
            )
            widths = (widths + np.nan_to_num(stretch[sinks])[:, None] * (1, -1)).clip(1e-3)
            for phase in (phase for phase in range(2) if needed[:, phase].any()):
                worst.add("pulse_width", "ps", tree, sinks, needed[:, phase], widths[:, phase])
    return worst.checks


def final_checks(design: Design, timing: Timing, wires: WireModel) -> list[LimitCheck]:
    earliest, latest, last = timing.extremes
    places = {
        "skew": f"{latest}, against {earliest}",
        "latency": last,
    } | dict.fromkeys(("capacitance", "power", "area"), "the whole network")
    checks = []
    for check in check_limits(design, timing):
        if check.name == "slew":
            checks += _slew_checks(design, timing)
        else:
            checks.append(check._replace(where=check.where or places.get(check.name, "")))
    if design.idle_clocks and design.unreached:
        where = f"{design.unreached[0]}, while clock {design.idle_clocks[0]} reaches no register"
        checks.append(LimitCheck("unclocked", 0, len(design.unreached), "pins", False, where))
    return checks + _pulse_checks(design, timing) + check_currents(design, timing, wires)
