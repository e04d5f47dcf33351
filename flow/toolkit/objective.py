"""The one definition of a better tree: limits first, then priced terms.

The cost is the sum of weight times log(figure), so a weight is what 1% of its figure is worth.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..db.cells import Array
from ..db.constraints import Limits
from ..db.design import Design
from ..db.network import joined
from ..db.paths import Paths
from ..timing.currents import check_currents
from ..timing.limits import LimitCheck, check_limits
from ..timing.results import Timing
from ..timing.wiring import WireModel
from .menu import Forecast, Menu, Prices, guess_tree, make_menu

NET_CHANGE = 0.1
_TIMED = 9  # the first fields of `Costs`
_SLACK = slice(5, _TIMED)
_MOST_WEIGHT = 3.0  # in all; more would outbid the kernels' fines on missed limits
_WITHIN_ITS_LIMIT = 0.05  # of skew's weight
# Of their weights, once slack is priced. The first three are only guesses at slack, which also takes cells to gain.
_BESIDE_SLACK = {"skew": 0.05, "latency": 0.2, "duty": 0.2, "energy": 0.6}
_UNEVEN = 1.0  # of the difference between a cell's edges, which is planned as delay where duty has a price
_GRAIN = (
    0.005  # of a limit: misses that differ by less are alike, so one that cannot be mended blocks nothing
)
_FINE = 20.0  # ps of skew and latency that one ps over a limit costs


class Costs(NamedTuple):
    """A figure as a sum, which kernels and linear programs can follow. The first nine are for each ps or fJ."""

    skew: float = 0.0
    latency: float = 0.0
    energy: float = 0.0
    range: float = 0.0
    duty: float = 0.0
    # These count once `design.paths` has a schedule; see `Paths.shortfalls`.
    worst_setup: float = 0.0
    total_setup: float = 0.0
    total_hold: float = 0.0
    windows: float = 0.0
    cells: Sequence[float] | float = 0.0  # for each use of each of `design.repeaters`
    changes: float = 0.0  # for each buffer that a stage alters, adds or removes; a net counts as NET_CHANGE
    fixed: float = 0.0
    floor: float = 0.0  # a share of the latency that is added, as less than that would be lost in variation


@dataclass(frozen=True)
class Term:
    """A figure to make small. If `costs` only comes near it, `figure` has the last word."""

    name: str
    costs: Callable[[Design], Costs]
    figure: Callable[[Design, Timing], float] | None = None


class Verdict(NamedTuple):
    """The lesser is the better, field by field."""

    missed: int  # limits
    excess: int  # how far those other than skew are passed
    excess_skew: float  # ps over its limit
    cost: float


class Sums(NamedTuple):
    """The terms as arrays, one row each."""

    weight: Array
    factors: Array  # [term, each of the timed figures of `Costs`]
    rest: Array  # what else each figure holds now


class _Table(NamedTuple):
    """The terms' `Costs`, one row each."""

    weight: Array
    timed: Array  # as `Sums.factors`
    cells: Array  # [term, repeater]
    changes: Array
    fixed: Array
    floor: Array


class _Run(Protocol):
    hurry: float

    @property
    def wires(self) -> WireModel: ...

    def timing(self) -> Timing: ...


