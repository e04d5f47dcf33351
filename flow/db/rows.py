"""From a layout's rows and cells to its site grid, and the legal way to add a cell."""

from functools import lru_cache
from itertools import pairwise

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from .cells import Array, Master
from .floorplan import Floorplan
from .layout import Instance, Layout
from .row_trades import RowTrader
from .sites import BLOCKED, FREE, SiteGrid, find_site, mark_sites, open_gap, paint, site_centre

_NO_LIMIT = 1 << 40
_FULL = 0.03  # of the sites that are free or under a movable cell


def row_kinds(masters: list[Master]) -> tuple[list[Master], Array]:
    """One master for each kind of row that these need, and each one's kind. The first one's is 0."""
    sited = {master.height: master for master in reversed(masters) if master.site}
    models = [master if master.site else sited.get(master.height, master) for master in masters]
    kinds = {(model.site, model.height): model for model in models}
    number = {key: k for k, key in enumerate(kinds)}
    return list(kinds.values()), np.array([number[m.site, m.height] for m in models], np.int64)


def no_rows() -> SiteGrid:
    nothing, none = np.zeros(0), np.zeros(0, np.int64)
    start, owner = np.zeros(1, np.int64), np.zeros(0, np.int32)
    return SiteGrid(nothing, nothing, nothing, none, start, owner, 0.0, 0, none, nothing, none, True)


def _cover(region: BaseGeometry, grid: SiteGrid) -> Array:
    """Boxes that cover a region of any shape: one for each piece of it in each row."""
    if region.is_empty:
        return np.zeros((0, 4))
    return _cut(region, np.unique([grid.y, grid.y + grid.heights[grid.kind]], axis=1).tobytes())


@lru_cache(maxsize=2)
def _cut(region: BaseGeometry, bands: bytes) -> Array:
    (left, _, right, _), (low, high) = region.bounds, np.frombuffer(bands).reshape(2, -1)
    pieces = shapely.get_parts(
        shapely.intersection(region, shapely.box(0 * low + left, low, 0 * low + right, high))
    )
    return np.asarray(shapely.bounds(pieces[shapely.area(pieces) > 1e-9])).reshape(-1, 4)


def _fence_edges(floorplan: Floorplan) -> Array:
    """Thin boxes. With the sites that they touch blocked, no cell is put across an edge, or pushed over one."""
    rings = shapely.get_rings(shapely.get_parts([fence.shape for fence in floorplan.open_fences]))
    ends = (pair for ring in rings for pair in pairwise(shapely.get_coordinates(ring)))
    boxes = np.array([(*np.minimum(a, b), *np.maximum(a, b)) for a, b in ends]).reshape(-1, 4)
    return np.asarray(boxes + np.array([-1e-4, 0, 1e-4, 0]))


def _widen_lone_blocks(grid: SiteGrid, occupied: Array) -> None:
    """A cell beside one site that is blocked but empty could leave a gap of just that site."""
    empty = np.pad((grid.owner == BLOCKED) & ~occupied, 1)
    lone = np.pad(empty[1:-1] & ~empty[:-2] & ~empty[2:], 1)
    grid.owner[(lone[:-2] | lone[2:]) & (grid.owner == FREE)] = BLOCKED


