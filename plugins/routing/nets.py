"""Routing each net along the Steiner tree that balancing counted on."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from clockwright.flow import InputError
from clockwright.flow.db import Array, ClockNet, Design, Kind, Pin, Route, RoutePoint
from clockwright.flow.timing import ExtractedWires, WireModel, drive_slopes

from .board import Board
from .drawing import Drawing
from .shapes import wire_box

_ATTEMPTS = 4
_REACH = 12  # how far from a pin the layers outside the clock's range may be used, in its lowest pitch
_OUTSIDE_RANGE = 3.0  # the price of those layers
_LOWEST_LAYER = 1.3  # of the layer through which all cells' pins are reached
_VIA_PITCHES = 2.0  # a via's price, besides its resistance
_FORK_PULL = 0.8  # draws a branch to leave its tree where the plan does; under 1, or it would cross the tree
_MOST_SHOWN = 10


@dataclass
class PlannedNet:
    net: ClockNet
    owner: int
    rule: int
    is_trunk: bool  # it has no sink
    parent: Array  # of the plan's points
    places: Array  # µm
    below: Array  # the capacitance at and below each
    loads: dict[int, int]  # the plan's point -> the load's place in `net.loads`
    caps: Array  # of the loads
    delay_per_ff: float  # of its driver
    slew_per_ff: float

    @property
    def key(self) -> tuple[int, int]:
        return self.net.tree.index, self.net.driver


def plan_nets(design: Design, wires: WireModel, nets: list[ClockNet]) -> list[PlannedNet]:
    planned = list[PlannedNet]()
    for k, net in enumerate(nets):
        tree = net.tree
        if k == 0 or tree is not nets[k - 1].tree:
            wiring, caps = wires.draw(tree), design.input_caps(tree)
            below = wiring.elmore(caps)[1]
            slopes = np.stack(drive_slopes(design, tree, below[wiring.start[:-1]]), axis=1)
        number = np.searchsorted(wiring.drivers, net.driver)
        start, end = wiring.start[number : number + 2].tolist()
        planned.append(
            PlannedNet(
                net,
                k,
                int(tree.rule[net.driver]),
                not (tree.kind[net.loads] == Kind.SINK).any(),
                wiring.parent[start:end] - start,
                np.column_stack([wiring.x[start:end], wiring.y[start:end]]),
                below[start:end],
                {point - start: load for load, point in enumerate(wiring.node_of[net.loads].tolist())},
                caps[net.loads],
                *slopes[number].tolist(),
            )
        )
    return planned


def layer_prices(
    board: Board, wires: ExtractedWires, sizes: Array, weight: float, least_r: float = 0.0
) -> Array:
    """Of wire and vias, in units of the cheapest wire. `weight` is the fF that an Ω is worth."""
    r, c = wires.unit_rc(np.arange(len(sizes)), sizes[:, 0])
    wire = c + weight * np.maximum(r, least_r)
    wire[1] *= _LOWEST_LAYER
    cheapest = wire[board.levels].min()
    wire = np.where(sizes[:, 3], wire, np.maximum(wire, _OUTSIDE_RANGE * cheapest))
    pitch = np.array([*board.pitch[1:], 0])
    return np.column_stack(
        [wire / cheapest, _VIA_PITCHES * pitch + weight * wires.via_r * board.dbu / cheapest]
    )


class _Unroutable(Exception):
    """Its argument is the pin that could not be reached."""


def _route_net(board: Board, wires: ExtractedWires, plan: PlannedNet, pins: Mapping[Pin, Array]) -> Route:
    net, sizes = plan.net, board.sizes(plan.rule)
    drawing, loads, least = Drawing(board, plan.owner, sizes), {}, board.sizes(0)
    has_rule = bool((sizes[:, :2] != least[:, :2]).any())
    places = np.rint(plan.places * board.dbu).astype(np.int64)
    if not net.loads:
        return Route([RoutePoint(int(places[0, 0]), int(places[0, 1]), 0, -1)])
    starts = board.accesses(pins.get(net.pins[0], places[:0]), plan.owner)
    if not len(starts):
        raise _Unroutable(net.pins[0])
    reach = np.array([-1, -1, 1, 1]) * _REACH * board.pitch[board.levels[0]]
    at_driver, fork = board.bounds(starts) + reach, np.array([-1, -1, 1, 1]) * board.pitch[board.levels[1]]
    # Balancing counted on a trunk's resistance, so a layer with less is no better for it.
    least_r = board.design.wire_rc(plan.rule).r if plan.is_trunk else 0.0
    driver_ohm, coords = max(1000 * plan.delay_per_ff, 100.0), board.grid.coords
    steps = [(point, plan.parent[point], plan.loads.get(point)) for point in range(1, len(places))]
    point_of = {net.pins[load + 1]: point for point, load in plan.loads.items()}
    # Diodes come last, each from the pin that it guards.
    for k in range(len(net.loads), len(net.pins) - 1):
        host = point_of.get(net.tree.riders[net.pins[k + 1]], 0)
        steps.append((host, host, k))
    for point, above, load in steps:
        sources = starts
        if load is None:
            targets, goal = starts[:0], np.tile(places[point], 2) + fork
        elif len(targets := board.accesses(pins.get(net.pins[load + 1], places[:0]), plan.owner)):
            goal = np.array(board.bounds(targets))
        else:
            raise _Unroutable(net.pins[load + 1])
        if drawing.points:
            sources, (x, y) = drawing.nodes.copy(), places[above]
            away = np.abs(coords[0, sources[:, 1]] - x) + np.abs(coords[1, sources[:, 2]] - y)
            sources[:, 3] = _FORK_PULL * away
        prices = layer_prices(board, wires, sizes, plan.below[point] / driver_ohm, least_r)
        zones = [goal, at_driver, at_driver if load is None else goal + reach]
        tries = 2 if load is None else 3
        found = board.connect(sources, targets, sizes, prices, zones, plan.owner, 2 if has_rule else tries)
        if squeezed := found is None and has_rule:
            found = board.connect(sources, targets, least, prices, zones, plan.owner, tries)
        if found is None:
            if load is None:  # a fork in an obstacle: its branches find their own way
                continue
            raise _Unroutable(net.pins[load + 1] if drawing.points else net.pins[0])
        path, source, target = found
        at = int(drawing.nodes[source, 3]) if drawing.points else drawing.leave_pin(starts[source])
        at = drawing.follow(at, path, squeezed)
        if load is not None:
            end = drawing.enter_pin(at, targets[target])
            loads[net.loads[load] if load < len(net.loads) else -load] = end
        drawing.keep_clear()
    route = drawing.finish(loads, [pins[pin] for pin in net.pins])
    return Route(route.points, {node: route.loads[node] for node in net.loads}, route.patches)


def _reserve_accesses(board: Board, nets: list[PlannedNet], pins: Mapping[Pin, Array]) -> None:
    """Keep each pin's best way out free of the nets that are routed before its own."""
    for plan in nets:
        for pin in (pin for pin in plan.net.pins if pin in pins and plan.net.loads):
            if len(ways := board.accesses(pins[pin], plan.owner)):
                level, i, j, _, via, px, py, on = ways[ways[:, 3].argmin()].tolist()
                boxes = [wire_box((board.coords[0][i], board.coords[1][j]), (px, py), board.width[level])]
                if via >= 0:
                    boxes.append(board.grid.lands[via, 2 if on < level else 0] + (px, py, px, py))
                board.add([board.metal(level, box, plan.owner) for box in boxes])


