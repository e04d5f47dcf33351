"""Deferred-merge embedding for zero skew (Tsay 1991; Chao, Hsu, Ho, Boese and Kahng 1992).

Loci are kept in coordinates turned by 45°, u = x + y and v = x - y, where Manhattan distance is the larger
of the two differences and a merging segment is a box of no width: (least u, greatest u, least v, greatest v).
"""

from typing import NamedTuple

import numpy as np

from clockwright.flow import allocating_kernel, kernel
from clockwright.flow.db import Array
from clockwright.flow.toolkit import KeepOut, longest_free_piece, nearest_edge_point
from clockwright.flow.toolkit.dme import Model, delay_of, length_for

Locus = tuple[float, float, float, float]


class Subtrees(NamedTuple):
    """One entry a node. Terminals come filled in."""

    locus: Array
    delay: Array  # ps to its sinks; NaN if it has none to balance
    cap: Array
    length: Array  # of the wire to its parent


@kernel
def _snaked_length(model: Model, delay: float, cap: float) -> float:
    """The wire that delays this load so much."""
    return length_for(delay, model.r * cap + model.pace, model.r, model.c)


@kernel
def balance(model: Model, distance: float, t1: float, c1: float, t2: float, c2: float) -> tuple[float, float]:
    """The two wire lengths that give zero skew. Their sum exceeds `distance` where one must snake."""
    if np.isnan(t1) or np.isnan(t2):
        share = 0.5 if np.isnan(t1) and np.isnan(t2) else 1.0 if np.isnan(t1) else 0.0
        return share * distance, (1 - share) * distance
    if t1 - t2 >= delay_of(model, distance, c2):
        return 0.0, max(_snaked_length(model, t1 - t2, c2), distance)
    if t2 - t1 >= delay_of(model, distance, c1):
        return max(_snaked_length(model, t2 - t1, c1), distance), 0.0
    first = (t2 - t1 + delay_of(model, distance, c2)) / (
        model.r * (model.c * distance + c1 + c2) + 2 * model.pace
    )
    return first, distance - first


@kernel
def _gap(a: Locus, b: Locus) -> float:
    return max(a[0] - b[1], b[0] - a[1], a[2] - b[3], b[2] - a[3], 0.0)


@kernel
def _meet(a: Locus, reach_a: float, b: Locus, reach_b: float) -> Locus:
    u1, u2 = max(a[0] - reach_a, b[0] - reach_b), min(a[1] + reach_a, b[1] + reach_b)
    v1, v2 = max(a[2] - reach_a, b[2] - reach_b), min(a[3] + reach_a, b[3] + reach_b)
    return u1, max(u1, u2), v1, max(v1, v2)


@kernel
def _clip(locus: Locus, blocked: KeepOut, cuts: Array) -> tuple[Locus, bool]:
    """The locus's longest free piece; or else the free point nearest to it, and False."""
    u1, u2, v1, v2 = locus
    if u2 - u1 >= v2 - v1:
        v1 = v2 = (v1 + v2) / 2
    else:
        u1 = u2 = (u1 + u2) / 2
    start, end = longest_free_piece(blocked, (u1 + v1) / 2, (u1 - v1) / 2, (u2 + v2) / 2, (u2 - v2) / 2, cuts)
    if start <= end:
        return (
            u1 + start * (u2 - u1),
            u1 + end * (u2 - u1),
            v1 + start * (v2 - v1),
            v1 + end * (v2 - v1),
        ), True
    x, y = nearest_edge_point(blocked, (u1 + u2 + v1 + v2) / 4, (u1 + u2 - v1 - v2) / 4)
    return (x + y, x + y, x - y, x - y), False


@allocating_kernel
def merge_upwards(
    order: Array,
    parent: Array,
    trees: Subtrees,
    model: Model,
    buffer_cap: Array,
    may_hold_cell: Array,
    blocked: KeepOut,
) -> tuple[int, int]:
    """Give every fork its merging segment. Returns how many were clipped, and how many had to move.

    A node with a `buffer_cap` is seen from above as that load behind a delay that all such nodes share.
    """
    waiting, cuts = np.full(len(parent), -1), np.empty((len(blocked.boxes) + 1, 2))
    clipped = moved = 0
    for a in order[:0:-1]:
        if buffer_cap[a] > 0:
            trees.cap[a], trees.delay[a] = buffer_cap[a], 0.0
        node, b = parent[a], waiting[parent[a]]
        waiting[node], own = a, (trees.locus[a, 0], trees.locus[a, 1], trees.locus[a, 2], trees.locus[a, 3])
        if b < 0:  # an only child, unless its sibling is still to come
            trees.locus[node], trees.delay[node], trees.cap[node] = (
                trees.locus[a],
                trees.delay[a],
                trees.cap[a],
            )
            trees.length[a] = 0.0
            continue
        other = (trees.locus[b, 0], trees.locus[b, 1], trees.locus[b, 2], trees.locus[b, 3])
        to_a, to_b = balance(
            model, _gap(own, other), trees.delay[a], trees.cap[a], trees.delay[b], trees.cap[b]
        )
        locus = _meet(own, to_a, other, to_b)
        if may_hold_cell[node] and len(blocked.boxes):
            whole, (locus, on_locus) = locus, _clip(locus, blocked, cuts)
            shorter = (
                max(locus[1] - locus[0], locus[3] - locus[2])
                < max(whole[1] - whole[0], whole[3] - whole[2]) - 1e-6
            )
            clipped, moved = clipped + (on_locus and shorter), moved + (not on_locus)
            if not on_locus:
                to_a, to_b = _gap(locus, own), _gap(locus, other)
                late_a = trees.delay[a] + delay_of(model, to_a, trees.cap[a])
                late_b = trees.delay[b] + delay_of(model, to_b, trees.cap[b])
                if late_a < late_b:
                    to_a = max(to_a, _snaked_length(model, late_b - trees.delay[a], trees.cap[a]))
                elif late_b < late_a:
                    to_b = max(to_b, _snaked_length(model, late_a - trees.delay[b], trees.cap[b]))
        timed, length = (b, to_b) if np.isnan(trees.delay[a]) else (a, to_a)
        trees.delay[node] = trees.delay[timed] + delay_of(model, length, trees.cap[timed])
        trees.cap[node], trees.length[a], trees.length[b] = (
            trees.cap[a] + trees.cap[b] + model.c * (to_a + to_b),
            to_a,
            to_b,
        )
        for k in range(4):
            trees.locus[node, k] = locus[k]
    return clipped, moved


@kernel
def place_downwards(order: Array, parent: Array, locus: Array, x: Array, y: Array, first_fork: int) -> None:
    """Each fork takes the point of its locus that is nearest to its parent."""
    for node in order:
        if node >= first_fork:
            u = min(max(x[parent[node]] + y[parent[node]], locus[node, 0]), locus[node, 1])
            v = min(max(x[parent[node]] - y[parent[node]], locus[node, 2]), locus[node, 3])
            x[node], y[node] = (u + v) / 2, (u - v) / 2
