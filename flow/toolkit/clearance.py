"""Keeping buffers off obstacles where there are no rows to put them on."""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..db.cells import Array
from ..db.design import Design


def blocked_for_centres(design: Design) -> BaseGeometry:
    """The obstacles, grown so that any repeater centred outside them is clear."""
    size = max((max(r.master.width, r.master.height) for r in design.repeaters), default=0.0)
    return design.placement_obstacles.buffer(max(size, 1e-2) / 2, join_style="mitre")


def nearest_clear(design: Design, x: Array, y: Array) -> tuple[Array, Array]:
    blocked, x, y = blocked_for_centres(design), x.copy(), y.copy()
    inside = np.flatnonzero(shapely.contains_xy(blocked, x, y))
    if len(inside):
        ways_out = shapely.shortest_line(shapely.points(x[inside], y[inside]), blocked.boundary)
        x[inside], y[inside] = shapely.get_coordinates(ways_out)[1::2].T
    return x, y
