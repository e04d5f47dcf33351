"""Van Ginneken's buffering (1990), with a library of cells and with polarity as in Lillis, Cheng and Lin (1996).

A candidate is one way to buffer a subtree. For the best slack it is pruned by load and required time alone,
which is exact unless a slew or fan-out limit binds. For the front of slack against energy, energy counts too.
"""

import numpy as np

from clockwright.flow import allocating_kernel, kernel
from clockwright.flow.db import Array

from .problem import NO_CELL, Buffering, Drivers, Net

# FIRST to NODE say how a candidate came about. ID is -1 until that is recorded.
CAP, TIME, ENERGY, ELMORE, FANOUT, POLARITY, FIRST, SECOND, CELL, NODE, ID, FIELDS = range(12)
_ALL_PAIRS_UP_TO = 2048
_LIGHTEST = 24  # of two long lists, these many are paired every way, to keep choices that meet the limits


@kernel
def _add_wire(rows: Array, length: float, r: float, c: float) -> None:
    for k in range(len(rows)):
        delay = r * length * (c * length / 2 + rows[k, CAP])
        rows[k, TIME] -= delay
        rows[k, ELMORE] += delay
        rows[k, CAP] += c * length


@kernel
def _can_drive(
    drivers: Drivers, k: int, load: float, wire_slew: float, fanout: float, slew_limit: float
) -> bool:
    slew = drivers.slew[k] + drivers.slew_r[k] * load
    within = load <= drivers.max_load[k] and fanout <= drivers.max_fanout[k]
    return bool(within and slew * slew + wire_slew * wire_slew <= slew_limit * slew_limit)


@allocating_kernel
def _with_cells(rows: Array, node: int, net: Net, every: bool) -> Array:
    """The rows that something can still drive; then behind each cell `every` row, or each polarity's best."""
    drivers, cells = net.drivers, net.stub.shape[1]
    made, count = np.empty((len(rows) + cells * (len(rows) if every else 2), FIELDS)), 0
    for at in range(len(rows)):
        for k in range(cells + 1):
            wire_slew = net.wire_slew * rows[at, ELMORE]
            if _can_drive(drivers, k, rows[at, CAP], wire_slew, rows[at, FANOUT], net.slew_limit):
                for field in range(FIELDS):
                    made[count, field] = rows[at, field]
                count += 1
                break
    best = np.empty(2, np.int64)
    for k in range(cells):
        if net.stub[node, k] == np.inf:
            continue
        r, c = net.r * net.stub[node, k], net.c * net.stub[node, k]
        way_in, best[0], best[1] = r * (c / 2 + drivers.c[k]), -1, -1
        for at in range(len(rows)):
            load, way_out = rows[at, CAP] + c, r * (c / 2 + rows[at, CAP])
            time = rows[at, TIME] - way_out - drivers.delay[k] - drivers.r[k] * load - way_in
            polarity = int(rows[at, POLARITY]) ^ int(drivers.inverts[k])
            to = -1 if every else best[polarity]
            if to >= 0 and time <= made[to, TIME]:
                continue
            wire_slew = net.wire_slew * (rows[at, ELMORE] + way_out)
            if not _can_drive(drivers, k, load, wire_slew, rows[at, FANOUT], net.slew_limit):
                continue
            if to < 0:
                to, best[polarity], count = count, count, count + 1
            new = made[to]
            new[CAP], new[TIME], new[ELMORE], new[FANOUT] = drivers.c[k] + c, time, way_in, 1.0
            new[ENERGY], new[POLARITY] = rows[at, ENERGY] + drivers.energy[k] + 2 * c * net.volts**2, polarity
            new[FIRST], new[SECOND], new[CELL], new[NODE], new[ID] = rows[at, ID], -1, k, node, -1
    return made[:count]


