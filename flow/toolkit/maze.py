"""Shortest rectilinear ways among obstacles: A* on the grid of their edges. An edge itself is free."""

import heapq
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..db.cells import Array
from ..db.design import ALL_LAYERS, Design
from ..db.tree import Kind, Tree
from ..errors import InputError
from ..kernels import allocating_kernel, kernel
from .obstacles import keep_out, nearest_edge_point

_EDGE = 1e-7  # µm; this near an edge is on it
_SLIVER = 1e-4  # µm; half the width of a seal, or of a corridor to a pin


class Maze(NamedTuple):
    xs: Array
    ys: Array
    solid: Array  # cell [i, j] is left of xs[i] and below ys[j]
    # Room for one search, over the grid with two more lines each way.
    reached: Array
    came_from: Array
    search_of: Array  # the search that last wrote a point; the last entry counts the searches


def _cells(boxes: Array) -> tuple[Array, Array, Array]:
    xs, ys = np.unique(boxes[:, 0::2]), np.unique(boxes[:, 1::2])
    solid = np.zeros((len(xs) + 1, len(ys) + 1), bool)
    columns, rows = np.searchsorted(xs, boxes[:, 0::2]) + 1, np.searchsorted(ys, boxes[:, 1::2]) + 1
    for (left, right), (bottom, top) in zip(columns.tolist(), rows.tolist(), strict=True):
        solid[left:right, bottom:top] = True
    return xs, ys, solid


def _sealed_cells(boxes: Array) -> tuple[Array, Array, Array]:
    """No wire fits between two obstacles that touch at a corner."""
    xs, ys, solid = _cells(boxes)
    low_left, low_right = solid[:-1, :-1], solid[1:, :-1]
    i, j = np.nonzero((low_left == solid[1:, 1:]) & (low_right == solid[:-1, 1:]) & (low_left != low_right))
    seals = np.stack([xs[i] - _SLIVER, ys[j] - _SLIVER, xs[i] + _SLIVER, ys[j] + _SLIVER], axis=1)
    return _cells(np.vstack([boxes, seals])) if len(i) else (xs, ys, solid)


def _with_access(design: Design, region: BaseGeometry, x: Array, y: Array) -> BaseGeometry:
    """A pin under an obstacle on the clock layers alone, such as its own macro's, is reached from the side."""
    if design.layout:
        die = design.layout.die
        region = region.union(die.envelope.buffer(die.length, join_style="mitre").difference(die))
    covered = shapely.contains_xy(region, x, y)
    if covered.any():
        outline, pins = keep_out(region), np.stack([x[covered], y[covered]], axis=1)
        ways_out = np.array([nearest_edge_point(outline, *pin) for pin in pins.tolist()])
        corridors = shapely.box(
            *np.minimum(pins, ways_out).T - _SLIVER, *np.maximum(pins, ways_out).T + _SLIVER
        )
        region = region.difference(shapely.union_all(corridors))
    return region.union(design.routing_obstacles.get(ALL_LAYERS, shapely.Polygon()))


def _describe(tree: Tree, node: int) -> str:
    what = "the source" if node == 0 else f"sink {tree.pins[node]}" if node < len(tree.pins) else "the buffer"
    return f"{what} at ({tree.x[node]:g}, {tree.y[node]:g})"


def _maze(xs: Array, ys: Array, solid: Array) -> Maze:
    room = (len(xs) + 2) * (len(ys) + 2)
    return Maze(xs, ys, solid, np.zeros(room), np.zeros(room, np.int64), np.zeros(room + 1, np.int64))


def open_maze() -> Maze:
    return _maze(*_cells(np.zeros((0, 4))))


