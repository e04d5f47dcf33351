"""A rectilinear Steiner tree: the least wire, whatever the skew.

It starts as a minimum spanning tree. A node is then joined to a wire that passes near it, wherever that is shorter
than the longest wire of the loop that it closes (Borah, Owens and Irwin, 1994).
"""

import numpy as np
from shapely.geometry.base import BaseGeometry

from clockwright.flow import Context, allocating_kernel
from clockwright.flow.db import Array, Design, Geometry, Kind, Tree
from clockwright.flow.toolkit import nearest_among, neighbour_pairs
from clockwright.flow.toolkit.dme import (
    LENGTH_ONLY,
    LONGEST_CLIMB,
    Loads,
    Model,
    as_index,
    climb,
    equal_loads,
    make_forks_binary,
)
from clockwright.flow.toolkit.maze import Maze, build_maze, open_maze, point_is_free, routed_distance

from .planning import PlannedEmbedding, embed_in_regions

_NEIGHBOURS = 12
_MOST_PASSES = 12
_LEAST_GAIN = 1e-6  # µm


@allocating_kernel
def _distances(maze: Maze, x: Array, y: Array, first: Array, second: Array) -> Array:
    found = np.empty(len(first))
    for k in range(len(first)):
        found[k] = routed_distance(maze, x[first[k]], y[first[k]], x[second[k]], y[second[k]])
    return found


def _spanning_parents(maze: Maze, x: Array, y: Array) -> Array:
    """Each point's parent in a minimum spanning tree of near pairs, hung from point 0."""
    from scipy.sparse import coo_array, csgraph
    from scipy.spatial import Delaunay

    points, count = np.stack([x, y], axis=1), len(x)
    edges, ranked = [neighbour_pairs(points, _NEIGHBOURS)], np.lexsort((y, x))
    edges.append(np.stack([ranked[:-1], ranked[1:]], axis=1))  # these alone join everything
    distinct = np.unique(points, axis=0, return_index=True)[1]
    if len(distinct) > 3:  # the triangles bridge clusters; joggling lets points be collinear
        corners = distinct[Delaunay(points[distinct] - points.mean(axis=0), qhull_options="QJ").simplices]
        edges += [corners[:, :2], corners[:, 1:], corners[:, ::2]]
    pairs = np.sort(np.vstack(edges), axis=1)
    first, second = np.divmod(np.unique(pairs[:, 0] * count + pairs[:, 1]), count)
    # A weight of zero would mean no edge, and a constant on every edge changes no choice.
    weights = _distances(maze, x, y, first, second) + 1
    graph = coo_array((weights, (first, second)), shape=(count, count)).tocsr()
    return np.asarray(csgraph.breadth_first_order(csgraph.minimum_spanning_tree(graph), 0, directed=False)[1])


@allocating_kernel
def _substitute(maze: Maze, tree: Geometry, offers: Array, gain: Array, used: int) -> int:
    """Find the gain of each (node, wire) on offer. While the arrays have room beyond `used`, take those that gain."""
    x, y, parent, length = tree
    seen, trail = np.zeros(len(x), np.int64), np.zeros((2, LONGEST_CLIMB), np.int32)
    for k in range(len(offers)):
        node, wire, top, gain[k] = offers[k, 0], offers[k, 1], as_index(parent[offers[k, 1]]), 0.0
        at_x = min(max(x[node], min(x[wire], x[top])), max(x[wire], x[top]))
        at_y = min(max(y[node], min(y[wire], y[top])), max(y[wire], y[top]))
        if node in (wire, top) or not point_is_free(maze, at_x, at_y):
            continue
        steps, longest, cut, side = climb(parent, seen, trail, node, wire, 2 * k + 2), 0.0, -1, 0
        for way in range(2):
            for step in range(way, steps[way]):  # the wire itself is not on the loop
                if length[trail[way, step]] > longest:
                    longest, cut, side = length[trail[way, step]], trail[way, step], way
        if (
            longest + length[wire] - abs(x[wire] - x[top]) - abs(y[wire] - y[top])
            <= abs(x[node] - at_x) + abs(y[node] - at_y)
            or cut < 0
        ):
            continue
        to_node = routed_distance(maze, at_x, at_y, x[node], y[node])
        to_wire = routed_distance(maze, at_x, at_y, x[wire], y[wire])
        to_top = routed_distance(maze, at_x, at_y, x[top], y[top])
        gain[k] = longest + length[wire] - to_node - to_wire - to_top
        if gain[k] <= _LEAST_GAIN or used == len(x):
            continue
        fork, used = used, used + 1
        x[fork], y[fork] = at_x, at_y
        parent[fork], length[fork] = top, to_top
        parent[wire], length[wire] = fork, to_wire
        # The side that is cut loose now hangs the other way up.
        turning, above, reach = (fork, node, to_node) if side else (node, fork, to_node)
        while above != cut:
            following, its_length = as_index(parent[turning]), length[turning]
            parent[turning], length[turning] = above, reach
            turning, above, reach = following, turning, its_length
    return used