@allocating_kernel
def _undominated(rows: Array, order: Array, limited: bool, most: int) -> Array:
    """The rows, lightest first, that no lighter one of their polarity beats.

    With `most` above 0, to beat a row is also to spend no more, and the search stops past `most` rows.
    If `limited`, a row also stays for having less wire delay or fan-out than all before it.
    """
    kept, count = np.empty(len(order), np.int64), 0
    records = np.full((2, 3), np.inf)
    for at in order:
        row = rows[at]
        record = records[int(row[POLARITY])]
        beaten = -row[TIME] >= record[0]
        if most > 0:
            beaten = False
            for k in range(count - 1, -1, -1):
                other = kept[k]
                if (
                    rows[other, TIME] >= row[TIME]
                    and rows[other, ENERGY] <= row[ENERGY]
                    and rows[other, POLARITY] == row[POLARITY]
                ):
                    beaten = True
                    break
        if not beaten or (limited and (row[ELMORE] < record[1] or row[FANOUT] < record[2])):
            record[0], record[1] = min(record[0], -row[TIME]), min(record[1], row[ELMORE])
            record[2] = min(record[2], row[FANOUT])
            kept[count], count = at, count + 1
            if 0 < most < count:
                break
    return kept[:count]


def _pairs(left: Array, right: Array, every: bool) -> tuple[Array, Array]:
    """Which rows to join, of two lists of one polarity that are sorted by load."""
    if every or len(left) * len(right) <= _ALL_PAIRS_UP_TO:
        return np.divmod(np.arange(len(left) * len(right)), max(len(right), 1))
    # Each row needs only the lightest partner that is no more critical than itself.
    a, b = (
        np.searchsorted(np.maximum.accumulate(other[:, TIME]), own[:, TIME])
        for own, other in ((right, left), (left, right))
    )
    light_a, light_b = _pairs(left[:_LIGHTEST], right[:_LIGHTEST], True)
    a = np.concatenate([a, np.arange(len(left)), light_a])
    b = np.concatenate([np.arange(len(right)), b, light_b])
    found = (a < len(left)) & (b < len(right))
    return a[found], b[found]


def _bands(values: Array, count: int) -> Array:
    """Which of `count` bands, even in the logarithm, each value is in."""
    logs = np.log(values / values.min())
    return np.asarray((logs * count / (logs.max() + 1e-9)).astype(np.int64))


def _least_in_each(band: Array, cost: Array) -> Array:
    least = np.full(band.max() + 1, np.inf)
    np.minimum.at(least, band, cost)
    winners = np.flatnonzero(cost == least[band])
    return np.asarray(winners[np.unique(band[winners], return_index=True)[1]])


