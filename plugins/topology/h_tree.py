"""The H-tree: cuts at the middle of the space, wherever the sinks are."""

import numpy as np

from clockwright.flow import allocating_kernel
from clockwright.flow.db import Array

from .clustered import ClusteredTopology

_MOST_EMPTY_CUTS = 128  # points that are still together after these are at one place


@allocating_kernel
def _cut_in_the_middle(x: Array, y: Array, items: Array, sizes: Array) -> Array:
    parent, forks, end = np.full(2 * len(x) - len(sizes), -1), len(x), 0
    pending = [(0, 0, -1, 0.0, 0.0, 0.0, 0.0, True)][:0]
    for size in sizes:
        xs, ys, end = x[items[end : end + size]], y[items[end : end + size]], end + size
        wide = xs.max() - xs.min() >= ys.max() - ys.min()
        pending.append((end - size, end, -1, xs.min(), xs.max(), ys.min(), ys.max(), wide))
    while pending:
        start, end, above, left, right, bottom, top, across = pending.pop()
        if end - start == 1:
            parent[items[start]] = above
            continue
        for _ in range(_MOST_EMPTY_CUTS):
            along, cut = (x, (left + right) / 2) if across else (y, (bottom + top) / 2)
            low = (left, cut, bottom, top) if across else (left, right, bottom, cut)
            high = (cut, right, bottom, top) if across else (left, right, cut, top)
            middle, across = start, not across
            for k in range(start, end):
                if along[items[k]] < cut:
                    items[k], items[middle], middle = items[middle], items[k], middle + 1
            if start < middle < end:
                break
            left, right, bottom, top = low if middle == end else high
        else:
            middle = (start + end) // 2
        parent[forks] = above
        pending.append((start, middle, forks, low[0], low[1], low[2], low[3], across))
        pending.append((middle, end, forks, high[0], high[1], high[2], high[3], across))
        forks += 1
    return parent


class HTree(ClusteredTopology):
    """Halves the area again and again, in x and y by turns. On a regular array of sinks it is the H-tree."""

    name = "h_tree"

    def join(self, x: Array, y: Array, group: Array) -> Array:
        return _cut_in_the_middle(x, y, np.argsort(group, kind="stable"), np.bincount(group))
