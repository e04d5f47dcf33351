"""The timers: Liberty tables with effective capacitance, and plain Elmore delay."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from ..db.cells import Array
from ..db.design import Design
from ..db.tree import Tree
from ..errors import InputError
from ..kernels import allocating_kernel
from .assembly import Assembly, assemble
from .circuit import load_wiring, read_pins, time_all
from .results import Timing, TreeTiming, View
from .wiring import WireModel


@dataclass(frozen=True)
class DelayModel:
    """A timer, as a recipe's `delay_model` picks it."""

    name: str
    time: Callable[[Design, WireModel], Timing]
    times_cells: bool = True  # or else bare wires only


def _views(
    design: Design, wires: WireModel, alone: Sequence[Tree] | None, slew: float, shapes: int
) -> Iterator[View]:
    # One drawing at a time, so that memory does not grow with their number.
    assembly = assemble(design, [None], alone=alone, outside_slew=slew)
    circuit = assembly.circuit
    has_ranges = alone is None and bool(
        (circuit.pins.cap[:, :, 3:] < 0.99 * circuit.pins.cap[:, :, :2]).any()
    )
    for shape, light in product(range(shapes), (False, True)[: 1 + has_ranges]):
        circuit.view_light[:] = light
        for tree, pin_of, net_of in zip(assembly.trees, assembly.pin_of, assembly.net_of, strict=True):
            wiring = wires.draw(tree, shape)
            circuit = circuit.with_room(int(np.diff(wiring.start).max(initial=0)))
            pin = np.full(len(wiring.parent), -1, np.int64)
            pin[wiring.node_of[pin_of >= 0]] = pin_of[pin_of >= 0]
            for view in range(len(circuit.view_corner)):
                load_wiring(
                    circuit,
                    view,
                    net_of[wiring.drivers],
                    wiring.start,
                    wiring.parent,
                    wiring.length,
                    wiring.r,
                    wiring.c,
                    pin,
                )
        time_all(circuit, assembly.order, False)
        for view, corner in enumerate(design.library.corners):
            yield _read_view(assembly, view, corner.name)


def _read_view(assembly: Assembly, view: int, corner: str) -> View:
    circuit = assembly.circuit
    # A last row of NaN answers for the nodes whose pin or net is -1.
    arrival = np.full((len(circuit.pins.net) + 1, circuit.slot_group.shape[1]), np.nan)
    slew, figures = np.full(len(arrival), np.nan), np.full((len(circuit.nets.first) + 1, 3), np.nan)
    read_pins(circuit, view, arrival, slew, figures)
    arrival[np.isinf(arrival)] = np.nan
    trees = []
    for groups, pin_of, net_of in zip(
        circuit.slot_group.tolist(), assembly.pin_of, assembly.net_of, strict=True
    ):
        slots = {assembly.groups[group][0]: slot for slot, group in enumerate(groups) if group >= 0}
        trees.append(
            TreeTiming(
                {clock: arrival[pin_of, slot] for clock, slot in slots.items()},
                slew[pin_of],
                figures[net_of, 1],
            )
        )
    length, _, energy = figures[:-1].sum(axis=0).tolist()
    return View(corner, trees, energy, length)


def time_liberty(design: Design, wires: WireModel) -> Timing:
    if not design.library.corners:
        raise InputError(
            "the delay model 'liberty' needs cells: give --lib, or a technology that has its own, such as --tech demo"
        )
    return Timing(design, list(_views(design, wires, None, 0.0, len(wires.shapes))))


def settle_gates(design: Design, wires: WireModel, built: Sequence[Tree], slew: float) -> None:
    """Give the gate inputs above these finished trees the earliest and latest delay behind them."""
    fed = [tree for tree in built if tree.feeds and tree.served.any()]
    if not fed:
        return
    for tree, timing in zip(fed, next(_views(design, wires, fed, slew, 1)).trees, strict=True):
        ends, arrival = tree.served > 0, np.nan_to_num(timing.arrival[tree.sources[0]]) - tree.offset
        early, late = (arrival + tree.early)[ends].min(), (arrival + tree.late)[ends].max()
        for feed in tree.feeds:
            above, node = design.trees[feed.tree], feed.node
            first = above.early[node] == above.late[node] == 0  # a gate with several outputs comes again
            above.early[node] = early if first else min(above.early[node], early)
            above.late[node] = late if first else max(above.late[node], late)


@allocating_kernel
def elmore_delays(parent: Array, r: Array, c: Array, load: Array) -> tuple[Array, Array]:
    """Each point's Elmore delay (ps) and the capacitance at and below it. Parents come first; a root's is -1."""
    below, delay = load.copy(), np.zeros(len(parent))
    for point in range(len(parent) - 1, -1, -1):
        if parent[point] >= 0:
            below[parent[point]] += below[point] + c[point]
    for point in range(len(parent)):
        if parent[point] >= 0:
            delay[point] = delay[parent[point]] + r[point] * (c[point] / 2 + below[point]) / 1000
    return delay, below


def time_elmore(design: Design, wires: WireModel) -> Timing:
    """For trees of bare wire. Slew is that of one pole from 10% to 90%; with no library, the supply is 1 V."""
    if any(tree.feeds or len(tree.buffers) for tree in design.trees):
        raise InputError("the delay model 'elmore' times bare wires, but this tree has cells; use 'liberty'")
    volts, views = design.repeaters[0].cell.volts if design.repeaters else 1.0, []
    for shape in range(len(wires.shapes)):
        view = View("default", [], 0.0, 0.0)
        for tree in design.trees:
            wiring = wires.draw(tree, shape)
            caps = np.zeros(len(wiring.parent))
            caps[wiring.node_of[tree.terminals]] = tree.cap[tree.terminals]
            delay, below = elmore_delays(wiring.parent, wiring.r, wiring.c, caps)
            arrival, load = np.append(delay, np.nan)[wiring.node_of], np.full(len(tree), np.nan)
            load[0] = below[0]
            view.trees.append(TreeTiming(dict.fromkeys(tree.sources, arrival), arrival * np.log(9), load))
            view.energy_fj += float(below[0]) * volts**2
            view.wire_um += float(wiring.length.sum())
        views.append(view)
    return Timing(design, views)
