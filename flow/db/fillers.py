"""Fillers give way to new and moved cells, and the sites that are left empty are filled again."""

from collections.abc import Iterable
from functools import cache
from itertools import accumulate, pairwise

import numpy as np
import shapely

from .cells import Array, Master
from .floorplan import Floorplan
from .layout import Instance, Layout, Row


@cache
def _fewest(widths: tuple[int, ...], sites: int, lone_gaps: bool) -> list[int]:
    """The fewest of these widths that fill a gap, or else as much of it as they may."""
    ways = {0: (0, 0)}  # by total: how many cells, and the last one's width
    for total in range(1, sites + 1):
        if options := [(ways[total - width][0] + 1, width) for width in widths if total - width in ways]:
            ways[total] = min(options)
    plan, total = list[int](), max((total for total in ways if lone_gaps or total != sites - 1), default=0)
    while total:
        plan.append(ways[total][1])
        total -= plan[-1]
    return plan[::-1]


def fillers_in(gap: Row, masters: Iterable[Master], dbu: int, lone_gaps: bool) -> list[Instance]:
    """With no names yet. Of the masters of one width, the first is used."""
    by_width: dict[int, Master] = {}
    for master in (master for master in masters if gap.takes(master, dbu)):
        by_width.setdefault(-(-round(master.width * dbu) // gap.step), master)
    plan = _fewest(tuple(sorted(by_width)), gap.sites, lone_gaps)
    starts = (gap.x + gap.step * before for before in accumulate(plan, initial=0))
    return [
        Instance("", by_width[w], "PLACED", x, gap.y, gap.orient) for w, x in zip(plan, starts, strict=False)
    ]


def site_runs(wanted: Array, zone: Array) -> list[tuple[int, int]]:
    """The first and the end of each run of wanted sites in one zone."""
    cuts = np.flatnonzero(np.diff(np.pad(np.where(wanted, zone + 1, 0), 1))).tolist()
    return [(first, end) for first, end in pairwise(cuts) if wanted[first]]


def _under(row: Row, boxes: Array) -> Array:
    """For each site, the index of a box on it, or -1."""
    found = np.full(row.sites, -1)
    for k in np.flatnonzero((boxes[:, 1] < row.y + row.height) & (boxes[:, 3] > row.y)).tolist():
        found[max((boxes[k, 0] - row.x) // row.step, 0) : max(-((row.x - boxes[k, 2]) // row.step), 0)] = k
    return found


def site_zones(layout: Layout, row: Row) -> Array:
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
    lost, zone = set(filler[taken].tolist()) - {-1}, site_zones(layout, row)
    if not floorplan.lone_gaps:  # the grid took the filler beyond such a site for more of the gap
        empty = np.pad(~taken & (filler < 0), 1)
        left = left | (empty[1:-1] & ~empty[:-2] & ~empty[2:] & (np.roll(taken, 1) | np.roll(taken, -1)))
    for widen in (True, True, False):
        runs = site_runs((np.isin(filler, list(lost)) | (left & (filler < 0))) & ~taken, zone)
        gaps = [row._replace(x=row.x + first * row.step, sites=end - first) for first, end in runs]
        plans = [fillers_in(gap, floorplan.filler_masters, layout.dbu, floorplan.lone_gaps) for gap in gaps]
        # A gap that no fillers fit takes in the fillers beside it.
        for (first, end), plan in zip(runs, plans, strict=True):
            if widen and sum(-(-round(i.master.width * layout.dbu) // row.step) for i in plan) < end - first:
                lost |= set(filler[max(first - 1, 0) : end + 1].tolist()) - {-1}
    return lost, [cell for plan in plans for cell in plan]


def refill(
    layout: Layout, floorplan: Floorplan, gone: set[str], new: list[Instance]
) -> tuple[set[str], list[Instance]]:
    """The fillers that give way, and the new ones, which have no names yet."""
    placed = [i for i in layout.instances.values() if i.status != "UNPLACED" and i.master.takes_sites]
    edited = layout.journal.instances
    fillers = [i for i in placed if i.name in floorplan.fillers]
    cells = [i for i in placed if i.name not in floorplan.fillers and i.name not in gone]
    left = [i.unmoved() for i in placed if (i.moved or i.name in gone) and i.name not in edited]
    # A filler that a stage removed was meant to go.
    left += [i for i in edited.values() if i and i.status != "UNPLACED" and not i.master.is_filler]
    changed = layout.boxes([*new, *left, *(i for i in cells if i.moved or i.name in edited)])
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
