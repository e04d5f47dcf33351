"""Room for a cell in a row that has too few free sites.

A stretch is a run of sites between two things that cannot move. It gains k free sites if it trades some cells for
others that are k sites narrower, with a stretch a few rows away. That one may do the same in turn, so free sites
travel any distance while each cell moves only a little.
"""

import heapq
from collections.abc import Iterator
from itertools import count, islice, pairwise
from typing import NamedTuple

import numpy as np

from .cells import Array
from .layout import Instance, Layout
from .packing import BUFFER_WEIGHT, pack
from .sites import BLOCKED, FREE, SiteGrid, mark_sites, site_centre

_HOP_ROWS, _HOP_ACROSS = 3.5, 12.0  # in row heights, how far apart two stretches may be that trade
_NEAR_CELLS = 16  # of a stretch, those that may be traded
_MOST_CARRIED = 8  # sites, by one chain of trades
_MOST_SEARCHED = 400  # stretches, for one chain
_TARGETS = 4


class _Trade(NamedTuple):
    cost: float
    given: list[int]  # of the gaining stretch's cells
    taken: list[int]


class _Stretch:
    """Its cells are in the order of the row."""

    def __init__(self, trader: "RowTrader", row: int, first: int, end: int) -> None:
        grid, layout = trader.grid, trader.layout
        self.row, self.first, self.sites = row, first, grid.owner[grid.start[row] :][first:end]
        self.step, self.y = float(grid.step[row]), float(grid.y[row])
        self.left = float(grid.x[row]) + first * self.step
        self.right = self.left + len(self.sites) * self.step
        self.read()
        # Cells stay on their own kind of row, their own side of each fence, and their own supplies.
        self.zone: object = self
        for cell in (trader.placed[owner - 1] for owner in self.owners[:1]):
            nets = {layout.supply_net(cell.name, n) for n, pin in cell.master.pins.items() if pin.is_supply}
            self.zone = grid.kind[row], self.step, layout.fence_numbers([cell])[0], nets - {""}

    def read(self) -> None:
        edges = np.flatnonzero(np.diff(self.sites, prepend=BLOCKED, append=BLOCKED))
        taken = self.sites[edges[:-1]] != FREE
        self.starts, self.spans = edges[:-1][taken], np.diff(edges)[taken]
        self.owners, self.free = self.sites[self.starts], len(self.sites) - int(self.spans.sum())

    def distance(self, x: float, y: float) -> float:
        return max(self.left - x, 0, x - self.right) + abs(self.y - y)