def _improve(tree: Tree, maze: Maze) -> bool:
    """One pass, best offers first. Pins may have children here."""
    count, points = len(tree), np.stack([tree.x, tree.y], axis=1)
    tree.length[1:] = _distances(maze, tree.x, tree.y, np.arange(1, count), tree.parent[1:].astype(np.int64))
    wires = np.flatnonzero(tree.length > 0)
    if len(wires) < 2:
        return False
    samples = np.vstack(
        [points[wires] * share + points[tree.parent[wires]] * (1 - share) for share in (0.2, 0.8)]
    )
    near = nearest_among(samples, points, 2 * _NEIGHBOURS)[1]
    offers = np.stack(
        np.divmod(np.unique(np.arange(count)[:, None] * count + wires[near % len(wires)]), count), axis=1
    )
    gain = np.zeros(len(offers))
    _substitute(maze, tree.geometry, offers, gain, count)
    offers = offers[np.argsort(-gain, kind="stable")[: (gain > _LEAST_GAIN).sum()]]
    tree.add_nodes(len(offers))
    _substitute(maze, tree.geometry, offers, gain, count)
    for most in (0, 1):  # dead ends and the room left over go first, then mere bends
        while (idle := (tree.child_counts <= most) & (tree.kind == Kind.STEINER)).any():
            tree.remove_nodes(np.flatnonzero(idle))
    return bool(len(offers))


def _join_shortest(tree: Tree, maze: Maze) -> None:
    count = len(tree.pins)
    tree.connect(_spanning_parents(maze, tree.x[:count], tree.y[:count]))
    for _ in range(_MOST_PASSES):
        if not _improve(tree, maze):
            break
    tree.hand_down(np.intersect1d(tree.parent, tree.terminals), beside=True)
    tree.binarize()
    tree.length[:] = tree.spans()


class Steiner(PlannedEmbedding):
    """A rectilinear Steiner tree that ignores skew. It replaces the topology, unless that has leaf clusters."""

    name = "steiner"

    def plan(self, design: Design, tree: Tree, context: Context) -> tuple[Model, Loads]:
        if tree.cluster.max() >= 0:
            make_forks_binary(tree)
            embed_in_regions(tree, LENGTH_ONLY, equal_loads(len(tree)))
        else:
            if tree.free_root:  # any point of the tree would do; one in the middle keeps the skew down
                x, y = tree.x[tree.terminals], tree.y[tree.terminals]
                middle = (np.abs(x - x.mean()) + np.abs(y - y.mean())).argmin()
                tree.x[0], tree.y[0] = x[middle], y[middle]
            _join_shortest(tree, open_maze())
        return LENGTH_ONLY, equal_loads(len(tree))

    def plan_around(
        self, design: Design, tree: Tree, context: Context, region: BaseGeometry, loads: Loads
    ) -> Loads:
        if tree.cluster.max() < 0:
            _join_shortest(tree, build_maze(design, tree, region))
        return equal_loads(len(tree))
