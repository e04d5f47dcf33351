"""Sizing as a geometric program (Boyd, Kim, Patil and Horowitz, 2005), and rounding it to legal rules.

The latest arrival is a maximum of posynomials in the widths and spacings, so it is convex in their logarithms.
Each point gets a variable for its arrival and one for the logarithm of its load, which keeps the program sparse.
"""

import warnings
from contextlib import suppress
from importlib import import_module
from typing import Any

import numpy as np

from clockwright.flow import FlowError, InputError
from clockwright.flow.db import Array

from .problem import TOLERANCE, Problem, Sizes
from .sensitivity import size_by_sensitivity

MOST_SEGMENTS = 3000  # beyond that, the nets whose wires matter least keep their sizes
_AREA_PRICE = 1e-4  # so that segments off the critical paths stay narrow
_LEAST_LOAD = 1e-6
_STEP_FRACTIONS = (0.9, 0.7)
_SOLVER_SETTINGS = {
    "tol_gap_abs": 1e-6,
    "tol_gap_rel": 1e-6,
    "tol_feas": 1e-7,
    "max_iter": 500,
    # By default Clarabel changes its scaling after one short step, and on large trees it then stalls.
    "min_switch_step_length": 1e-3,
    "min_terminate_step_length": 1e-6,
}
_C_POWERS = ((0, 0), (1, 0), (0, -1), (1, -1))  # of w and s, for each of `Problem.c`


def solver() -> Any:
    try:
        return import_module("cvxpy")
    except ImportError:
        raise InputError(
            "geometric_sizing needs cvxpy: pip install 'clockwright[sizing]', or use sensitivity_sizing"
        ) from None


def _trunk(problem: Problem, sizes: Sizes, most: int) -> Problem:
    """The nets with the most wire delay for each segment. The others become fixed delays between them."""
    if len(problem.above) <= most:
        return problem
    time, net = problem.times(sizes)[0], np.cumsum(problem.is_driver) - 1
    starts, count = np.flatnonzero(problem.is_driver), np.bincount(net)
    order = np.argsort((time[starts] - np.maximum.reduceat(time, starts)) / count, kind="stable")
    keep = np.isin(net, order[: max(np.searchsorted(np.cumsum(count[order]), most, "right"), 1)])
    anchor = np.append(np.where(keep, np.arange(len(keep)), problem.above), -1)  # the last answers for -1
    while (anchor[anchor] != anchor).any():
        anchor = anchor[anchor]
    since = np.append(time, 0) - np.append(time, 0)[anchor]
    tail = np.full(len(anchor), -np.inf)
    np.maximum.at(tail, anchor[:-1], since[:-1] + problem.tail)
    whole = problem._replace(
        above=np.append(np.cumsum(keep) - 1, -1)[anchor[problem.above]],
        delay=problem.delay + since[problem.above],
        tail=tail[:-1],
    )
    return whole._replace(
        **{name: getattr(whole, name)[keep] for name in whole._fields[: whole._fields.index("least")]}
    )


class _Posynomials:
    """Rows that are sums of monomials. Equal monomials share one `exp`, which keeps the solver's cones few."""

    def __init__(self, fixed: Array) -> None:
        self.fixed = fixed  # each variable's value, or NaN if it is free
        self.terms: list[Array] = []  # row, factor, then variable and power by turns

    def add(self, rows: Array, factors: Array, *powers: tuple[Array, int]) -> None:
        """To each row, a factor times up to three variables raised to powers."""
        monomials = np.zeros((len(rows), 6))
        for k, (which, power) in enumerate(entry for entry in powers if entry[1]):
            free = np.isnan(self.fixed[which])
            factors = factors * np.where(free, 1.0, self.fixed[which]) ** power
            monomials[:, 2 * k], monomials[:, 2 * k + 1] = which * free, power * free
        self.terms.append(np.column_stack([rows, factors, monomials])[factors > 0])

    def of(self, cvxpy: Any, x: Any, rows: int) -> Any:
        from scipy.sparse import csr_array

        terms = np.concatenate(self.terms)
        row, factor, varies = terms[:, 0].astype(int), terms[:, 1], terms[:, 3::2].any(axis=1)
        constant = cvxpy.Constant(np.bincount(row[~varies], factor[~varies], rows).astype(float))
        if not varies.any():
            return constant
        monomials, which = np.unique(terms[varies, 2:], axis=0, return_inverse=True)
        places = np.repeat(np.arange(len(monomials)), 3), monomials[:, ::2].ravel().astype(int)
        exponents = csr_array((monomials[:, 1::2].ravel(), places), (len(monomials), len(self.fixed)))
        sums = csr_array((factor[varies], (row[varies], which.ravel())), (rows, len(monomials)))
        return constant + sums @ cvxpy.exp(exponents @ x)


