"""The annealer's schedule: passes that get colder and sharper."""

import numpy as np

from clockwright.flow import Context
from clockwright.flow.db import Array, Design
from clockwright.flow.timing import ON_GRID, IncrementalTimer, RouterShape, farthest_stray
from clockwright.flow.timing.subtrees import Workplace
from clockwright.flow.toolkit.pricing import FINE, WINDOWS, Score, rescore

from .holding import starting_score
from .moves import MOVES, Choices, make_choices
from .search import anneal

_ODDS = np.cumsum([30.0, 12, 18, 18, 8, 4, 2, 3, 2, 0])
_ODDS_FOR_SLACK = np.cumsum([14.0, 14, 22, 14, 4, 12, 4, 3, 2, 5])
_ODDS_IF_CHANGES_COST = np.cumsum([4.0, 4, 30, 30, 24, 1, 0.5, 1, 0.5, 0])
# Work for each pin, and for each design; one unit is about one pin drawn once.
_WORK = {"low": (250, 200_000), "normal": (2500, 2_500_000), "high": (15_000, 20_000_000)}
_PASSES = {"low": 8, "normal": 24, "high": 60}
_LARGE = 10_000  # pins
# At normal effort, a smaller tree has then come within a few percent of what three times as much would give.
_ENOUGH_WORK, _ENOUGH_PASSES = (900, 300_000), 16
_MOST_WORK = 48_000  # times that for a pin; the largest trees need no more
FINE_AT_LIMIT = 0.2  # one net's fine at about its limit, and not just within the margin
_SHARPNESS = (4.0, 24.0)  # of the first pass and the last
_MANY_NETS = 400
_HEAT, _HEAT_IF_TIED = 0.015, 0.05  # the first pass's temperature, for each net
_EASING = 0.2
# Of the last pass's. Changes begin dear, so that the best go first, unless there is no time to wait for those.
_FIRST_CHANGE_PRICE = {"low": 0.5, "normal": 300.0, "high": 300.0}
_COLD_FROM = 0.8  # of the passes
_DOUBT = RouterShape._fields.index("doubt")


def sharpness(nets: int, late: float) -> float:
    """Among many nets a soft maximum would hide the outliers, and the search would make more of them."""
    first, last = _SHARPNESS
    first = min(first * max(1.0, nets / _MANY_NETS) ** 0.75, 0.7 * last)
    return float(first * (last / first) ** late)


def is_tied(score: Score) -> bool:
    """Whether slack or changes are priced. Either makes the search much harder."""
    return bool(score.goals.change or len(score.slack.need))


def reported_fines(score: Score, nets: Array) -> Array:
    """Of each of these nets, in each view that is reported."""
    return np.asarray(score.parts[nets, :, FINE][:, score.shares >= score.shares[0]].ravel())


def anneal_nets(
    place: Workplace, choices: Choices, score: Score, nets: Array, late: float, work: int, seed: int
) -> Array:
    """One pass over nets that were just scored. Returns each move's tries and keeps."""
    heat = (_HEAT_IF_TIED if is_tied(score) else _HEAT) * max(1 - late / _COLD_FROM, 0) ** 2 / len(nets)
    tally = np.zeros((MOVES, 2), np.int64)
    picks = _with_focus(place, score, nets, seed) if len(nets) > _MANY_NETS else nets
    odds = (
        _ODDS_IF_CHANGES_COST if score.goals.change else _ODDS_FOR_SLACK if len(score.slack.need) else _ODDS
    )
    anneal(place.circuit, place.shape, choices, place.journal, score, picks, odds, work, heat, seed, tally)
    return tally


