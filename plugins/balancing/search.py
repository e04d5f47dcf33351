"""Annealing: draw a move, time it, and keep or undo it."""

import numpy as np

from clockwright.flow import kernel, subkernel
from clockwright.flow.db import Array
from clockwright.flow.timing import Circuit, redraw_net, time_net

from .edits import cell_of, finish
from .moves import draw, propose
from .scoring import FINE, WINDOWS, Score, add_part, rate_net, total_cost
from .state import DIRTY, TOUCHED, WORK, Cells, Journal, Shape


@subkernel
def _copy(source: Array, target: Array) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@subkernel
def _touch(journal: Journal, net: int) -> None:
    if not journal.marks[net, 1]:
        journal.marks[net, 1], journal.touched[journal.counts[TOUCHED]] = True, net
        journal.counts[TOUCHED] += 1


@subkernel
def _retime(circuit: Circuit, shape: Shape, cells: Cells, journal: Journal, score: Score, view: int) -> None:
    """Bring one view up to date: the dirty nets exactly, and all that they feed from the tables."""
    nets, pins, counts, queue, marks = (
        circuit.nets,
        circuit.pins,
        journal.counts,
        journal.queue,
        journal.marks,
    )
    head = tail = timed = 0
    for at in range(counts[DIRTY]):
        _touch(journal, journal.dirty[at])
    for at in range(counts[TOUCHED]):  # all that will change, unless this is the first view
        _copy(nets.state[journal.touched[at], view], journal.old_state[journal.touched[at], view])
    for at in range(counts[DIRTY]):
        net = journal.dirty[at]
        pin = nets.first[net]
        while pin >= 0:
            _copy(pins.elmore[pin, view], journal.old_elmore[pin, view])
            pin = pins.next[pin]
        redraw_net(circuit, net, view)
        counts[WORK] += 12 + shape.fanout[net] * (1 + shape.fanout[net] // 40)
        queue[tail], marks[net, 2], tail = net, True, tail + 1
    while head != tail:
        net, head, timed = queue[head], (head + 1) % len(queue), timed + 1
        marks[net, 2] = False
        if net >= shape.roots and cell_of(circuit, shape, net - shape.roots) < 0:
            continue
        if not marks[net, 1]:
            _touch(journal, net)
            _copy(nets.state[net, view], journal.old_state[net, view])
        time_net(circuit, net, view, marks[net, 0])
        pin = nets.first[net]
        while pin >= 0:
            for link in range(pins.feeds[pin], pins.feeds[pin + 1]):
                if not marks[pins.fed[link], 2]:
                    queue[tail], marks[pins.fed[link], 2], tail = (
                        pins.fed[link],
                        True,
                        (tail + 1) % len(queue),
                    )
            pin = pins.next[pin]
    counts[WORK] += 2 * timed
    for at in range(counts[TOUCHED]):
        net = journal.touched[at]
        rate_net(circuit, shape, cells, score, net, view, score.trial[net, view])
        add_part(circuit, net, score.parts[net, view], score.trial_totals[view], -1.0)
        add_part(circuit, net, score.trial[net, view], score.trial_totals[view], 1.0)


@subkernel
def _settle(circuit: Circuit, journal: Journal, score: Score, view: int, keep: bool) -> None:
    """Book one view's new timing, or bring back the old."""
    nets, pins = circuit.nets, circuit.pins
    if keep:
        _copy(score.trial_totals[view], score.totals[view])
    for at in range(journal.counts[TOUCHED]):
        net = journal.touched[at]
        if keep:
            _copy(score.trial[net, view], score.parts[net, view])
            continue
        _copy(journal.old_state[net, view], nets.state[net, view])
        pin = nets.first[net] if journal.marks[net, 0] else -1
        while pin >= 0:
            _copy(journal.old_elmore[pin, view], pins.elmore[pin, view])
            pin = pins.next[pin]


@subkernel
def _urgency(circuit: Circuit, score: Score, net: int, view: int) -> float:
    part, urgency = score.parts[net, view], 1e3 * score.parts[net, view, FINE]
    for slot in range(circuit.slot_group.shape[1]):
        group = circuit.slot_group[circuit.nets.tree[net], slot]
        for side in range(2 if group >= 0 else 0):
            urgency += part[WINDOWS + 2 * slot + side] / max(
                score.totals[view, WINDOWS + 2 * group + side], 1e-9
            )
    return float(urgency)


@subkernel
def _pick_view(score: Score) -> int:
    """Any view, or the one with the worst fines and skew."""
    best, worst = draw(len(score.totals)), -np.inf
    for view in range(len(score.totals) if np.random.random() < 0.4 else 0):
        totals, trouble = score.totals[view], 1e3 * score.totals[view, FINE]
        for group in range(len(score.softness)):
            spread = np.log(max(totals[WINDOWS + 2 * group] * totals[WINDOWS + 2 * group + 1], 1e-9))
            trouble += score.softness[group] * spread
        if trouble > worst:
            best, worst = view, trouble
    return best


@subkernel
def _pick_net(circuit: Circuit, score: Score, order: Array, view: int) -> int:
    """Any net; or one that is early, late or over a limit; or one of those that lead to it."""
    nets, net = circuit.nets, order[draw(len(order))]
    urgency = _urgency(circuit, score, net, view)
    for _ in range(int(min(len(order), 200) ** np.random.random()) - 1):
        rival = order[draw(len(order))]
        claim = _urgency(circuit, score, rival, view)
        if claim > urgency:
            net, urgency = rival, claim
    while np.random.random() < 0.25:
        pin = circuit.link_pin[nets.links[net]] if nets.links[net] < nets.links[net + 1] else -1
        if pin >= 0 and circuit.pins.net[pin] >= 0:
            net = circuit.pins.net[pin]
    return int(net)


@kernel
def anneal(
    circuit: Circuit, shape: Shape, cells: Cells, journal: Journal, score: Score,
    order: Array, odds: Array, work: int, temperature: float, seed: int, tally: Array,
) -> None:  # fmt: skip
    """Try moves until `work` is spent. `odds` are cumulative; `tally` counts each move's tries and keeps."""
    np.random.seed(seed)
    cost, views, usual_gain = total_cost(score, score.totals), len(score.totals), 0.0
    journal.counts[WORK] = 0
    while journal.counts[WORK] < work:
        journal.counts[WORK] += 2
        move, chance, first = 0, np.random.random() * odds[-1], _pick_view(score)
        while odds[move] < chance:
            move += 1
        keep = propose(circuit, shape, cells, journal, _pick_net(circuit, score, order, first), move)
        tally[move, 0] += keep
        allowance, timed, trial = -temperature * np.log(1 - np.random.random()), 0, cost
        for view in range(views if keep else 0):
            _copy(score.totals[view], score.trial_totals[view])
        while keep and timed < views:
            _retime(circuit, shape, cells, journal, score, (first + timed) % views)
            timed += 1
            trial = total_cost(score, score.trial_totals)
            # Most moves are plainly bad already in the view that they were meant for.
            keep = trial - cost < (allowance * timed + 0.3 * usual_gain * (views - timed)) / views
        for k in range(timed):
            _settle(circuit, journal, score, (first + k) % views, keep)
        finish(circuit, shape, cells, journal, keep)
        if keep:
            tally[move, 1] += 1
            usual_gain, cost = 0.9 * usual_gain + 0.1 * min(abs(cost - trial), 0.02), trial
