"""One clock net's tree, in arrays: the only truth about the clock network."""

from copy import copy
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from ..errors import FlowError
from ..kernels import allocating_kernel
from .cells import Array
from .layout import Pin


class Kind(IntEnum):
    ROOT = 0  # the port or output pin that drives the tree
    SINK = 1  # a clock pin to balance; a macro's may feed further trees too
    GATE = 2  # the input of a cell that stays, with further trees behind it
    STOP = 3  # a pin that is clocked but not balanced
    STEINER = 4
    BUFFER = 5


class Feed(NamedTuple):
    """A gate input that reaches a tree's root."""

    tree: int
    node: int


# Every per-node array, with its type and a new node's value.
COLUMNS: dict[str, tuple[Any, Any]] = {
    "kind": (np.int8, Kind.STEINER),
    "parent": (np.int32, 0),
    "x": (float, np.nan),
    "y": (float, np.nan),
    "length": (float, np.nan),
    "width": (float, 1.0),
    "cluster": (np.int32, -1),
    "cell": (np.int32, -1),
    "orient": (np.int8, -1),
    "serial": (np.int32, -1),
    "rule": (np.int16, 0),
    "cap": (float, 0.0),
    "early": (float, 0.0),
    "late": (float, 0.0),
    "offset": (float, 0.0),
    "served": (float, 0.0),
    "group": (np.int16, 0),
    "inverted": (np.bool_, False),
    "on_fall": (np.bool_, False),
}


class Geometry(NamedTuple):
    """A tree's own arrays, as kernels take them."""

    x: Array
    y: Array
    parent: Array
    length: Array


@allocating_kernel
def _breadth_first(parent: Array) -> Array:
    first, sibling = np.full(len(parent), -1, np.int32), np.full(len(parent), -1, np.int32)
    for node in range(len(parent) - 1, 0, -1):
        sibling[node], first[parent[node]] = first[parent[node]], node
    order, count, at = np.zeros(len(parent), np.int32), 1, 0
    while at < count:
        child = first[order[at]]
        while child >= 0:
            order[count], count, child = child, count + 1, sibling[child]
        at += 1
    return order[:count]


def _nearest_above(parent: Array, marked: Array) -> Array:
    """Each node's nearest marked proper ancestor, by pointer doubling. The root counts as marked."""
    above = np.maximum(parent, 0)
    for _ in range(len(parent).bit_length() + 1):
        open_ = ~marked[above] & (above > 0)
        if not open_.any():
            break
        above[open_] = above[above[open_]]
    return above