def _solve(cvxpy: Any, goal: Any, constraints: list[Any]) -> None:
    """If the solver stalls, it tries again with shorter steps."""
    program, status = cvxpy.Problem(cvxpy.Minimize(goal), constraints), ""
    for step in _STEP_FRACTIONS:
        with warnings.catch_warnings(), suppress(cvxpy.SolverError):
            warnings.simplefilter("ignore")  # "may be inaccurate" means within the reduced tolerances
            program.solve(solver=cvxpy.CLARABEL, max_step_fraction=step, warm_start=False, **_SOLVER_SETTINGS)
            if (status := program.status) in (cvxpy.OPTIMAL, cvxpy.OPTIMAL_INACCURATE):
                return
    raise FlowError(f"the geometric program was not solved ({status or 'stalled'})")


def continuous_sizes(problem: Problem, start: Sizes, max_area: float, most: int = MOST_SEGMENTS) -> Sizes:
    """The real-valued sizes of least latency, none below `start`, which must be legal."""
    cvxpy, part = solver(), _trunk(problem, start, most)
    widths, w = np.unique(part.width_group, return_inverse=True)
    spacings, s = np.unique(part.spacing_group, return_inverse=True)
    count, sized, drawn = len(part.above), len(widths) + len(spacings), part.length > 0
    points, s, wired, up = np.arange(count), s + len(widths), ~part.is_driver, np.maximum(part.above, 0)
    b, gap, pitch_now = points + sized, 1 - part.metal_share, part.pitch(start)
    low = np.concatenate([start.width[widths], start.spacing[spacings]])
    high = np.concatenate([problem.most.width[widths], problem.most.spacing[spacings]])
    free = (high > low * TOLERANCE) & np.isin(np.arange(sized), [w[drawn], s[drawn]])
    free[np.array([w, s])[:, drawn & (pitch_now * TOLERANCE >= part.max_pitch)]] = False
    room = max_area - problem.area(start)
    if not (free.any() and room > 0 and np.isfinite(part.tail).any()):
        return start

    # Loads count in what they are at the start, and times in the latency, so that every number is near 1.
    time, below = part.times(start)
    below, scale = np.maximum(below, _LEAST_LOAD), max(float(time.max()), 1e-9)
    is_leaf = np.bincount(up, wired, count) == 0
    fixed = np.concatenate([np.where(free, np.nan, low), np.where(is_leaf, 1.0, np.nan)])
    ceiling = Sizes(np.maximum(problem.most.width, start.width), start.spacing)
    heaviest, needs = part.times(ceiling)[1], part.width_per_ff * ~problem.overloaded(start)[part.width_group]
    needs = needs * (needs * (heaviest + part.rc(ceiling)[1]) > start.width[part.width_group])
    # One block of rows each: a load's parts as shares of it, a segment's delay, its current, and its pitch.
    sums, (loads, delays, currents, pitches) = _Posynomials(fixed), np.arange(4 * count).reshape(4, count)
    sums.add(loads, ~is_leaf * part.load / below, (b, -1))
    sums.add(loads[up], wired * below / below[up], (b, 1), (b[up], -1))
    sums.add(currents, needs * below, (b, 1), (w, -1))
    for c, (by_w, by_s) in zip(part.c.T, _C_POWERS, strict=True):
        sums.add(loads[up], wired * c / below[up], (b[up], -1), (w, by_w), (s, by_s))
        sums.add(currents, needs * c, (w, by_w - 1), (s, by_s))
    for r, power in ((part.fixed_r / scale, 0), (part.wire_r / scale, -1)):
        sums.add(delays, r * below, (b, 1), (w, power))
        for c, (by_w, by_s) in zip(part.c.T, _C_POWERS, strict=True):
            sums.add(delays, r * c / 2, (w, by_w + power), (s, by_s))
    sums.add(pitches, drawn * part.metal_share, (w, 1))
    sums.add(pitches, drawn * 2 * gap, (s, 1))

    x, arrival, latest = cvxpy.Variable(len(fixed)), cvxpy.Variable(count + 1), cvxpy.Variable()
    value, sinks = cvxpy.Variable(4 * count), np.flatnonzero(np.isfinite(part.tail))
    area = part.length / part.area(start) @ (value[pitches] - gap)
    moving, varied = np.flatnonzero(free), drawn & (free[w] | free[s])
    constraints = [
        value >= sums.of(cvxpy, x, 4 * count),
        x[np.flatnonzero(~np.isnan(fixed))] == 0,  # they are in no term
        x[moving] >= np.log(low[moving]),
        x[moving] <= np.log(high[moving]),
        x[b] <= np.log(2 * np.maximum(heaviest / below, 1)),
        value[np.append(loads, currents)] <= 1,
        value[pitches] <= gap + np.where(varied, part.max_pitch, pitch_now + 1),
        area <= 1 + room / part.area(start),
        arrival[-1] == 0,  # above the sources
        arrival[:-1] == arrival[part.above] + part.delay / scale + value[delays],
        latest >= arrival[sinks] + part.tail[sinks] / scale,
    ]
    _solve(cvxpy, latest + _AREA_PRICE * area, constraints)
    found = np.where(free, np.clip(np.exp(x.value[:sized]), low, high), low)
    sizes = Sizes(start.width.copy(), start.spacing.copy())
    sizes.width[widths], sizes.spacing[spacings] = found[: len(widths)], found[len(widths) :]
    return sizes


