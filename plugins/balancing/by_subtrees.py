"""Balancing a large tree in pieces.

Annealed whole, it stalls: a move near the root costs a timing of all behind it, and the many subtrees that are
neither earliest nor latest drift to the edges of the window. Here each pass moves the top against folded subtrees,
and then draws every subtree to one common arrival.
"""

import warnings

import numpy as np

from clockwright.flow import Context
from clockwright.flow.db import Array, Design
from clockwright.flow.timing import IncrementalTimer
from clockwright.flow.timing.subtrees import (
    TOP,
    Split,
    Workplace,
    fold_subtrees,
    in_each_subtree,
    split_tree,
    time_nets,
)
from clockwright.flow.toolkit.pricing import ENERGY, Score, rescore

from .passes import FINE_AT_LIMIT, Search, anneal_nets, reported_fines, sharpness

_FEWEST_PINS = 12_000
_SUBTREE_PINS = (2000, 6000)  # each pass draws its own, so that the cuts move
_FREE_UNTIL = 0.3  # of the passes: so long, each subtree seeks its own best latency
_FOCUS = 4  # a subtree's work grows with this power of its spread
_TOP_WORK, _MOST_TOP_WORK = 3.0, 0.25  # of a net's share, for each of its nets; and of the pass


def suits_subtrees(design: Design, context: Context, timer: IncrementalTimer) -> bool:
    """Slack, changes and budgets tie all subtrees together, and so do full rows."""
    objective = context.objective
    tied = objective.paths or objective.prices().change or objective.limits.power or objective.limits.area
    return sum(len(tree.pins) for tree in design.trees) >= _FEWEST_PINS and not (tied or timer.pushes_cells)


def _own_score(score: Score, share: float) -> Score:
    """For a piece with this share of the nets, priced as if all pieces did as it does."""
    own = {
        name: getattr(score, name).copy() for name in ("softness", "centre", "duty", "totals", "trial_totals")
    }
    return score._replace(goals=score.goals._replace(cells=score.goals.cells / share), **own)


def _common_centres(scores: list[Score]) -> Array:
    centres = np.array([np.where(score.softness > 0, score.centre, np.nan) for score in scores])
    with warnings.catch_warnings(action="ignore"):  # of groups that no subtree has
        return np.asarray(np.nanmedian(centres, axis=0))


class SubtreeSearch(Search):
    def _move_top(self, split: Split, late: float, work: int) -> int:
        """Returns the work that it took."""
        timer, score, folded = self.timer, self.score, fold_subtrees(self.timer, split)
        share = len(folded.shown) / sum(map(len, split.nets))
        work = int(work * max(min(_TOP_WORK * share, _MOST_TOP_WORK), share))
        score.parts[:] = 0.0
        rescore(folded.circuit, timer.shape, score, folded.shown, sharpness(len(folded.shown), late))
        score.totals[:, ENERGY] += folded.energy
        if self.mending and reported_fines(score, folded.open).max(initial=0) < FINE_AT_LIMIT:
            work = 0  # its moves would only put other nets over their limits
        place, choices = (
            Workplace(folded.circuit, timer.shape, timer.journal),
            self.choices._replace(owner=folded.owner),
        )
        self.tally += anneal_nets(place, choices, score, folded.shown, late, work, self.seed())
        self.fines = reported_fines(score, folded.open)
        return work

    def _move_subtrees(self, split: Split, late: float, work: int) -> None:
        count, jobs = sum(map(len, split.nets)), self.context.jobs
        scores = [_own_score(self.score, len(nets) / count) for nets in split.nets[1:]]
        seeds, tallies = [self.seed() for _ in scores], list[Array]()
        shares = np.array([len(nets) / count for nets in split.nets[1:]])

        def rate(number: int, place: Workplace) -> None:
            nets = split.nets[number]
            rescore(place.circuit, place.shape, scores[number - 1], nets, sharpness(len(nets), late))

        def measure(number: int, place: Workplace) -> None:
            time_nets(place.circuit, split.nets[number])
            rate(number, place)

        def move(number: int, place: Workplace) -> None:
            nets, choices = split.nets[number], self.choices._replace(owner=split.owner, part=number)
            own = scores[number - 1], nets, late, int(work * shares[number - 1]), seeds[number - 1]
            tallies.append(anneal_nets(place, choices, *own))

        time_nets(self.timer.circuit, split.nets[TOP])
        in_each_subtree(self.timer, split, measure, jobs, moves=False)
        if scores and late >= _FREE_UNTIL:
            centre = _common_centres(scores)
            scores = [score._replace(centred=True, centre=centre.copy()) for score in scores]
            in_each_subtree(self.timer, split, rate, jobs, moves=False)
            spreads = [
                s.softness.max() * sharpness(len(n), late)
                for s, n in zip(scores, split.nets[1:], strict=True)
            ]
            needs = shares * np.power(spreads, _FOCUS)
            shares = needs * shares.sum() / max(needs.sum(), 1e-300)
        in_each_subtree(self.timer, split, move, jobs, shares)
        self.tally += sum(tallies)
        self.fines = np.append(self.fines, reported_fines(self.score, np.flatnonzero(split.owner != TOP)))

    def one_pass(self, done: int, late: float, work: int) -> None:
        most_pins = int(np.exp(self.random.uniform(*np.log(_SUBTREE_PINS))))
        work -= self._move_top(split_tree(self.timer, most_pins), late, work)
        self.begin_pass(done, late)
        self._move_subtrees(split_tree(self.timer, most_pins), late, work)
