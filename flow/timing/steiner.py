"""A net as a router would draw it: a Prim-Dijkstra tree whose overlapping edges are merged.

Alpert et al., "Prim-Dijkstra tradeoffs for improved performance-driven routing tree design", 1995.
"""

from typing import NamedTuple

import numpy as np

from ..db.cells import Array
from ..kernels import subkernel

POINTS_A_PIN = 10  # at most, in a finished drawing
_STEPS = 1e6  # to the µm: far finer than any database unit, and far coarser than rounding errors
# How a drawing lies on metal: on no particular layer, on layers from pin to pin, or on layers between gcells' centres.
NO_LAYERS, AT_PINS, ON_GRID = range(3)


class RouterShape(NamedTuple):
    """One way that a router might draw every net."""

    alpha: float  # 0 gives the shortest tree, 1 the shallowest
    cell: float = 0.0  # µm; a global router sees each pin only to within its cell
    shift: float = 0.0  # where that grid starts, as a share of a cell
    metal: float = NO_LAYERS
    patience: float = np.inf  # the ps that a wire may add on one tier of layers before it takes a better one
    doubt: float = 0.0  # the deviation of a net's real capacitance from this drawing's, as a share of it
    # A detailed router gives a leaf the shortest tree, whatever its guides; and wires of up to so many gcells go low.
    shortcut: float = 0.0
    jogs: float = 0.0  # the vias that it adds to each wire on the lowest tier, to get past other nets
    weight: float = 1.0  # under 1 for a drawing that a search only guards against, and that is not reported


class Sketch(NamedTuple):
    """Room to draw one net. Point 0 is the driver, then come the loads, then Steiner points."""

    x: Array
    y: Array
    parent: Array
    order: Array
    first: Array
    sibling: Array
    waiting: Array
    pair: Array
    gain: Array
    seen_x: Array
    seen_y: Array
    offer: Array
    depth: Array
    load: Array  # of each pin, fF
    wires: Array  # the finished drawing; see `layers`
    joints: Array


def new_sketch(pins: int) -> Sketch:
    size = 3 * pins + 4

    def floats() -> Array:
        return np.zeros(size)

    def ints() -> Array:
        return np.zeros(size, np.int64)

    pair, points = np.zeros((size, 2), np.int64), POINTS_A_PIN * (pins + 2)
    return Sketch(
        floats(), floats(), ints(), ints(), ints(), ints(), ints(), pair, floats(), floats(), floats(), floats(),
        floats(), floats(), np.zeros((points, 5)), np.zeros((points, 3), np.int64),
    )  # fmt: skip


@subkernel
def _blurred(value: float, cell: float, shift: float) -> float:
    if cell <= 0:
        return value
    # A little of the true place breaks ties among the pins of one cell.
    return float(0.875 * cell * np.floor(value / cell + shift) + 0.125 * value)


@subkernel
def _prim_dijkstra(s: Sketch, count: int, alpha: float, cell: float, shift: float) -> None:
    # The points outside the tree are kept packed at the front of `waiting`, `seen_*`, `offer` and `depth`.
    # Behind them, `waiting` gathers the points that have joined.
    x, y, offer, depth, waiting, via = s.seen_x, s.seen_y, s.offer, s.depth, s.waiting, s.order
    for k in range(count - 1):
        x[k], y[k] = _blurred(s.x[k + 1], cell, shift), _blurred(s.y[k + 1], cell, shift)
        waiting[k], offer[k] = k + 1, np.inf
    last, last_depth, last_x, last_y = 0, 0.0, _blurred(s.x[0], cell, shift), _blurred(s.y[0], cell, shift)
    s.parent[0] = -1
    for left in range(count - 1, 0, -1):
        best, least, toll = 0, np.inf, alpha * last_depth
        for k in range(left):  # every value is stored, as a processor could not foresee a branch here
            distance = abs(x[k] - last_x) + abs(y[k] - last_y)
            old, old_depth, old_via = offer[k], depth[k], via[k]
            is_better, own = toll + distance < old, min(old, toll + distance)
            depth[k] = last_depth + distance if is_better else old_depth
            via[k] = last if is_better else old_via
            offer[k], least = own, min(least, own)
        for k in range(left):
            if offer[k] == least and (offer[best] != least or (x[k], y[k]) < (x[best], y[best])):
                best = k
        last, last_depth, last_x, last_y = waiting[best], depth[best], x[best], y[best]
        s.parent[last], end = via[best], left - 1
        x[best], y[best], offer[best] = x[end], y[end], offer[end]
        depth[best], waiting[best], via[best] = depth[end], waiting[end], via[end]
        waiting[end] = last