def build_maze(design: Design, tree: Tree, region: BaseGeometry) -> Maze:
    """The free space that holds the tree's pins; closed pockets count as solid. A walled-in pin is an error."""
    if region.is_empty:
        return open_maze()
    from scipy.ndimage import label

    pins = np.flatnonzero(tree.kind != Kind.STEINER)[int(tree.free_root) :]
    x, y = tree.x[pins], tree.y[pins]
    xs, ys, solid = _sealed_cells(keep_out(_with_access(design, region, x, y)).boxes)
    rooms = np.zeros(solid.shape, np.int32)
    label(~solid, output=rooms)
    sides = (-_EDGE, _EDGE)
    room = np.max(
        [rooms[np.searchsorted(xs, x + i), np.searchsorted(ys, y + j)] for i in sides for j in sides], axis=0
    )
    if not room.all():
        raise InputError(
            f"{_describe(tree, pins[room.argmin()])} is inside a routing obstacle, where no wire can reach it"
        )
    main = np.bincount(room).argmax()
    if (room != main).any():
        apart, other = _describe(tree, pins[room != main][0]), _describe(tree, pins[room == main][0])
        raise InputError(f"{apart} is walled in: routing obstacles leave no way between it and {other}")
    return _maze(xs, ys, rooms != main)


@kernel
def _cell(lines: Array, at: float) -> int:
    low, high = 0, len(lines)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if lines[middle] < at else (low, middle)
    return low


@kernel
def point_is_free(maze: Maze, x: float, y: float) -> bool:
    left, right = _cell(maze.xs, x - _EDGE), _cell(maze.xs, x + _EDGE)
    low, high, solid = _cell(maze.ys, y - _EDGE), _cell(maze.ys, y + _EDGE), maze.solid
    return not (solid[left, low] and solid[left, high] and solid[right, low] and solid[right, high])


@kernel
def elbow_is_free(maze: Maze, x1: float, y1: float, x2: float, y2: float) -> bool:
    """Whether a wire can run from the first point along x, and then along y to the second."""
    xs, ys, solid = maze.xs, maze.ys, maze.solid
    if not len(xs):
        return True
    low, high = _cell(ys, y1 - _EDGE), _cell(ys, y1 + _EDGE)
    for i in range(_cell(xs, min(x1, x2) + _EDGE), _cell(xs, max(x1, x2) - _EDGE) + 1):
        if solid[i, low] and solid[i, high]:
            return False
    left, right = _cell(xs, x2 - _EDGE), _cell(xs, x2 + _EDGE)
    for j in range(_cell(ys, min(y1, y2) + _EDGE), _cell(ys, max(y1, y2) - _EDGE) + 1):
        if solid[left, j] and solid[right, j]:
            return False
    return True


@allocating_kernel
def _lines_with(lines: Array, a: float, b: float) -> tuple[Array, Array, Array]:
    """The lines with two more, and the cell before and after each."""
    merged, taken, low, high = np.empty(len(lines) + 2), 0, min(a, b), max(a, b)
    first, second = _cell(lines, low), _cell(lines, high) + 1
    before, after = np.empty(len(merged), np.int64), np.empty(len(merged), np.int64)
    for k in range(len(merged)):
        merged[k] = low if k == first else high if k == second else lines[taken]
        taken += k != first and k != second
        before[k], after[k] = _cell(lines, merged[k] - _EDGE), _cell(lines, merged[k] + _EDGE)
    return merged, before, after