@dataclass(frozen=True)
class Objective:
    """Judges the design as it stands whenever a method is called."""

    design: Design
    run: _Run
    weights: dict[Term, float]
    limits: Limits  # to work to, which leave later stages the room that they reserve

    def within(self, **limits: Any) -> "Objective":
        return replace(self, limits=replace(self.limits, **limits))

    def without(self, *names: str) -> "Objective":
        return replace(self, weights={t: w for t, w in self.weights.items() if t.name not in names})

    @cached_property
    def _table(self) -> _Table:
        costs, weights = (
            [term.costs(self.design) for term in self.weights],
            np.array([*self.weights.values()]),
        )
        cells = np.zeros((len(costs), len(self.design.repeaters)))
        cells[:] = [np.broadcast_to(each.cells, cells.shape[1]) for each in costs] or 0
        # A constant weighs nothing, so it leaves the others their weights.
        varying = [
            any(map(np.any, each._replace(fixed=0))) or bool(t.figure)
            for t, each in zip(self.weights, costs, strict=True)
        ]
        return _Table(
            weights * _MOST_WEIGHT / max(weights[varying].sum(), _MOST_WEIGHT),
            np.array([each[:_TIMED] for each in costs], float).reshape(-1, _TIMED),
            cells,
            *np.array([(each.changes, each.fixed, each.floor) for each in costs], float).reshape(-1, 3).T,
        )

    @property
    def paths(self) -> Paths | None:
        """The data paths, if they have a schedule and a term prices them."""
        paths = self.design.paths
        return paths if paths and paths.is_scheduled and self._table.timed[:, _SLACK].any() else None

    @cached_property
    def menu(self) -> Menu:
        priced = Costs._make([*self._table.timed.sum(axis=0), *Costs()[_TIMED:]])
        return make_menu(self.design, self.limits.slew, bool(priced.range), bool(priced.duty))

    def _measure(self) -> tuple[Sums, Array]:
        table, timing = self._table, self.run.timing()
        factors = table.timed + np.outer(table.floor, Costs(latency=1)[:_TIMED])
        used, overall = joined(t.cell[t.buffers] for t in self.design.trees), timing.overall
        figures = timing.likely_skew, overall["latency_ps"], overall["energy_fj"], timing.latency_range
        paths = self.paths
        slack = paths.shortfalls(paths.pin_arrivals(timing.views[0].trees)) if paths else np.zeros(4)
        timed = (factors * [*figures, overall["duty_ps"], *slack]).sum(axis=1)
        rest, weights = table.fixed + table.cells[:, used].sum(axis=1), table.weight.copy()
        for k, term in enumerate(self.weights):
            rest[k] = term.figure(self.design, timing) - timed[k] if term.figure else rest[k]
            if term.name == "skew" and self.limits.skew is not None:
                weights[k] *= _WITHIN_ITS_LIMIT
            elif paths:
                weights[k] *= _BESIDE_SLACK.get(term.name, 1.0)
        return Sums(weights, factors, rest), np.maximum(timed + rest, 1e-9)

    def sums(self) -> Sums:
        return self._measure()[0]

    def figures(self) -> dict[str, float]:
        return dict(zip((term.name for term in self.weights), self._measure()[1].tolist(), strict=True))

    def missed(self) -> list[LimitCheck]:
        design, timing = self.design, self.run.timing()
        checks = check_limits(design, timing, self.limits) + check_currents(design, timing, self.run.wires)
        return [check for check in checks if not check.met]

    def verdict(self) -> Verdict:
        (sums, figures), missed = self._measure(), self.missed()
        passed = sum(np.log(c.value / max(c.limit, 1e-3)) for c in missed if c.name != "skew")
        skew = sum(c.value - c.limit for c in missed if c.name == "skew")
        return Verdict(
            len(missed), int(np.ceil(passed / _GRAIN)), skew, float((sums.weight * np.log(figures)).sum())
        )

    def prices(self) -> Prices:
        """What one more ps, fJ or cell would add to the cost."""
        (sums, figures), limit = self._measure(), self.limits.skew
        skew, latency, energy, spread, *_ = (
            ((sums.weight / figures)[:, None] * sums.factors).sum(axis=0).tolist()
        )
        bound = 0 if limit is None else 1 / max(limit, 0.02 * self.run.timing().overall["latency_ps"], 1e-3)
        cells = ((sums.weight / figures)[:, None] * self._table.cells).sum(axis=0)
        change = float((sums.weight / figures) @ self._table.changes)
        return Prices(
            skew, latency, energy, spread, cells, change, _FINE * (skew + latency + spread + bound + 1e-9)
        )

    def forecast(self) -> Forecast:
        """The same before there is a tree to time."""
        table, menu = self._table, self.menu
        guess = guess_tree(self.design, menu, self.limits.skew)
        in_cells = np.median(table.cells / menu.cap, axis=1) * guess.cell_load
        figures = np.maximum(table.timed[:, : _SLACK.start] @ guess.figures + table.fixed + in_cells, 1e-9)
        shares = (table.weight / figures)[:, None]
        skew, latency, energy, spread, duty, *_ = (shares * table.timed).sum(axis=0).tolist()
        spread = spread or _UNEVEN * latency * bool(duty)  # see `Menu.drift`
        skew, latency = skew * self.run.hurry, latency * self.run.hurry  # the latest sink is late by both
        by_cell = (shares * table.cells).sum(axis=0)
        volts = self.design.repeaters[0].cell.volts
        return Forecast(
            skew, latency, energy, spread, by_cell, guess.served, guess.pace, volts, latency * guess.risk
        )


class Best:
    """Remembers the best state that it was offered, beginning with the design as it stands."""

    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        self.verdict = objective.verdict()
        self.restore = objective.design.checkpoint()
        self.latest = self.verdict

    def offer(self) -> bool:
        """Whether the design is now better than ever."""
        self.latest = self._objective.verdict()
        if better := self.latest < self.verdict:
            self.verdict, self.restore = self.latest, self._objective.design.checkpoint()
        return better
