"""Restoring balance under the wires as they will be built.

Merging regions assume one kind of wire and open space. Here the tree is walked upwards once more, with real
paths round obstacles, each direction's RC, vias, wire rules and buffers. A fork that is out of balance slides
along a way between its children, which splits a detour between them; at the way's end, the fast side snakes.
"""

from typing import NamedTuple

import numpy as np

from clockwright.flow import allocating_kernel, kernel
from clockwright.flow.db import Array, Design, Kind, Tree
from clockwright.flow.timing import LEAST_RUN, planned_rc
from clockwright.flow.toolkit.dme import Loads, Model, as_index, children_of, length_for
from clockwright.flow.toolkit.maze import (
    Maze,
    extend,
    extend_by_elbow,
    point_is_free,
    route,
    routed_distance,
    way_length,
)

_ROUNDING = 1e-9  # ps
_LEAST_GAIN = 1e-6  # µm
_HALVINGS = 54


class _Net(NamedTuple):
    x: Array
    y: Array
    length: Array
    snake: Array  # the part of the length that is not in the path
    rc: Array  # as `planned_rc`, but in kΩ
    cap: Array
    early: Array
    late: Array
    pace: float
    bound: float


class _Walk(NamedTuple):
    order: Array
    parent: Array
    children: Array
    movable: Array
    drive: Array


@kernel
def _through(net: _Net, node: int, way: Array, snake: float) -> tuple[float, float, float]:
    """The delay of a wire into a node, the load at its start, and the delay that more load at its end adds."""
    rc, load = net.rc, net.cap[node]
    delay = snake * (rc[node, 0] * (rc[node, 1] * snake / 2 + load) + net.pace)
    load, resistance = load + rc[node, 1] * snake, 0.0
    for k in range(len(way) - 1, 0, -1):
        rise = abs(way[k, 1] - way[k - 1, 1])
        length, layer = abs(way[k, 0] - way[k - 1, 0]) + rise, 2 if rise > LEAST_RUN else 0
        r, c = rc[node, layer] * length, rc[node, layer + 1] * length
        if layer:  # a via, the run and a via are symmetric, so they act as one uniform line
            r, c = r + 2 * rc[node, 4], c + 2 * rc[node, 5]
        delay, load, resistance = delay + r * (c / 2 + load) + net.pace * length, load + c, resistance + r
    return delay, load, resistance


@kernel
def _excess(net: _Net, a: int, to_a: float, b: int, to_b: float) -> float:
    """How much too late the first child is; negative if the second is, and 0 within the bound."""
    bound = max(net.bound, max(net.late[a] - net.early[a], net.late[b] - net.early[b]))
    over = net.late[a] + to_a - net.early[b] - to_b - bound
    under = net.late[b] + to_b - net.early[a] - to_a - bound
    return float(over if over > 0 else -under if under > 0 else 0.0)


@kernel
def _leg(maze: Maze, way: Array, along: float, to_start: bool, leg: Array) -> int:
    """The wire from a point along a way to one of its ends: an elbow, or else the way itself."""
    k, x, y = 1, way[0, 0], way[0, 1]
    while k < len(way):
        dx, dy = way[k, 0] - x, way[k, 1] - y
        if along < abs(dx) + abs(dy):
            x, y = x + np.sign(dx) * along, y + np.sign(dy) * along
            break
        k, x, y, along = k + 1, way[k, 0], way[k, 1], along - abs(dx) - abs(dy)
    end, count = 0 if to_start else len(way) - 1, extend(leg, 0, x, y)
    direct = extend_by_elbow(maze, leg, count, way[end, 0], way[end, 1])
    if direct:
        return direct
    for j in range(k - 1, -1, -1) if to_start else range(k, len(way), 1):
        count = extend(leg, count, way[j, 0], way[j, 1])
    return count


@kernel
def _imbalance(net: _Net, a: int, leg_a: Array, b: int, leg_b: Array) -> tuple[float, float, float]:
    """The excess of a fork with these two legs, and the snaking that each needs."""
    to_a, _, resistance_a = _through(net, a, leg_a, 0.0)
    to_b, _, resistance_b = _through(net, b, leg_b, 0.0)
    excess = _excess(net, a, to_a, b, to_b)
    fast, resistance = (b, resistance_b) if excess > 0 else (a, resistance_a)
    r, c = net.rc[fast, 0], net.rc[fast, 1]
    snake = length_for(abs(excess), resistance * c + r * net.cap[fast] + net.pace, r, c)
    return excess, snake if excess < 0 else 0.0, snake if excess > 0 else 0.0


