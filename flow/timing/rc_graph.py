"""One net's parasitics as they were read, loops and all, and the RC tree that the timer takes for them."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from ..db.cells import Array
from ..db.mesh import mesh_elmore
from ..db.sums import sum_below
from .wiring import Wiring

_LEAST_OHM = 1e-3  # a short, as far as a linear solver can take one


class Branch(NamedTuple):
    """A uniform line between two nodes."""

    one: int
    other: int
    r: float
    c: float = 0.0
    length: float = 0.0


class OpenNet(Exception):
    """No path leads from the driver to these loads, given by their places in the list of loads."""

    def __init__(self, loads: list[int]) -> None:
        self.loads = loads


class RCGraph:
    """Nodes go by any names. Ω, fF and µm."""

    def __init__(self) -> None:
        self.nodes: dict[Hashable, int] = {}
        self.places: list[tuple[float, float]] = []
        self.caps: list[float] = []  # to ground
        self.branches: list[Branch] = []
        self.levels: dict[int, int] = {}  # of the nodes whose routing layer is known

    def node(self, name: Hashable, place: tuple[float, float] = (np.nan, np.nan)) -> int:
        if name not in self.nodes:
            self.nodes[name] = len(self.caps)
            self.places.append(place)
            self.caps.append(0.0)
        return self.nodes[name]

    def as_tree(self, driver: int, loads: Sequence[int], pin_caps: Array) -> Wiring:
        """The wiring of a tree whose root is the driver, and whose terminals are the loads. Raises OpenNet.

        Metal that the driver does not reach is left out.
        """
        columns = np.array(self.branches, float).reshape(-1, 5)
        order, above = _reach(len(self.caps), columns[:, :2].astype(np.int64), driver)
        rank = np.full(len(self.caps), -1)
        rank[order] = np.arange(len(order))
        if cut_off := np.flatnonzero((at := rank[list(loads)]) < 0).tolist():
            raise OpenNet(cut_off)
        ends = rank[columns[:, :2].astype(np.int64)]
        ends, lines = ends[ends[:, 0] >= 0], columns[ends[:, 0] >= 0, 2:]
        caps, places, nodes = np.array(self.caps)[order], np.array(self.places)[order], order
        parent = np.append(-1, rank[above[order[1:]]])
        if len(ends) < len(order):
            own = np.zeros((len(order), 3))
            own[ends.max(axis=1)] = lines
        else:
            caps = caps + np.bincount(ends.ravel(), np.repeat(lines[:, 1] / 2, 2), len(order))
            loaded = caps + np.bincount(at, pin_caps, len(order))
            order, parent, r = _without_loops(ends, lines[:, 0], loaded)
            rank = np.argsort(order)
            caps, places, nodes, at = caps[order], places[order], nodes[order], rank[at]
            length = np.append(0, np.nan_to_num(np.abs(places[1:] - places[parent[1:]]).sum(axis=1)))
            own = np.stack([r, np.zeros(len(r)), length], axis=1)
            own[0, 2] = max(lines[:, 2].sum() - length.sum(), 0)  # of the branches that closed the loops
        # A wiring has no capacitors but its lines', and one pin a point: both hang on stubs of no resistance.
        stubs = np.concatenate([lumped := np.flatnonzero(caps), at]).astype(np.int64)
        more = np.zeros((len(stubs), 3))
        more[: len(lumped), 1] = caps[lumped]
        (r, c, length), (x, y) = np.vstack([own, more]).T.copy(), np.vstack([places, places[stubs]]).T.copy()
        node_of = np.append(-1, np.arange(len(r) - len(at), len(r))).astype(np.int32)
        parent = np.append(parent, stubs).astype(np.int32)
        level = np.array([self.levels.get(node, -1) for node in np.append(nodes, nodes[stubs]).tolist()])
        wiring = Wiring(np.zeros(1, np.int64), np.array([0, len(r)]), parent, x, y, length, r, c, node_of)
        return wiring._replace(level=level if self.levels else None)


def _reach(count: int, ends: Array, start: int) -> tuple[Array, Array]:
    """The nodes that can be reached, nearest first, and each one's predecessor."""
    from scipy.sparse import csgraph, csr_matrix

    links = csr_matrix((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), (count, count))
    order, above = csgraph.breadth_first_order(links, start, directed=False)
    return order, above


def _without_loops(ends: Array, r: Array, caps: Array) -> tuple[Array, Array, Array]:
    """A tree on which every node has the Elmore delay that it has in the mesh, where G · delay = C.

    Node 0 drives. Returns the nodes, parents first, and in that order their parents' places and their resistances.
    """
    from scipy.sparse import csgraph, csr_matrix

    count = len(caps)
    delay = 1000 * mesh_elmore(ends, np.maximum(r, _LEAST_OHM), np.maximum(caps, 0), {0: 0})  # Ω·fF
    # With these weights, the delay only rises along a shortest path, so no resistance comes out negative.
    one, other = np.unique(ends, axis=0).T
    rises = csr_matrix((np.abs(delay[one] - delay[other]) + 1e-12, (one, other)), (count, count))
    above = csgraph.dijkstra(rises, directed=False, indices=[0], return_predecessors=True)[1][0]
    order, _ = _reach(count, np.stack([above[1:], np.arange(1, count)], axis=1), 0)
    parent = np.append(-1, np.argsort(order)[above[order[1:]]]).astype(np.int32)
    below = sum_below(parent, caps[order])
    rise = np.append(0, np.maximum(delay[order[1:]] - delay[above[order[1:]]], 0))
    return order, parent, np.divide(rise, below, out=np.zeros(count), where=below > 0)
