"""Which placement sites are taken, and where a cell can go."""

from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..kernels import kernel, subkernel
from .cells import Array, Master
from .layout import Instance, Layout

FREE, BLOCKED = 0, -1  # a positive owner is a movable cell


class SiteGrid(NamedTuple):
    """Rows sorted by y, in µm. Row r's sites are `owner[start[r]:start[r + 1]]`."""

    x: Array
    y: Array
    step: Array
    orient: Array
    start: Array
    owner: Array
    height: float
    padding: int  # free sites kept on each side of a new cell


@kernel
def _paint(grid: SiteGrid, boxes: Array, owners: Array, shapes_only: bool) -> None:
    """Mark the sites under each box. A cell that is not exactly on sites of its own cannot be shoved."""
    for k in range(len(boxes)):
        left, bottom, right, top = boxes[k, 0], boxes[k, 1], boxes[k, 2], boxes[k, 3]
        row = np.searchsorted(grid.y, bottom - grid.height + 1e-6)
        while row < len(grid.y) and grid.y[row] < top - 1e-6:
            first, last = (left - grid.x[row]) / grid.step[row], (right - grid.x[row]) / grid.step[row]
            low, high = int(np.floor(first + 1e-6)), int(np.ceil(last - 1e-6))
            count, base = grid.start[row + 1] - grid.start[row], grid.start[row]
            on_row = abs(bottom - grid.y[row]) + abs(top - bottom - grid.height) < 1e-6
            tidy = on_row and abs(first - low) < 1e-4 and low >= 0 and high <= count and not shapes_only
            low, high = base + min(max(low, 0), count), base + min(max(high, 0), count)
            for site in range(low, high):
                other = grid.owner[site]
                tidy = tidy and other == FREE
                if other > 0:
                    edge = site
                    while edge > base and grid.owner[edge - 1] == other:
                        edge -= 1
                    while edge < base + count and grid.owner[edge] == other:
                        grid.owner[edge], edge = BLOCKED, edge + 1
            grid.owner[low:high] = owners[k] if tidy else BLOCKED
            row += 1


def _cover(region: BaseGeometry, grid: SiteGrid) -> Array:
    """Boxes that cover a region of any shape: one for each piece of it in each row."""
    if region.is_empty:
        return np.zeros((0, 4))
    left, _, right, _ = region.bounds
    levels = np.unique(grid.y)
    pieces = shapely.get_parts(
        shapely.intersection(
            region, shapely.box(0 * levels + left, levels, 0 * levels + right, levels + grid.height)
        )
    )
    return np.asarray(shapely.bounds(pieces[shapely.area(pieces) > 1e-9])).reshape(-1, 4)


def build_grid(
    layout: Layout,
    masters: list[Master],
    placed: list[Instance],
    pinned: set[str],
    blocked: BaseGeometry,
    padding: int,
) -> SiteGrid:
    """The rows that take all these cells. Owner k + 1 is `placed[k]`."""
    kinds, height = {(master.site, master.height): master for master in masters}.values(), masters[0].height
    rows = sorted({row for row in layout.rows if all(row.takes(master, layout.dbu) for master in kinds)})
    rows.sort(key=lambda row: row.y)
    x, y, orient, sites, step = np.array([row[:5] for row in rows], np.int64).reshape(-1, 5).T
    start = np.concatenate([[0], np.cumsum(sites)])
    dbu = layout.dbu
    grid = SiteGrid(
        x / dbu, y / dbu, step / dbu, orient.copy(), start, np.zeros(start[-1], np.int32), height, padding
    )
    owners = [k + 1 if i.movable and i.name not in pinned else BLOCKED for k, i in enumerate(placed)]
    _paint(grid, layout.boxes(placed) / dbu, np.array(owners, np.int32), False)
    outside = shapely.difference(shapely.box(*layout.die.bounds), layout.die)
    boxes = np.vstack([_cover(blocked, grid), _cover(outside, grid)])
    _paint(grid, boxes, np.full(len(boxes), BLOCKED, np.int32), True)
    return grid


@subkernel
def _span(grid: SiteGrid, row: int, width: float) -> int:
    return int(np.ceil(width / grid.step[row] - 1e-6)) + 2 * grid.padding


@kernel
def site_centre(grid: SiteGrid, row: int, site: int, width: float) -> tuple[float, float]:
    """The centre of a cell whose padding starts at this site."""
    return grid.x[row] + (site + grid.padding) * grid.step[row] + width / 2, grid.y[row] + grid.height / 2


@subkernel
def _site_under(grid: SiteGrid, row: int, x: float, width: float) -> int:
    return int(np.rint((x - width / 2 - grid.x[row]) / grid.step[row])) - grid.padding


@kernel
def mark_sites(grid: SiteGrid, x: float, y: float, width: float, taken: bool) -> None:
    """Take or free the sites of a legally placed new cell with this centre."""
    box = (x - width / 2, y - grid.height / 2)
    row = int(np.searchsorted(grid.y, box[1] - 1e-6))
    while row < len(grid.y) and grid.y[row] < box[1] + 1e-6:
        site, count = _site_under(grid, row, x, width), grid.start[row + 1] - grid.start[row]
        low, high = min(max(site, 0), count), min(max(site + _span(grid, row, width), 0), count)
        grid.owner[grid.start[row] + low : grid.start[row] + high] = BLOCKED if taken else FREE
        row += 1


@subkernel
def _nearest_gap(owner: Array, wanted: int, span: int, reach: int) -> int:
    """The first site of the free run of `span` sites that starts nearest to `wanted`, or -1."""
    best, run = -1, 0
    for site in range(max(wanted, 0), min(wanted + reach + span, len(owner))):
        run = run + 1 if owner[site] == FREE else 0
        if run == span:
            best = site - span + 1
            reach = best - wanted
            break
    run = 0
    for site in range(min(wanted + span - 1, len(owner) - 1), max(wanted - reach, 0) - 1, -1):
        run = run + 1 if owner[site] == FREE else 0
        if run == span:
            return site
    return best


