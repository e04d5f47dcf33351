"""Keeping the latency of a tree that is only mended: the ports' and other clocks' timing were closed on it."""

from collections import defaultdict

import numpy as np

from clockwright.flow import Context
from clockwright.flow.timing import IncrementalTimer
from clockwright.flow.toolkit.pricing import RunningCost, Score

_QUANTILE = 0.25  # late changes overload nets, so the earlier sinks tell what the latency was
_DRIFT = 0.08  # of the latency; holding it more closely costs skew


def starting_score(context: Context, timer: IncrementalTimer) -> Score:
    """The objective's, with each clock's old latency as a loose target, unless the user has said what it should be."""
    objective, limits = context.objective, context.objective.limits
    if not objective.design.adopted or limits.latency is not None or limits.target_latency:
        return RunningCost(objective, timer).score
    arrivals, timing = defaultdict(list), context.timing()
    for group in timing.groups:
        arrivals[group.clock].append(group.arrivals(timing.views[0]) - group.offset)
    old = {clock: float(np.nanquantile(np.concatenate(own), _QUANTILE)) for clock, own in arrivals.items()}
    score = RunningCost(objective.within(target_latency=old), timer).score
    return score._replace(goals=score.goals._replace(on_target=_DRIFT))
