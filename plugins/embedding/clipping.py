"""Merging among blockages, so that forks lie where cells can."""

import numpy as np

from clockwright.flow import allocating_kernel, kernel
from clockwright.flow.db import Array
from clockwright.flow.toolkit import KeepOut, longest_free_piece, nearest_edge_point
from clockwright.flow.toolkit.dme import Model, as_index, keep_to, merge, merge_at, narrow, put_behind_cell


@kernel
def _clip(rows: Array, k: int, blocked: KeepOut, cuts: Array) -> float:
    """Keep the longest free piece of a single arc. Returns the length lost, or -1 if none of it is free."""
    u1, u2, v1, v2 = rows[k, 0], rows[k, 1], rows[k, 2], rows[k, 3]
    if u2 - u1 >= v2 - v1:
        v1 = v2 = (v1 + v2) / 2
    else:
        u1 = u2 = (u1 + u2) / 2
    start, end = longest_free_piece(blocked, (u1 + v1) / 2, (u1 - v1) / 2, (u2 + v2) / 2, (u2 - v2) / 2, cuts)
    if start > end:
        return -1.0
    keep_to(
        rows, k, u1 + start * (u2 - u1), u1 + end * (u2 - u1), v1 + start * (v2 - v1), v1 + end * (v2 - v1)
    )
    return float((1 - end + start) * max(u2 - u1, v2 - v1))


@allocating_kernel
def merge_around(
    rows: Array,
    order: Array,
    children: Array,
    model: Model,
    cell_cap: Array,
    may_hold_cell: Array,
    blocked: KeepOut,
) -> tuple[int, int]:
    """Returns how many arcs were clipped, and how many forks had to leave theirs. A `cell_cap` hides what is below."""
    cuts, clipped, moved = np.empty((len(blocked.boxes) + 1, 2)), 0, 0
    for at in order[:0:-1]:
        node, a, b = as_index(at), as_index(children[at, 0]), as_index(children[at, 1])
        if b >= 0:
            merge(rows, a, b, node, model)
        elif a >= 0:
            narrow(rows, a, model)
            for column in range(rows.shape[1]):
                rows[node, column] = rows[a, column]
        if b >= 0 and may_hold_cell[node] and len(blocked.boxes):
            narrow(rows, node, model)
            lost = _clip(rows, node, blocked, cuts)
            clipped, moved = clipped + (lost > 1e-6), moved + (lost < 0)
            if lost < 0:
                x, y = nearest_edge_point(
                    blocked, (rows[node, 4] + rows[node, 5]) / 2, (rows[node, 6] + rows[node, 7]) / 2
                )
                merge_at(rows, a, b, node, model, x, y)
        if cell_cap[node] > 0:
            put_behind_cell(rows, node, cell_cap[node], model)
    return clipped, moved