class RowTrader:
    """It serves one new cell, which wants its centre at (x, y)."""

    def __init__(self, layout: Layout, grid: SiteGrid, placed: list[Instance], x: float, y: float) -> None:
        self.layout, self.grid, self.placed, self.x, self.y = layout, grid, placed, x, y
        self._rows: dict[int, list[_Stretch]] = {}
        self._trades: dict[tuple[_Stretch, _Stretch], dict[int, _Trade]] = {}
        self._old_sites: dict[_Stretch, Array] = {}
        self._old_places: dict[int, tuple[int, int, int]] = {}

    def _stretches(self, row: int) -> list[_Stretch]:
        if row not in self._rows:
            usable = self.grid.owner[self.grid.start[row] : self.grid.start[row + 1]] != BLOCKED
            edges = np.flatnonzero(np.diff(usable, prepend=False, append=False)).reshape(-1, 2)
            self._rows[row] = [_Stretch(self, row, first, end) for first, end in edges.tolist()]
        return self._rows[row]

    def _neighbours(self, stretch: _Stretch) -> Iterator[_Stretch]:
        grid, x = self.grid, min(max(self.x, stretch.left), stretch.right)
        low, high = np.searchsorted(grid.y, stretch.y + _HOP_ROWS * grid.height * np.array([-1, 1]))
        for other in (other for row in range(low, high) for other in self._stretches(row)):
            near = other.distance(x, other.y) <= _HOP_ACROSS * grid.height
            if near and other is not stretch and other.zone == stretch.zone:
                yield other

    def _bundles(self, own: _Stretch, other: _Stretch, most: int) -> tuple[Array, list[list[int]]]:
        """For each number of sites, the cheapest cells of that width in all to send over: their cost, and which.

        The cost is the sum of squared moves: their own from where they were read, and those of the cells that
        close up between them and the middle of the trade.
        """
        middle = np.median([self.x, max(own.left, other.left), min(own.right, other.right)])
        x, widths = own.left + (own.starts + own.spans / 2) * own.step, own.spans * own.step
        near = np.argsort(np.abs(x - middle), kind="stable")[:_NEAR_CELLS].tolist()
        costs, cells = [0.0] + [np.inf] * most, [list[int]()] * (most + 1)
        for rank, k in enumerate(near):
            at, span = float(x[k]), int(own.spans[k])
            rows = abs(self.placed[own.owners[k] - 1].as_read[1] / self.layout.dbu - other.y)
            cost = (rows + other.distance(at, other.y)) ** 2 + rank / 2 * float(widths[k]) ** 2
            for total in range(most, span - 1, -1):
                if costs[total - span] + cost < costs[total]:
                    costs[total], cells[total] = costs[total - span] + cost, [*cells[total - span], k]
        return np.array(costs), cells

    def _offers(self, gainer: _Stretch, giver: _Stretch) -> dict[int, _Trade]:
        """By the sites gained, the cheapest trade."""
        if (gainer, giver) not in self._trades:
            most = int(max(gainer.spans.max(initial=0), giver.spans.max(initial=0))) + _MOST_CARRIED
            (out, given), (back, taken) = (
                self._bundles(gainer, giver, most),
                self._bundles(giver, gainer, most),
            )
            self._trades[gainer, giver] = offers = {}
            for k in range(1, _MOST_CARRIED + 1):
                best = int((costs := out[k:] + back[:-k]).argmin())
                if costs[best] < np.inf:
                    offers[k] = _Trade(float(costs[best]), given[best + k], taken[best])
        return self._trades[gainer, giver]

    def _may_have(self, free: int) -> bool:
        return free >= 0 and (free != 1 or self.grid.lone_gaps)

    def _chain(self, target: _Stretch, missing: int) -> tuple[int, list[_Stretch]]:
        """The chain that costs least for each site that it brings: how many, and the stretches from their source."""
        turn, came_from = count(), dict[tuple[_Stretch, int], _Stretch]()
        waiting = [(0.0, next(turn), target, k, target) for k in range(1, _MOST_CARRIED + 1)]
        while waiting and len(came_from) < _MOST_SEARCHED * _MOST_CARRIED:
            cost, _, stretch, k, before = heapq.heappop(waiting)
            if (stretch, k) in came_from:
                continue
            came_from[stretch, k] = before
            if stretch is not target and self._may_have(stretch.free - k):
                chain = [stretch]
                while chain[-1] is not target:
                    chain.append(came_from[chain[-1], k])
                return k, chain
            for other in self._neighbours(stretch):
                if (other, k) not in came_from and (trade := self._offers(stretch, other).get(k)):
                    more = (trade.cost + self.grid.height**2) / min(k, missing)
                    heapq.heappush(waiting, (cost + more, next(turn), other, k, stretch))
        return 0, []

    def _lay(self, stretch: _Stretch, owners: Array, spans: Array, wanted: Array) -> Array:
        """Give it these cells, in this order. One whose owner is FREE only holds its sites open."""
        grid, dbu = self.grid, self.layout.dbu
        self._old_sites.setdefault(stretch, stretch.sites.copy())
        weights = np.where(owners == FREE, BUFFER_WEIGHT, 1.0)
        starts = pack(wanted, spans, weights, len(stretch.sites), grid.lone_gaps) if len(owners) else wanted
        stretch.sites[:] = FREE
        for owner, start, span in zip(owners.tolist(), starts.tolist(), spans.tolist(), strict=True):
            if owner != FREE:
                stretch.sites[start : start + span], cell = owner, self.placed[owner - 1]
                self._old_places.setdefault(owner, (cell.x, cell.y, cell.orient))
                cell.x, y = round((stretch.left + start * stretch.step) * dbu), round(stretch.y * dbu)
                if y != cell.y:  # its rails turn with the row's, and its left and right stay
                    cell.y, cell.orient = y, int(grid.orient[stretch.row]) & 2 | cell.orient & 1
        self._forget(stretch)
        return starts

    def _forget(self, stretch: _Stretch) -> None:
        stretch.read()
        self._trades = {pair: offers for pair, offers in self._trades.items() if stretch not in pair}

    def _trade(self, gainer: _Stretch, giver: _Stretch, trade: _Trade) -> None:
        def swapped(own: _Stretch, out: list[int], other: _Stretch, into: list[int]) -> list[Array]:
            coming = other.starts[into] + round((other.left - own.left) / own.step)
            owners, spans, wanted = (
                np.append(np.delete(old, out), new)
                for old, new in zip(
                    (own.owners, own.spans, own.starts),
                    (other.owners[into], other.spans[into], coming),
                    strict=True,
                )
            )
            order = np.argsort(2 * wanted + spans, kind="stable")
            return [owners[order], spans[order], wanted[order]]

        one = swapped(gainer, trade.given, giver, trade.taken)
        other = swapped(giver, trade.taken, gainer, trade.given)
        self._lay(gainer, *one)
        self._lay(giver, *other)

    def _gather(self, target: _Stretch, span: int) -> bool:
        while not self._may_have(target.free - span):
            k, chain = self._chain(target, max(span - target.free, 1))
            for giver, gainer in pairwise(chain):
                if not (
                    trade := self._offers(gainer, giver).get(k)
                ):  # the last trade took a cell of this one
                    return False
                self._trade(gainer, giver, trade)
            if not chain:
                return False
        return True

    def _undo(self) -> None:
        for stretch, sites in self._old_sites.items():
            stretch.sites[:] = sites
            self._forget(stretch)
        for owner, place in self._old_places.items():
            cell = self.placed[owner - 1]
            cell.x, cell.y, cell.orient = place

    def _targets(self, width: float, kind: int, reach: float) -> Iterator[tuple[_Stretch, int]]:
        """The nearest stretches that are long enough, each with the sites that the cell takes there."""
        grid, found = self.grid, list[tuple[float, _Stretch, int]]()
        bottom = self.y - grid.heights[kind] / 2
        rows = np.flatnonzero(grid.kind == kind)
        for row in rows[np.argsort(np.abs(grid.y[rows] - bottom), kind="stable")].tolist():
            if abs(grid.y[row] - bottom) >= reach:
                break
            span = int(np.ceil(width / grid.step[row] - 1e-6)) + 2 * grid.padding
            fitting = (stretch for stretch in self._stretches(row) if len(stretch.sites) >= span)
            found += [(far, each, span) for each in fitting if (far := each.distance(self.x, bottom)) < reach]
            found.sort(key=lambda entry: entry[0])
            reach = found[_TARGETS - 1][0] if len(found) >= _TARGETS else reach
        return islice(((stretch, span) for _, stretch, span in found), _TARGETS)

    def place(self, width: float, kind: int, reach: float) -> tuple[float, float, int] | None:
        """Take sites within reach. Returns the cell's centre and orientation, or None with nothing changed."""
        for target, span in self._targets(width, kind, reach):
            if not self._gather(target, span):
                self._undo()
                continue
            wanted = round((self.x - target.left) / target.step - span / 2)
            at = int(np.searchsorted(2 * target.starts + target.spans, 2 * wanted + span))
            parts = zip((target.owners, target.spans, target.starts), (FREE, span, wanted), strict=True)
            site = self._lay(target, *(np.insert(old, at, new) for old, new in parts))[at]
            x, y = site_centre(self.grid, target.row, target.first + int(site), width)
            mark_sites(self.grid, x, y, width, True)
            return x, y, int(self.grid.orient[target.row])
        return None