@allocating_kernel
def _slide(net: _Net, maze: Maze, a: int, b: int, way: Array, start: float) -> tuple[float, float]:
    """The points just after and before balance is first reached from `start`. A via makes a step there."""
    leg_a, leg_b = np.empty((len(way) + 3, 2)), np.empty((len(way) + 3, 2))
    sign, end, along = 0.0, start, start
    for step in range(_HALVINGS):
        count_a, count_b = _leg(maze, way, along, True, leg_a), _leg(maze, way, along, False, leg_b)
        excess = _imbalance(net, a, leg_a[:count_a], b, leg_b[:count_b])[0]
        if step == 0 and excess != 0:  # the way's end comes next, as it may not be far enough
            sign = np.sign(excess)
            along = end = 0.0 if excess > 0 else way_length(way) * (1 + 1e-12)
            continue
        start, end = (along, end) if sign * excess > 0 else (start, along)
        if start == end:
            break
        along = (start + end) / 2
    return end, start


@allocating_kernel
def _shortest_leg(maze: Maze, way: Array, along: float, to_start: bool) -> Array:
    leg = np.empty((len(way) + 3, 2))
    leg = leg[: _leg(maze, way, along, to_start, leg)]
    other = route(maze, leg[0, 0], leg[0, 1], leg[-1, 0], leg[-1, 1])
    return other if way_length(other) < way_length(leg) - _LEAST_GAIN else leg


@allocating_kernel
def _way_between(maze: Maze, net: _Net, a: int, b: int, x: float, y: float, via: bool) -> tuple[Array, float]:
    """From one child to the other, through a point or else straight. Also how far along it is nearest to that."""
    if not via:
        way, nearest = route(maze, net.x[a], net.y[a], net.x[b], net.y[b]), 0
        for k in range(len(way)):
            if abs(way[k, 0] - x) + abs(way[k, 1] - y) < abs(way[nearest, 0] - x) + abs(way[nearest, 1] - y):
                nearest = k
        return way, way_length(way[: nearest + 1])
    first, second = route(maze, x, y, net.x[a], net.y[a]), route(maze, x, y, net.x[b], net.y[b])
    way = np.empty((len(first) + len(second) - 1, 2))
    for k in range(len(way)):
        half, at = (first, len(first) - 1 - k) if k < len(first) else (second, k - len(first) + 1)
        way[k, 0], way[k, 1] = half[at, 0], half[at, 1]
    return way, way_length(first)


@allocating_kernel
def _best_fork(net: _Net, maze: Maze, node: int, a: int, b: int, above: int) -> tuple[Array, Array]:
    """Place a fork for the least wire to its children and to `above`, if that is a node. Returns its two legs."""
    x, y = net.x, net.y
    pull_x, pull_y = (x[above], y[above]) if above >= 0 else (x[node], y[node])
    nearest_x = min(max(pull_x, min(x[a], x[b])), max(x[a], x[b]))
    nearest_y = min(max(pull_y, min(y[a], y[b])), max(y[a], y[b]))
    least, best_a, best_b = np.inf, np.empty((0, 2)), np.empty((0, 2))
    for via_x, via_y, via in (
        (x[node], y[node], True),
        (nearest_x, nearest_y, True),
        (pull_x, pull_y, False),
    ):
        if via and not point_is_free(maze, via_x, via_y):
            continue
        way, start = _way_between(maze, net, a, b, via_x, via_y, via)
        for along in _slide(net, maze, a, b, way, start):
            leg_a, leg_b = _shortest_leg(maze, way, along, True), _shortest_leg(maze, way, along, False)
            _, snake_a, snake_b = _imbalance(net, a, leg_a, b, leg_b)
            cost = way_length(leg_a) + way_length(leg_b) + snake_a + snake_b
            if above >= 0 and point_is_free(maze, pull_x, pull_y):
                cost += routed_distance(maze, leg_a[0, 0], leg_a[0, 1], pull_x, pull_y)
            elif above >= 0:
                cost += abs(leg_a[0, 0] - pull_x) + abs(leg_a[0, 1] - pull_y)
            if cost < least - _LEAST_GAIN:
                least, best_a, best_b = cost, leg_a, leg_b
                net.snake[a], net.snake[b] = snake_a, snake_b
    x[node], y[node] = best_a[0, 0], best_a[0, 1]
    return best_a, best_b


