"""The wire model for trees whose wires we own: the embedded paths, at their lengths and widths."""

import numpy as np

from ..db.cells import Array
from ..db.technology import AREA_SHARE
from ..db.tree import Tree
from .wiring import WireModel, Wiring


class PlannedWires(WireModel):
    name = "planned"
    follows_plan = True

    def edge_rc(self, tree: Tree) -> tuple[Array, Array]:
        """The resistance and capacitance of the wire into each node."""
        r, c = self._rule_rc(tree, tree.drivers()).T
        return r * tree.length / tree.width, c * tree.length * (1 + AREA_SHARE * (tree.width - 1))

    def draw(self, tree: Tree, shape: int = 0) -> Wiring:
        drivers, below = np.concatenate([[0], tree.buffers]), tree.order()[1:]
        # One point for each driver's output, then one for each node's input, gathered net by net.
        nodes = np.concatenate([drivers, below])
        nets = np.concatenate([np.arange(len(drivers)), np.searchsorted(drivers, tree.drivers()[below])])
        order = np.argsort(nets, kind="stable")
        nodes, is_input = nodes[order], order >= len(drivers)
        start = np.concatenate([[0], np.cumsum(np.bincount(nets))])
        node_of = np.full(len(tree), -1, np.int32)
        node_of[nodes[is_input]] = np.flatnonzero(is_input)
        output_of = node_of.copy()
        output_of[drivers] = start[:-1]
        parent = np.where(is_input, output_of[tree.parent[nodes]], -1).astype(np.int32)
        length, r, c = (
            np.where(is_input, column[nodes], 0.0) for column in (tree.length, *self.edge_rc(tree))
        )
        return Wiring(drivers, start, parent, tree.x[nodes], tree.y[nodes], length, r, c, node_of)

    def built_lengths(self, tree: Tree) -> Array:
        return tree.length

    def as_built(self, tree: Tree) -> Tree:
        return tree