@subkernel
def _median(a: float, b: float, c: float) -> float:
    return max(min(a, b), min(max(a, b), c))


@subkernel
def _rate_hub(s: Sketch, hub: int) -> None:
    """Find the two edges at a point that run together longest."""
    x, y, parent, first, sibling, gain, pair = s.x, s.y, s.parent, s.first, s.sibling, s.gain, s.pair
    gain[hub] = 0.0
    a = parent[hub] if hub else first[hub]
    while a >= 0:
        following = b = first[hub] if a == parent[hub] else sibling[a]
        while b >= 0:
            shared = abs(_median(x[hub], x[a], x[b]) - x[hub]) + abs(_median(y[hub], y[a], y[b]) - y[hub])
            if shared > gain[hub]:
                gain[hub], pair[hub, 0], pair[hub, 1] = shared, a, b
            b = sibling[b]
        a = following


@subkernel
def _rehang(parent: Array, first: Array, sibling: Array, node: int, above: int) -> None:
    old = parent[node]
    if old >= 0 and first[old] == node:
        first[old] = sibling[node]
    elif old >= 0:
        before = first[old]
        while sibling[before] != node:
            before = sibling[before]
        sibling[before] = sibling[node]
    parent[node], sibling[node], first[above] = above, first[above], node


@subkernel
def draw_net(s: Sketch, count: int, alpha: float, cell: float, shift: float) -> int:
    """Join the first `count` points. Fills `parent`, and `order` with parents first; returns the points used.

    Ties go by place alone, so that the same pins get the same wires in any order, and once read back from a DEF.
    """
    for node in range(count):
        s.x[node], s.y[node] = np.rint(s.x[node] * _STEPS) / _STEPS, np.rint(s.y[node] * _STEPS) / _STEPS
    _prim_dijkstra(s, count, alpha, cell, shift)
    x, y, parent, first, sibling, gain, pair = s.x, s.y, s.parent, s.first, s.sibling, s.gain, s.pair
    first[:count] = -1
    for node in s.waiting[: count - 1]:
        sibling[node], first[parent[node]] = first[parent[node]], node
    for node in range(count):
        _rate_hub(s, node)
    while count < len(x):
        hub, most = -1, 1e-6
        for node in range(count):
            if gain[node] > most or (
                gain[node] == most and hub >= 0 and (x[node], y[node]) < (x[hub], y[hub])
            ):
                hub, most = node, gain[node]
        if hub < 0:
            break
        a, b, fork = pair[hub, 0], pair[hub, 1], count
        count += 1
        x[fork], y[fork] = _median(x[hub], x[a], x[b]), _median(y[hub], y[a], y[b])
        parent[fork], first[fork] = -1, -1
        top, below = (a, hub) if a == parent[hub] else (hub, a)
        for node, above in ((fork, top), (below, fork), (b, fork)):
            _rehang(parent, first, sibling, node, above)
        for node in (hub, a, b, fork):
            _rate_hub(s, node)
    s.order[0], filled = 0, 1
    for at in range(count):
        child = first[s.order[at]]
        while child >= 0:
            s.order[filled], filled, child = child, filled + 1, sibling[child]
    return count
