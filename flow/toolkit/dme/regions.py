"""Deferred-merge embedding, for zero skew (Tsay 1991) or under a bound (Cong, Kahng, Koh and Tsao, 1998).

A fork may lie anywhere on the shortest ways between its children that keeps the bound. That region is an
octagon, bounded along x, y, u = x + y and v = x - y. It is a stack of Manhattan arcs, one for each way to
split the wire between the children, and delay is constant along an arc. Once the fork's sibling is known, the
fork commits to the arc nearest to it, so the delays that go upwards are exact. The paper also joins regions
along horizontal and vertical edges; we join arcs only, which makes a merge cheap enough to search with.
"""

import numpy as np

from ...db.cells import Array
from ...db.tree import Kind, Tree
from ...kernels import allocating_kernel, kernel
from .model import Loads, Model, as_index, delay_of, length_for

# A subtree is one row of numbers. The first eight are the least and greatest u, v, x and y of its region.
CAP, WIRE = 8, 9  # WIRE joins the two children, snaking included
_AXIS = 10  # the arcs are stacked along u (±1) or v (±2), away from the first child; 0 for a single arc
_SPLIT = 11  # the wire to the first child that gives the least skew
_EARLY, _LATE = 12, 13  # of the first child; or of the whole subtree, if it is a single arc
_EARLY_B, _LATE_B, _CAP_A, _CAP_B = 14, 15, 16, 17
_ORIGIN = 18  # where the first child is, along the axis
DETOUR = 19  # a search's estimate of the wire round obstacles, on top of WIRE
ROW = 20

Octagon = tuple[float, float, float, float, float, float, float, float]
Arc = tuple[float, float, float, float, float, float, float]  # u, u, v, v, earliest, latest, split


@kernel
def octagon_of(rows: Array, k: int) -> Octagon:
    return rows[k, 0], rows[k, 1], rows[k, 2], rows[k, 3], rows[k, 4], rows[k, 5], rows[k, 6], rows[k, 7]


@kernel
def _around(u1: float, u2: float, v1: float, v2: float) -> Octagon:
    return u1, u2, v1, v2, (u1 + v1) / 2, (u2 + v2) / 2, (u1 - v2) / 2, (u2 - v1) / 2


@kernel
def point_octagon(x: float, y: float) -> Octagon:
    return x + y, x + y, x - y, x - y, x, x, y, y


@kernel
def distance(a: Octagon, b: Octagon) -> float:
    turned = max(max(a[0] - b[1], b[0] - a[1]), max(a[2] - b[3], b[2] - a[3]))
    upright = max(max(a[4] - b[5], b[4] - a[5]), max(a[6] - b[7], b[6] - a[7]))
    return max(max(turned, upright), 0.0)


@kernel
def _tightened(bounds: Octagon) -> Octagon:
    """The same set, with every bound touching it."""
    u1, u2, v1, v2, x1, x2, y1, y2 = bounds
    return (
        max(max(u1, x1 + y1), max(2 * x1 - v2, 2 * y1 + v1)),
        min(min(u2, x2 + y2), min(2 * x2 - v1, 2 * y2 + v2)),
        max(max(v1, x1 - y2), max(2 * x1 - u2, u1 - 2 * y2)),
        min(min(v2, x2 - y1), min(2 * x2 - u1, u2 - 2 * y1)),
        max(max(x1, (u1 + v1) / 2), max(u1 - y2, v1 + y1)),
        min(min(x2, (u2 + v2) / 2), min(u2 - y1, v2 + y2)),
        max(max(y1, (u1 - v2) / 2), max(u1 - x2, x1 - v2)),
        min(min(y2, (u2 - v1) / 2), min(u2 - x1, x2 - v1)),
    )


@kernel
def _single_arc(rows: Array, k: int) -> Arc:
    return rows[k, 0], rows[k, 1], rows[k, 2], rows[k, 3], rows[k, _EARLY], rows[k, _LATE], rows[k, _SPLIT]


@kernel
def _commit(rows: Array, k: int, to: Octagon, reach: float, model: Model) -> Arc:
    """Of a region's arcs that come within reach of `to`, the one with the least skew."""
    axis = rows[k, _AXIS]
    if axis == 0:
        return _single_arc(rows, k)
    u1, u2, v1, v2, x1, x2, y1, y2 = octagon_of(rows, k)
    near = _tightened((
        max(u1, to[0] - reach), min(u2, to[1] + reach), max(v1, to[2] - reach), min(v2, to[3] + reach),
        max(x1, to[4] - reach), min(x2, to[5] + reach), max(y1, to[6] - reach), min(y2, to[7] + reach),
    ))  # fmt: skip
    at = rows[k, _ORIGIN] + np.copysign(rows[k, _SPLIT], axis)
    if abs(axis) == 1:
        at = u1 = u2 = min(max(min(max(at, near[0]), near[1]), u1), u2)
        v1, v2 = max(v1, max(2 * x1 - at, at - 2 * y2)), min(v2, min(2 * x2 - at, at - 2 * y1))
    else:
        at = v1 = v2 = min(max(min(max(at, near[2]), near[3]), v1), v2)
        u1, u2 = max(u1, max(2 * x1 - at, at + 2 * y1)), min(u2, min(2 * x2 - at, at + 2 * y2))
    split = min(abs(at - rows[k, _ORIGIN]), rows[k, WIRE])
    to_a = delay_of(model, split, rows[k, _CAP_A])
    to_b = delay_of(model, rows[k, WIRE] - split, rows[k, _CAP_B])
    early = min(rows[k, _EARLY] + to_a, rows[k, _EARLY_B] + to_b)
    late = max(rows[k, _LATE] + to_a, rows[k, _LATE_B] + to_b)
    return u1, max(u1, u2), v1, max(v1, v2), early, late, split


