"""Recursive geometric matching (Kahng, Cong and Robins, 1991), with a greedy matching on near neighbours."""

import numpy as np

from clockwright.flow import kernel
from clockwright.flow.db import Array
from clockwright.flow.toolkit import neighbour_pairs

from .clustered import ClusteredTopology

_NEIGHBOURS = 6


@kernel
def _match_greedily(pairs: Array, partner: Array) -> None:
    for k in range(len(pairs)):
        a, b = pairs[k, 0], pairs[k, 1]
        if partner[a] < 0 and partner[b] < 0:
            partner[a], partner[b] = b, a


def _match(points: Array) -> Array:
    """Each point's partner, shortest pairs first; -1 for at most one of each group. The third axis parts the groups."""
    partner, single = np.full(len(points), -1), np.arange(len(points))
    while len(single) > 1:
        # Coincident points would all name the same few neighbours, so they pair off first.
        ranked = single[np.lexsort(points[single].T)]
        adjacent = np.stack([ranked[:-1], ranked[1:]], axis=1)
        twins = adjacent[(points[ranked[:-1]] == points[ranked[1:]]).all(axis=1)]
        pairs = single[neighbour_pairs(points[single], _NEIGHBOURS)] if not len(twins) else twins
        gaps = np.abs(points[pairs[:, 0]] - points[pairs[:, 1]])
        pairs = pairs[gaps[:, 2] == 0][np.argsort(gaps[gaps[:, 2] == 0].sum(axis=1), kind="stable")]
        if not len(pairs):
            break
        _match_greedily(pairs, partner)
        single = np.flatnonzero(partner < 0)
    return partner


class Matching(ClusteredTopology):
    """Pairs the nearest subtrees, round after round. Short, but outliers cost it snaking."""

    name = "matching"

    def join(self, x: Array, y: Array, group: Array) -> Array:
        points = np.stack([x, y, group * 2 * (np.ptp(x) + np.ptp(y) + 1)], axis=1)
        parent, nodes, forks = np.full(2 * len(x) - group.max() - 1, -1), np.arange(len(x)), len(x)
        while forks < len(parent):
            partner = _match(points)
            first, alone = np.flatnonzero(partner > np.arange(len(nodes))), partner < 0
            made = forks + np.arange(len(first))
            parent[nodes[first]] = parent[nodes[partner[first]]] = made
            points = np.vstack([(points[first] + points[partner[first]]) / 2, points[alone]])
            nodes, forks = np.concatenate([made, nodes[alone]]), forks + len(made)
        return parent
