"""Recursive bipartitioning (Jackson, Srinivasan and Kuh, 1990)."""

import numpy as np

from clockwright.flow import allocating_kernel
from clockwright.flow.db import Array

from .clustered import ClusteredTopology
from .partition import sort_along_longer_side


@allocating_kernel
def _halve(x: Array, y: Array, items: Array, sizes: Array) -> Array:
    parent, forks = np.full(2 * len(x) - len(sizes), -1), len(x)
    pending = [(end - size, end, -1) for end, size in zip(np.cumsum(sizes), sizes)]  # noqa: B905 - numba has no strict
    while pending:
        start, end, above = pending.pop()
        if end - start == 1:
            parent[items[start]] = above
            continue
        sort_along_longer_side(items[start:end], x, y)
        parent[forks], middle = above, (start + end) // 2
        pending.append((start, middle, forks))
        pending.append((middle, end, forks))
        forks += 1
    return parent


class Bipartition(ClusteredTopology):
    """Halves the sinks again and again across their longer side, which gives a balanced tree."""

    name = "bipartition"

    def join(self, x: Array, y: Array, group: Array) -> Array:
        return _halve(x, y, np.argsort(group, kind="stable"), np.bincount(group))
