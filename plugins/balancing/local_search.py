"""The default balancing stage."""

import numpy as np
from pydantic import Field

from clockwright.flow import Context, Options, Stage
from clockwright.flow.db import Array, Design
from clockwright.flow.timing import ON_GRID, IncrementalTimer
from clockwright.flow.toolkit import Best
from clockwright.flow.toolkit.pricing import FINE, WINDOWS, RunningCost, rescore

from .moves import MOVES, make_choices
from .search import anneal

_MOVE_NAMES = ("slide", "resize", "give", "take", "swap", "insert", "remove", "clone", "dissolve", "hoist")
_ODDS = np.cumsum([30.0, 12, 18, 18, 8, 4, 2, 3, 2, 0])
_ODDS_FOR_SLACK = np.cumsum([14.0, 14, 22, 14, 4, 12, 4, 3, 2, 5])
_ODDS_IF_CHANGES_COST = np.cumsum([4.0, 4, 30, 30, 24, 1, 0.5, 1, 0.5, 0])
# Work for each pin, and for each design; one unit is about one pin drawn once.
_WORK = {"low": (250, 200_000), "normal": (2500, 2_500_000), "high": (15_000, 20_000_000)}
_PASSES = {"low": 8, "normal": 24, "high": 60}
_LARGE = 10_000  # pins
_FINE_AT_LIMIT = 0.2  # one net's fine at about its limit, and not just within the margin
_SHARPNESS = (4.0, 24.0)  # of the first pass and the last
_MANY_NETS = 400
_HEAT = 0.05  # the first pass's temperature, for each net
_TRIAL = 0.1  # of the work
_ATTEMPTS = {"low": 1, "normal": 2, "high": 4}
_EASING = 0.2
_GOOD_SKEW = 0.03  # of the latency
_FIRST_MARKUP = 300.0
_SMALL = 80  # buffers
_COLD_FROM = 0.8  # of the passes


class SearchOptions(Options):
    work: float = Field(1.0, ge=0, le=1000, description="A factor on the work that `effort` allows")


def _prefer_the_kept_tree(design: Design, context: Context) -> None:
    """Buffering plans with margins, so what it adds to a finished tree may only do harm."""
    if design.layout is None or design.new_gates or any(tree.inverted.any() for tree in context.trees):
        return
    if design.layout.journal.stamp:  # a stage has placed cells, which must not go back
        return
    best = Best(context.objective)
    for tree in context.trees:
        tree.remove_nodes(tree.buffers)
    for instance in design.layout.instances.values():
        instance.x, instance.y, instance.orient = instance.as_read
    design.refresh_pins()
    best.offer()
    best.restore()


