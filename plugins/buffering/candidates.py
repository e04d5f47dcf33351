"""Van Ginneken's candidates (1990), extended for clocks.

His (load, required time) pair maximises slack and wrecks skew. Here a candidate also has its earliest and
latest delay, the wire delay that will degrade its slew, its fan-out, polarity, energy, and how far its delay
drifts between corners. That front is too large to keep whole, so it is thinned: the cheapest candidate stays for
each band of load and delay.
"""

from typing import NamedTuple

import numpy as np

from clockwright.flow import allocating_kernel, subkernel
from clockwright.flow.db import Array
from clockwright.flow.toolkit import Forecast, Menu

(
    CAP,
    EARLY,
    LATE,
    ELMORE,
    FORKED,
    ENERGY,
    FANOUT,
    POLARITY,
    PULL,
    FINE,
    STAGES,
    DRIFT,
    CAP_DRIFT,
    FIRST,
    SECOND,
    CELL,
    POSITION,
    ID,
    PAID,  # for the cells, beside their energy
    FIELDS,
) = range(20)
NO_SINK = 1e9  # EARLY of a subtree with nothing to balance; LATE is its negative
_CAP_BANDS, _DELAY_BANDS = 48, 32
_CAP_BAND = np.log(1.3)
_DETOUR_SHARE = 0.7  # of the way to a legal site is new wire, on each side of the cell


class Rules(NamedTuple):
    menu: Menu
    prices: Forecast
    strongest_slew: Array  # the least slew of any cell, over the menu's loads
    r: float  # kΩ/µm
    c: float
    doubt: float  # how far the wire delay past a fork may be off, as a share of it
    falling: bool
    keep: int


@subkernel
def load_index(loads: Array, load: float) -> int:
    at = np.log(max(load, 1e-9) / loads[0]) / np.log(loads[1] / loads[0])
    return min(max(int(at), 0), len(loads) - 2)


@subkernel
def on_curve(loads: Array, curve: Array, at: int, load: float) -> float:
    return float(curve[at] + (curve[at + 1] - curve[at]) * (load - loads[at]) / (loads[at + 1] - loads[at]))


@subkernel
def add_wire(row: Array, length: float, rules: Rules) -> None:
    delay = rules.r * length * (rules.c * length / 2 + row[CAP])
    row[CAP] += rules.c * length
    row[ENERGY] += rules.c * length * rules.prices.volts**2
    row[DRIFT] += rules.r * length * row[CAP_DRIFT]
    for field in (EARLY, LATE, ELMORE):
        row[field] += delay


@subkernel
def price(row: Array, rules: Rules, share: float, latency_price: float) -> float:
    """As if the whole tree were built like this subtree, which serves `share` of the sinks."""
    prices, cost = rules.prices, row[FINE] + (rules.prices.energy * row[ENERGY] + row[PAID]) / share
    if row[LATE] < -NO_SINK / 2:
        return float(cost)
    cost += prices.stage * row[STAGES] + prices.range * row[DRIFT]
    return float(
        cost + latency_price * row[LATE] + prices.skew * (row[LATE] - row[EARLY] + rules.doubt * row[FORKED])
    )


