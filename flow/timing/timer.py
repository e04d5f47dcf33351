"""The timers: Liberty tables with effective capacitance, and plain Elmore delay."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from ..db.cells import RISE
from ..db.design import Design
from ..db.tree import Kind, Tree
from ..errors import InputError
from .assembly import Assembly, assemble, take_wiring
from .circuit import time_all
from .readings import read_pins
from .results import Timing, TreeTiming, View
from .scenarios import Scenario
from .steiner import RouterShape
from .wiring import WireModel


@dataclass(frozen=True)
class DelayModel:
    """A timer, as a recipe's `delay_model` picks it."""

    name: str
    time: Callable[[Design, WireModel], Timing]
    times_cells: bool = True  # or else bare wires only
    follows_2019: bool = (
        False  # it reads a driver's resistance as OpenSTA of 2019 does, and so do the searches
    )


def _read_view(design: Design, assembly: Assembly, view: int, scenario: Scenario) -> View:
    circuit, split = assembly.circuit, assembly.network.split
    found, trees = read_pins(circuit, view), []
    for times in (found.arrival, found.departure):
        times[np.isinf(times)] = np.nan
    doubts = found.figures[np.append(circuit.pins.net, -1), 3] if found.figures[:-1, 3].any() else None
    rows = circuit.slot_group.tolist(), split(assembly.pin_of), split(assembly.net_of)
    for tree, row, pins, nets in zip(assembly.network.trees, *rows, strict=True):
        carried = ((slot, assembly.groups[group]) for slot, group in enumerate(row) if group >= 0)
        slots = {(clock, label % 2): slot for slot, (clock, label, edge) in carried if edge == scenario.edge}
        rising = {clock: slot for (clock, falls), slot in slots.items() if not falls}
        arrival = {
            clock: found.arrival[pins, np.where(tree.on_fall, slots.get((clock, 1), slot), slot)]
            for clock, slot in rising.items()
        }
        departure = {clock: found.departure[nets, slot] for clock, slot in rising.items()}
        stretch = {clock: found.stretch[pins, slot] for clock, slot in rising.items()}
        doubt = None if doubts is None else doubts[pins]
        trees.append(TreeTiming(arrival, found.slew[pins], found.figures[nets, 1], departure, stretch, doubt))
    length, _, energy, _ = found.figures[:-1].sum(axis=0).tolist()
    return View(design.library.corners[scenario.corner].name, trees, energy, length, scenario)


def _conditions(scenario: Scenario) -> Scenario:
    """What the full timer holds at once. Drawings take turns, so that memory does not grow with their number."""
    return scenario._replace(shape=0, light=False)


def _views(design: Design, wires: WireModel, assembly: Assembly, scenarios: Sequence[Scenario]) -> list[View]:
    found, circuit = {}, assembly.circuit
    for shape in dict.fromkeys(scenario.shape for scenario in scenarios):
        wiring = wires.draw_all(assembly.network, shape)
        circuit.view_shape[:], circuit.nets.state[:] = wires.drawings[shape] or RouterShape(0), 0.0
        for light in {scenario.light for scenario in scenarios if scenario.shape == shape}:
            circuit.view_light[:] = light
            time_all(take_wiring(assembly, wiring, assembly.net_of[wiring.drivers]), assembly.order, False)
            for asked in (asked for asked in scenarios if (asked.shape, asked.light) == (shape, light)):
                view = assembly.views.index(_conditions(asked)._replace(edge=RISE))
                found[asked] = _read_view(design, assembly, view, asked)
    return [found[scenario] for scenario in scenarios]


def time_liberty(design: Design, wires: WireModel, scenarios: Sequence[Scenario] = ()) -> Timing:
    """One view for each scenario. By default, the rising edge in every drawing, pin range and Liberty corner."""
    if not (corners := range(len(design.library.corners))):
        raise InputError(
            "the delay model 'liberty' needs cells: give --lib, or a technology that has its own, such as --tech demo"
        )
    assembly = assemble(design, wires, list(map(_conditions, scenarios or map(Scenario, corners))))
    if not scenarios:
        cap = assembly.circuit.pins.cap
        ends = (False, True) if (cap[:, :, 3:] < 0.99 * cap[:, :, :2]).any() else (False,)
        scenarios = [
            Scenario(k, shape=s, light=end) for s, end, k in product(range(len(wires.shapes)), ends, corners)
        ]
    return Timing(design, _views(design, wires, assembly, scenarios))


def settle_gates(design: Design, wires: WireModel, built: Sequence[Tree], slew: float) -> None:
    """Give the gate inputs above these finished trees the earliest and latest delay behind them."""
    fed = [tree for tree in built if tree.feeds and tree.served.any()]
    if not fed:
        return
    (view,) = _views(design, wires, assemble(design, wires, [Scenario()], alone=(fed, slew)), [Scenario()])
    for tree, timing in zip(fed, view.trees, strict=True):
        ends, arrival = tree.served > 0, np.nan_to_num(timing.arrival[tree.sources[0]]) - tree.offset
        early, late = (arrival + tree.early)[ends].min(), (arrival + tree.late)[ends].max()
        for feed in tree.feeds:
            above, node = design.trees[feed.tree], feed.node
            if above.kind[node] == Kind.SINK:  # a macro that passes the clock on keeps its own inner latency
                continue
            first = above.early[node] == above.late[node] == 0  # a gate with several outputs comes again
            above.early[node] = early if first else min(above.early[node], early)
            above.late[node] = late if first else max(above.late[node], late)


def time_elmore(design: Design, wires: WireModel) -> Timing:
    """For trees of bare wire. Slew is that of one pole from 10% to 90%; with no library, the supply is 1 V."""
    if any(tree.feeds or len(tree.buffers) for tree in design.trees):
        raise InputError("the delay model 'elmore' times bare wires, but this tree has cells; use 'liberty'")
    volts, views = design.repeaters[0].cell.volts if design.repeaters else 1.0, []
    for shape in range(len(wires.shapes)):
        view = View("default", [], 0.0, 0.0, Scenario(shape=shape))
        for tree in design.trees:
            wiring = wires.draw(tree, shape)
            delay, below = wiring.elmore(tree.cap)
            arrival, load = np.append(delay, np.nan)[wiring.node_of], np.full(len(tree), np.nan)
            load[0] = below[0]
            arrivals, departure = (dict.fromkeys(tree.sources, times) for times in (arrival, 0 * load))
            view.trees.append(TreeTiming(arrivals, arrival * np.log(9), load, departure))
            view.energy_fj += float(below[0]) * volts**2
            view.wire_um += float(wiring.length.sum())
        views.append(view)
    return Timing(design, views)