class _Search:
    def __init__(self, design: Design, context: Context, attempt: int) -> None:
        self.design, self.context = design, context
        self.buffers = sum(len(tree.buffers) for tree in design.trees)
        self.timer = timer = IncrementalTimer(design, context.wires)
        self.circuit, self.shape = timer.circuit, timer.shape
        objective = context.objective
        self.choices, self.score = make_choices(timer, objective.menu), RunningCost(objective, timer).score
        # A missed slew limit makes the search seize the first cure, so a second try tightens it slowly.
        self.slew_limit, self.easing = self.score.goals.slew_limit, _EASING * (attempt % 2)
        self.change_price = self.score.goals.change
        self.tally = np.zeros((MOVES, 2), np.int64)
        self.random = np.random.default_rng([context.seed, attempt])

    def one_pass(self, done: int, late: float, work: int) -> None:
        """`late` goes from 0 in the first pass to 1 in the last."""
        circuit, cold = self.circuit, late >= _COLD_FROM
        # A router's grid may lie anywhere, so no warm pass may learn where the last one's was.
        shapes = self.context.wires.drawings
        for view, scenario in enumerate(self.timer.assembly.views):
            shape = shapes[scenario.shape]
            assert shape
            circuit.view_shape[view, 2] = shape.shift if cold or shape.metal else self.random.random()
            circuit.view_light[view] = (view + done) % 2 and shape.metal != ON_GRID
        order = self.timer.refresh()
        eased = self.slew_limit * (1 + self.easing * max(1 - 2 * late, 0))
        # Where changes have a price, a fine would buy the first that helps. So they begin dear, and the best go first.
        change = self.change_price * _FIRST_MARKUP ** max(1 - late / _COLD_FROM, 0)
        self.score = self.score._replace(goals=self.score.goals._replace(slew_limit=eased, change=change))
        # Among many nets a soft maximum would hide the outliers, and the search would make more of them.
        first, last = _SHARPNESS
        first = min(first * max(1.0, len(order) / _MANY_NETS) ** 0.75, 0.7 * last)
        sharpness = first * (last / first) ** late
        rescore(circuit, self.shape, self.score, order, sharpness)
        heat = _HEAT * max(1 - late / _COLD_FROM, 0) ** 2 / len(order)
        seed = int(self.random.integers(2**31))
        picks = self._with_focus(order) if len(order) > _MANY_NETS else order
        state = self.shape, self.choices, self.timer.journal, self.score
        odds = _ODDS_IF_CHANGES_COST if change else _ODDS_FOR_SLACK if len(self.score.slack.need) else _ODDS
        anneal(circuit, *state, picks, odds, work, heat, seed, self.tally)

    def _with_focus(self, order: Array) -> Array:
        """The nets to draw from. Among many, the earliest, the latest and those above them come up more often."""
        roots, pins, listed = self.shape.roots, self.circuit.pins, [order]
        sides = self.score.parts[order, :, WINDOWS:].max(axis=1).reshape(len(order), -1, 2).max(axis=1)
        for side in sides.T:
            nets = order[
                self.random.choice(len(order), len(order) // 4, p=(side + 1e-300) / (side + 1e-300).sum())
            ]
            for _ in range(4):
                listed.append(nets)
                nets = pins.net[nets[nets >= roots][::2] - roots]
        return np.concatenate(listed)

    @property
    def fines(self) -> float:
        """In the views that are reported."""
        return float(self.score.totals[self.score.shares >= self.score.shares[0], FINE].sum())

    def run(self, factor: float) -> None:
        per_pin, extra = _WORK[self.context.effort]
        pins = sum(len(tree.pins) + 12 for tree in self.design.trees) + 12 * self.buffers
        # In a large design most leaves need no attention, so the work grows more slowly than the pins.
        thrift = min(1.0, _LARGE / pins) ** 0.4
        work = factor * (per_pin * pins * thrift + min(extra, 10 * per_pin * pins))
        passes = max(_PASSES["low"], round(_PASSES[self.context.effort] * thrift**0.5))
        passes = _PASSES["low"] if self.context.trial else passes
        for done in range(passes):
            self.context.progress(done / passes)
            self.one_pass(done, done / (passes - 1), int(work / passes))
        for done in range(passes, 2 * passes):  # go on while a limit is still missed, and that is mending
            fines = self.fines
            if fines < _FINE_AT_LIMIT:
                break
            self.one_pass(done, 1.0, int(work / passes))
            if self.fines > 0.98 * fines and done > passes:
                break


class LocalSearch(Stage):
    """Closes skew by sliding, resizing, adding and removing buffers and trading pins, each move timed in full."""

    name = "local_search"
    kind = "balancing"
    needs = ("buffers", "legal", "estimated wires")
    provides = ("mended slews",)
    Options = SearchOptions
    options: SearchOptions

    def run(self, design: Design, context: Context) -> None:
        if not context.trees:
            return
        if design.constraints.keep_existing:
            _prefer_the_kept_tree(design, context)
        best = Best(context.objective)
        start, before = best.restore, best.verdict
        tally, is_small = np.zeros((MOVES, 2), np.int64), sum(len(t.buffers) for t in design.trees) <= _SMALL
        # A small tree has deep local minima, and another try costs little. Several starts have tried already.
        good_skew = _GOOD_SKEW * (1 if context.recipe["starts"] == 1 else 3)
        for attempt in range(_ATTEMPTS[context.effort] if is_small and not context.trial else 1):
            start()
            search = _Search(design, context, attempt)
            search.run(self.options.work * (_TRIAL if context.trial else 1.0))
            search.timer.write_back()
            tally += search.tally
            del search  # its arrays are as large as the timer's, which comes next
            if best.offer() and not best.verdict.missed:
                figures = context.timing().overall
                if design.limits.skew is not None or figures["skew_ps"] <= good_skew * figures["latency_ps"]:
                    break
        best.restore()
        kept = dict(zip(_MOVE_NAMES, tally[:, 1], strict=True))
        context.metrics |= {"tried": tally[:, 0].sum(), "kept": kept, "undone": best.verdict is before}
