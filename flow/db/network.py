"""The one flattening of the clock network. Timers, linear programs and analyses all count nodes this way."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from .cells import Array
from .tree import Kind, Tree


def joined(arrays: Iterable[Array], dtype: Any = np.int64) -> Array:
    """`dtype` is for when there are none."""
    return np.concatenate([*arrays] or [np.zeros(0, dtype)])


class Network:
    """All trees' nodes in one numbering, tree after tree. It holds until a tree's structure changes."""

    def __init__(self, trees: Sequence[Tree]) -> None:
        self.trees, self.first = trees, np.cumsum([0, *map(len, trees)])
        self.size, self.roots, self.kind = int(self.first[-1]), self.first[:-1], self.column("kind")
        self.driver = self.numbered(tree.drivers() for tree in trees)  # of the wire into each node
        self.buffers = np.flatnonzero(self.kind == Kind.BUFFER)
        self.pins = np.flatnonzero((self.kind != Kind.ROOT) & (self.kind != Kind.STEINER))  # the loads

    def numbered(self, nodes: Iterable[Array]) -> Array:
        """From some nodes of each tree, their numbers here."""
        return joined(own + root for own, root in zip(nodes, self.roots, strict=True))

    def split(self, values: Array) -> list[Array]:
        """A value for each node, as one array for each tree."""
        return [values[start:end] for start, end in pairwise(self.first)]

    def column(self, name: str) -> Array:
        return joined(getattr(tree, name) for tree in self.trees)

    def store(self, name: str, values: Array) -> None:
        for tree, part in zip(self.trees, self.split(values), strict=True):
            getattr(tree, name)[:] = part

    def tree_of(self, nodes: Array) -> Array:
        return np.asarray(np.searchsorted(self.first, nodes, "right") - 1)

    def order(self) -> Array:
        """All nodes, each after those that the clock passes on its way there."""
        return self.numbered(tree.order() for tree in self.trees)

    def heard(self, clock: str | None = None) -> Array:
        """At each driver, the pin that brings it this clock, or by default its tree's first; else -1."""
        heard = np.where(self.kind == Kind.BUFFER, np.arange(self.size), -1)
        for tree in self.trees:
            for feed in reversed(tree.feeds):
                if {clock or next(iter(tree.sources), "")} & set(self.trees[feed.tree].sources):
                    heard[self.roots[tree.index]] = self.roots[feed.tree] + feed.node
        return heard
