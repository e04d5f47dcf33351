"""The wire model for trees whose wires we own: the embedded paths, at their lengths and widths."""

from functools import reduce
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..db.cells import Array
from ..db.design import ALL_LAYERS, Design
from ..db.tree import Tree
from .wiring import EstimatedWires, WireModel, Wiring

LEAST_RUN = 1e-6  # µm; a vertical step this short is rounding error, and takes no vias


class _Pieces(NamedTuple):
    """Uniform lines, node by node, from its parent to it. Every node has at least one."""

    node: Array
    x: Array  # of the far end
    y: Array
    length: Array
    r: Array
    c: Array


def planned_rc(design: Design, tree: Tree) -> Array:
    """For the wire into each node: r and c of a horizontal µm, of a vertical µm, and of a via."""
    technology, pair = design.technology, design.technology.clock_pair
    layers = [technology.layers[name] for name in pair[:2]] if pair else [technology.clock_wire] * 2
    via = (pair.via_r, pair.via_c) if pair else (0.0, 0.0)
    by_rule = [
        [*(rule.rc(layer, technology.coupling_share) for layer in layers), via] for rule in design.rules
    ]
    table = np.array(by_rule).reshape(-1, 6)[tree.rule[tree.drivers()]]
    table[:, 0:4:2] /= tree.width[:, None]
    table[:, 1:4:2] *= technology.cap_at_width(tree.width)[:, None]
    return np.asarray(table)


def _runs(tree: Tree) -> tuple[Array, Array, Array]:
    """The straight runs of `Tree.path`, for all nodes at once: whose they are, their starts and their ends."""
    plain = np.ones(len(tree), bool)
    plain[list(tree.paths)] = False
    nodes, place = np.flatnonzero(plain), np.stack([tree.x, tree.y], axis=1)
    above = place[np.maximum(tree.parent[nodes], 0)]
    corner = np.stack([tree.x[nodes], above[:, 1]], axis=1)
    owners = [nodes, nodes, *(np.full(len(path) - 1, node) for node, path in tree.paths.items())]
    starts = [above, corner, *(path[:-1] for path in tree.paths.values())]
    ends = [corner, place[nodes], *(path[1:] for path in tree.paths.values())]
    return np.concatenate(owners), np.concatenate(starts), np.concatenate(ends)


class PlannedWires(WireModel):
    name = "planned"
    provides = "planned wires"
    honours = ("paths", "snaking", "widths", "spacing", "shields")

    def in_a_def(self) -> WireModel:
        return EstimatedWires(self.design)

    def obstacles(self) -> BaseGeometry:
        """What blocks either layer of the pair, or else every clock layer."""
        design = self.design
        nothing, by_layer, technology = shapely.Polygon(), design.routing_obstacles, design.technology
        if not by_layer:
            return nothing
        if pair := technology.clock_pair:
            return shapely.union_all([by_layer.get(name, nothing) for name in (ALL_LAYERS, *pair[:2])])
        names = [layer.name for layer in design.library.routing_layers]
        low, high = technology.min_clock_layer, technology.max_clock_layer
        names = names[
            names.index(low) if low in names else 0 : names.index(high) + 1 if high in names else None
        ]
        shared = reduce(shapely.intersection, [by_layer.get(name, nothing) for name in names] or [nothing])
        areas = [part for part in shapely.get_parts(shared) if part.area > 0]
        return shapely.union_all([by_layer.get(ALL_LAYERS, nothing), *areas])

    def _pieces(self, tree: Tree) -> _Pieces:
        table, nodes = planned_rc(self.design, tree), np.arange(len(tree))
        if self.design.technology.clock_pair is None:
            return _Pieces(nodes, tree.x, tree.y, tree.length, *(table[:, :2].T * tree.length))
        owner, start, end = _runs(tree)
        step = np.abs(end - start)
        length, vertical, rc = step.sum(axis=1), step[:, 1] > LEAST_RUN, table[owner]
        wire, via = np.where(vertical[:, None], rc[:, 2:4], rc[:, :2]) * length[:, None], rc[:, 4:]
        trio = [(start, 0 * length, via), (end, length, wire), (end, 0 * length, via)]
        runs = np.stack([np.column_stack([owner, *piece]) for piece in trio], axis=1)
        runs = runs[np.stack([vertical, length > 0, vertical], axis=1)]
        # Snaking is on the horizontal layer, at the node's end of the wire.
        snake = np.maximum(tree.length - np.bincount(owner, length, len(tree)), 0)
        pieces = np.vstack(
            [runs, np.column_stack([nodes, tree.x, tree.y, snake, table[:, :2] * snake[:, None]])]
        )
        pieces = pieces[np.argsort(pieces[:, 0], kind="stable")]
        return _Pieces(pieces[:, 0].astype(np.int64), *pieces[:, 1:].T)

    def draw(self, tree: Tree, shape: int = 0) -> Wiring:
        drivers, below = np.concatenate([[0], tree.buffers]), tree.order()[1:]
        # One point for each driver's output, then those of the wire into each node, gathered net by net.
        nodes = np.concatenate([drivers, below])
        nets = np.concatenate([np.arange(len(drivers)), np.searchsorted(drivers, tree.drivers()[below])])
        order = np.argsort(nets, kind="stable")
        nodes, is_input, pieces = nodes[order], order >= len(drivers), self._pieces(tree)
        own = np.bincount(pieces.node)
        counts = np.where(is_input, own[nodes], 1)
        last = np.cumsum(counts) - 1
        start = np.append(last[~is_input], last[-1] + 1)
        node_of = np.full(len(tree), -1, np.int32)
        node_of[nodes[is_input]] = last[is_input]
        output_of = node_of.copy()
        output_of[drivers] = start[:-1]
        points = np.arange(start[-1])
        parent = (points - 1).astype(np.int32)
        parent[last - counts + 1] = np.where(is_input, output_of[tree.parent[nodes]], -1)
        piece = points + np.repeat(np.cumsum(own)[nodes] - 1 - last, counts)
        length, r, c = (
            np.where(parent >= 0, column[piece], 0.0) for column in (pieces.length, pieces.r, pieces.c)
        )
        return Wiring(drivers, start, parent, pieces.x[piece], pieces.y[piece], length, r, c, node_of)

    def built_lengths(self, tree: Tree) -> Array:
        return tree.length

    def as_built(self, tree: Tree) -> Tree:
        return tree
