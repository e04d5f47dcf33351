"""Kernels that cut points into compact groups of equal load."""

import numpy as np

from clockwright.flow import allocating_kernel, subkernel
from clockwright.flow.db import Array

_STEINER_SHARE = 0.9  # of a spanning tree's length


@allocating_kernel
def sort_along_longer_side(items: Array, x: Array, y: Array) -> None:
    xs, ys = x[items], y[items]
    along, across = (xs, ys) if np.ptp(xs) >= np.ptp(ys) else (ys, xs)
    # Rows of cells tie on one axis; the other then decides, so that a cut does not interleave them.
    items[:] = items[np.argsort(along + 1e-6 * across)]


@subkernel
def balanced_cut(items: Array, weight: Array, share: float, least: int, most: int) -> int:
    """How many of the first items hold this share of the weight."""
    total = 0.0
    for item in items:
        total += weight[item]
    cut, held = 0, 0.0
    while cut < most and (cut < least or held + weight[items[cut]] / 2 < share * total):
        held, cut = held + weight[items[cut]], cut + 1
    return cut


@allocating_kernel
def split_evenly(x: Array, y: Array, weight: Array, count: int, largest: int) -> Array:
    """A label below `count` for each point, by recursive cuts. Near labels are near in space."""
    items, label = np.arange(len(x)), np.zeros(len(x), np.int64)
    pending = [(0, len(x), 0, count)]
    while pending:
        start, end, first, parts = pending.pop()
        if parts == 1:
            label[items[start:end]] = first
            continue
        left, size = parts // 2, end - start
        sort_along_longer_side(items[start:end], x, y)
        least, most = max(left, size - (parts - left) * largest), min(size - (parts - left), left * largest)
        cut = start + balanced_cut(items[start:end], weight, left / parts, least, most)
        pending.append((start, cut, first, left))
        pending.append((cut, end, first + left, parts - left))
    return label


@subkernel
def _span(x: Array, y: Array, edge: Array, offer: Array, parent: Array, joined: Array) -> None:
    """Prim's method, from each point's `edge` to the centre, which `offer` repeats. `joined` gets the order."""
    least = np.inf
    for own in offer:
        least = min(least, own)
    for step in range(len(x)):
        best = 0
        while best < len(x) - 1 and offer[best] != least:
            best += 1
        joined[step], edge[best], offer[best] = best, least, np.nan  # which is never less, nor more
        best_x, best_y, least = x[best], y[best], np.inf
        for k in range(len(x)):  # every value is stored, as a processor could not foresee a branch here
            distance, old, old_parent = abs(x[k] - best_x) + abs(y[k] - best_y), offer[k], parent[k]
            own = distance if distance < old else old
            offer[k], parent[k] = own, best if distance < old else old_parent
            least = own if own < least else least


@allocating_kernel
def measure(x: Array, y: Array, cap: Array, label: Array, r: float, c: float) -> tuple[Array, Array, Array]:
    """Wire each group from its centre by its shortest spanning tree, the drawing with the longest paths.

    Returns each point's share of its group's load, and each group's load and greatest Elmore delay.
    """
    count, order = label.max() + 1, np.argsort(label)
    share, load, elmore, start = cap.copy(), np.zeros(count), np.zeros(count), 0
    for group, size in enumerate(np.bincount(label)):
        items, start = order[start : start + size], start + size
        xs, ys = x[items], y[items]
        edge = np.abs(xs - xs.mean()) + np.abs(ys - ys.mean())
        parent, joined = np.full(size, -1), np.empty(size, np.int64)
        _span(xs, ys, edge, edge.copy(), parent, joined)
        edge *= _STEINER_SHARE
        below, delay = cap[items], np.zeros(size)
        for k in joined[::-1]:
            for end in (k, parent[k] if parent[k] >= 0 else k):
                share[items[end]] += c * edge[k] / 2
            if parent[k] >= 0:
                below[parent[k]] += below[k] + c * edge[k]
        for k in joined:
            delay[k] = (delay[parent[k]] if parent[k] >= 0 else 0.0) + r * edge[k] * (
                below[k] + c * edge[k] / 2
            ) / 1000
            load[group], elmore[group] = load[group] + share[items[k]], max(elmore[group], delay[k])
    return share, load, elmore


@allocating_kernel
def recut_pairs(x: Array, y: Array, weight: Array, label: Array, pairs: Array, largest: int) -> None:
    """Cut each pair of neighbouring groups anew, across the line between their centres: balanced 2-means."""
    sizes = np.bincount(label)
    largest = min(largest, 2 * sizes.max())
    members, filled = np.empty((len(sizes), largest), np.int64), np.zeros(len(sizes), np.int64)
    for item in range(len(label)):
        members[label[item], filled[label[item]]] = item
        filled[label[item]] += 1
    for k in range(len(pairs)):
        a, b = pairs[k, 0], pairs[k, 1]
        first, second = members[a, : sizes[a]], members[b, : sizes[b]]
        dx, dy = x[second].mean() - x[first].mean(), y[second].mean() - y[first].mean()
        items = np.concatenate((first, second))
        items = items[np.argsort(dx * x[items] + dy * y[items])]
        cut = balanced_cut(items, weight, 0.5, max(1, len(items) - largest), min(len(items) - 1, largest))
        sizes[a], sizes[b] = cut, len(items) - cut
        for place in range(len(items)):
            group = a if place < cut else b
            members[group, place if place < cut else place - cut], label[items[place]] = items[place], group
