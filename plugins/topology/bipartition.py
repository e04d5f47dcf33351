"""Recursive bipartitioning (Jackson, Srinivasan and Kuh, 1990)."""

import numpy as np

from clockwright.flow import allocating_kernel, subkernel
from clockwright.flow.db import Array

from .clustered import ClusteredTopology


@subkernel
def _select(points: Array, start: int, end: int, middle: int) -> None:
    """Hoare's selection along the longer side. Moving whole rows keeps each part's points together in memory."""
    left = bottom = np.inf
    right = top = -np.inf
    for k in range(start, end):
        left, right = min(left, points[k, 0]), max(right, points[k, 0])
        bottom, top = min(bottom, points[k, 1]), max(top, points[k, 1])
    # Rows of cells tie on one axis; the other then decides, so that a cut does not interleave them.
    a, b = (1.0, 1e-6) if right - left >= top - bottom else (1e-6, 1.0)
    first, last = start, end - 1
    while first < last:
        low, high, pivot = first, last, a * points[middle, 0] + b * points[middle, 1]
        while low <= high:
            while a * points[low, 0] + b * points[low, 1] < pivot:
                low += 1
            while a * points[high, 0] + b * points[high, 1] > pivot:
                high -= 1
            if low <= high:
                for column in range(3):
                    points[low, column], points[high, column] = points[high, column], points[low, column]
                low, high = low + 1, high - 1
        first, last = low if high < middle else first, high if middle < low else last


@allocating_kernel
def _halve(points: Array, sizes: Array) -> Array:
    """`points` holds x, y and the point's number, group after group."""
    parent, forks = np.full(2 * len(points) - len(sizes), -1), len(points)
    pending = [(end - size, end, -1) for end, size in zip(np.cumsum(sizes), sizes)]  # noqa: B905 - numba has no strict
    while pending:
        start, end, above = pending.pop()
        if end - start == 1:
            parent[int(points[start, 2])] = above
            continue
        parent[forks], middle = above, (start + end) // 2
        _select(points, start, end, middle)
        pending.append((start, middle, forks))
        pending.append((middle, end, forks))
        forks += 1
    return parent


class Bipartition(ClusteredTopology):
    """Halves the sinks again and again across their longer side, which gives a balanced tree."""

    name = "bipartition"

    def join(self, x: Array, y: Array, group: Array) -> Array:
        order = np.argsort(group, kind="stable")
        return _halve(np.stack([x[order], y[order], order], axis=1), np.bincount(group))
