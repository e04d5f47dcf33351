"""Building a small tree several ways. Balancing cannot change its plan, and only balancing shows which plan is best."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Protocol

from ..db.design import Design
from ..db.transaction import Transaction
from ..errors import InputError
from ..recipe.layers import Recipe, Step
from ..toolkit.objective import Best
from .context import Context

_PINS = {"low": 0, "normal": 2400, "high": 30_000}  # in all starts together
_CLEARLY = 0.03  # better, in cost
_HURRIES = (4.0, 16.0)  # factors on latency's price, of the starts that are added while its limit is missed
_PINS_A_TREE = 30  # what each tree costs besides its pins


class _Pipeline(Protocol):
    recipe: Recipe
    steps: list[Step]
    design: Design
    context: Context
    transaction: Transaction
    records: list[dict[str, Any]]
    repeats: dict[range, int]
    first: int
    grouped: int

    def _advance(self, start: int, stop: int) -> int: ...


class Starts:
    """The first start is the one that the stages have already made, or that a checkpoint holds."""

    def __init__(self, job: _Pipeline) -> None:
        self.job, self.count, self.may_hurry = job, 1, False
        self.bare: Callable[[], None] = lambda: None
        later = range(job.grouped, len(job.steps))
        self.position = next((k for k in later if "balance" in job.steps[k].provides), None)
        if any(group.start < job.grouped or group.stop <= (self.position or 0) for group in job.repeats):
            self.position = None  # the recipe has rounds of its own before that

    def begin(self) -> None:
        """Call it before any tree is built."""
        job, settings = self.job, self.job.recipe.settings
        pins = sum(len(tree.pins) + _PINS_A_TREE for tree in job.design.trees if not tree.frozen)
        if pins and job.first < job.grouped and self.position is not None:
            self.count = min(settings.starts, _PINS[settings.effort] // pins)
            self.may_hurry = settings.starts > 1 and job.design.limits.latency is not None
        if self.count > 1 or self.may_hurry:
            self.bare = job.design.checkpoint()

    def _try(self, start: int, stop: int, to_beat: float) -> list[dict[str, Any]]:
        """Returns the records of the stages before balancing."""
        job, context = self.job, self.job.context
        for record in job.records[start:stop]:
            record["metrics"] = {}
        while start < stop:
            start = job._advance(start, stop)
        # The boldest plans are the best, if they can be brought within the limits; one trial may not show that.
        if (verdict := context.objective.verdict()).missed and verdict.cost < to_beat:
            job._advance(stop - 1, stop)
        return [record.copy() for record in job.records[job.first : stop - 1]]

    def choose(self, position: int) -> None:
        """Before the balancing stage, give each start a quick trial of it, and leave the design as the best."""
        if position != self.position or not (self.count > 1 or self.may_hurry):
            return
        job, context, design = self.job, self.job.context, self.job.design
        tables = [record["metrics"] for record in job.records]  # the stages' conclusions hold these
        context.trial, warnings = True, design.warnings.copy()
        kept, best, winner = self._try(position, position + 1, math.inf), Best(context.objective), 0
        plans = [(start, 1.0) for start in range(max(self.count, 1))]
        plans += [(0, hurry) for hurry in _HURRIES if self.may_hurry]
        for number, (context.start, context.hurry) in enumerate(plans[1:], 1):
            if context.hurry > 1:
                best.restore()
                if not any(check.name == "latency" for check in context.objective.missed()):
                    break
            self.bare()
            job.transaction.begin(moved=True)
            with suppress(InputError):  # this plan finds no room, and the first did
                records = self._try(job.first, position + 1, best.verdict.cost - _CLEARLY)
                kept, winner = (records, number) if best.offer() else (kept, winner)
        best.restore()
        job.transaction.begin(moved=True)
        context.start, context.hurry, context.trial, design.warnings[:] = 0, plans[winner][1], False, warnings
        for record, table, then in zip(job.records[job.first :], tables[job.first :], kept, strict=False):
            found = then["metrics"].copy()
            table.clear()
            table |= found
            record |= then | {"seconds": record["seconds"], "metrics": table}
        job.records[position] |= {"metrics": {}, "start": winner + 1}
