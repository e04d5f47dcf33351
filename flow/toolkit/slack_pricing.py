"""Slack on an incremental timer: only the endpoints that a move reaches are priced again.

A *check* is the setup or the hold check of one endpoint, or one side of a sink's window. Each of its pairs falls
short by `need` + the arrival of the node that `hurts` - that of the node that `helps`, and the worst pair counts.
"""

from typing import NamedTuple

import numpy as np

from ..db.cells import Array
from ..db.network import joined
from ..db.paths import Paths
from ..kernels import kernel, subkernel
from ..timing.circuit import Circuit
from ..timing.edits import TOUCHED, Journal
from ..timing.incremental import IncrementalTimer
from ..timing.readings import net_departure, pin_arrival

# The sums over the checks. The first is of exponentials, for the worst setup slack.
WORST, SETUP, HOLD, WINDOW, LIMIT, SLACK_SUMS = range(6)
# Columns of `SlackScore.pins`.
_NODE, _SLOT, _CLOCK = range(3)
# Places in `SlackScore.counts`.
_TICK, _MOVED, _REPRICED = range(3)
_RANGE = 24.0
_DRIFT = 0.05  # of the softness: the outside follows the sinks' mean only once that has moved so far


class SlackScore(NamedTuple):
    pins: Array  # [circuit's pin, its node or its slot or the clock whose mean it is in], each or -1
    node_pin: Array  # -1 for the outside
    follows: Array  # for the last nodes, which are the outside: the clock whose mean each arrives at, or -1
    node_checks: Array  # node n is in the checks `listed[node_checks[n]:node_checks[n + 1]]`
    listed: Array
    kind: Array  # of each check: SETUP, HOLD, WINDOW or LIMIT
    check_pairs: Array  # check k has the pairs `check_pairs[k]:check_pairs[k + 1]`
    ends: Array  # [pair, the node that hurts or the one that helps]
    need: Array
    derate: float  # the share of the two clock paths, from where they part, that a timer takes off the slack
    soft: Array  # the softness of WORST and that of the other sums, then the shortfall that WORST counts from
    # Each of these has a row for the tree as it is, and one for the move in hand.
    arrival: Array  # by node
    shortfall: Array  # by check
    means: Array  # by clock
    shares: Array  # by clock: of one sink in its mean
    seen: Array  # by node, then by check: the tick of the last move that reached it
    reached: Array  # [moved nodes or repriced checks, k]
    counts: Array


@subkernel
def _at(slack: SlackScore, node: int) -> float:
    return float(slack.arrival[int(slack.seen[node] == slack.counts[_TICK]), node])


@subkernel
def _timed(circuit: Circuit, slack: SlackScore, pin: int) -> float:
    return max(pin_arrival(circuit, 0, pin, slack.pins[pin, _SLOT]), 0.0)


@subkernel
def _parting(circuit: Circuit, slack: SlackScore, one: int, other: int) -> float:
    """When the clock leaves the last driver that the paths to two pins share; 0 if they share none."""
    nets, slot = circuit.nets, slack.pins[one, _SLOT]
    a, b = circuit.pins.net[one], circuit.pins.net[other]
    while a != b:
        if net_departure(circuit, 0, a, slot) < net_departure(circuit, 0, b, slot):
            a, b = b, a
        pin = circuit.link_pin[nets.links[a]] if nets.links[a] < nets.links[a + 1] else -1
        if pin < 0:
            return 0.0
        a = circuit.pins.net[pin]
    return max(net_departure(circuit, 0, a, slot), 0.0)


@subkernel
def unshared(circuit: Circuit, slack: SlackScore, pair: int) -> float:
    """The length in time of a pair's two clock paths, from where they part."""
    hurts, helps = slack.ends[pair, 0], slack.ends[pair, 1]
    one, other = slack.node_pin[hurts], slack.node_pin[helps]
    if one == other or min(one, other) < 0:
        return 0.0
    return _at(slack, hurts) + _at(slack, helps) - 2 * _parting(circuit, slack, one, other)


@subkernel
def worst_pair(circuit: Circuit, slack: SlackScore, check: int) -> tuple[int, float]:
    """With its shortfall."""
    found, worst = -1, -np.inf
    for pair in range(slack.check_pairs[check], slack.check_pairs[check + 1]):
        hurts, helps = _at(slack, slack.ends[pair, 0]), _at(slack, slack.ends[pair, 1])
        shortfall = slack.need[pair] + hurts - helps
        most = slack.derate * (hurts + helps)
        if most and shortfall + most > worst:
            idle = shortfall + most < min(-slack.soft[1], slack.soft[2] - 8 * slack.soft[0])
            shortfall += most if idle else slack.derate * unshared(circuit, slack, pair)
        if shortfall > worst:
            found, worst = pair, shortfall
    return found, worst


