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


def pack(wanted: Array, spans: Array, weights: Array, sites: int, lone_gaps: bool) -> Array:
    """The first site of each cell, in the order given, with the least weighted sum of squared moves."""
    from scipy.optimize import isotonic_regression

    packed, slack = np.cumsum(spans) - spans, sites - spans.sum()
    best = isotonic_regression(wanted - packed, weights=weights).x
    shifts = np.rint(best.clip(0, slack) + 1e-6).astype(np.int64)
    if not lone_gaps:
        _close_lone_gaps(shifts, slack)
    return np.asarray(packed + shifts)
