"""Putting the cells of one stretch of row side by side, as near as can be to where they want to stand."""

import numpy as np

from .cells import Array

BUFFER_WEIGHT = 1e3  # against a cell's: its place was timed, so the cells rather move than it


def _close_lone_gaps(shifts: Array, slack: int) -> None:
    """A cell's shift is the number of free sites before it."""
    for k in range(len(shifts)):
        shifts[k] -= shifts[k] - (shifts[k - 1] if k else 0) == 1
    if shifts[-1] == slack - 1:
        shifts[shifts == shifts[-1]] = slack


def nearest_rising(values: Array, weights: Array) -> Array:
    """By pooling adjacent violators. SciPy has this too, but takes longer to import than a small design to build."""
    pools: list[tuple[float, float, int]] = []
    for mean, weight in zip(values.tolist(), weights.tolist(), strict=True):
        count = 1
        while pools and pools[-1][0] >= mean:
            other, more, size = pools.pop()
            mean, weight, count = (
                (mean * weight + other * more) / (weight + more),
                weight + more,
                count + size,
            )
        pools.append((mean, weight, count))
    return np.repeat([pool[0] for pool in pools], [pool[2] for pool in pools])


def pack(wanted: Array, spans: Array, weights: Array, sites: int, lone_gaps: bool) -> Array:
    """The first site of each cell, in the order given, with the least weighted sum of squared moves."""
    packed, slack = np.cumsum(spans) - spans, sites - spans.sum()
    best = nearest_rising(wanted - packed, weights)
    shifts = np.rint(best.clip(0, slack) + 1e-6).astype(np.int64)
    if not lone_gaps:
        _close_lone_gaps(shifts, slack)
    return np.asarray(packed + shifts)