@subkernel
def outlook(row: Array, rules: Rules, share: float, latency_price: float) -> float:
    """The price, with what it will cost to drive this load."""
    prices = rules.prices
    driving = latency_price * 1.3 * prices.pace * np.log(row[CAP] + rules.menu.cap[len(rules.menu.cap) // 2])
    return float(
        price(row, rules, share, latency_price) + driving + prices.energy * prices.volts**2 * row[CAP] / share
    )


@subkernel
def _drivable(row: Array, rules: Rules) -> bool:
    menu = rules.menu
    slew = on_curve(menu.loads, rules.strongest_slew, load_index(menu.loads, row[CAP]), row[CAP])
    return bool(slew * slew + (menu.wire_slew * row[ELMORE]) ** 2 <= menu.slew_limit**2)


@allocating_kernel
def thin(rows: Array, rules: Rules, share: float, latency_price: float) -> Array:
    """The front of load against price for each polarity, then the most promising other delays."""
    best, cost = np.full((2, _CAP_BANDS, _DELAY_BANDS), -1, np.int32), np.empty(len(rows))
    most_load, most_fanout = rules.menu.max_load.max(), rules.menu.max_fanout.max()
    for k in range(len(rows)):
        row = rows[k]
        cost[k] = price(row, rules, share, latency_price)
        if row[CAP] > most_load or row[FANOUT] > most_fanout or not _drivable(row, rules):
            cost[k] += 1e3  # it survives only where nothing else does
        cap_band = min(
            max(int(np.log(max(row[CAP], 1e-9) / rules.menu.loads[0]) / _CAP_BAND), 0), _CAP_BANDS - 1
        )
        band = (int(row[POLARITY]), cap_band, int(abs(row[LATE]) / (0.4 * rules.prices.pace)) % _DELAY_BANDS)
        if best[band] < 0 or cost[k] < cost[best[band]]:
            best[band] = k
    picked, rank, count = np.empty(len(rows), np.int64), np.empty(len(rows)), 0
    for polarity in range(2):
        front = np.inf
        for cap_band in range(_CAP_BANDS):
            leader = -1
            for k in best[polarity, cap_band]:
                if k >= 0:
                    extra = cost[k] - price(rows[k], rules, share, latency_price)
                    picked[count], rank[count] = k, outlook(rows[k], rules, share, latency_price) + extra
                    if cost[k] < front:
                        front, leader = cost[k], count
                    count += 1
            if leader >= 0:
                rank[leader] -= 1e6
    kept = np.empty((min(count, rules.keep), FIELDS))
    for place in range(len(kept)):
        k = int(np.argmin(rank[:count]))
        kept[place], rank[k] = rows[picked[k]], np.inf
    return kept


@subkernel
def excess(
    slew: float, load: float, fanout: float, slew_limit: float, max_load: float, max_fanout: float
) -> float:
    """The fine for passing a limit; it outweighs any gain."""
    over = max(slew / slew_limit, load / max_load, fanout / max_fanout) - 1
    return 10 + 100 * over if over > 0 else 0.0


@allocating_kernel
def with_cell(rows: Array, rules: Rules, position: int, detours: Array) -> Array:
    """Each candidate behind each cell that can drive it; failing that, behind the one that comes nearest."""
    menu, cells = rules.menu, len(rules.menu.cap)
    loads, curves, made, count = menu.loads, menu.curves, np.empty((len(rows) * cells, FIELDS)), 0
    fines = np.empty(cells)
    for row in rows:
        at, least = load_index(loads, row[CAP]), np.full(2, np.inf)
        for cell in range(cells):
            length = _DETOUR_SHARE * detours[cell]
            load, elmore = row[CAP] + rules.c * length, row[ELMORE] + rules.r * length * row[CAP]
            slew = np.hypot(on_curve(loads, menu.worst_slew[cell], at, load), menu.wire_slew * elmore)
            fines[cell] = (
                excess(slew, load, row[FANOUT], menu.slew_limit, menu.max_load[cell], menu.max_fanout[cell])
                if length < np.inf
                else np.inf
            )
            least[int(menu.inverts[cell])] = min(least[int(menu.inverts[cell])], fines[cell])
        for cell in range(cells):
            if fines[cell] > least[int(menu.inverts[cell])] or fines[cell] == np.inf:
                continue
            new, length, count = made[count], _DETOUR_SHARE * detours[cell], count + 1
            new[:] = row
            add_wire(new, length, rules)
            load = new[CAP]
            slew = np.hypot(on_curve(loads, curves.slew[cell], at, load), menu.wire_slew * new[ELMORE])
            # The cells behind were priced at the typical slew; this puts that right.
            delay = on_curve(loads, curves.delay[cell, int(row[POLARITY]) ^ int(rules.falling)], at, load)
            delay += row[PULL] * (slew - menu.typical_slew)
            new[EARLY] += delay - rules.doubt * row[FORKED]
            new[LATE] += delay
            new[STAGES], new[PAID] = new[STAGES] + 1, new[PAID] + rules.prices.cells[cell]
            new[DRIFT] = new[DRIFT] + on_curve(loads, menu.drift[cell], at, load)
            new[CAP_DRIFT] = menu.cap_drift[cell]
            new[ENERGY] += (
                on_curve(loads, curves.energy[cell], at, load) + menu.cap[cell] * rules.prices.volts**2
            )
            new[CAP] = menu.cap[cell]
            new[ELMORE] = 0.0
            new[FORKED] = 0.0
            new[FANOUT] = 1.0
            new[PULL] = menu.slew_pull[cell]
            new[POLARITY], new[FINE] = int(row[POLARITY]) ^ int(menu.inverts[cell]), row[FINE] + fines[cell]
            new[FIRST], new[SECOND], new[CELL], new[POSITION], new[ID] = row[ID], -1, cell, position, -1
            add_wire(new, length, rules)
    return made[:count]


@allocating_kernel
def merged(left: Array, right: Array) -> Array:
    made, count = np.empty((len(left) * len(right), FIELDS)), 0
    for a in left:
        for b in right:
            if a[POLARITY] == b[POLARITY]:
                new, count = made[count], count + 1
                for field in (CAP, ENERGY, PAID, FANOUT, FINE, CAP_DRIFT):
                    new[field] = a[field] + b[field]
                for field in (LATE, ELMORE, PULL, STAGES, DRIFT):
                    new[field] = max(a[field], b[field])
                new[EARLY], new[FORKED], new[POLARITY] = min(a[EARLY], b[EARLY]), new[ELMORE], a[POLARITY]
                new[FIRST], new[SECOND], new[CELL], new[POSITION], new[ID] = a[ID], b[ID], -1, -1, -1
    return made[:count]