@kernel
def _commit_pair(rows: Array, a: int, b: int, model: Model) -> tuple[Arc, Arc]:
    other = octagon_of(rows, b)
    reach = distance(octagon_of(rows, a), other)
    first = _commit(rows, a, other, reach, model)
    return first, _commit(rows, b, _around(first[0], first[1], first[2], first[3]), reach, model)


@kernel
def _store(rows: Array, k: int, region: Octagon) -> None:
    rows[k, 0], rows[k, 1], rows[k, 2], rows[k, 3], rows[k, 4], rows[k, 5], rows[k, 6], rows[k, 7] = region


@kernel
def merge(rows: Array, first: int, second: int, k: int, model: Model) -> None:
    """Fill row k with the subtree that joins two others by the least wire that keeps the bound."""
    if rows[first, _AXIS] == 0 and rows[second, _AXIS] == 0:
        a, b = _single_arc(rows, first), _single_arc(rows, second)
    else:
        a, b = _commit_pair(rows, first, second, model)
    cap_a, cap_b = rows[first, CAP], rows[second, CAP]
    gap_u, gap_v = max(a[0] - b[1], b[0] - a[1]), max(a[2] - b[3], b[2] - a[3])
    wire = max(max(gap_u, gap_v), 0.0)
    # The first wire's delay minus the second's must lie in [least, most]. It is linear in the split.
    bound = max(model.bound, max(a[5] - a[4], b[5] - b[4]))
    least, most = b[5] - a[4] - bound, b[4] - a[5] + bound
    lowest, highest = -delay_of(model, wire, cap_b), delay_of(model, wire, cap_a)
    if most < lowest:
        wire = max(wire, length_for(-most, model.r * cap_b + model.pace, model.r, model.c))
        near = far = 0.0
    elif least > highest:
        near = far = wire = max(wire, length_for(least, model.r * cap_a + model.pace, model.r, model.c))
    elif highest > lowest:
        rate = wire / (highest - lowest)
        near, far = max((least - lowest) * rate, 0.0), min((most - lowest) * rate, wire)
    else:
        near, far = 0.0, wire
    far = near if far - near <= 1e-7 * wire else far  # as good as a single arc, which is quicker
    rows[k, CAP], rows[k, WIRE] = cap_a + cap_b + model.c * wire, wire
    u1, u2 = max(a[0] - far, b[0] - wire + near), min(a[1] + far, b[1] + wire - near)
    v1, v2 = max(a[2] - far, b[2] - wire + near), min(a[3] + far, b[3] + wire - near)
    if far == near:
        to_a, to_b = delay_of(model, near, cap_a), delay_of(model, wire - near, cap_b)
        _store(rows, k, _around(u1, max(u1, u2), v1, max(v1, v2)))
        rows[k, _AXIS], rows[k, _SPLIT] = 0, near
        rows[k, _EARLY], rows[k, _LATE] = min(a[4] + to_a, b[4] + to_b), max(a[5] + to_a, b[5] + to_b)
        return
    # The shortest ways between two arcs fill the rectangle that their facing ends span.
    if gap_u >= gap_v:
        low, high, axis, origin = (a, b, 1, a[1]) if a[1] < b[0] else (b, a, -1, a[0])
        x1, x2, y1, y2 = low[1] + low[2], high[0] + high[3], low[1] - low[3], high[0] - high[2]
    else:
        low, high, axis, origin = (a, b, 2, a[3]) if a[3] < b[2] else (b, a, -2, a[2])
        x1, x2, y1, y2 = low[3] + low[0], high[2] + high[1], high[0] - high[2], low[1] - low[3]
    _store(rows, k, _tightened((u1, u2, v1, v2, x1 / 2, x2 / 2, y1 / 2, y2 / 2)))
    centred = ((b[4] + b[5] - a[4] - a[5]) / 2 - lowest) * wire / (highest - lowest)
    rows[k, _SPLIT] = min(max(centred, near), far) if np.isfinite(centred) else (near + far) / 2
    rows[k, _AXIS], rows[k, _ORIGIN], rows[k, _CAP_A], rows[k, _CAP_B] = axis, origin, cap_a, cap_b
    rows[k, _EARLY], rows[k, _LATE], rows[k, _EARLY_B], rows[k, _LATE_B] = a[4], a[5], b[4], b[5]


