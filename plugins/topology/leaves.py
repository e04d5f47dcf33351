"""Load-bounded leaf clustering: which terminals share a net, with the size searched from the library."""

import pickle
from hashlib import sha256
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from clockwright.flow.db import Array, Kind, Tree, WireRC
from clockwright.flow.toolkit import Forecast, Menu, neighbour_pairs, worst_slews

from .partition import measure, recut_pairs, split_evenly

_LARGEST_LEAF = 256
_SAMPLE_BLOCKS, _SAMPLE_SIZE = 8, 512
_LOAD_MARGIN = 1.06  # the fullest leaf against the mean
_NEIGHBOURS = 6
_MORE_LEAVES = (0, -0.7, -1.4, 0.7, -1.1, -0.4, -1.8, 1.7)  # by start, times the root of their number
_STRAIN = 2.0
_TRUNK_WIRE = 1.3  # the wire above the leaves, against one spanning tree of them
_UPKEEP = 2.0  # the energy of driving a load from above, against that of the load itself
_WIRE_SKEW = 0.8  # the skew in a leaf, against its greatest Elmore delay
# Leaf counts for later starts, by a digest of all that they rest on.
_COUNTS: WeakKeyDictionary[Tree, dict[bytes, int]] = WeakKeyDictionary()


class _Points(NamedTuple):
    x: Array
    y: Array
    cap: Array

    def take(self, which: Array) -> "_Points":
        return _Points(self.x[which], self.y[which], self.cap[which])


def delay_classes(tree: Tree, pace: float) -> Array:
    """A label for each terminal; those that cannot share a net differ. The least delay behind comes first."""
    nodes = tree.terminals
    behind, is_gate = (tree.late - tree.offset)[nodes], tree.kind[nodes] == Kind.GATE
    timed, band = tree.served[nodes] > 0, np.zeros(len(nodes))
    # Balancing can trim the tree behind a gate, but has nothing to trim behind a sink.
    for members, width in ((timed & is_gate, 3 * pace), (timed & ~is_gate, 0.5 * pace)):
        values, floors = np.unique(behind[members]), list[float]()
        at = 0
        while at < len(values):
            floors.append(values[at])
            at = int(np.searchsorted(values, values[at] + width, side="right"))
        band[members] = np.array(floors)[np.searchsorted(floors, behind[members], side="right") - 1]
    group = 2.0 * tree.group[nodes] + tree.on_fall[nodes]
    if timed.any() and not timed.all():  # a pin that is not balanced rides with the commonest class
        common, counts = np.unique(np.stack([group, band])[:, timed], axis=1, return_counts=True)
        group[~timed], band[~timed] = common[:, counts.argmax()]
    _, bands = np.unique(band, return_inverse=True)
    key = (group.astype(np.int64) * (bands.max() + 1) + bands) * 2 + tree.inverted[nodes]
    return np.asarray(np.unique(key, return_inverse=True)[1])


