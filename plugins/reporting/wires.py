"""The scene's wires: where they run, on which layer, how wide, and what guards them."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from clockwright.flow.db import Array, Design, Kind, Tree
from clockwright.flow.timing import ExistingWires, WireModel, Wiring

NO_LAYER, IN_CELL = (
    -1,
    -2,
)  # levels: the wire's layer is not known; the step from a buffer's input to its output


class Wire(IntEnum):
    LEAF = 0
    TRUNK = 1
    SPACED = 2
    SHIELDED = 3


class Drawn(NamedTuple):
    """One tree's nodes, pins in their order, each with the wire into it."""

    x: Array
    y: Array
    parent: Array
    kind: Array
    wire: Array
    style: Array  # [node, as in `Scene.styles`]
    paths: dict[int, Array]


def _classes(design: Design, tree: Tree) -> Array:
    """The `Wire` of the net that each node drives."""
    plain = np.full(len(tree), Wire.TRUNK)
    plain[tree.drivers()[tree.kind == Kind.SINK]] = Wire.LEAF
    by_rule = [
        Wire.SHIELDED if r.shielded else Wire.SPACED if r.spacing > 1 else Wire.LEAF for r in design.rules
    ]
    return np.asarray(np.maximum(plain, np.array(by_rule)[tree.rule]))


def _styles(design: Design, rule: Array, level: Array, times: Array | float = 1.0) -> Array:
    """With no layer known, sizes are those on the clock layer, and with no LEF they are 0."""
    layers = [*design.library.routing_layers, None, design.clock_layer]  # the last two: IN_CELL and NO_LAYER
    least, gap = np.array([(on.width, on.least_spacing) if on else (0, 0) for on in layers], float)[level].T
    wider, further, shielded = np.array([(r.width, r.spacing, r.shielded) for r in design.rules])[rule].T
    return np.column_stack([level, least * wider * times, gap * further, least * shielded])


def _from_plan(design: Design, tree: Tree) -> Drawn:
    drivers = tree.drivers()
    style = _styles(design, tree.rule[drivers], np.full(len(tree), NO_LAYER), tree.width)
    return Drawn(tree.x, tree.y, tree.parent, tree.kind, _classes(design, tree)[drivers], style, tree.paths)


def _from_wiring(design: Design, tree: Tree, wiring: Wiring, level: Array, width: Array | None) -> Drawn:
    drivers, parent = np.repeat(wiring.drivers, np.diff(wiring.start)), wiring.parent.copy()
    outputs, level = wiring.start[1:-1], level.copy()
    parent[outputs], level[wiring.start[:-1]] = wiring.node_of[wiring.drivers[1:]], IN_CELL
    style = _styles(design, tree.rule[drivers], level)
    if width is not None:  # the router's own shields are drawn instead of the rule's
        style[:, 1], style[:, 3] = np.where(width > 0, width, style[:, 1]), 0
    at_pins = np.append(0, wiring.node_of[tree.loads])
    order = np.append(at_pins, np.setdiff1d(np.arange(len(parent)), at_pins))
    number, kind = np.full(len(parent) + 1, -1), np.full(len(order), Kind.STEINER, np.int8)
    number[order], kind[: len(at_pins)] = np.arange(len(order)), tree.kind[tree.kind != Kind.STEINER]
    wire = _classes(design, tree)[drivers]
    return Drawn(wiring.x[order], wiring.y[order], number[parent[order]], kind, wire[order], style[order], {})


def drawn_tree(design: Design, tree: Tree, wires: WireModel) -> Drawn:
    wiring, routes = wires.draw(tree), design.routes
    if routes and design.layout and (tree.index, 0) in routes.nets:
        points = [p for driver in wiring.drivers.tolist() for p in routes.nets[tree.index, driver].points]
        level, width = np.array([(point.level, point.width) for point in points]).T
        return _from_wiring(design, tree, wiring, level, width / design.layout.dbu)
    if isinstance(wires, ExistingWires):  # it may be timed from a SPEF, which has no shape
        wiring = wires.drawn.get(tree.index, wiring)
    if wiring.level is not None:
        return _from_wiring(design, tree, wiring, np.maximum(wiring.level, NO_LAYER), None)
    return _from_plan(design, wires.as_built(tree))


def drawn_shields(design: Design) -> Array:
    """Flat rows of x, y, x, y and width, of the shields that a routing stage drew, with their ties."""
    if not design.routes or not design.layout:
        return np.zeros(0, np.float32)
    runs = [
        (*route.points[point.parent][:2], point.x, point.y, point.width)
        for route in design.routes.shields
        for point, length in zip(route.points, route.lengths(), strict=True)
        if length
    ]
    return np.asarray(np.ravel(runs) / design.layout.dbu, np.float32)
