"""Fillers give way to new and moved cells, and the sites that are left empty are filled again."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import shapely

from .cells import Array, Master
from .floorplan import Floorplan
from .layout import Instance, Layout, Row


def _fewest(widths: list[int], sites: int, lone_gaps: bool) -> list[int]:
    """The fewest of these widths that fill a gap, or else as much of it as they may."""
    ways: dict[int, list[int]] = {0: []}
    for total in range(1, sites + 1):
        if options := [[*ways[total - width], width] for width in widths if total - width in ways]:
            ways[total] = min(options, key=len)
    return ways[max((total for total in ways if lone_gaps or total != sites - 1), default=0)]


def _runs(wanted: Array, zone: Array) -> list[tuple[int, int]]:
    """The first and the end of each run of wanted sites in one zone."""
    cuts = np.flatnonzero(np.diff(np.pad(np.where(wanted, zone + 1, 0), 1))).tolist()
    return [(first, end) for first, end in pairwise(cuts) if wanted[first]]


def _under(row: Row, boxes: Array) -> Array:
    """For each site, the index of a box on it, or -1."""
    found = np.full(row.sites, -1)
    for k in np.flatnonzero((boxes[:, 1] < row.y + row.height) & (boxes[:, 3] > row.y)).tolist():
        found[max((boxes[k, 0] - row.x) // row.step, 0) : max(-((row.x - boxes[k, 2]) // row.step), 0)] = k
    return found


def _zones(layout: Layout, row: Row) -> Array:
    """For each site, a number that changes at a fence."""
    x, y = (
        (row.x + row.step * (np.arange(row.sites) + 0.5)) / layout.dbu,
        (row.y + row.height / 2) / layout.dbu,
    )
    inside = (k * shapely.contains_xy(fence.shape, x, y) for k, fence in enumerate(layout.fences, 1))
    return np.asarray(sum(inside, np.zeros(row.sites, int)))


def _refill_row(
    layout: Layout, floorplan: Floorplan, row: Row, filler: Array, taken: Array, left: Array
) -> tuple[set[int], list[Instance]]:
    """By site: the `filler` on it, whether a cell has `taken` it, and whether one has `left` it."""
    masters: dict[int, Master] = {}
    for master in (master for master in floorplan.filler_masters if row.takes(master, layout.dbu)):
        masters.setdefault(-(-round(master.width * layout.dbu) // row.step), master)
    lost, zone = set(filler[taken].tolist()) - {-1}, _zones(layout, row)
    if not floorplan.lone_gaps:  # the grid took the filler beyond such a site for more of the gap
        empty = np.pad(~taken & (filler < 0), 1)
        left = left | (empty[1:-1] & ~empty[:-2] & ~empty[2:] & (np.roll(taken, 1) | np.roll(taken, -1)))
    for widen in (True, True, False):
        runs = _runs((np.isin(filler, list(lost)) | (left & (filler < 0))) & ~taken, zone)
        plans = [_fewest(sorted(masters), end - first, floorplan.lone_gaps) for first, end in runs]
        # A gap that no fillers fit takes in the fillers beside it.
        for (first, end), plan in zip(runs, plans, strict=True):
            if widen and sum(plan) < end - first:
                lost |= set(filler[max(first - 1, 0) : end + 1].tolist()) - {-1}
    return lost, [
        Instance("", masters[width], "PLACED", row.x + (first + sum(plan[:k])) * row.step, row.y, row.orient)
        for (first, _), plan in zip(runs, plans, strict=True)
        for k, width in enumerate(plan)
    ]


def refill(
    layout: Layout, floorplan: Floorplan, gone: set[str], new: list[Instance]
) -> tuple[set[str], list[Instance]]:
    """The fillers that give way, and the new ones, which have no names yet."""
    placed = [i for i in layout.instances.values() if i.status != "UNPLACED" and i.master.takes_sites]
    fillers = [i for i in placed if i.name in floorplan.fillers]
    cells = [i for i in placed if i.name not in floorplan.fillers and i.name not in gone]
    left = [replace(i, x=i.as_read[0], y=i.as_read[1]) for i in placed if i.moved or i.name in gone]
    changed = layout.boxes([*new, *left, *(i for i in cells if i.moved)])
    filler_boxes, cell_boxes, left_boxes = map(layout.boxes, (fillers, [*cells, *new], left))
    lost, added = set(), []
    for row in sorted(set(layout.rows)):
        fills = any(row.takes(master, layout.dbu) for master in floorplan.filler_masters)
        if fills and (_under(row, changed) >= 0).any():
            taken, emptied = (_under(row, boxes) >= 0 for boxes in (cell_boxes, left_boxes))
            numbers, more = _refill_row(layout, floorplan, row, _under(row, filler_boxes), taken, emptied)
            lost |= {fillers[k].name for k in numbers}
            added += more
    return lost, added