@kernel
def narrow(rows: Array, k: int, model: Model) -> None:
    """Give up all of a region but its arc of least skew."""
    arc = _commit(rows, k, octagon_of(rows, k), np.inf, model)
    _store(rows, k, _around(arc[0], arc[1], arc[2], arc[3]))
    rows[k, _AXIS], rows[k, _EARLY], rows[k, _LATE], rows[k, _SPLIT] = 0, arc[4], arc[5], arc[6]


@kernel
def keep_to(rows: Array, k: int, u1: float, u2: float, v1: float, v2: float) -> None:
    """Keep only this piece of a single arc."""
    _store(rows, k, _around(u1, u2, v1, v2))


@kernel
def put_behind_cell(rows: Array, k: int, cap: float, model: Model) -> None:
    """From above, the subtree becomes this load, behind a delay that all such subtrees share."""
    narrow(rows, k, model)
    rows[k, CAP], rows[k, _EARLY], rows[k, _LATE] = cap, 0.0, 0.0


@kernel
def merge_at(rows: Array, first: int, second: int, k: int, model: Model, x: float, y: float) -> None:
    """As `merge`, with the fork at this point. The wire to the earlier child snakes."""
    (a, b), fork = _commit_pair(rows, first, second, model), point_octagon(x, y)
    cap_a, cap_b = rows[first, CAP], rows[second, CAP]
    to_a = distance(fork, _around(a[0], a[1], a[2], a[3]))
    to_b = distance(fork, _around(b[0], b[1], b[2], b[3]))
    late = max(a[5] + delay_of(model, to_a, cap_a), b[5] + delay_of(model, to_b, cap_b))
    if min(a[5], b[5]) > -np.inf:
        to_a = max(to_a, length_for(late - a[5], model.r * cap_a + model.pace, model.r, model.c))
        to_b = max(to_b, length_for(late - b[5], model.r * cap_b + model.pace, model.r, model.c))
    _store(rows, k, fork)
    rows[k, CAP], rows[k, WIRE], rows[k, _SPLIT] = cap_a + cap_b + model.c * (to_a + to_b), to_a + to_b, to_a
    early = min(a[4] + delay_of(model, to_a, cap_a), b[4] + delay_of(model, to_b, cap_b))
    rows[k, _AXIS], rows[k, _EARLY], rows[k, _LATE] = 0, early, late


def terminal_rows(x: Array, y: Array, loads: Loads, room: int) -> Array:
    """`room` rows, of which the first are these points."""
    rows = np.zeros((room, ROW))
    for column, values in enumerate((x + y, x + y, x - y, x - y, x, x, y, y, loads.cap)):
        rows[: len(x), column] = values
    rows[: len(x), _EARLY], rows[: len(x), _LATE] = loads.early, loads.late
    return rows


@allocating_kernel
def children_of(parent: Array) -> Array:
    """[node, first or second] of a binary tree; -1 where there is none."""
    children = np.full((len(parent), 2), -1, np.int32)
    for node in range(1, len(parent)):
        children[parent[node], int(children[parent[node], 0] >= 0)] = node
    return children


@kernel
def merge_all(rows: Array, order: Array, children: Array, model: Model) -> None:
    for node in order[:0:-1]:
        if children[node, 1] >= 0:
            merge(rows, as_index(children[node, 0]), as_index(children[node, 1]), as_index(node), model)


@allocating_kernel
def place_in_regions(
    rows: Array,
    order: Array,
    children: Array,
    model: Model,
    free_root: bool,
    x: Array,
    y: Array,
    length: Array,
) -> None:
    """Each fork takes the point of its arc that is nearest to its parent. An only child shares its arc."""
    top, source, split = as_index(children[0, 0]), point_octagon(x[0], y[0]), np.zeros(len(x))
    arc = _commit(rows, top, source, np.inf if free_root else distance(octagon_of(rows, top), source), model)
    if free_root:
        x[0], y[0] = (arc[0] + arc[1] + arc[2] + arc[3]) / 4, (arc[0] + arc[1] - arc[2] - arc[3]) / 4
    arcs, length[top] = (arc, arc), 0.0
    for node in order:
        a, b = as_index(children[node, 0]), as_index(children[node, 1])
        if b >= 0:
            arcs = _commit_pair(rows, a, b, model)
            length[a], length[b] = split[node], rows[node, WIRE] - split[node]
        elif a >= 0 and node > 0:
            arcs, length[a] = (_single_arc(rows, a), arc), 0.0
        for side in range(2):
            child, arc = children[node, side], arcs[side]
            if child >= 0 and children[child, 0] >= 0:
                u = min(max(x[node] + y[node], arc[0]), arc[1])
                v = min(max(x[node] - y[node], arc[2]), arc[3])
                x[child], y[child], split[child] = (u + v) / 2, (u - v) / 2, arc[6]


def make_forks_binary(tree: Tree) -> None:
    """Every Steiner point gets exactly two children, and the root one."""
    children = tree.child_counts
    if len(idle := np.flatnonzero((children == 1) & (tree.kind == Kind.STEINER))):
        tree.remove_nodes(idle)
    if children.max() > 2 or children[0] > 1:
        tree.binarize()
