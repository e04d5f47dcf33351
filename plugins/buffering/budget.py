"""Keeping to the limits on capacitance, power and area by raising the price of energy."""

from collections.abc import Callable

import numpy as np

from clockwright.flow import Context
from clockwright.flow.db import Design
from clockwright.flow.timing import check_limits
from clockwright.flow.toolkit import Forecast

_TRIES = {"low": 5, "normal": 8, "high": 12}
_FACTOR = 4.0  # by which the price moves until the limit is bracketed
_NEAR_ENOUGH = 0.985  # of the limit


def _capacitance(design: Design, context: Context) -> float:
    """Trees that are not built yet count with their pins alone."""
    cells = np.array([repeater.cap + repeater.cell.inner_cap for repeater in design.repeaters])
    total = 0.0
    for tree in design.trees:
        total += tree.cap[tree.terminals].sum() + cells[tree.cell[tree.buffers]].sum()
        total += context.wires.draw(tree).c.sum() if np.isfinite(tree.length).all() else 0.0
    return float(total)


def _spent(design: Design, context: Context) -> float:
    """The largest share of a budget that is used. Power and area are known once every tree is built."""
    limits, shares = design.limits, [0.0]
    if limits.capacitance:
        shares.append(_capacitance(design, context) / limits.capacitance)
    if (limits.power or limits.area) and all(tree.level == 0 for tree in context.trees):
        checks = check_limits(design, context.timing())
        shares += [check.value / check.limit for check in checks if check.name in ("power", "area")]
    return max(shares)


def within_budget(
    design: Design, context: Context, prices: Forecast, attempt: Callable[[float], None]
) -> None:
    """Leaves the attempt that spends the most within the limits, or else the one that spends the least."""
    bare = design.checkpoint()
    attempt(prices.energy)
    if (spent := _spent(design, context)) <= 1:
        return
    best, limit = (
        ((True, spent), design.checkpoint()),
        design.limits.capacitance or _capacitance(design, context),
    )
    # A start for where energy has no weight: the whole budget is worth about one cell's delay.
    price = 2 * prices.energy + prices.pace * (prices.latency + prices.range) / (limit * prices.volts**2)
    cheap, dear = prices.energy, np.inf
    for _ in range(_TRIES[context.effort]):
        bare()
        attempt(price)
        spent = _spent(design, context)
        if (rank := (spent > 1, abs(spent - 1))) < best[0]:
            best = rank, design.checkpoint()
        if _NEAR_ENOUGH < spent <= 1:
            break
        cheap, dear = (price, dear) if spent > 1 else (cheap, price)
        price = price * _FACTOR if dear == np.inf else np.sqrt(max(cheap, dear / _FACTOR**2) * dear)
    best[1]()
