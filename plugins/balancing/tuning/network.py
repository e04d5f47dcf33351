"""All trees' nodes in one numbering, with the sums that Elmore delay needs as sparse matrices."""

import numpy as np
from scipy import sparse

from clockwright.flow.db import Array, Design, Kind
from clockwright.flow.toolkit import falling_edges

from .chains import chain_ends, joints


def gathering(into: Array, members: Array, size: int) -> sparse.csr_array:
    """The matrix that adds each member's value to its entry of `into`."""
    return sparse.csr_array((np.ones(len(members)), (into, members)), shape=(size, size))


class Network:
    """It holds what tuning leaves alone: the structure."""

    def __init__(self, design: Design) -> None:
        self.design, trees = design, design.trees
        self.first = np.cumsum([0, *map(len, trees)])
        self.size, self.kind = int(self.first[-1]), self.column("kind")
        self.driver = self._numbered([tree.drivers() for tree in trees])
        self.top, self.bottom = (
            self._numbered(list(ends)) for ends in zip(*map(chain_ends, trees), strict=True)
        )
        self.joint = np.concatenate([joints(tree) for tree in trees])
        self.wired = np.flatnonzero(self.kind != Kind.ROOT)
        self.pins = np.flatnonzero((self.kind != Kind.ROOT) & (self.kind != Kind.STEINER))
        self.buffers = np.flatnonzero(self.kind == Kind.BUFFER)
        # The pin that each driver hears; -1 at a source.
        self.heard = np.where(self.kind == Kind.BUFFER, np.arange(self.size), -1)
        for tree in (tree for tree in trees if tree.feeds):
            self.heard[self.first[tree.index]] = self.first[tree.feeds[0].tree] + tree.feeds[0].node
        self.on_net = gathering(self.driver[self.wired], self.wired, self.size)
        parent = self._numbered([np.maximum(tree.parent, 0) for tree in trees])
        ends, wires = [self.wired], [self.wired]
        while len(going := np.flatnonzero(self.kind[parent[wires[-1]]] == Kind.STEINER)):
            ends.append(ends[-1][going])
            wires.append(parent[wires[-1][going]])
        self.behind = gathering(np.concatenate(wires), np.concatenate(ends), self.size)  # [wire, node]
        self.on_way = sparse.csr_array(self.behind.T)[self.pins]  # [pin, wire]
        self.falls = np.concatenate([falling_edges(design, tree)[1] for tree in trees])  # at the outputs

    def _numbered(self, parts: list[Array]) -> Array:
        return np.concatenate([part + first for part, first in zip(parts, self.first, strict=False)])

    def column(self, name: str) -> Array:
        return np.concatenate([getattr(tree, name) for tree in self.design.trees])

    def store(self, name: str, values: Array) -> None:
        for tree, part in zip(self.design.trees, np.split(values, self.first[1:-1]), strict=True):
            getattr(tree, name)[:] = part
