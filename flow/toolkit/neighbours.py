"""Nearest neighbours by Manhattan distance."""

import numpy as np

from ..db.cells import Array

_FEW = 700  # so few that comparing all pairs is quicker than importing scipy


def nearest_among(points: Array, asked: Array, count: int) -> tuple[Array, Array]:
    """For each of `asked`, the distances to the nearest `points` and which they are, in at most `count` columns."""
    count = min(count, len(points))
    if max(len(points), len(asked)) <= _FEW:
        gaps = np.abs(asked[:, None] - points).sum(axis=2)
        near = np.argsort(gaps, axis=1, kind="stable")[:, :count]
        return np.take_along_axis(gaps, near, axis=1), near
    from scipy.spatial import cKDTree

    index = cKDTree(points)
    gaps = np.empty((len(asked), count))
    near = np.empty((len(asked), count), np.int64)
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
