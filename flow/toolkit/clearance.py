"""Keeping buffers off obstacles where there are no rows to put them on."""

import numpy as np
import shapely

from ..db.cells import Array
from ..db.design import Design


def nearest_clear(design: Design, x: Array, y: Array) -> tuple[Array, Array]:
    blocked, x, y = design.blocked_for_centres(), x.copy(), y.copy()
    inside = np.flatnonzero(shapely.contains_xy(blocked, x, y))
    if len(inside):
        ways_out = shapely.shortest_line(shapely.points(x[inside], y[inside]), blocked.boundary)
        x[inside], y[inside] = shapely.get_coordinates(ways_out)[1::2].T
    return x, y