class Clusterer:
    def __init__(self, wire: WireRC, menu: Menu, prices: Forecast, wire_factor: float, rounds: int) -> None:
        r, c = wire
        self.menu, self.prices, self.rounds = menu, prices, rounds
        self.r, self.c = r, c * wire_factor
        self.largest = int(min(_LARGEST_LEAF, menu.max_fanout.max()))

    def _measure(self, points: _Points, label: Array) -> tuple[Array, Array, Array]:
        return measure(*points, label, self.r, self.c)

    def _slews(self, loads: Array, elmores: Array) -> Array:
        """[cell, leaf]; infinite where the cell may not drive that load."""
        slews = worst_slews(self.menu, loads, elmores)
        return np.asarray(np.where(loads > self.menu.max_load[:, None], np.inf, slews))

    def _cost(
        self, count: float, load: float, elmore: float, fanout: int, spacing: float, share: float
    ) -> float:
        """Of `count` such leaves under the best cell, with what they ask of the tree above them."""
        menu, prices, curves = self.menu, self.prices, self.menu.curves
        fits = (self._slews(np.array([load * _LOAD_MARGIN]), np.array([elmore]))[:, 0] < menu.slew_limit) & (
            fanout <= menu.max_fanout
        )
        delay, energy = (
            np.array([np.interp(load, menu.loads, row) for row in rows])
            for rows in (curves.delay[:, 0], curves.energy)
        )
        upward = menu.cap + self.c * spacing
        energy = count * (energy + prices.volts**2 * (load + _UPKEEP * upward))
        delay = delay + elmore / 2 + 1.3 * prices.pace * np.log(1 + count * upward / np.median(menu.cap))
        cost = (
            (prices.energy * energy + count * prices.cells) / share
            + prices.latency * delay
            + prices.skew * _WIRE_SKEW * elmore
        )
        return float(np.where(fits, cost, np.inf).min())

    def _reweigh(self, points: _Points, weight: Array, label: Array) -> Array:
        """Towards each point's share of its leaf's load. Wire delay counts as load, so sparse leaves get fewer."""
        share, _, elmore = self._measure(points, label)
        strain = 1 + _STRAIN * self.menu.wire_slew * elmore / self.menu.typical_slew
        return np.asarray((weight + share * np.minimum(strain, 8)[label]) / 2)

    def _split(self, points: _Points, weight: Array, count: int, tries: int) -> tuple[Array, Array]:
        """The labels, and the weights that they balance."""
        label = split_evenly(points.x, points.y, weight, count, self.largest)
        for _ in range(tries if count > 1 else 0):
            weight = self._reweigh(points, weight, label)
            label = split_evenly(points.x, points.y, weight, count, self.largest)
        return label, weight

    def _best_count(self, points: _Points, weight: Array, blocks: Array, share: float) -> int:
        """Try ever more leaves on a sample, until the cost has clearly turned."""
        total, samples = len(weight), [np.arange(len(weight))]
        if total > _SAMPLE_BLOCKS * _SAMPLE_SIZE:
            order = np.argsort(blocks, kind="stable")
            starts = np.linspace(0, total - _SAMPLE_SIZE, _SAMPLE_BLOCKS).astype(int)
            samples = [order[start : start + _SAMPLE_SIZE] for start in starts]
        # Leaves that are all full would leave balancing no room to trade.
        count = 1 if total <= self.largest else int(np.ceil(total / (self.largest * 0.93)))
        best, best_cost, whole = total, np.inf, weight.sum()
        pitch = (whole - points.cap.sum()) / self.c / total  # the wire for each terminal
        while count <= total and count < 2.5 * best:
            loads, elmores, fanout = [], [], 0
            for sample in samples:
                least, some = -(-len(sample) // self.largest), points.take(sample)
                parts = int(np.clip(round(count * weight[sample].sum() / whole), least, len(sample)))
                label, _ = self._split(some, weight[sample], parts, 2)
                _, load, elmore = self._measure(some, label)
                loads.append(load)
                elmores.append(elmore)
                fanout = max(fanout, int(np.bincount(label).max()))
            # Leaves lie further apart than terminals by the root of their size.
            spacing = _TRUNK_WIRE * pitch * np.sqrt(total / count) * (1 - 1 / count)
            high_elmore = float(np.quantile(np.concatenate(elmores), 0.8))
            cost = self._cost(count, float(np.concatenate(loads).mean()), high_elmore, fanout, spacing, share)
            if cost < best_cost:
                best, best_cost = count, cost
            count = max(count + 1, round(count * 1.12))
        return best

    def _refine(self, points: _Points, weight: Array, count: int) -> tuple[Array, bool]:
        """The labels, and whether some cell can drive every leaf."""
        label, weight = self._split(points, weight, count, min(3, self.rounds // 2))
        for _ in range(self.rounds if count > 1 else 0):
            sizes = np.bincount(label)
            centres = np.stack([np.bincount(label, axis) / sizes for axis in (points.x, points.y)], axis=1)
            weight = self._reweigh(points, weight, label)
            recut_pairs(
                points.x, points.y, weight, label, neighbour_pairs(centres, _NEIGHBOURS), self.largest
            )
        _, loads, elmores = self._measure(points, label)
        return label, bool((self._slews(loads, elmores).min(axis=0) < self.menu.slew_limit).all())

    def cluster(self, tree: Tree, nodes: Array, size: int | None, start: int = 0) -> Array:
        """Labels from 0 for these terminals. `size` overrides the search, and a later `start` strays from it."""
        points = _Points(tree.x[nodes], tree.y[nodes], tree.cap[nodes] + 1e-6)
        blocks = split_evenly(points.x, points.y, np.ones(len(nodes)), -(-len(nodes) // 32), len(nodes))
        weight = self._measure(points, blocks)[0]
        if size:
            self.largest = min(self.largest, size)
            return self._refine(points, weight, -(-len(nodes) // self.largest))[0]
        share = max(tree.served[nodes].sum(), tree.cap[nodes].sum(), 1e-3) / self.prices.served
        known, question = _COUNTS.setdefault(tree, {}), sha256(pickle.dumps((self, points, share))).digest()
        if question not in known:
            known[question] = self._best_count(points, weight, blocks, share)
        count = known[question]
        count += round(_MORE_LEAVES[start % len(_MORE_LEAVES)] * np.sqrt(count))
        count = int(np.clip(count, -(-len(nodes) // self.largest), len(nodes)))
        for _ in range(4):
            label, drivable = self._refine(points, weight, count)
            if drivable or start or count == len(nodes):
                break
            count = min(len(nodes), int(count * 1.06) + 1)
        return label