def _rounded(values: Array, legal: Array, least: Array, threshold: float) -> Array:
    """Up where a value is past `threshold` of the way to the next legal one, in the logarithm."""
    cuts = legal[:-1] ** (1 - threshold) * legal[1:] ** threshold
    return np.where(
        values > least * TOLERANCE, np.maximum(legal[np.searchsorted(cuts, values)], least), least
    )


def legal_sizes(problem: Problem, continuous: Sizes, start: Sizes, max_area: float) -> Sizes:
    """Round at several thresholds, spend any area that is left by sensitivity, and keep the best within the limits."""
    found, overloaded = [start], problem.overloaded(start)
    for threshold in (0.35, 0.5, 0.65, 0.8, 0.99):
        width = _rounded(continuous.width, problem.widths, start.width, threshold)
        sizes = Sizes(width, _rounded(continuous.spacing, problem.spacings, start.spacing, threshold))
        # Where both went up and no longer fit, the width goes down instead.
        wide = problem.width_group[problem.too_wide(sizes)]
        width[wide] = _rounded(continuous.width, problem.widths, start.width, 0.99)[wide]
        tight = problem.spacing_group[problem.too_wide(sizes)]
        sizes.spacing[tight] = _rounded(continuous.spacing, problem.spacings, start.spacing, 0.99)[tight]
        sizes = problem.carrying(sizes)
        if problem.allows(sizes, max_area, overloaded):
            found.append(size_by_sensitivity(problem, sizes, max_area))
    return min([*found, size_by_sensitivity(problem, start, max_area)], key=problem.latency)