@allocating_kernel
def _settle(net: _Net, maze: Maze, walk: _Walk, keep: bool) -> tuple[list[int], list[Array]]:
    """Returns the nodes whose wire is no plain elbow, and their paths."""
    order, parent, children, movable, drive = walk
    x, y, nodes, paths = net.x, net.y, [0], [np.empty((0, 2))]
    for at in range(len(order) - 1, -1, -1):
        node = as_index(order[at])
        a, b = as_index(children[node, 0]), as_index(children[node, 1])
        if a < 0:
            continue
        if b < 0 and movable[node] and (node == 0 or not point_is_free(maze, x[node], y[node])):
            x[node], y[node] = x[a], y[a]
        leg_a = leg_b = paths[0]
        stays = b < 0 or (keep and point_is_free(maze, x[node], y[node]))
        if stays:
            leg_a = leg_b = route(maze, x[node], y[node], x[a], y[a])
        if stays and b >= 0:
            leg_b = route(maze, x[node], y[node], x[b], y[b])
            to_a = _through(net, a, leg_a, net.snake[a])[0]
            to_b = _through(net, b, leg_b, net.snake[b])[0]
            stays = abs(_excess(net, a, to_a, b, to_b)) <= _ROUNDING
        if not stays:
            above = as_index(parent[node])
            leg_a, leg_b = _best_fork(net, maze, node, a, b, -1 if above == 0 and movable[0] else above)
        cap, early, late = 0.0, np.inf, -np.inf
        for child, leg in ((a, leg_a), (b, leg_b)):
            if child >= 0:
                delay, load, _ = _through(net, child, leg, net.snake[child])
                cap += load
                early = min(early, net.early[child] + delay)
                late = max(late, net.late[child] + delay)
                net.length[child] = way_length(leg) + net.snake[child]
                if len(leg) > 3 or (len(leg) == 3 and leg[1, 1] != leg[0, 1]):
                    nodes.append(child)
                    paths.append(leg)
        if np.isnan(drive[node]):
            net.cap[node], net.early[node], net.late[node] = cap, early, late
        else:  # from above, a buffer is its input capacitance and a delay
            net.early[node], net.late[node] = early + drive[node] * cap, late + drive[node] * cap
    return nodes[1:], paths[1:]


def settle(
    design: Design,
    tree: Tree,
    model: Model,
    loads: Loads,
    maze: Maze,
    keep: bool = True,
    layered: bool = True,
    drive: Array | None = None,
) -> None:
    """Route an embedded tree and bring it within the model's bound. Only Steiner points may have two children.

    With `keep`, a fork that is in balance stays where it is. Unless `layered`, all wire is the model's.
    `drive` is each buffer's ps for each fF that it
    drives, and NaN elsewhere; a buffer's entry in `loads.cap` is its input capacitance.
    """
    if layered and model.r:
        rc = planned_rc(design, tree)
        rc[:, 0::2] /= 1000
    else:
        rc = np.tile([model.r, model.c, model.r, model.c, 0.0, 0.0], (len(tree), 1))
    snake = np.maximum(tree.length - tree.path_lengths(), 0)
    cap, early, late = (column.copy() for column in loads)
    net = _Net(tree.x, tree.y, tree.length, snake, rc, cap, early, late, model.pace, model.bound)
    movable = tree.kind == Kind.STEINER
    movable[0] = tree.free_root
    drive = np.full(len(tree), np.nan) if drive is None else drive
    walk = _Walk(tree.order(), tree.parent, children_of(tree.parent), movable, drive)
    nodes, paths = _settle(net, maze, walk, keep)
    tree.paths = dict(sorted(zip(nodes, paths, strict=True), key=lambda pair: pair[0]))
