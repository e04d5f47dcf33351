"""The site search against brute force."""

import itertools
import random

import numpy as np
import pytest

from clockwright.flow.db import SiteGrid, find_site
from clockwright.flow.db.sites import open_gap

ROWS, SITES = 4, 40


def random_grid(rng):
    owner, cell = np.zeros((ROWS, SITES), np.int32), 0
    for row in owner:
        at = rng.randrange(3)
        while (width := rng.randrange(1, 7)) + at <= SITES:
            cell += 1
            row[at : at + width] = -1 if rng.random() < 0.15 else cell
            at += width + rng.choice([0, 0, 1, 1, 2, 5])
    zeros = np.zeros(ROWS)
    return SiteGrid(
        zeros,
        2.0 * np.arange(ROWS),
        zeros + 1,
        np.zeros(ROWS, np.int64),
        SITES * np.arange(ROWS + 1),
        owner.ravel(),
        2.0,
        0,
        np.zeros(ROWS, np.int64),
        np.array([2.0]),
        np.full(ROWS, SITES),
        True,
    )


@pytest.mark.parametrize("seed", range(40))
def test_the_nearest_free_gap_is_found(seed):
    rng = random.Random(seed)
    grid, width, x, y = random_grid(rng), rng.randrange(1, 6), rng.uniform(-9, 49), rng.uniform(-2, 10)
    owner = grid.owner.reshape(ROWS, SITES)
    places = itertools.product(range(ROWS), range(SITES - width + 1))
    free = [
        abs(s + width / 2 - x) + abs(2 * r + 1 - y) for r, s in places if not owner[r, s : s + width].any()
    ]
    row, site, cut, cost = find_site(grid, x, y, float(width), np.inf, np.inf)
    assert cost == pytest.approx(min(free, default=np.inf)) and cut == -1
    assert row < 0 if not free else not owner[row, site : site + width].any()


@pytest.mark.parametrize("seed", range(40))
def test_shoving_keeps_every_cell_whole_in_order_and_off_blocked_sites(seed):
    rng = random.Random(seed)
    grid, width, x, y = random_grid(rng), 7, rng.uniform(0, 40), rng.uniform(0, 8)
    before = grid.owner.copy()
    row, site, cut, cost = find_site(grid, x, y, float(width), np.inf, 0.0)
    assert row >= 0
    shifts = open_gap(grid, row, site, cut, width) if cut >= 0 else {}
    assert not grid.owner.reshape(ROWS, SITES)[row, site : site + width].any()
    assert ((grid.owner < 0) == (before < 0)).all() and (
        grid.owner[grid.owner != 0] == before[before != 0]
    ).all()
    for cell in np.unique(before[before > 0]):
        assert (
            np.flatnonzero(grid.owner == cell) == np.flatnonzero(before == cell) + shifts.get(cell, 0)
        ).all()
    assert cost == pytest.approx(
        abs(site + width / 2 - x) + abs(2 * row + 1 - y) + sum(map(abs, shifts.values())) / 2
    )
