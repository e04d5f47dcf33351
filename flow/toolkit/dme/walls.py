"""Which routing obstacles bind the clock, and a quick lower bound on the way round them."""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...db.cells import Array
from ...kernels import kernel
from ..obstacles import keep_out

NO_WALLS = np.zeros((0, 4))
_MOST_WALLS = 24  # a search tests each of them at every merge


def walls_of(region: BaseGeometry) -> Array:
    """Boxes that a wire cannot pass through from one side to the other: the largest few."""
    if region.is_empty:
        return NO_WALLS
    boxes = np.unique(np.vstack([shapely.bounds(shapely.get_parts(region)), keep_out(region).boxes]), axis=0)
    return np.asarray(
        boxes[np.argsort(-(boxes[:, 2:] - boxes[:, :2]).max(axis=1), kind="stable")[:_MOST_WALLS]]
    )


@kernel
def detour_between(rows: Array, a: int, b: int, walls: Array) -> float:
    """The least extra wire between the centres of two merging regions."""
    ax, ay = (rows[a, 4] + rows[a, 5]) / 2, (rows[a, 6] + rows[a, 7]) / 2
    bx, by = (rows[b, 4] + rows[b, 5]) / 2, (rows[b, 6] + rows[b, 7]) / 2
    x1, y1, x2, y2, extra = min(ax, bx), min(ay, by), max(ax, bx), max(ay, by), 0.0
    for k in range(len(walls)):
        if x1 <= walls[k, 0] and walls[k, 2] <= x2:
            extra = max(extra, 2 * min(y1 - walls[k, 1], walls[k, 3] - y2))
        if y1 <= walls[k, 1] and walls[k, 3] <= y2:
            extra = max(extra, 2 * min(x1 - walls[k, 0], walls[k, 2] - x2))
    return extra
