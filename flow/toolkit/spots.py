"""The nearest places where each repeater could stand."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import shapely

from ..db.cells import Array
from ..db.design import Design
from ..db.sites import SiteGrid, find_site, site_centre
from ..kernels import kernel

_REACH_ROWS = 40  # beyond a narrower cell's place
_PLACES_A_TASK = 500


class Spots(NamedTuple):
    """[place, repeater]: the nearest legal centre. `detour` is infinite where there is none."""

    x: Array
    y: Array
    detour: Array


def nearest_clear(design: Design, x: Array, y: Array) -> tuple[Array, Array]:
    """Off the obstacles, rows or no rows."""
    blocked, x, y = design.blocked_for_centres(), x.copy(), y.copy()
    inside = np.flatnonzero(shapely.contains_xy(blocked, x, y))
    if len(inside):
        ways_out = shapely.shortest_line(shapely.points(x[inside], y[inside]), blocked.boundary)
        x[inside], y[inside] = shapely.get_coordinates(ways_out)[1::2].T
    return x, y


@kernel
def _find_spots(
    grid: SiteGrid, x: Array, y: Array, widths: Array, kinds: Array, shove: float, spots: Spots
) -> None:
    for at in range(len(x)):
        reach = np.inf
        for k in range(len(widths)):  # ascending within a kind, so that a failure holds for the rest
            reach = np.inf if k and kinds[k] != kinds[k - 1] else reach
            row, site, _, cost = find_site(grid, x[at], y[at], widths[k], reach, shove, kinds[k])
            if row < 0:
                reach = 0.0
                continue
            spots.x[at, k], spots.y[at, k] = site_centre(grid, row, site, widths[k])
            spots.detour[at, k], reach = cost, cost + _REACH_ROWS * grid.height + 4 * widths[k]


def legal_spots(
    design: Design, grid: SiteGrid | None, x: Array, y: Array, shove: bool, jobs: int = 1
) -> Spots:
    """With `shove`, movable cells may be pushed along their row to make room. It uses up to `jobs` threads."""
    cells = np.stack([design.row_kinds, [repeater.master.width for repeater in design.repeaters]], axis=1)
    sizes, of_cell = np.unique(cells, axis=0, return_inverse=True)
    kinds, widths = sizes[:, 0].astype(np.int64), sizes[:, 1].copy()
    to_x, to_y = nearest_clear(design, x, y) if grid is None else (x, y)
    detour = np.abs(to_x - x) + np.abs(to_y - y) + (0 if grid is None else np.inf)
    spots = Spots(*(np.repeat(column[:, None], len(widths), axis=1) for column in (to_x, to_y, detour)))
    if grid is not None:

        def find(first: int) -> None:
            part, penalty = slice(first, first + _PLACES_A_TASK), grid.height if shove else np.inf
            _find_spots(
                grid, x[part], y[part], widths, kinds, penalty, Spots(*(rows[part] for rows in spots))
            )

        with ThreadPoolExecutor(jobs) as threads:
            list(threads.map(find, range(0, len(x), _PLACES_A_TASK)))
    return Spots(*(np.ascontiguousarray(column[:, of_cell.ravel()]) for column in spots))
