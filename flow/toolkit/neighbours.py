"""Nearest neighbours by Manhattan distance."""

import numpy as np

from ..db.cells import Array
from ..kernels import kernel

_FEW = 8000  # so few that a sweep is quicker than importing scipy


@kernel
def _sweep(points: Array, order: Array, asked: Array, starts: Array, gaps: Array, near: Array) -> None:
    """Outwards along x from each start, until x alone is too far. Of equally near points, the first comes first."""
    last = gaps.shape[1] - 1
    for row in range(len(asked)):
        for step in range(-1, 2, 2):
            at = starts[row] + min(step, 0)
            while 0 <= at < len(order) and abs(points[order[at], 0] - asked[row, 0]) <= gaps[row, last]:
                point, place, at = order[at], last + 1, at + step
                gap = 0.0
                for axis in range(points.shape[1]):
                    gap += abs(points[point, axis] - asked[row, axis])
                while place and (gap, point) < (gaps[row, place - 1], near[row, place - 1]):
                    place -= 1
                    if place < last:
                        gaps[row, place + 1], near[row, place + 1] = gaps[row, place], near[row, place]
                if place <= last:
                    gaps[row, place], near[row, place] = gap, point


def nearest_among(points: Array, asked: Array, count: int) -> tuple[Array, Array]:
    """For each of `asked`, the distances to the nearest `points` and which they are, in at most `count` columns."""
    count = min(count, len(points))
    gaps, near = np.full((len(asked), count), np.inf), np.zeros((len(asked), count), np.int64)
    if not gaps.size:
        return gaps, near
    if max(len(points), len(asked)) <= _FEW:
        points, asked = (np.array(each, float, order="C") for each in (points, asked))
        order = np.argsort(points[:, 0])
        _sweep(points, order, asked, np.searchsorted(points[order, 0], asked[:, 0]), gaps, near)
        return gaps, near
    from scipy.spatial import cKDTree

    index = cKDTree(points)
    # Asked in the index's own order, one query finds in the cache what the last one read.
    order = index.indices if asked is points else np.arange(len(asked))
    gaps[order], near[order] = index.query(asked[order], range(1, count + 1), p=1)
    return gaps, near


def nearest(points: Array, count: int) -> tuple[Array, Array]:
    """For each point, the distances to the nearest others and which they are."""
    gaps, near = nearest_among(points, points, count + 1)
    if (shared := (gaps[:, 1:] == 0).any(axis=1)).any():
        # A nudge keeps coincident points from all naming the same few neighbours.
        nudge = 1e-9 * (np.abs(points).max() + 1) * np.random.default_rng(0).random(points.shape)
        gaps, near = nearest_among(nudged := points + nudge * shared[:, None], nudged, count + 1)
    return gaps[:, 1:], near[:, 1:]


def neighbour_pairs(points: Array, count: int) -> Array:
    """Each point with its nearest others by Manhattan distance, each pair once."""
    near = nearest(points, count)[1]
    ends = np.repeat(np.arange(len(points)), near.shape[1]), near.ravel()
    low, high = np.minimum(*ends), np.maximum(*ends)
    return np.stack(np.divmod(np.unique((low * len(points) + high)[low < high]), len(points)), axis=1)
