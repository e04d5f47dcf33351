"""Sums over a forest. A root's parent is -1, and values are [node] or [node, case]."""

import numpy as np

from ..kernels import kernel
from .cells import Array


@kernel
def _accumulate(parent: Array, order: Array, values: Array, downwards: bool) -> None:
    for at in range(len(order)):
        node = order[at if downwards else len(order) - 1 - at]
        if parent[node] >= 0:
            giver, taker = (parent[node], node) if downwards else (node, parent[node])
            for case in range(values.shape[1]):
                values[taker, case] += values[giver, case]


def _summed(parent: Array, values: Array, order: Array | None, downwards: bool) -> Array:
    sums, order = np.array(values, float, order="C"), np.arange(len(parent)) if order is None else order
    by_case = sums[:, None] if sums.ndim == 1 else sums
    _accumulate(
        np.ascontiguousarray(parent, np.int64), np.ascontiguousarray(order, np.int64), by_case, downwards
    )
    return sums


def sum_above(parent: Array, values: Array, order: Array | None = None) -> Array:
    """Each node's value with those of all above it. Parents come first, in the arrays or else in `order`."""
    return _summed(parent, values, order, True)


def sum_below(parent: Array, values: Array, order: Array | None = None) -> Array:
    """Each node's value with those of all below it. Parents come first, in the arrays or else in `order`."""
    return _summed(parent, values, order, False)


def elmore_delays(parent: Array, r: Array, c: Array, load: Array) -> tuple[Array, Array]:
    """Each point's Elmore delay (ps) and the capacitance at and below it. The wire into it has r Ω and c fF."""
    below = sum_below(parent, load + c) - c
    own = r * (c / 2 + below) / 1000
    own[parent < 0] = 0  # a root has no wire
    return sum_above(parent, own), below
