"""The warning for synchronous clocks whose trees end far apart. It needs no timer of data paths."""

from collections import defaultdict
from itertools import combinations, product

import numpy as np

from ..db.design import Design
from ..db.network import joined
from ..formats.sdc_relations import ClockRelations, with_source_latency
from ..timing.results import Timing

_FAR = 0.2  # of the later clock's latency
_MOST = 5  # warnings


def clock_gaps(design: Design, timing: Timing) -> list[str]:
    """The widest gaps first. One within a slew is left out, as a register's own delay would cover it."""
    if design.signals or len(design.constraints.clocks) < 2 or not timing.views:
        return []
    parts, names = defaultdict(list), defaultdict(set)
    placed = with_source_latency(design)  # the user has set these against the others
    for group in (group for group in timing.groups if group.clock not in placed):
        parts[group.clock].append(group.arrivals(timing.views[0]) - group.offset)
        for tree in (design.trees[part.tree] for part in group.parts):
            names[group.clock].update(set(tree.clocks) - set(tree.sources) or {group.clock})
    arrivals = {clock: joined(own) for clock, own in parts.items()}
    means = {clock: float(np.nanmean(at)) for clock, at in arrivals.items() if np.isfinite(at).any()}
    relations, found = ClockRelations(design), []
    for early, late in combinations(sorted(means, key=means.__getitem__), 2):
        gap = means[late] - means[early]
        if gap > max(_FAR * means[late], timing.overall["slew_ps"]) and any(
            relations.synchronous(*pair) for pair in product(names[early], names[late])
        ):
            found.append((gap, early, late))
    return [
        f"clocks {early} and {late} are synchronous, but arrive {gap:.0f} ps apart, at {means[early]:.0f} and "
        f"{means[late]:.0f} ps: paths between them lose that much hold or setup slack. Balance them together with "
        "pins.skew_groups, or set them apart with set_clock_groups"
        for gap, early, late in sorted(found, reverse=True)[:_MOST]
    ]
