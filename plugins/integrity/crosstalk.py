"""The worst skew that switching neighbours can cause.

Two paths share every net down to the one where they part, and a shared net has one Miller factor for both. Below it,
the late path's nets have 2 and the early path's 0. A cell's delay depends on the net that it drives and, through the
slew, on the net that it hears. So the design is timed four times, with 0 or 2 on the nets of even depth and on those
of odd depth, and each path is pieced together from those.
"""

from collections import defaultdict
from itertools import product
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from clockwright.flow import Costs, FlowError, Term
from clockwright.flow.db import Array, Design, Network, joined, sum_above
from clockwright.flow.timing import Timing, View

from .coupling import Aggressors

# Case k has factor 2 on the nets of even depth if its bit 0 is set, and on those of odd depth if bit 1 is.
_CASES = np.arange(4)
_ALL_EARLY, _ALL_LATE = 0, 3
_FLOOR = 0.015  # of the latency, as for skew: less is lost in variation
_WIRE_SHARE = 0.6  # of a net's load, roughly
_SKEWS: WeakKeyDictionary[Timing, float] = WeakKeyDictionary()


class Pair(NamedTuple):
    """Two sinks, as nodes of the network; -1 if there are no two."""

    skew: float = 0.0
    late: int = -1
    early: int = -1
    corner: str = ""


class _Ends(NamedTuple):
    """Of the sinks behind some pins: [late or early, case, pin]. Early times are negated, so more is worse."""

    time: Array
    sink: Array


def _best_of_each(group: Array, values: Array) -> Array:
    """Where each group's greatest value is. Groups are numbered from 0, and none is empty."""
    best, where = np.full(group.max() + 1, -np.inf), np.zeros(group.max() + 1, np.int64)
    np.maximum.at(best, group, values)
    found = np.flatnonzero(values == best[group])
    where[group[found]] = found
    return where


def _worst_pair(group: Array, time: Array, sink: Array) -> Pair:
    """Of two different members of one group. Arrays are [late or early, member]."""
    first = _best_of_each(group, time[1])
    others = time[1].copy()
    others[first] = -np.inf
    second = _best_of_each(group, others)[group]
    is_first = first[group] == np.arange(len(group))
    skews = time[0] + np.where(is_first, others[second], time[1, first[group]])
    late = int(skews.argmax())
    early = second[late] if is_first[late] else first[group[late]]
    return Pair(float(skews[late]), int(sink[0, late]), int(sink[1, early]))


def _depths(network: Network, heard: Array) -> Array:
    """For each driver, how many nets lie above its own."""
    above = np.where(heard >= 0, network.driver[heard], -1)
    return sum_above(above, above >= 0, network.order()).astype(np.int64)


def _arrivals(network: Network, views: list[View], clock: str) -> Array:
    found = np.full((len(views), network.size), np.nan)
    for (case, view), tree in product(enumerate(views), network.trees):
        if (times := view.trees[tree.index].arrival.get(clock)) is not None:
            found[case, network.first[tree.index] : network.first[tree.index + 1]] = times
    return found


def _climb(
    network: Network, bit: Array, heard: Array, arrival: Array, sinks: Array, inner: Array
) -> tuple[Pair, _Ends]:
    """From one clock's sinks up to its sources: the worst pair that parts on a net, and the ends behind each source."""
    sign, depth = np.array([1.0, -1.0])[:, None, None], _depths(network, heard)
    pins, worst = sinks, Pair()
    ends = _Ends(sign * (arrival[:, sinks] + inner), np.broadcast_to(sinks, (2, len(_CASES), len(sinks))))
    for level in range(int(depth[network.driver[sinks]].max()), -1, -1):
        here = depth[network.driver[pins]] == level
        nets, net = np.unique(network.driver[pins[here]], return_inverse=True)
        time, sink = ends.time[..., here], ends.sink[..., here]
        worst = max(worst, *(_worst_pair(net, time[:, case], sink[:, case]) for case in _CASES))
        best = np.array([[_best_of_each(net, values) for values in side] for side in time])
        behind = _Ends(np.take_along_axis(time, best, 2), np.take_along_axis(sink, best, 2))
        if not level:
            break
        # Above here these nets are on one path only, so they are at their worst whatever the case.
        own = np.stack([_CASES[:, None] | bit[nets], _CASES[:, None] & ~bit[nets]])
        inputs = heard[nets]
        moved = sign * np.nan_to_num(arrival[:, inputs] - arrival[own, inputs])
        time, sink = (np.take_along_axis(part, own, 1) for part in behind)
        pins = np.append(pins[~here], inputs)
        ends = _Ends(
            np.dstack([ends.time[..., ~here], time + moved]), np.dstack([ends.sink[..., ~here], sink])
        )
    return worst, behind


def worst_pair(design: Design, timing: Timing) -> Pair:
    """Over all views and skew groups, by the timer and the wires that gave `timing`."""
    if timing.made_by is None:
        raise FlowError("crosstalk needs a timing from `context.timing()`, which says how it was made")
    (timer, wires), network = timing.made_by, Network(design.trees)
    bit, aggressors = 1 << _depths(network, network.heard()) % 2, Aggressors(design, wires)
    cases = [timer(design, aggressors.switching(network.split(2.0 * (case & bit > 0)))) for case in _CASES]
    worst = Pair()
    for views in zip(*(case.views for case in cases), strict=True):
        pairs, sources = list[Pair](), defaultdict[object, list[_Ends]](list)
        for group in timing.groups:
            arrival = _arrivals(network, list(views), group.clock)
            sinks = joined(network.roots[part.tree] + part.nodes for part in group.parts)
            inner = joined(part.inner - part.offset for part in group.parts)
            if (reached := np.isfinite(arrival[:, sinks]).all(axis=0)).any():
                heard = network.heard(group.clock)
                pair, behind = _climb(network, bit, heard, arrival, sinks[reached], inner[reached])
                pairs.append(pair)
                sources[group.window].append(behind)
        for several in sources.values():  # paths from different sources share nothing
            time, sink = (
                np.dstack(part)[[0, 1], [_ALL_LATE, _ALL_EARLY]] for part in zip(*several, strict=True)
            )
            pairs.append(_worst_pair(np.zeros(time.shape[1], np.int64), time, sink))
        worst = max([worst, *(pair._replace(corner=views[0].corner) for pair in pairs)])
    return worst


def _figure(design: Design, timing: Timing) -> float:
    if timing not in _SKEWS:  # the objective asks several times for one state
        _SKEWS[timing] = worst_pair(design, timing).skew
    return _SKEWS[timing] + _FLOOR * timing.overall["latency_ps"]


def _costs(design: Design) -> Costs:
    """The latency that a move can save is delay under load, of which each path gains or loses the coupling's part."""
    return Costs(skew=1, latency=2 * design.technology.coupling_share * _WIRE_SHARE + _FLOOR)


TERM = Term("crosstalk", _costs, _figure)