def build_grid(
    layout: Layout,
    floorplan: Floorplan,
    masters: list[Master],
    placed: list[Instance],
    pinned: set[str],
    blocked: BaseGeometry,
    padding: int,
) -> SiteGrid:
    """The rows that take any of these cells. Owner k + 1 is `placed[k]`."""
    models, dbu = row_kinds(masters)[0], layout.dbu
    kinds = {row: k for k, model in enumerate(models) for row in layout.rows if row.takes(model, dbu)}
    rows = sorted(kinds, key=lambda row: (row.y, row))
    x, y, orient, sites, step = np.array([row[:5] for row in rows], np.int64).reshape(-1, 5).T
    start, kind = np.concatenate([[0], np.cumsum(sites)]), np.array([kinds[row] for row in rows], np.int64)
    heights = np.array([model.height for model in models], float)
    padding += padding == 1 and not floorplan.lone_gaps  # or the padding would be such a gap
    grid = SiteGrid(
        x / dbu, y / dbu, step / dbu, orient.copy(), start, np.zeros(start[-1], np.int32),
        float(heights[np.bincount(kind, minlength=1).argmax()]), padding, kind, heights,
        np.full(len(rows), _NO_LIMIT), floorplan.lone_gaps,
    )  # fmt: skip
    owners = [k + 1 if i.movable and i.name not in pinned else BLOCKED for k, i in enumerate(placed)]
    paint(grid, layout.boxes(placed) / dbu, np.array(owners, np.int32), False)
    occupied = grid.owner != FREE
    outside = shapely.difference(shapely.box(*layout.die.bounds), layout.die)
    boxes = np.vstack(
        [_cover(blocked, grid), _cover(outside, grid), _fence_edges(floorplan), floorplan.straps]
    )
    paint(grid, boxes, np.full(len(boxes), BLOCKED, np.int32), True)
    if not floorplan.lone_gaps:
        _widen_lone_blocks(grid, occupied)
    return grid


class Sites:
    """The placement sites of a design as they stand, and the legal way to add a cell to them."""

    def __init__(self, layout: Layout, grid: SiteGrid, placed: list[Instance]) -> None:
        self.grid, self._layout, self.placed = grid, layout, placed

    def take(self, places: Array) -> None:
        """Mark the sites of cells that are legally placed, each a row of x, y and width."""
        for x, y, width in places.tolist():
            mark_sites(self.grid, x, y, width, True)

    def snapshot(self) -> SiteGrid:
        """A grid only to look at. It knows each row's room, so that a search passes over full rows at once.

        In full rows, trades can make room anywhere, so it then shows no movable cell.
        """
        grid = self.grid
        if not len(grid.y):
            return grid
        if self.is_full:
            grid = grid._replace(owner=np.minimum(grid.owner, FREE))
        begins = np.diff(grid.owner == BLOCKED, prepend=False)  # a stretch of a row, blocked or not
        begins[grid.start[:-1]] = True
        first = np.flatnonzero(begins)
        free = np.add.reduceat(grid.owner == FREE, first, dtype=np.int32)
        most = np.maximum.reduceat(free, np.searchsorted(first, grid.start[:-1]))
        return grid._replace(room=most.astype(np.int64))

    @property
    def is_full(self) -> bool:
        """Whether so few sites are free that a row seldom has enough for a buffer."""
        owner = self.grid.owner
        return bool(np.count_nonzero(owner == FREE) < _FULL * np.count_nonzero(owner != BLOCKED))

    @property
    def free_width(self) -> float:
        """Of all free sites together, in µm."""
        grid = self.grid
        return (
            float(np.add.reduceat(grid.owner == FREE, grid.start[:-1], dtype=np.int64) @ grid.step)
            if len(grid.y)
            else 0.0
        )

    def place_by_trading(
        self, x: float, y: float, width: float, reach: float, kind: int = 0
    ) -> tuple[float, float, int] | None:
        """As `place`, within `reach` µm. Nearby rows trade wide cells for narrow ones until one has room."""
        return RowTrader(self._layout, self.grid, self.placed, x, y).place(width, kind, reach)

    def place(
        self, x: float, y: float, width: float, shove_penalty: float, kind: int = 0
    ) -> tuple[float, float, int] | None:
        """Take the best sites for a cell, pushing movable cells aside if that is cheaper.

        `kind` is the cell's among `design.row_kinds`. Returns its centre and orientation, or None if no row has
        room. Afterwards, call `design.refresh_pins()`, since a pushed cell may be a sink.
        """
        row, site, cut, _ = find_site(self.grid, x, y, width, np.inf, shove_penalty, kind)
        if row < 0:
            return None
        if cut >= 0:
            for owner, sites in open_gap(self.grid, row, site, cut, width).items():
                self.placed[owner - 1].x += round(sites * self.grid.step[row] * self._layout.dbu)
        x, y = site_centre(self.grid, row, site, width)
        mark_sites(self.grid, x, y, width, True)
        return x, y, int(self.grid.orient[row])