@subkernel
def add_check(slack: SlackScore, check: int, shortfall: float, sums: Array, sign: float) -> None:
    kind, width = slack.kind[check], slack.soft[1]
    if shortfall > -width:  # a hinge with a round corner
        sums[kind] += sign * (shortfall if shortfall > width else (shortfall + width) ** 2 / (4 * width))
    exponent = (shortfall - slack.soft[2]) / slack.soft[0]
    if kind == SETUP and exponent > -_RANGE:
        sums[WORST] += sign * np.exp(min(exponent, _RANGE))


@subkernel
def _move(slack: SlackScore, node: int, arrival: float) -> None:
    slack.arrival[1, node], slack.seen[node] = arrival, slack.counts[_TICK]
    slack.reached[0, slack.counts[_MOVED]] = node
    slack.counts[_MOVED] += 1


@subkernel
def price_slack(circuit: Circuit, journal: Journal, slack: SlackScore, sums: Array) -> None:
    """After `retime` of the first view, add to `sums` what the move changes."""
    counts, nodes = slack.counts, len(slack.node_pin)
    counts[_TICK], counts[_MOVED], counts[_REPRICED] = counts[_TICK] + 1, 0, 0
    for clock in range(len(slack.shares)):
        slack.means[1, clock] = slack.means[0, clock]
    for net in journal.touched[: journal.counts[TOUCHED]]:
        pin = circuit.nets.first[net]
        while pin >= 0:
            node, clock = slack.pins[pin, _NODE], slack.pins[pin, _CLOCK]
            if node >= 0:
                _move(slack, node, _timed(circuit, slack, pin))
                if clock >= 0:
                    slack.means[1, clock] += slack.shares[clock] * (
                        slack.arrival[1, node] - slack.arrival[0, node]
                    )
            pin = circuit.pins.next[pin]
    for k in range(len(slack.follows)):
        node, clock = nodes - len(slack.follows) + k, slack.follows[k]
        if clock >= 0 and abs(slack.means[1, clock] - slack.arrival[0, node]) > _DRIFT * slack.soft[0]:
            _move(slack, node, slack.means[1, clock])
    for node in slack.reached[0, : counts[_MOVED]]:
        for check in slack.listed[slack.node_checks[node] : slack.node_checks[node + 1]]:
            if slack.seen[nodes + check] != counts[_TICK]:
                slack.seen[nodes + check], slack.reached[1, counts[_REPRICED]] = counts[_TICK], check
                counts[_REPRICED] += 1
                slack.shortfall[1, check] = worst_pair(circuit, slack, check)[1]
                add_check(slack, check, slack.shortfall[0, check], sums, -1.0)
                add_check(slack, check, slack.shortfall[1, check], sums, 1.0)


@subkernel
def book_slack(slack: SlackScore) -> None:
    """The move is kept."""
    for node in slack.reached[0, : slack.counts[_MOVED]]:
        slack.arrival[0, node] = slack.arrival[1, node]
    for check in slack.reached[1, : slack.counts[_REPRICED]]:
        slack.shortfall[0, check] = slack.shortfall[1, check]
    for clock in range(len(slack.shares)):
        slack.means[0, clock] = slack.means[1, clock]


@subkernel
def forget_move(slack: SlackScore) -> int:
    """So that arrivals are those of the tree as it is. Returns how many checks the move had reached."""
    repriced = slack.counts[_REPRICED]
    slack.counts[_TICK], slack.counts[_MOVED], slack.counts[_REPRICED] = slack.counts[_TICK] + 1, 0, 0
    return int(repriced)


@subkernel
def rescore_slack(circuit: Circuit, slack: SlackScore, sums: Array) -> None:
    """Start afresh. `slack.soft` must hold the two softnesses."""
    forget_move(slack)
    nodes, slack.means[0, :], slack.soft[2] = len(slack.node_pin), 0.0, -np.inf
    for node in range(nodes - len(slack.follows)):
        pin = slack.node_pin[node]
        slack.arrival[0, node], clock = (
            _timed(circuit, slack, pin),
            slack.pins[pin, _CLOCK],
        )
        if clock >= 0:
            slack.means[0, clock] += slack.shares[clock] * slack.arrival[0, node]
    for k in range(len(slack.follows)):
        clock = slack.follows[k]
        slack.arrival[0, nodes - len(slack.follows) + k] = slack.means[0, clock] if clock >= 0 else 0.0
    worst = -np.inf
    for check in range(len(slack.kind)):
        slack.shortfall[0, check] = worst_pair(circuit, slack, check)[1]
        worst = max(worst, slack.shortfall[0, check]) if slack.kind[check] == SETUP else worst
    slack.soft[2] = worst
    for check in range(len(slack.kind)):
        add_check(slack, check, slack.shortfall[0, check], sums, 1.0)


