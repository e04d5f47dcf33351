"""The default balancing stage."""

import numpy as np
from pydantic import Field

from clockwright.flow import Context, Options, Stage
from clockwright.flow.db import Array, Design
from clockwright.flow.timing import IncrementalTimer
from clockwright.flow.timing.subtrees import NoRoom
from clockwright.flow.toolkit import Best

from .by_subtrees import SubtreeSearch, suits_subtrees
from .moves import MOVES
from .passes import Search

_MOVE_NAMES = ("slide", "resize", "give", "take", "swap", "insert", "remove", "clone", "dissolve", "hoist")
_TRIAL = 0.1  # of the work
_ATTEMPTS = {"low": 1, "normal": 2, "high": 4}
_LAST_TRY = 4.0  # times the work
_GOOD_SKEW = 0.03  # of the latency
_SMALL = 80  # buffers
_FEW_SINKS = 1200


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


def _search(design: Design, context: Context, attempt: int, work: float, whole: bool = False) -> Array:
    """Returns each move's tries and keeps."""
    timer = IncrementalTimer(design, context.wires)
    kind = SubtreeSearch if not whole and suits_subtrees(design, context, timer) else Search
    search = kind(design, context, timer, attempt)
    try:
        search.run(work)
    except NoRoom:
        return _search(design, context, attempt, work, whole=True)
    timer.write_back()
    return search.tally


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
        # Useful skew is large on purpose, so every try would be followed by another.
        if context.objective.paths:
            is_small &= sum(len(tree.sinks) for tree in design.trees) <= _FEW_SINKS
        # A small tree has deep local minima, and another try costs little. Several starts have tried already.
        good_skew = _GOOD_SKEW * (1 if context.recipe["starts"] == 1 else 3)
        for attempt in range(_ATTEMPTS[context.effort] if is_small and not context.trial else 1):
            start()
            tally += _search(design, context, attempt, self.options.work * (_TRIAL if context.trial else 1.0))
            if best.offer() and not best.verdict.missed:
                figures = context.timing().overall
                if design.limits.skew is not None or figures["skew_ps"] <= good_skew * figures["latency_ps"]:
                    break
        if design.adopted and best.verdict.missed:  # mending is brief, but limits come first
            start()
            tally += _search(design, context, 1, _LAST_TRY * self.options.work)
            best.offer()
        best.restore()
        kept = dict(zip(_MOVE_NAMES, tally[:, 1], strict=True))
        context.metrics |= {"tried": tally[:, 0].sum(), "kept": kept, "undone": best.verdict is before}