def _with_focus(place: Workplace, score: Score, order: Array, seed: int) -> Array:
    """The nets to draw from. Among many, the earliest, the latest and those above them come up more often."""
    roots, pins, listed, random = place.shape.roots, place.circuit.pins, [order], np.random.default_rng(seed)
    sides = score.parts[order, :, WINDOWS:].max(axis=1).reshape(len(order), -1, 2).max(axis=1)
    for side in sides.T + 1e-300:
        nets = order[random.choice(len(order), len(order) // 4, p=side / side.sum())]
        for _ in range(4):
            listed.append(nets)
            nets = pins.net[nets[nets >= roots][::2] - roots]
    picks = np.concatenate(listed)
    return picks[np.isin(picks, order)]


class Search:
    """Anneals the whole network at once."""

    def __init__(self, design: Design, context: Context, timer: IncrementalTimer, attempt: int) -> None:
        self.design, self.context, self.timer, objective = design, context, timer, context.objective
        self.buffers = sum(len(tree.buffers) for tree in design.trees)
        self.choices, self.score = make_choices(timer, objective.menu), starting_score(context, timer)
        goals = self.score.goals  # in a hurry, the fine on latency must outbid the other prices
        sums, cells = (
            goals.sums._replace(weight=goals.sums.weight / context.hurry),
            goals.cells / context.hurry,
        )
        self.score = self.score._replace(goals=goals._replace(sums=sums, cells=cells))
        # A missed slew limit makes the search seize the first cure, so a second try tightens it slowly.
        self.slew_limit, self.easing = self.score.goals.slew_limit, _EASING * (attempt % 2)
        self.change_price, self.fines, self.mending = self.score.goals.change, np.zeros(0), False
        self.tally = np.zeros((MOVES, 2), np.int64)
        self.random, self.strays = (
            np.random.default_rng([context.seed, attempt]),
            farthest_stray(design.trees),
        )

    def begin_pass(self, done: int, late: float) -> None:
        """`late` goes from 0 in the first pass to 1 in the last. The nets must be timed afresh after this."""
        circuit, cold = self.timer.circuit, late >= _COLD_FROM
        # A router's grid may lie anywhere, so no warm pass may learn where the last one's was.
        shapes = self.context.wires.drawings
        for view, scenario in enumerate(self.timer.assembly.views):
            shape = shapes[scenario.shape]
            assert shape
            circuit.view_shape[view, 2] = shape.shift if cold or shape.metal else self.random.random()
            circuit.view_shape[view, _DOUBT] = shape.doubt * self.strays
            circuit.view_light[view] = (view + done) % 2 and shape.metal != ON_GRID
        eased = self.slew_limit * (1 + self.easing * max(1 - 2 * late, 0))
        change = self.change_price * _FIRST_CHANGE_PRICE[self.context.effort] ** max(1 - late / _COLD_FROM, 0)
        self.score = self.score._replace(goals=self.score.goals._replace(slew_limit=eased, change=change))
        self.score.parts[:] = 0.0

    def seed(self) -> int:
        return int(self.random.integers(2**31))

    def one_pass(self, done: int, late: float, work: int) -> None:
        self.begin_pass(done, late)
        timer, order = self.timer, self.timer.refresh()
        rescore(timer.circuit, timer.shape, self.score, order, sharpness(len(order), late))
        place = Workplace(timer.circuit, timer.shape, timer.journal)
        self.tally += anneal_nets(place, self.choices, self.score, order, late, work, self.seed())
        self.fines = reported_fines(self.score, self.timer.order())

    def _budget(self) -> tuple[float, int]:
        """The work, and the passes that share it."""
        per_pin, extra = _WORK[effort := self.context.effort]
        pins = sum(len(tree.pins) + 12 for tree in self.design.trees) + 12 * self.buffers
        # In a large design most leaves need no attention, so the work grows more slowly than the pins.
        thrift = min(1.0, _LARGE / pins) ** 0.4
        passes = max(_PASSES["low"], round(_PASSES[effort] * thrift**0.5))
        if effort == "normal" and pins < _LARGE and not is_tied(self.score):
            (per_pin, extra), passes = _ENOUGH_WORK, _ENOUGH_PASSES
        work = per_pin * min(pins * thrift, _MOST_WORK) + min(extra, 10 * per_pin * pins)
        return work, _PASSES["low"] if self.context.trial else passes

    def run(self, factor: float) -> None:
        work, passes = self._budget()
        work *= factor
        for done in range(passes):
            self.context.progress(done / passes)
            self.one_pass(done, done / (passes - 1), int(work / passes))
        self.mending = True
        for done in range(passes, 2 * passes):  # go on while a limit is still missed, and that is mending
            if (fines := self.fines).max(initial=0) < FINE_AT_LIMIT:
                break
            self.one_pass(done, 1.0, int(work / passes))
            if self.fines.sum() > 0.98 * fines.sum() and done > passes:
                break
