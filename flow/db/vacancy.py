"""Which sites are empty, for cells of any kind, kept up to date as cells come and go."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from .cells import Array, Master
from .design import Design
from .fillers import site_runs, site_zones
from .floorplan import Floorplan
from .layout import Instance, Layout, Row
from .rows import build_grid
from .sites import BLOCKED, FREE, find_site, paint, site_centre


class Place(NamedTuple):
    """A cell's lower left corner in database units, and its index into `ORIENTATIONS`."""

    x: int
    y: int
    orient: int


class Vacancy:
    """The sites of the rows that take one master. Those that are only for filling may be in any fence."""

    def __init__(
        self, design: Design, layout: Layout, master: Master, cells: list[Instance], filling: bool
    ) -> None:
        plan, blocked = design.floorplan, design.placement_obstacles
        if filling:
            hard = shapely.union_all([*layout.macros.values(), *layout.blockages])
            fences = shapely.union_all([fence.shape for fence in layout.fences])
            plan, blocked = Floorplan(), blocked.difference(fences.difference(hard))
        elif not master.signal_pins:  # it has none for a strap to hide
            plan = replace(plan, straps=Floorplan().straps)
        padding = design.padding if master.signal_pins and not filling else 0
        self._layout, self.grid = layout, build_grid(layout, plan, [master], [], set(), blocked, padding)
        self.rows = sorted({r for r in layout.rows if r.takes(master, layout.dbu)}, key=lambda r: (r.y, r))
        self._bottoms, self._unusable = np.array([row.y for row in self.rows]), self.grid.owner != FREE
        bare = self.grid._replace(owner=np.zeros_like(self.grid.owner))
        paint(bare, layout.boxes(cells) / layout.dbu, np.full(len(cells), BLOCKED, np.int32), True)
        self._cells = (bare.owner != FREE).astype(np.int32)  # counted, as two overlap while they swap places
        self.grid.owner[self._cells > 0] = BLOCKED

    def cover(self, box: Array, change: int) -> None:
        """One cell more, or one fewer, on this box."""
        left, bottom, right, top = box.tolist()
        height = self.rows[0].height if self.rows else 0
        for k in range(*np.searchsorted(self._bottoms, [bottom - height + 1, top])):
            row, base = self.rows[k], self.grid.start[k]
            ends = (left - row.x) // row.step, -((row.x - right) // row.step)
            sites = slice(*(base + min(max(end, 0), row.sites) for end in ends))
            self._cells[sites] = np.maximum(self._cells[sites] + change, 0)
            self.grid.owner[sites] = np.where(self._unusable[sites] | (self._cells[sites] > 0), BLOCKED, FREE)

    def nearest(self, x: float, y: float, width: float, reach: float) -> Place | None:
        row, site, _, _ = find_site(self.grid, float(x), float(y), width, float(reach), np.inf, 0)
        if row < 0:
            return None
        left = site_centre(self.grid, row, site, width)[0] - width / 2
        return Place(round(left * self._layout.dbu), self.rows[row].y, self.rows[row].orient)

    def gaps(self) -> list[Row]:
        found = []
        for row, base in zip(self.rows, self.grid.start.tolist(), strict=False):
            runs = site_runs(self.grid.owner[base : base + row.sites] == FREE, site_zones(self._layout, row))
            found += [row._replace(x=row.x + first * row.step, sites=end - first) for first, end in runs]
        return found
