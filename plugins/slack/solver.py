"""The schedule as linear programs: the most worst slack, then the least negative slack, then the least skew.

Setup and hold bound the difference of two arrivals (Fishburn, "Clock skew optimization", 1990).
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from clockwright.flow import FlowError
from clockwright.flow.db import Array

_EXACT = 1e-5  # ps
_NEAR = 0.1  # of the shifts' range: a pair this close to binding joins the program with those that are broken


@dataclass(frozen=True)
class Problem:
    """The unknowns are the sinks' shifts, and after them helpers that `equal` and `at_most` tie to those."""

    low: Array  # for each sink, at most 0
    high: Array  # at least 0
    slack: Array  # each pair's, with no shift
    slopes: Any  # [pair, unknown]
    hold: Array
    endpoint: Array
    equal: Any  # [row, unknown], each equal to 0
    at_most: Any  # each at most 0
    setup_margin: float = 0.0  # slack below it counts as negative
    hold_margin: float = 0.0  # no endpoint's hold slack may fall below it, or further below it
    enough: float = np.inf  # of worst slack
    give: float = 0.0  # the share of each gain that may be given up for the later aims


class Solution(NamedTuple):
    shifts: Array
    slack: Array  # each pair's, with those
    needed: Array  # the least that each pair may have, if its endpoint is to be as good as promised


class Bound(NamedTuple):
    worst: float  # the most that a schedule can give
    slack: Array  # each pair's, with that schedule
    binding: Array  # the pairs that keep it from being more
    limited: bool  # whether wider limits would give more


def _widened(rows: Any, columns: int) -> Any:
    return sparse.hstack([rows, sparse.csr_array((rows.shape[0], columns))], format="csr")


class _Programs:
    """A shift is a delay less an advance, so that its size is linear. Few pairs bind, so they join as they break."""

    def __init__(self, problem: Problem) -> None:
        self.sinks, self.slack = len(problem.low), problem.slack
        self.slopes, self.equal, self.at_most = (
            sparse.hstack([rows, -rows[:, : self.sinks]], format="csr")
            for rows in (problem.slopes, problem.equal, problem.at_most)
        )
        helpers = problem.slopes.shape[1] - self.sinks
        upper = np.concatenate([problem.high, np.full(helpers, np.inf), -problem.low])
        self.is_shift = np.isfinite(upper)
        self.bounds = np.stack([np.where(self.is_shift, 0, -np.inf), upper], axis=1)
        self.near = _NEAR * float(np.max(problem.high - problem.low, initial=0)) + _EXACT
        # A check is an endpoint's setup, or its hold.
        self.hold, checks = problem.hold, 2 * problem.endpoint + problem.hold
        _, self.first, self.check = np.unique(checks, return_index=True, return_inverse=True)
        self.hold_floor = np.minimum(self.by_check(self.slack), problem.hold_margin)[self.check]
        self.start = float(self.slack[~self.hold].min())
        self.active = self.slack < np.where(self.hold, self.hold_floor, self.start) + self.near

    def by_check(self, slacks: Array) -> Array:
        worst = np.full(len(self.first), np.inf)
        np.minimum.at(worst, self.check, slacks)
        return worst

    def solve(
        self, cost: Array, needed: Array, relief: Any, bounds: Array, most_relief: float | None = None
    ) -> tuple[Any, Array, Array]:
        """Each pair's slack and its `relief`, from further unknowns with these bounds, must come to `needed`.

        Returns the result, the pairs that are its first rows, and every pair's slack.
        """
        width, extra = len(self.bounds), len(bounds)
        rows, others = sparse.hstack([self.slopes, relief], format="csr"), [_widened(self.at_most, extra)]
        most = np.zeros(self.at_most.shape[0])
        if most_relief is not None:
            others.append(sparse.csr_array(np.repeat([0.0, 1.0], [width, extra])[None]))
            most = np.append(most, most_relief)
        equal: Any = _widened(self.equal, extra)
        every: Any = np.vstack([self.bounds, bounds])
        near = self.near
        while True:
            pairs = np.flatnonzero(self.active)
            under: Any = sparse.vstack([-rows[pairs], *others])
            room = np.append((self.slack - needed)[pairs], most)
            found = linprog(cost, under, room, equal, np.zeros(equal.shape[0]), every)
            if found.status != 0 or found.x is None:
                raise FlowError(f"the schedule's linear program has no optimum: {found.message}")
            spare = self.slack + rows @ found.x - needed
            if not (spare[~self.active] < -_EXACT).any():
                return found, pairs, self.slack + self.slopes @ found.x[:width]
            self.active |= spare < near
            near *= 3  # among many equal optima, each solution would break a few more

    def bound(self, enough: float) -> Bound:
        width, relief = len(self.bounds), sparse.csr_array(np.where(self.hold, 0.0, -1.0)[:, None])
        cost, needed = np.append(np.zeros(width), -1), np.where(self.hold, self.hold_floor, 0)
        found, pairs, slack = self.solve(cost, needed, relief, np.array([[-np.inf, enough]]))
        binding = pairs[np.abs(found.ineqlin.marginals[: len(pairs)]) > _EXACT]
        return Bound(
            found.x[-1], slack, binding, bool((np.abs(found.upper.marginals[:width]) > _EXACT).any())
        )


def bound(problem: Problem) -> Bound:
    return _Programs(problem).bound(problem.enough)


def solve(problem: Problem) -> Solution:
    programs, hold, slack = _Programs(problem), problem.hold, problem.slack
    width, count, first, check = len(programs.bounds), len(slack), programs.first, programs.check
    worst = programs.bound(problem.enough).worst
    worst -= problem.give * max(worst - programs.start, 0)
    floor = np.where(hold, programs.hold_floor, worst) - _EXACT
    wanted = np.where(hold, problem.hold_margin, max(problem.setup_margin, worst))

    # What each endpoint lacks, in all.
    relief = sparse.csr_array((np.ones(count), (np.arange(count), check)), shape=(count, len(first)))
    bounds = np.stack([np.zeros(len(first)), (wanted - floor)[first]], axis=1)
    programs.active |= slack < wanted
    least = programs.solve(np.repeat([0.0, 1.0], [width, len(first)]), wanted, relief, bounds)[0].fun
    gain = max(np.maximum(wanted[first] - programs.by_check(slack), 0).sum() - least, 0)

    # The shifts' sizes.
    cost = np.append(programs.is_shift * 1.0, np.zeros(len(first)))
    most = least + problem.give * gain + _EXACT * (1 + len(first))
    found, _, slack = programs.solve(cost, wanted, relief, bounds, most)
    shifts = np.round(found.x[: programs.sinks] - found.x[width - programs.sinks : width], 4) + 0.0
    return Solution(shifts, slack, np.minimum(programs.by_check(slack)[check], wanted))