def _place(plan: PlannedNet, pin: Pin) -> str:
    load = plan.net.pins.index(pin) - 1
    x, y = plan.places[next((point for point, k in plan.loads.items() if k == load), 0)]
    return f"net {plan.net.name}: no way to {pin} at ({x:.2f}, {y:.2f}) µm"


def route_nets(
    board: Board,
    wires: ExtractedWires,
    nets: list[PlannedNet],
    pins: Mapping[Pin, Array],
    progress: Callable[[float], None],
) -> dict[tuple[int, int], Route]:
    """Shielded nets go first, then trunks. If any fails, all are drawn again with those in front."""
    reserved = board.mark()
    _reserve_accesses(board, nets, pins)
    order = sorted(nets, key=lambda plan: (not board.design.rules[plan.rule].shielded, not plan.is_trunk))
    start, failed = board.mark(), dict[int, str]()
    for _ in range(_ATTEMPTS):
        board.forget(start)
        routes, before, failed = {}, failed, {}
        for done, plan in enumerate(order):
            progress(0.7 * done / len(order))
            mark = board.mark()
            try:
                routes[plan.key] = _route_net(board, wires, plan, pins)
            except _Unroutable as error:
                failed[plan.owner] = _place(plan, error.args[0])
                board.forget(mark)
            if len(failed) == _MOST_SHOWN:
                break
        if not failed:
            board.forget(reserved, start)
            return routes
        if failed.keys() & before.keys():
            break
        order.sort(key=lambda plan: plan.owner not in failed)
    raise InputError(
        "the clock cannot be routed; look for blockages, straps or wires over these pins, or widen the "
        "range of clock layers:" + "".join(f"\n  {line}" for line in failed.values())
    )
