"""Room for a search in rows that have no gaps.

Between two things that cannot move, a stretch of row has so many free sites, wherever they lie. A search may spend
them anywhere in the stretch, and the cells are pushed aside once, at the end.
"""

from collections import defaultdict

import numpy as np

from .cells import Array
from .design import Design
from .layout import Layout
from .packing import BUFFER_WEIGHT, pack
from .rows import Sites
from .sites import BLOCKED, FREE, SiteGrid, find_site

_REACH_ROWS = 6.0
_SAMPLE = 200


class FullRows:
    """Each row of `grid` is one stretch. Only buffers take its sites, and its `room` is what the cells leave."""

    def __init__(self, layout: Layout, sites: Sites, buffers: Array) -> None:
        whole, self._dbu, self._placed = sites.grid, layout.dbu, sites.placed
        usable = whole.owner != BLOCKED
        cuts = np.union1d(np.flatnonzero(np.diff(usable)) + 1, whole.start)
        first, end = cuts[:-1][usable[cuts[:-1]]], cuts[1:][usable[cuts[:-1]]]
        row, free = (
            np.searchsorted(whole.start, first, "right") - 1,
            np.cumsum(np.pad(whole.owner == FREE, (1, 0))),
        )
        self._owners = [whole.owner[a:b] for a, b in zip(first, end, strict=True)]
        self.grid = whole._replace(
            x=whole.x[row] + (first - whole.start[row]) * whole.step[row], y=whole.y[row], step=whole.step[row],
            orient=whole.orient[row], kind=whole.kind[row], start=np.cumsum(np.pad(end - first, (1, 0))),
            owner=np.zeros(usable.sum(), np.int32), room=free[end] - free[first],
        )  # fmt: skip
        Sites(layout, self.grid, []).take(buffers)
        self._at_first = self._stretches(buffers)
        self.holds_all = (
            sum(map(len, self._at_first.values())) == len(buffers) and (self.grid.room >= 0).all()
        )

    def _stretches(self, buffers: Array) -> dict[int, dict[tuple[int, int], int]]:
        """Stretch -> first site and span, padding included -> buffer."""
        grid, found = self.grid, defaultdict[int, dict[tuple[int, int], int]](dict)
        middles = grid.y + grid.heights[grid.kind] / 2
        for buffer, (x, y, width) in enumerate(buffers.tolist()):
            for row in np.flatnonzero(np.abs(middles - y) < 1e-6).tolist():
                site = round((x - width / 2 - grid.x[row]) / grid.step[row]) - grid.padding
                span = int(np.ceil(width / grid.step[row] - 1e-6)) + 2 * grid.padding
                if 0 <= site <= len(self._owners[row]) - span:
                    found[row][site, span] = buffer
        return found

    def make_room(self, buffers: Array) -> Array:
        """Move the cells round these buffers (x, y and width), as little as can be. Returns each buffer's new x."""
        grid, now, x = self.grid, self._stretches(buffers), buffers[:, 0].copy()
        for row in sorted(now.keys() | self._at_first.keys()):
            owners, starts, spans = np.unique(self._owners[row], return_index=True, return_counts=True)
            cells = [self._placed[owner - 1] for owner in owners[owners > 0]]
            left, step = round(grid.x[row] * self._dbu), round(grid.step[row] * self._dbu)
            sites, sizes = np.array(list(now[row]), np.int64).reshape(-1, 2).T
            starts, spans = np.append(starts[owners > 0], sites), np.append(spans[owners > 0], sizes)
            if len(starts) and now[row].keys() != self._at_first[row].keys():
                # Cells are drawn to where they were read, so that those pushed for a buffer that has gone come back.
                wanted = np.append([(cell.as_read[0] - left) / step for cell in cells], sites)
                order = np.argsort(2 * starts + spans, kind="stable")
                weights = np.where(order < len(cells), 1.0, BUFFER_WEIGHT)
                starts[order] = pack(
                    wanted[order], spans[order], weights, len(self._owners[row]), grid.lone_gaps
                )
            for cell, start in zip(cells, starts.tolist(), strict=False):
                cell.x = left + start * step
            x[list(now[row].values())] += (starts[len(cells) :] - sites) * grid.step[row]
        return x


def full_rows(design: Design, grid: SiteGrid) -> FullRows | None:
    """None unless most buffers have no gap for their like within reach, and legalization has had to push cells."""
    layout, buffers = design.layout, design.buffer_places()
    if layout is None or not any(instance.moved for instance in layout.instances.values()):
        return None
    sample, reach = buffers[:: len(buffers) // _SAMPLE + 1].tolist(), _REACH_ROWS * grid.height
    kinds = range(len(grid.heights))
    stuck = sum(all(find_site(grid, x, y, w, reach, np.inf, k)[0] < 0 for k in kinds) for x, y, w in sample)
    if stuck <= 0.75 * len(sample) or not (sites := design.sites(buffers=False)):
        return None
    rows = FullRows(layout, sites, buffers)
    return rows if rows.holds_all else None