@kernel
def leave_out_derates(circuit: Circuit, slack: SlackScore, sums: Array) -> None:
    """The timed slacks hold the derates of the tree as it is, so only a change in them is to count."""
    rescore_slack(circuit, slack, sums)
    for pair in range(len(slack.need)):
        slack.need[pair] -= slack.derate * unshared(circuit, slack, pair)


def _pairs(paths: Paths) -> tuple[Array, ...]:
    """Each pair's kind, its check's number among those of that kind, its two ends and its need.

    Windows and limits count from where a sink would be with no skew, against its clock's mean.
    """
    margin = np.where(paths.hold, paths.margins[1], paths.margins[0])
    ends = np.where(paths.hold, [paths.capture, paths.launch], [paths.launch, paths.capture]).T
    rows = [(np.where(paths.hold, HOLD, SETUP), paths.endpoint, ends, margin - paths.base)]
    sinks = np.flatnonzero(paths.is_sink)
    mean = len(paths.tree) + len(paths.follows) + paths.clock[sinks]
    for kind, bounds in ((WINDOW, (paths.earliest, paths.latest)), (LIMIT, paths.reach)):
        early, late = ((paths.level + bound)[sinks] for bound in bounds)
        rows.append((np.full(len(sinks), kind), 2 * sinks, np.column_stack([mean, sinks]), early))
        rows.append((np.full(len(sinks), kind), 2 * sinks + 1, np.column_stack([sinks, mean]), -late))
    return tuple(map(np.concatenate, zip(*rows, strict=True)))


def _pin_table(timer: IncrementalTimer, paths: Paths) -> tuple[Array, Array]:
    """`SlackScore.pins`, and each node's pin."""
    assembly, circuit = timer.assembly, timer.circuit
    node_pin = assembly.pin_of[assembly.network.roots[paths.tree] + paths.node]
    on_fall = joined(tree.on_fall[tree.terminals] for tree in timer.design.trees).astype(int)
    slots = np.zeros((len(timer.design.trees), len(paths.clocks), 2), np.int64)
    number = {name: k for k, name in enumerate(paths.clocks.tolist())}
    for (tree, slot), group in np.ndenumerate(circuit.slot_group):
        if group >= 0:
            clock, label, _ = assembly.groups[group]
            slots[tree, number[clock], label % 2] = slot
    pins = np.full((len(circuit.pins.net), 3), -1, np.int64)
    pins[node_pin] = np.column_stack(
        [
            np.arange(len(node_pin)),
            slots[paths.tree, paths.clock, on_fall],
            np.where(paths.is_sink, paths.clock, -1),
        ]
    )
    return pins, node_pin


def slack_score(timer: IncrementalTimer, paths: Paths | None) -> SlackScore:
    """With no paths, one with no check."""
    none, pins = np.zeros(0, np.int64), np.zeros((0, 3), np.int64)
    node_pin, follows, kind, number, ends, need, sinks = none, none, none, none, pins[:, :2], 1.0 * none, none
    if paths is not None:
        (pins, node_pin), (kind, number, ends, need) = _pin_table(timer, paths), _pairs(paths)
        follows = np.append(paths.follows, np.arange(len(paths.clocks)))
        node_pin = np.append(node_pin, np.full(len(follows), -1))
        sinks = np.bincount(paths.clock[paths.is_sink], minlength=len(paths.clocks))
    order = np.lexsort((number, kind))
    _, starts, check = np.unique(np.stack([kind, number])[:, order], True, True, axis=1)
    ends, nodes, checks = np.ascontiguousarray(ends[order]), len(node_pin), len(starts)
    members = np.unique(np.stack([ends.ravel(), np.repeat(check.ravel(), 2)]), axis=1)
    return SlackScore(
        pins, node_pin, follows, np.searchsorted(members[0], np.arange(nodes + 1)), members[1].copy(),
        kind[order][starts], np.append(starts, len(order)), ends, need[order], paths.derate if paths else 0.0,
        np.ones(3), np.zeros((2, nodes)), np.zeros((2, checks)), np.zeros((2, len(sinks))), 1 / np.maximum(sinks, 1),
        np.full(nodes + checks, -1), np.zeros((2, max(nodes, checks)), np.int64), np.zeros(3, np.int64),
    )  # fmt: skip
