"""How each stage's delay and slew answer a step: tables and Elmore delay, weighted to fit what the timer saw."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from clockwright.flow.db import Array, Corner, Kind
from clockwright.flow.timing import View, planned_rc, root_curves
from clockwright.flow.toolkit import Linear, hypot

from .freedom import Step
from .network import Chained

_NUDGE = 0.1  # of a slew or load, for a table's slope
# How many stages' worth of evidence the textbook weights count for.
_TRUST = 0.02
_WIRE_DELAY = 0.8  # of the Elmore delay


class Loads(NamedTuple):
    """At one corner."""

    net: Linear  # at each driver
    wire_elmore: Linear  # at each pin, from the wires and sinks
    cell_elmore: Linear  # from the buffers' inputs, whose load is not linear


def loads_at(step: Step, corner: Corner) -> Loads:
    network = step.freedom.network
    design = network.design
    r, c = np.vstack([planned_rc(design, tree) for tree in design.trees])[:, :2].T
    wire, ohms = step.length * c, step.length * (r / 1000)
    cells = step.by_cell(
        np.array([corner.cells[each.name].pins[each.input].cap for each in design.repeaters])
    )
    plain = wire + network.column("cap")
    return Loads(
        (plain + cells).through(network.on_net),
        (ohms * (plain.through(network.behind) - wire * 0.5)).through(network.on_way),
        (ohms * cells.through(network.behind)).through(network.on_way),
    )


def _look_up(network: Chained, corner: Corner, cell: Array, falls: Array, points: Array) -> Array:
    """[delay or slew, case, node] at `points` of [case, node, slew or load]; 0 where there is no cell."""
    found = np.zeros((2, *points.shape[:2]))
    for index in np.unique(cell[cell >= 0]).tolist():
        for arc in corner.cells[network.design.repeaters[index].name].arcs:
            nodes = np.flatnonzero((cell == index) & (falls == arc.out_edge))
            for k, table in enumerate((arc.delay, arc.slew)):
                look = RegularGridInterpolator(table[:2], table.values, bounds_error=False, fill_value=None)
                found[k][:, nodes] = look(points[:, nodes])
    return found


def _fit(terms: list[Linear], usual: list[float], seen: Array, groups: Array) -> list[Linear]:
    """The terms, weighted in each group to add up to what was seen. Group -1 keeps the usual weights."""
    values, weights = np.stack([term.value for term in terms], axis=1), np.tile(usual, (len(seen), 1))
    for group in np.unique(groups[groups >= 0]).tolist():
        rows = (groups == group) & np.isfinite(seen)
        if rows.any():
            own = values[rows]
            gram = own.T @ own + _TRUST * np.mean(seen[rows] ** 2) * np.eye(len(terms))
            weights[groups == group] += np.linalg.solve(gram, own.T @ (seen[rows] - own @ usual))
    # The last bits of BLAS differ between processors, and would tip a program towards another of its optima.
    return [term * weight for term, weight in zip(terms, weights.round(4).T, strict=True)]


class Response:
    """In one view. `delay` is from the driver's input to each pin, and `slew` is at each pin."""

    def __init__(self, step: Step, corner: Corner, loads: Loads, view: View) -> None:
        self._step, self._corner, self._loads = step, corner, loads
        self._network = network = step.freedom.network
        self._falls, drivers = network.falls ^ bool(view.scenario.edge), network.driver[network.pins]
        slew = np.concatenate([timed.slew for timed in view.trees])
        heard = (inputs := network.heard())[drivers]
        self._slew_in = np.nan_to_num(np.where(inputs >= 0, slew[inputs], 0))
        arrival = np.concatenate(
            [
                timed.arrival[tree.sources[0]] if tree.sources else np.full(len(tree), np.nan)
                for tree, timed in zip(network.design.trees, view.trees, strict=True)
            ]
        )
        seen = arrival[network.pins] - np.where(heard >= 0, arrival[heard], 0)
        groups = np.where(network.kind[drivers] == Kind.BUFFER, self._falls[drivers], -1)
        (delay, own_slew), by_slew = self._cells(loads.net)
        (idle, _), idle_by_slew = self._cells(loads.net * 0.0)
        spread = network.design.repeaters[0].cell.thresholds.wire_slew
        wires = [loads.wire_elmore, loads.cell_elmore]

        def slews(at_driver: Linear) -> Linear:
            terms = [hypot(at_driver, (wires[0] + wires[1]) * spread), at_driver, *wires]
            first, *rest = _fit(terms, [1.0, 0.0, 0.0, 0.0], slew[network.pins], groups)
            return sum(rest, first)

        # A slew's effect fades within two stages, so it is followed no further.
        change_in = slews(own_slew[drivers])[np.searchsorted(network.pins, np.maximum(heard, 0))].change()
        change_in *= 1.0 * (heard >= 0)
        expected = slews(own_slew[drivers] + change_in * by_slew[1, drivers])
        self.slew = expected.change() + np.nan_to_num(slew[network.pins])
        terms = [
            delay[drivers] + change_in * by_slew[0, drivers],
            idle[drivers] + change_in * idle_by_slew[0, drivers],
            change_in + self._slew_in[drivers],
            *wires,
        ]
        first, *rest = _fit(terms, [1.0, 0.0, 0.0, _WIRE_DELAY, _WIRE_DELAY], seen, groups)
        self.delay = sum(rest, first).change()

    def _cells(self, load: Linear) -> tuple[list[Linear], Array]:
        """Each driver's delay and slew at a fixed input slew, and their slopes by that slew."""
        network, cell = self._network, self._network.column("cell")
        point = np.stack([self._slew_in, load.value], axis=1)
        nudge = _NUDGE * point + 1e-3
        points = point + np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)])[:, None] * nudge
        found = _look_up(network, self._corner, cell, self._falls, points)
        for tree, root in zip(network.design.trees, network.first.tolist(), strict=False):
            curves = root_curves(network.design, tree, self._slew_in[root], points[:, root, 1].clip(1e-3))
            found[:, :, root] = curves.delay[0, int(self._falls[root])], curves.slew[0]
        here, by_load = found[:, 0], (found[:, 3] - found[:, 4]) / (2 * nudge[:, 1])
        parts = [load.change() * by_load[k] + here[k] for k in (0, 1)]
        for other, share in self._step.choices:
            changed = np.where(other != cell, other, -1)
            there = _look_up(network, self._corner, changed, self._falls, point[None])[:, 0]
            parts = [part + share * (there[k] - here[k]) for k, part in enumerate(parts)]
        return parts, (found[:, 1] - found[:, 2]) / (2 * nudge[:, 0])