@subkernel
def _gather(owner: Array, cut: int, span: int, most: float) -> tuple[int, float]:
    """Open `span` sites at a cell boundary by pushing cells aside.

    Returns how many come from the left, and the cells' total travel in sites (infinite past `most`).
    Each further site costs the cells passed on its side, so taking the cheaper side each time is optimal.
    """
    left, right, left_cells, right_cells, from_left, travel = cut - 1, cut, 0, 0, 0, 0.0
    for taken in range(span):
        while left >= 0 and owner[left] > 0 and left_cells <= most:
            left_cells += left == cut - 1 or owner[left] != owner[left + 1]
            left -= 1
        while right < len(owner) and owner[right] > 0 and right_cells <= most:
            right_cells += right == cut or owner[right] != owner[right - 1]
            right += 1
        left_cost = left_cells if left >= 0 and owner[left] == FREE else np.inf
        right_cost = right_cells if right < len(owner) and owner[right] == FREE else np.inf
        if left_cost < right_cost or (left_cost == right_cost and 2 * from_left < taken):
            left, from_left = left - 1, from_left + 1
        else:
            right += 1
        travel += min(left_cost, right_cost)
        if travel > most:
            return 0, np.inf
    return from_left, travel


@kernel
def find_site(
    grid: SiteGrid, x: float, y: float, width: float, reach: float, shove_penalty: float
) -> tuple[int, int, int, float]:
    """The cheapest place for a cell that wants its centre at (x, y): row, first site, cut and cost.

    The cost is its distance in µm. Pushing other cells aside adds `shove_penalty` and half their total
    travel; `cut` is then where the row parts, and otherwise -1. The row is -1 if nothing costs under `reach`.
    """
    best_row, best_site, best_cut, best = -1, 0, -1, reach
    bottom = y - grid.height / 2
    for shoving in range(2):
        fixed = shove_penalty if shoving else 0.0
        up = int(np.searchsorted(grid.y, bottom))
        down = up - 1
        while up < len(grid.y) or down >= 0:
            if down < 0 or (up < len(grid.y) and grid.y[up] - bottom < bottom - grid.y[down]):
                row, up = up, up + 1
            else:
                row, down = down, down - 1
            base = fixed + abs(grid.y[row] - bottom)
            if base >= best:
                break
            owner, step = grid.owner[grid.start[row] : grid.start[row + 1]], grid.step[row]
            span, wanted = _span(grid, row, width), _site_under(grid, row, x, width)
            sites = int(min((best - base) / step, 1e9)) + 1
            if not shoving:
                site = _nearest_gap(owner, wanted, span, sites)
                cost = base + abs(site_centre(grid, row, site, width)[0] - x)
                if site >= 0 and cost < best:
                    best_row, best_site, best_cut, best = row, site, -1, cost
                continue
            middle = wanted + span // 2
            for turn in range(2 * min(sites + span, len(owner) + abs(middle))):
                cut = middle + (turn + 1) // 2 * (1 if turn % 2 else -1)
                if base + (abs(cut - middle) - span / 2) * step >= best:
                    break
                if cut <= 0 or cut >= len(owner) or owner[cut] == owner[cut - 1]:
                    continue
                from_left, travel = _gather(owner, cut, span, min(2 * (best - base) / step, 1e9))
                site = cut - from_left
                cost = base + abs(site_centre(grid, row, site, width)[0] - x) + travel * step / 2
                if cost < best:
                    best_row, best_site, best_cut, best = row, site, cut, cost
    return best_row, best_site, best_cut, best


def _open_gap(grid: SiteGrid, row: int, site: int, cut: int, width: float) -> dict[int, int]:
    """Push cells aside as `find_site` planned. Returns how many sites each owner went to the right."""
    owner = grid.owner[grid.start[row] : grid.start[row + 1]]
    shifts: dict[int, int] = {}
    for side, count, direction in (
        (owner[:cut][::-1], cut - site, -1),
        (owner[cut:], site + _span(grid, row, width) - cut, 1),
    ):
        if count:
            window = side[: np.flatnonzero(side == FREE)[count - 1] + 1]
            taken = np.flatnonzero(window != FREE)
            cells = window[taken]
            shifts |= dict(
                zip(
                    cells.tolist(),
                    (direction * (count + np.arange(len(taken)) - taken)).tolist(),
                    strict=True,
                )
            )
            window[:count], window[count:] = FREE, cells
    return shifts


class Sites:
    """The placement sites of a design as they stand, and the legal way to add a cell to them."""

    def __init__(self, layout: Layout, grid: SiteGrid, placed: list[Instance]) -> None:
        self.grid, self._layout, self._placed = grid, layout, placed

    def place(
        self, x: float, y: float, width: float, shove_penalty: float
    ) -> tuple[float, float, int] | None:
        """Take the best sites for a cell, pushing movable cells aside if that is cheaper.

        Returns its centre and orientation, or None if no row has room. Afterwards, call
        `design.refresh_pins()`, since a pushed cell may be a sink.
        """
        row, site, cut, _ = find_site(self.grid, x, y, width, np.inf, shove_penalty)
        if row < 0:
            return None
        if cut >= 0:
            for owner, sites in _open_gap(self.grid, row, site, cut, width).items():
                self._placed[owner - 1].x += round(sites * self.grid.step[row] * self._layout.dbu)
        x, y = site_centre(self.grid, row, site, width)
        mark_sites(self.grid, x, y, width, True)
        return x, y, int(self.grid.orient[row])
