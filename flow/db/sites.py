"""Which placement sites are taken, and where a cell can go."""

from typing import NamedTuple

import numpy as np

from ..kernels import kernel, subkernel
from .cells import Array

FREE, BLOCKED = 0, -1  # a positive owner is a movable cell


class SiteGrid(NamedTuple):
    """Rows sorted by y, in µm. Row r's sites are `owner[start[r]:start[r + 1]]`."""

    x: Array
    y: Array
    step: Array
    orient: Array
    start: Array
    owner: Array
    height: float  # of most rows; the unit of a search's reach
    padding: int  # free sites kept on each side of a new cell
    kind: Array  # by row; a cell goes only on rows of its own kind
    heights: Array  # by kind
    room: Array  # by row, the most sites that new cells may still take
    lone_gaps: bool  # whether a gap of one site may be left


@kernel
def paint(grid: SiteGrid, boxes: Array, owners: Array, shapes_only: bool) -> None:
    """Mark the sites under each box. A cell that is not exactly on sites of its own cannot be shoved."""
    tallest = 0.0
    for height in grid.heights:
        tallest = max(tallest, height)
    for k in range(len(boxes)):
        left, bottom, right, top = boxes[k, 0], boxes[k, 1], boxes[k, 2], boxes[k, 3]
        row = np.searchsorted(grid.y, bottom - tallest + 1e-6)
        while row < len(grid.y) and grid.y[row] < top - 1e-6:
            height = grid.heights[grid.kind[row]]
            if grid.y[row] < bottom - height + 1e-6:
                row += 1
                continue
            first, last = (left - grid.x[row]) / grid.step[row], (right - grid.x[row]) / grid.step[row]
            low, high = int(np.floor(first + 1e-6)), int(np.ceil(last - 1e-6))
            count, base = grid.start[row + 1] - grid.start[row], grid.start[row]
            on_row = abs(bottom - grid.y[row]) + abs(top - bottom - height) < 1e-6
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


@subkernel
def _span(grid: SiteGrid, row: int, width: float) -> int:
    return int(np.ceil(width / grid.step[row] - 1e-6)) + 2 * grid.padding


@kernel
def site_centre(grid: SiteGrid, row: int, site: int, width: float) -> tuple[float, float]:
    """The centre of a cell whose padding starts at this site."""
    left = grid.x[row] + (site + grid.padding) * grid.step[row]
    return left + width / 2, grid.y[row] + grid.heights[grid.kind[row]] / 2


@subkernel
def _site_under(grid: SiteGrid, row: int, x: float, width: float) -> int:
    return int(np.rint((x - width / 2 - grid.x[row]) / grid.step[row])) - grid.padding


@kernel
def mark_sites(grid: SiteGrid, x: float, y: float, width: float, taken: bool) -> None:
    """Take or free the sites of a legally placed new cell with this centre."""
    for kind in range(len(grid.heights)):
        bottom = y - grid.heights[kind] / 2
        row = int(np.searchsorted(grid.y, bottom - 1e-6))
        while row < len(grid.y) and grid.y[row] < bottom + 1e-6:
            if grid.kind[row] == kind:
                site, count = _site_under(grid, row, x, width), grid.start[row + 1] - grid.start[row]
                low, high = min(max(site, 0), count), min(max(site + _span(grid, row, width), 0), count)
                grid.owner[grid.start[row] + low : grid.start[row] + high] = BLOCKED if taken else FREE
                grid.room[row] += low - high if taken else high - low
            row += 1


@subkernel
def _is_free(owner: Array, site: int) -> bool:
    return 0 <= site < len(owner) and owner[site] == FREE


@subkernel
def _leaves_lone_gap(owner: Array, first: int, end: int) -> bool:
    """Whether taking the sites from `first` to before `end` leaves just one free on either side."""
    before = _is_free(owner, first - 1) and not _is_free(owner, first - 2)
    return before or (_is_free(owner, end) and not _is_free(owner, end + 1))


@subkernel
def _nearest_gap(owner: Array, wanted: int, span: int, reach: int, lone_gaps: bool) -> int:
    """The first site of the free run of `span` sites that starts nearest to `wanted`, or -1."""
    best, run = -1, 0
    for site in range(max(wanted, 0), min(wanted + reach + span, len(owner))):
        run = run + 1 if owner[site] == FREE else 0
        if run >= span and (lone_gaps or not _leaves_lone_gap(owner, site - span + 1, site + 1)):
            best = site - span + 1
            reach = best - wanted
            break
    run = 0
    for site in range(min(wanted + span - 1, len(owner) - 1), max(wanted - reach, 0) - 1, -1):
        run = run + 1 if owner[site] == FREE else 0
        if run >= span and (lone_gaps or not _leaves_lone_gap(owner, site, site + span)):
            return site
    return best


@subkernel
def _gather(owner: Array, cut: int, span: int, most: float, lone_gaps: bool) -> tuple[int, float]:
    """Open `span` sites at a cell boundary by pushing cells aside.

    Returns how many come from the left, and the cells' total travel in sites (infinite past `most`).
    Each further site costs the cells passed on its side, so taking the cheaper side each time is optimal.
    """
    left, right, left_cells, right_cells, from_left, travel = cut - 1, cut, 0, 0, 0, 0.0
    first = end = cut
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
            first, left, from_left = left, left - 1, from_left + 1
        else:
            end = right = right + 1
        travel += min(left_cost, right_cost)
        if travel > most:
            return 0, np.inf
    return from_left, travel if lone_gaps or not _leaves_lone_gap(owner, first, end) else np.inf


@kernel
def find_site(
    grid: SiteGrid, x: float, y: float, width: float, reach: float, shove_penalty: float, kind: int = 0
) -> tuple[int, int, int, float]:
    """The cheapest place for a cell that wants its centre at (x, y): row, first site, cut and cost.

    The cost is its distance in µm. Pushing other cells aside adds `shove_penalty` and half their total
    travel; `cut` is then where the row parts, and otherwise -1. The row is -1 if nothing costs under `reach`.
    """
    best_row, best_site, best_cut, best = -1, 0, -1, reach
    bottom = y - grid.heights[kind] / 2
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
            spare = grid.room[row] - span
            if grid.kind[row] != kind or spare < 0 or (spare == 1 and not grid.lone_gaps):
                continue
            sites = int(min((best - base) / step, 1e9)) + 1
            if not shoving:
                site = _nearest_gap(owner, wanted, span, sites, grid.lone_gaps)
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
                from_left, travel = _gather(
                    owner, cut, span, min(2 * (best - base) / step, 1e9), grid.lone_gaps
                )
                site = cut - from_left
                cost = base + abs(site_centre(grid, row, site, width)[0] - x) + travel * step / 2
                if cost < best:
                    best_row, best_site, best_cut, best = row, site, cut, cost
    return best_row, best_site, best_cut, best


def open_gap(grid: SiteGrid, row: int, site: int, cut: int, width: float) -> dict[int, int]:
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