@dataclass(eq=False)
class Tree:
    """Node 0 is the root and nodes 1 to n are the terminals, in the order of `pins`. Stages add the rest.

    docs/plugins.md lists the arrays, and which stage sets which.
    """

    name: str  # the net that the root drives
    pins: list[Pin] = field(repr=False)  # the root's, then each terminal's
    index: int = 0  # its place in `design.trees`
    level: int = 0  # how many gates lie between it and a clock source, at most
    feeds: list[Feed] = field(default_factory=list)
    clocks: list[str] = field(default_factory=list)  # every clock on it, generated ones too
    sources: list[str] = field(default_factory=list)  # the clocks that its arrivals are measured from
    falling: bool = False  # the source's rising edge falls here
    frozen: bool = False  # timed, but never changed
    free_root: bool = False  # the embedding chooses where the root is
    paths: dict[int, Array] = field(default_factory=dict, repr=False)  # node -> points from its parent to it
    own_rules: tuple[int, int] = (0, 0)  # for its trunks and its leaves: those of the nets that it replaces
    # Antenna diodes, each with the pin on whose net it goes. They are no nodes: their load is in that pin's `cap`.
    riders: dict[Pin, Pin] = field(default_factory=dict)
    on_root: frozenset[Pin] = frozenset()  # terminals that no buffer may part from the root

    kind: Array = field(init=False, repr=False)
    parent: Array = field(init=False, repr=False)
    x: Array = field(init=False, repr=False)
    y: Array = field(init=False, repr=False)
    length: Array = field(init=False, repr=False)
    width: Array = field(init=False, repr=False)
    cluster: Array = field(init=False, repr=False)
    cell: Array = field(init=False, repr=False)
    orient: Array = field(init=False, repr=False)
    serial: Array = field(init=False, repr=False)
    rule: Array = field(init=False, repr=False)
    cap: Array = field(init=False, repr=False)
    early: Array = field(init=False, repr=False)
    late: Array = field(init=False, repr=False)
    offset: Array = field(init=False, repr=False)
    served: Array = field(init=False, repr=False)
    group: Array = field(init=False, repr=False)
    inverted: Array = field(init=False, repr=False)
    on_fall: Array = field(init=False, repr=False)

    def __post_init__(self) -> None:
        for name, (dtype, value) in COLUMNS.items():
            setattr(self, name, np.full(len(self.pins), value, dtype))
        self.kind[:] = Kind.SINK
        self.kind[0], self.parent[0], self.length[0] = Kind.ROOT, -1, 0.0

    def __len__(self) -> int:
        return len(self.parent)

    @property
    def terminals(self) -> Array:
        return np.arange(1, len(self.pins))

    @property
    def buffers(self) -> Array:
        return np.flatnonzero(self.kind == Kind.BUFFER)

    @property
    def sinks(self) -> Array:
        return np.flatnonzero(self.kind == Kind.SINK)

    @property
    def loads(self) -> Array:
        """The terminals and the buffers."""
        return np.flatnonzero(self.kind != Kind.STEINER)[1:]

    @property
    def child_counts(self) -> Array:
        return np.bincount(self.parent[1:], minlength=len(self))

    @property
    def geometry(self) -> Geometry:
        return Geometry(self.x, self.y, self.parent, self.length)

    def order(self) -> Array:
        """All nodes, parents before children."""
        if len(self) > 1 and not 0 <= self.parent[1:].min() <= self.parent.max() < len(self):
            raise FlowError(f"tree {self.name} has a node whose parent does not exist")
        order = _breadth_first(self.parent)
        if len(order) != len(self):
            raise FlowError(f"tree {self.name} has {len(self) - len(order)} nodes cut off from its root")
        return order

    def drivers(self) -> Array:
        """For each node, the buffer or root that drives the wire into it."""
        return _nearest_above(self.parent, self.kind == Kind.BUFFER)

    def seat_on_root(self) -> None:
        """Bring `on_root` back to the root's net, and drop the nodes that led only there."""
        nodes = np.array([node for node, pin in enumerate(self.pins) if pin in self.on_root], int)
        if not len(nodes := nodes[self.drivers()[nodes] > 0]):
            return
        self.parent[nodes], self.cluster[nodes] = 0, -1
        self.length[nodes] = self.spans()[nodes]
        self.paths = {node: path for node, path in self.paths.items() if node not in nodes}
        self.drop_dead_ends()

    def drop_dead_ends(self) -> None:
        """Remove the Steiner points and buffers that lead to no terminal."""
        while len(bare := np.flatnonzero((self.child_counts == 0) & (self.kind >= Kind.STEINER))):
            self.remove_nodes(bare)

    def inherit_rules(self) -> None:
        """Hold an edited tree to the design's own rules: `on_root`, and wire rules for nets that have no other."""
        if self.on_root:
            self.seat_on_root()
        if any(self.own_rules):
            drivers = np.append(0, self.buffers)
            drivers = drivers[np.isin(self.rule[drivers], (0, *self.own_rules))]
            is_leaf = np.isin(drivers, self.drivers()[self.kind == Kind.SINK])
            self.rule[drivers] = np.array(self.own_rules)[is_leaf.astype(int)]

    def spans(self) -> Array:
        """Each node's Manhattan distance from its parent."""
        above = np.maximum(self.parent, 0)
        return np.asarray(np.abs(self.x - self.x[above]) + np.abs(self.y - self.y[above]))

    def path_lengths(self) -> Array:
        """Of each wire without its snaking."""
        lengths = self.spans()
        for node, path in self.paths.items():
            lengths[node] = np.abs(np.diff(path, axis=0)).sum()
        return lengths

    def add_nodes(self, count: int, **columns: Any) -> Array:
        """Append nodes, Steiner points unless `kind` says otherwise, and return their numbers."""
        if unknown := columns.keys() - COLUMNS.keys():
            raise TypeError(f"a tree has no array '{unknown.pop()}'")
        for name, (dtype, value) in COLUMNS.items():
            added = np.full(count, columns.get(name, value), dtype)
            setattr(self, name, np.concatenate([getattr(self, name), added]))
        return np.arange(len(self) - count, len(self))

    def remove_nodes(self, nodes: Array) -> None:
        """Drop added nodes. Their children hang straight on what was above; later nodes are renumbered."""
        keep = np.ones(len(self), bool)
        keep[nodes] = False
        if not keep[: len(self.pins)].all():
            raise FlowError(f"the root and terminals of tree {self.name} cannot be removed")
        above, number = _nearest_above(self.parent, keep), np.cumsum(keep) - 1
        rehung = above != self.parent
        rehung[0] = False
        self.parent[1:] = above[1:]
        self.length[rehung] = self.spans()[rehung]
        self.paths = {int(number[n]): path for n, path in self.paths.items() if keep[n] and not rehung[n]}
        self.parent[1:] = number[above[1:]]
        for name in COLUMNS:
            setattr(self, name, getattr(self, name)[keep])

    def connect(self, parent: Any, cluster: Any = -1) -> None:
        """Replace the topology. Entries past the terminals are new Steiner points; `parent[0]` is ignored."""
        self.remove_nodes(np.arange(len(self.pins), len(self)))
        self.add_nodes(len(parent) - len(self.pins))
        self.parent[1:], self.cluster[:], self.length[1:] = parent[1:], cluster, np.nan
        self.paths = {}

    def binarize(self) -> None:
        """Add Steiner points until the root has one child and no other node has more than two."""
        while True:
            children = np.argsort(self.parent[1:], kind="stable") + 1
            parents = self.parent[children]
            count = np.bincount(parents, minlength=len(self))
            rank = np.arange(len(children)) - np.searchsorted(parents, parents)
            crowded = count[parents] > np.where(parents == 0, 1, 2)
            pairs = np.flatnonzero(crowded & (rank % 2 == 1))
            if not len(pairs):
                return
            hubs = parents[pairs]
            forks = self.add_nodes(
                len(pairs),
                parent=hubs,
                x=self.x[hubs],
                y=self.y[hubs],
                length=0.0,
                cluster=self.cluster[hubs],
            )
            self.parent[children[pairs]] = self.parent[children[pairs - 1]] = forks

    def hand_down(self, hubs: Array, beside: bool = False) -> None:
        """Give these nodes' children to a new fork at each one's place: below it, or `beside` it, for a terminal."""
        heir, above = np.arange(len(self)), self.parent[hubs]
        heir[hubs] = len(self) + np.arange(len(hubs))
        self.parent[1:] = heir[self.parent[1:]]
        places = {"x": self.x[hubs], "y": self.y[hubs], "cluster": self.cluster[hubs]}
        forks = self.add_nodes(len(hubs), parent=hubs, length=0.0, **places)
        if beside:
            self.parent[forks], self.parent[hubs] = heir[above], forks
            self.length[forks], self.length[hubs] = self.length[hubs], 0.0

    def move(self, nodes: Any, x: Any, y: Any) -> None:
        """Move nodes. Wires that touch them keep their length if it still reaches, and lose their path."""
        touched = np.zeros(len(self), bool)
        touched[nodes] = (self.x[nodes] != x) | (self.y[nodes] != y)
        touched[1:] |= touched[self.parent[1:]]
        snaked = self.length > self.spans() + 1e-6
        self.x[nodes], self.y[nodes] = x, y
        self.length[touched] = np.maximum(self.spans(), np.where(snaked, self.length, 0))[touched]
        self.paths = {node: path for node, path in self.paths.items() if not touched[node]}

    def path(self, node: int) -> Array:
        """The planned wire from the node's parent to it. Snaking is in `length` only."""
        if node in self.paths:
            return self.paths[node]
        above = max(self.parent[node], 0)
        corner = (self.x[node], self.y[above])
        return np.array([(self.x[above], self.y[above]), corner, (self.x[node], self.y[node])])

    def copy(self) -> "Tree":
        twin = copy(self)
        twin.paths = dict(self.paths)
        for name in COLUMNS:
            setattr(twin, name, getattr(self, name).copy())
        return twin

    def become(self, other: "Tree") -> "Tree":
        """Take on a copy of another version of this tree."""
        vars(self).update(vars(other.copy()))
        return self

    def with_pins(self, pins: list[Pin], like: Any) -> "Tree":
        """An unbuilt tree on other pins, each described as this tree's node in `like` is."""
        twin = copy(self)
        twin.pins, twin.paths = pins, {}
        for name in COLUMNS:
            setattr(twin, name, getattr(self, name)[like])
        return twin
