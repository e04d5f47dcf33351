"""The objective's skew, latency and range, as a linear program's costs."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ..db.cells import Array
from ..db.network import Network
from .linear import Linear, Program
from .objective import Objective

_AIM = 0.99  # of a limit


def ranks_within(groups: Array, values: Array) -> Array:
    """For each value, how many of its group come before it in ascending order."""
    order, ranks = np.lexsort((values, groups)), np.empty(len(values), np.int64)
    ranks[order] = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    return ranks


def _arrival_changes(program: Program, network: Network, delay: Linear, clock: str) -> Linear:
    pins, heard = network.pins, network.heard(clock)[network.driver[network.pins]]
    carries = np.array([clock in tree.sources for tree in network.trees])[network.tree_of(pins)]
    relays = np.isin(pins, heard[carries])
    at_relays = program.variables(len(pins), np.where(relays, -np.inf, 0), np.where(relays, np.inf, 0))
    change = delay + at_relays[np.searchsorted(pins, np.maximum(heard, 0))] * (1.0 * (heard >= 0))
    program.zero((change - at_relays)[np.flatnonzero(relays)])
    return change


def pay_for_arrivals(
    program: Program, objective: Objective, delays: Sequence[Linear], watched: float = np.inf
) -> None:
    """`delays` are, for each view of the timing, the changes from each driver's input to each of `Network.pins`.

    Of each net, only so many of the earliest and the latest sinks are `watched`.
    """
    network, timing, prices = Network(objective.design.trees), objective.run.timing(), objective.prices()
    skew, latency, spread = (program.variables(1, 0) for _ in range(3))
    program.pay(skew * prices.skew + latency * prices.latency + spread * prices.range)
    for figure, limit in ((skew, objective.limits.skew), (latency, objective.limits.latency)):
        if limit is not None:
            program.fine_above_zero(figure - _AIM * limit, prices.fine / 10)
    numbers, changes = network.split(np.arange(network.size)), {}
    sides = defaultdict[object, list[Linear]](lambda: [program.variables(1), program.variables(1)])
    for group in timing.groups:
        nodes, (first, last) = group.gather(numbers), sides[group.window]
        program.at_most_zero(last - first - spread)
        for view, delay in zip(timing.views, delays, strict=True):
            if (key := (id(delay), group.clock)) not in changes:
                changes[key] = _arrival_changes(program, network, delay, group.clock)
            at = group.arrivals(view) - group.offset
            rank = np.minimum(*(ranks_within(network.driver[nodes], side * at) for side in (1, -1)))
            sinks = np.flatnonzero(np.isfinite(at) & (rank < watched))
            # Each sink has a variable, so that its long row is stated once.
            (early, late), lag = sides[group.window, id(view)], program.variables(len(sinks), 0)
            moved = changes[key][np.searchsorted(network.pins, nodes[sinks])]
            program.zero(moved + at[sinks] - early.repeated(len(sinks)) - lag)
            program.at_most_zero(lag + (early - late).repeated(len(sinks)))
            for rows in (
                late - early - skew,
                first - early,
                late - last,
                late - latency + group.offset.max(),
            ):
                program.at_most_zero(rows)
