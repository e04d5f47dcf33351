"""Electromigration: each clock wire's RMS current against the LEF's ACCURRENTDENSITY."""

import numpy as np

from ..db.cells import Array
from ..db.design import Design
from ..db.tree import Kind, Tree
from .assembly import root_paths
from .limits import LimitCheck, Worst
from .results import Timing
from .wiring import WireModel


def current_per_ff(design: Design, tree: Tree, timing: Timing) -> Array:
    """At each driving node, the mA for a fF of load, at its fastest clock and its net's sharpest edge.

    It is 0 where no period is known, and on an ideal source, which has no edge time to bound the current.
    """
    clocks, edges = design.constraints.clocks, np.full(len(tree), np.inf)
    periods = [clocks[name].period for name in tree.clocks if clocks[name].period]
    period = min(filter(None, periods or [clocks[name].period for name in tree.sources]), default=None)
    if not period or not design.repeaters:
        return np.zeros(len(tree))
    np.fmin.at(edges, tree.drivers()[1:], timing.views[0].trees[tree.index].slew[1:])
    edges[(edges <= 0) | ((tree.kind == Kind.ROOT) & (not root_paths(design, tree)))] = np.inf
    cell = design.repeaters[0].cell
    swing = (cell.thresholds.high - cell.thresholds.low) / cell.thresholds.derate
    return np.asarray(cell.volts * np.sqrt(2 * swing / (period * edges)))


def check_currents(design: Design, timing: Timing, wires: WireModel) -> list[LimitCheck]:
    """The wire that is nearest to its limit; nothing if the LEF states none, or no current is known."""
    worst, stated = Worst(), any(layer.rms_current for layer in design.library.routing_layers)
    for tree in design.trees if stated else ():
        per_ff = current_per_ff(design, tree, timing)
        if not per_ff.any():
            continue
        wiring = wires.draw(tree)
        load = wiring.elmore(design.input_caps(tree))[1] + wiring.c
        drivers = np.repeat(wiring.drivers, np.diff(wiring.start))
        allowed = wires.allowed_currents(tree, wiring)
        allowed[(allowed <= 0) | (wiring.length <= 0) | (per_ff[drivers] == 0)] = np.inf
        worst.add("electromigration", "mA", tree, drivers, per_ff[drivers] * load, allowed * (1 + 1e-6))
    return worst.checks