class _Sweep:
    def __init__(self, net: Net, most: int) -> None:
        self.net, self.most, self.thinned = net, most, False
        self.limited = bool(np.isfinite([net.slew_limit, *net.drivers.max_fanout]).any())
        self.steps, self.count = [np.array([[-1.0, -1.0, NO_CELL, 0.0]])], 1  # step 0 is a bare sink

    def _front(self, rows: Array, most: int) -> Array:
        order = np.lexsort((rows[:, ENERGY], -rows[:, TIME], rows[:, CAP]))
        return _undominated(rows, order, self.limited, most)

    def _thin(self, rows: Array) -> Array:
        """If the front is too long: the fastest in each band of load and energy, and each load's most frugal."""
        if len(kept := self._front(rows, self.most)) <= self.most:
            return kept
        self.thinned, drivers = True, self.net.drivers
        loads = max(int(np.sqrt(self.most / 2)), 2)
        energies = max(self.most // loads, 2)
        spent = rows[:, ENERGY] - rows[:, ENERGY].min() + drivers.energy[:-1].mean()
        load_band = 2 * _bands(rows[:, CAP] + drivers.c[:-1].min(), loads) + rows[:, POLARITY].astype(
            np.int64
        )
        # What is still to drive this load will be at least as weak as the strongest cell.
        lateness = drivers.r[:-1].min() * rows[:, CAP] - rows[:, TIME]
        fastest = _least_in_each(load_band * energies + _bands(spent, energies), lateness)
        picked = np.union1d(fastest, _least_in_each(load_band, spent + 1e-6 * lateness))
        return np.asarray(picked[self._front(rows[picked], len(picked))])

    def prune(self, rows: Array) -> Array:
        if self.most:
            rows = rows[self._thin(rows)]
        else:
            # Complex numbers sort by two keys, and a stable sort is quick on what is nearly sorted.
            order = np.argsort(rows[:, CAP] - 1j * rows[:, TIME], kind="stable")
            rows = rows[_undominated(rows, order, self.limited, 0)]
        new = np.flatnonzero(rows[:, ID] < 0)
        self.steps.append(rows[new, FIRST:ID])
        rows[new, ID], self.count = self.count + np.arange(len(new)), self.count + len(new)
        return rows

    def merge(self, left: Array, right: Array) -> Array:
        joined = []
        for polarity in (0, 1):
            a, b = (rows[rows[:, POLARITY] == polarity] for rows in (left, right))
            first, second = _pairs(a, b, self.most > 0)
            a, b = a[first], b[second]
            both = a + b
            both[:, TIME] = np.minimum(a[:, TIME], b[:, TIME])
            both[:, ELMORE] = np.maximum(a[:, ELMORE], b[:, ELMORE])
            both[:, FIRST], both[:, SECOND] = a[:, ID], b[:, ID]
            both[:, POLARITY], both[:, CELL], both[:, ID] = polarity, NO_CELL, -1
            joined.append(both)
        return self.prune(np.concatenate(joined))

    def to_root(self) -> Array:
        """The root's legal candidates, with its driver's delay taken off."""
        net, drivers = self.net, self.net.drivers
        waiting: dict[int, Array] = {}
        has_site = np.asarray(np.isfinite(net.stub).any(axis=1))
        for node in range(len(net.parent) - 1, -1, -1):
            rows = waiting.pop(node, None)
            if net.required[node] < np.inf:
                own = np.zeros((1, FIELDS))
                own[0, [CAP, TIME, FANOUT, POLARITY]] = (
                    net.load[node],
                    net.required[node],
                    1,
                    net.inverted[node],
                )
                rows = own if rows is None else self.merge(rows, own)
            assert rows is not None, "every leaf is a sink"
            if node:
                rows = self.prune(_with_cells(rows, node, net, self.most > 0)) if has_site[node] else rows
                _add_wire(rows, float(net.length[node]), net.r, net.c)
                above = int(net.parent[node])
                waiting[above] = self.merge(waiting[above], rows) if above in waiting else rows
        assert rows is not None
        slew = np.hypot(drivers.slew[-1] + drivers.slew_r[-1] * rows[:, CAP], net.wire_slew * rows[:, ELMORE])
        legal = (rows[:, CAP] <= drivers.max_load[-1]) & (rows[:, FANOUT] <= drivers.max_fanout[-1])
        rows = rows[legal & (slew <= net.slew_limit) & (rows[:, POLARITY] == 0)]
        rows[:, TIME] -= drivers.delay[-1] + drivers.r[-1] * rows[:, CAP]
        return np.asarray(rows)

    def trace_back(self, rows: Array) -> list[Buffering]:
        steps, found = np.concatenate(self.steps).astype(np.int64), []
        for row in rows:
            cell, pending = np.full(len(self.net.parent), NO_CELL), [int(row[ID])]
            while pending:
                first, second, used, node = steps[pending.pop()].tolist()
                pending += [step for step in (first, second) if step > 0]
                if used != NO_CELL:
                    cell[node] = used
            found.append(Buffering(float(row[TIME]), float(row[ENERGY]), cell))
        return found


def best_slack(net: Net) -> Buffering | None:
    """None if no buffering was found that has the right polarity and meets the limits."""
    sweep = _Sweep(net, 0)
    rows = sweep.to_root()
    return next(iter(sweep.trace_back(rows[np.lexsort((rows[:, ENERGY], -rows[:, TIME]))[:1]])), None)


def slack_front(net: Net, most: int) -> tuple[list[Buffering], bool]:
    """Slack against energy, the most frugal first, and whether it was thinned to `most` candidates a node.

    Thinned or not, it ends with the best slack.
    """
    sweep, fastest = _Sweep(net, most), best_slack(net)
    found = sweep.trace_back(sweep.to_root()) + ([fastest] if fastest else [])
    front: list[Buffering] = []
    for point in sorted(found, key=lambda point: (round(point.energy, 9), -point.slack)):
        if not front or point.slack > front[-1].slack + 1e-9:
            front.append(point)
    return front, sweep.thinned
