"""Nearest neighbours by Manhattan distance."""

import numpy as np

from ..db.cells import Array

_FEW = 700  # so few that comparing all pairs is quicker than importing scipy


def nearest_others(points: Array, count: int) -> Array:
    """[point, k], nearest first, with at most `count` columns. A lone point is its own neighbour."""
    count = min(count + 1, len(points))
    if len(points) <= _FEW:
        distance = sum(np.abs(axis[:, None] - axis) for axis in points.T)
        near = np.argsort(distance, axis=1, kind="stable")[:, :count]
    else:
        from scipy.spatial import cKDTree

        near = np.asarray(cKDTree(points).query(points, count, p=1)[1])
    # Among coincident points, a point need not come first in its own list.
    near = np.where(near == np.arange(len(points))[:, None], near[:, :1], near)
    return near[:, 1:] if count > 1 else near