@allocating_kernel
def _search(maze: Maze, x1: float, y1: float, x2: float, y2: float) -> Array:
    """Every grid point of a shortest way. It is searched from its end, so that it reads back from its start."""
    xs, left, right = _lines_with(maze.xs, x1, x2)
    ys, low, high = _lines_with(maze.ys, y1, y2)
    _, _, solid, reached, came_from, search_of = maze
    height = len(ys)
    search_of[-1] += 1
    start, goal = _cell(xs, x2) * height + _cell(ys, y2), _cell(xs, x1) * height + _cell(ys, y1)
    reached[start], came_from[start], search_of[start] = 0.0, -1, search_of[-1]
    frontier = [(0.0, 0.0, start)]
    while frontier and frontier[0][2] != goal:
        _, so_far, at = heapq.heappop(frontier)
        i, j = at // height, at % height
        for p, q in ((i + 1, j), (i - 1, j), (i, j + 1), (i, j - 1)):
            if so_far > reached[at] or not (0 <= p < len(xs) and 0 <= q < height):
                continue
            step, to = abs(xs[p] - xs[i]) + abs(ys[q] - ys[j]), p * height + q
            if q == j:
                blocked = solid[right[min(i, p)], low[j]] and solid[right[min(i, p)], high[j]]
            else:
                blocked = solid[left[i], high[min(j, q)]] and solid[right[i], high[min(j, q)]]
            if (step < 2 * _EDGE or not blocked) and (
                search_of[to] != search_of[-1] or so_far + step < reached[to] - 1e-9
            ):
                reached[to], came_from[to], search_of[to] = so_far + step, at, search_of[-1]
                # Of the many ways of one length, the one that is furthest along goes first.
                ahead = (abs(xs[p] - x1) + abs(ys[q] - y1)) * (1 + 1e-10)
                heapq.heappush(frontier, (so_far + step + ahead, so_far + step, to))
    if not frontier:
        raise ValueError("no way joins two points of the free space")
    count, at = 0, goal
    while at >= 0:
        count, at = count + 1, came_from[at]
    way, at = np.empty((count, 2)), goal
    for k in range(count):
        way[k, 0], way[k, 1], at = xs[at // height], ys[at % height], came_from[at]
    return way


@kernel
def extend(way: Array, count: int, x: float, y: float) -> int:
    """Add a point to a way of `count` points, unless it is the last one again. Returns the new count."""
    if count and way[count - 1, 0] == x and way[count - 1, 1] == y:
        return count
    if count > 1:  # three points in line need no corner
        count -= way[count - 2, 0] == way[count - 1, 0] == x or way[count - 2, 1] == way[count - 1, 1] == y
    way[count, 0], way[count, 1] = x, y
    return count + 1


@kernel
def extend_by_elbow(maze: Maze, way: Array, count: int, x: float, y: float) -> int:
    """Go on to a point with one bend, horizontally first if that is free. Returns 0 if neither way is."""
    from_x, from_y = way[count - 1, 0], way[count - 1, 1]
    if elbow_is_free(maze, from_x, from_y, x, y):
        return extend(way, extend(way, count, x, from_y), x, y)
    if elbow_is_free(maze, x, y, from_x, from_y):
        return extend(way, extend(way, count, from_x, y), x, y)
    return 0


@allocating_kernel
def route(maze: Maze, x1: float, y1: float, x2: float, y2: float) -> Array:
    """The corners of a shortest way between two free points, both ends included."""
    way = np.empty((3, 2))
    way[0, 0], way[0, 1] = x1, y1
    count = extend_by_elbow(maze, way, 1, x2, y2)
    if count:
        return way[:count]
    steps = _search(maze, x1, y1, x2, y2)
    way, at = np.empty((2 * len(steps) + 1, 2)), 0
    count = extend(way, 0, x1, y1)
    while at < len(steps) - 1:  # the longest elbows leave few bends
        for ahead in range(len(steps) - 1, at, -1):
            grown = extend_by_elbow(maze, way, count, steps[ahead, 0], steps[ahead, 1])
            if grown:
                break
        count, at = grown or extend(way, count, steps[ahead, 0], steps[ahead, 1]), ahead
    return way[:count]


@kernel
def way_length(way: Array) -> float:
    total = 0.0
    for k in range(1, len(way)):
        total += abs(way[k, 0] - way[k - 1, 0]) + abs(way[k, 1] - way[k - 1, 1])
    return total


@allocating_kernel
def routed_distance(maze: Maze, x1: float, y1: float, x2: float, y2: float) -> float:
    if elbow_is_free(maze, x1, y1, x2, y2):
        return abs(x1 - x2) + abs(y1 - y2)
    return way_length(route(maze, x1, y1, x2, y2))


def lead_round_obstacles(design: Design, trees: list[Tree], region: BaseGeometry) -> None:
    """A wire loses its path when one of its ends moves. Where the plain elbow is not free, it gets a new one."""
    for tree in trees if not region.is_empty else ():
        maze = build_maze(design, tree, region)
        for node in (node for node in range(1, len(tree)) if node not in tree.paths):
            above = tree.parent[node]
            ends = float(tree.x[above]), float(tree.y[above]), float(tree.x[node]), float(tree.y[node])
            if (
                not elbow_is_free(maze, *ends)
                and point_is_free(maze, *ends[:2])
                and point_is_free(maze, *ends[2:])
            ):
                tree.paths[node] = route(maze, *ends)
                tree.length[node] = max(tree.length[node], way_length(tree.paths[node]))
