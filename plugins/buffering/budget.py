"""Keeping to `limits.capacitance` by raising the price of energy."""

from collections.abc import Callable

import numpy as np

from clockwright.flow import Context
from clockwright.flow.db import Design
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


def within_budget(
    design: Design, context: Context, prices: Forecast, attempt: Callable[[float], None]
) -> None:
    """Leaves the attempt with the most capacitance within the limit, or else the one with the least."""
    bare, limit = design.checkpoint(), design.limits.capacitance
    attempt(prices.energy)
    if limit is None or (spent := _capacitance(design, context)) <= limit:
        return
    best = (True, spent), design.checkpoint()
    # A start for where energy has no weight: the whole budget is worth about one cell's delay.
    price = 2 * prices.energy + prices.pace * (prices.latency + prices.range) / (limit * prices.volts**2)
    cheap, dear = prices.energy, np.inf
    for _ in range(_TRIES[context.effort]):
        bare()
        attempt(price)
        spent = _capacitance(design, context)
        if (rank := (spent > limit, abs(spent - limit))) < best[0]:
            best = rank, design.checkpoint()
        if _NEAR_ENOUGH * limit < spent <= limit:
            break
        cheap, dear = (price, dear) if spent > limit else (cheap, price)
        price = price * _FACTOR if dear == np.inf else np.sqrt(max(cheap, dear / _FACTOR**2) * dear)
    best[1]()
