"""Where a merge point may not lie, as rectangles and edges that kernels can test."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..db.cells import Array
from ..db.design import Design
from ..kernels import kernel

_INSIDE = 1e-7  # an obstacle's own edge is free


class KeepOut(NamedTuple):
    boxes: Array  # [box, left or bottom or right or top]; they tile the blocked space
    edges: Array  # the same for its outline, each edge a box of no width


def keep_out(region: BaseGeometry) -> KeepOut:
    """A slanted edge is widened to a staircase."""
    boxes = np.zeros((0, 4))
    if not region.is_empty:
        left, _, right, _ = region.bounds
        parts = []
        for part in shapely.get_parts(region):
            levels = np.unique(shapely.get_coordinates(part)[:, 1])
            slabs = [shapely.box(left, low, right, high) for low, high in pairwise(levels)]
            pieces = shapely.get_parts(shapely.intersection(part, slabs))
            parts.append(shapely.bounds(pieces[shapely.area(pieces) > 0]))
        boxes = np.vstack(parts)
    rings = shapely.get_rings(shapely.get_parts(shapely.union_all(shapely.box(*boxes.T))))
    edges = [
        (*np.minimum(a, b), *np.maximum(a, b))
        for ring in rings
        for a, b in pairwise(shapely.get_coordinates(ring))
    ]
    return KeepOut(np.ascontiguousarray(boxes), np.array(edges, float).reshape(-1, 4))


def buffer_keep_out(design: Design, unroutable: BaseGeometry | None = None) -> KeepOut:
    """Where the centre of a buffer cannot be: near a macro or blockage, or beyond the rows."""
    blocked, layout = design.placement_obstacles, design.layout
    if unroutable is not None and not unroutable.is_empty:
        blocked = blocked.union(unroutable)
    if blocked.is_empty:
        return keep_out(blocked)
    margin = max((repeater.master.height for repeater in design.repeaters), default=0.0)
    if layout and layout.rows:
        rows = (
            np.array([(r.x, r.y, r.x + r.sites * r.step, r.y + r.height) for r in layout.rows]) / layout.dbu
        )
        core = shapely.box(*rows[:, :2].min(axis=0), *rows[:, 2:].max(axis=0))
        blocked = blocked.union(layout.die.envelope.buffer(1 + margin, join_style="mitre").difference(core))
        grown = blocked.buffer(margin / 2, join_style="mitre")
        free = core.difference(grown)
        return keep_out(
            grown.union(grown.envelope.buffer(core.length, join_style="mitre").difference(free))
            if not free.is_empty
            else free
        )
    return keep_out(blocked.buffer(margin / 2, join_style="mitre"))


@kernel
def longest_free_piece(
    blocked: KeepOut, x1: float, y1: float, x2: float, y2: float, cuts: Array
) -> tuple[float, float]:
    """The longest stretch of a segment outside the boxes, as shares of it; (1, 0) if there is none.

    `cuts` is room for one interval a box.
    """
    count = 0
    for box in blocked.boxes:
        enters, leaves = -1.0, 2.0
        for start, step, low, high in ((x1, x2 - x1, box[0], box[2]), (y1, y2 - y1, box[1], box[3])):
            if abs(step) > _INSIDE:
                a, b = (low - start) / step, (high - start) / step
                enters, leaves = max(enters, min(a, b)), min(leaves, max(a, b))
            elif not low - _INSIDE <= start <= high + _INSIDE:
                leaves = -2.0
        if enters < leaves and enters < 1 and leaves > 0:
            at = count
            while at and cuts[at - 1, 0] > enters:
                cuts[at, 0], cuts[at, 1], at = cuts[at - 1, 0], cuts[at - 1, 1], at - 1
            cuts[at, 0], cuts[at, 1], count = enters, leaves, count + 1
    best_start, best_end, reached = 1.0, 0.0, 0.0
    for k in range(count + 1):
        until = min(cuts[k, 0], 1.0) if k < count else 1.0
        if until - reached > max(best_end - best_start, _INSIDE):
            best_start, best_end = reached, until
        reached = max(reached, cuts[k, 1]) if k < count else reached
    return best_start, best_end


@kernel
def nearest_edge_point(blocked: KeepOut, x: float, y: float) -> tuple[float, float]:
    best, best_x, best_y = np.inf, x, y
    for edge in blocked.edges:
        near_x, near_y = min(max(x, edge[0]), edge[2]), min(max(y, edge[1]), edge[3])
        if abs(near_x - x) + abs(near_y - y) < best:
            best, best_x, best_y = abs(near_x - x) + abs(near_y - y), near_x, near_y
    return best_x, best_y
