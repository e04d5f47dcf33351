"""Annealing: draw a move, time it, and keep or undo it."""

import numpy as np

from clockwright.flow import kernel, subkernel
from clockwright.flow.db import Array
from clockwright.flow.timing import Circuit
from clockwright.flow.timing.edits import WORK, Journal, Shape, copy_row, finish, restore, retime
from clockwright.flow.timing.subtrees import TOP
from clockwright.flow.toolkit.pricing import FINE, WINDOWS, Score, book_view, price_view, total_cost
from clockwright.flow.toolkit.slack_pricing import WINDOW, forget_move, worst_pair

from .moves import Choices, draw, propose

_FOR_SLACK = 0.7  # of the moves, where slack is priced


@subkernel
def _urgency(circuit: Circuit, score: Score, net: int, view: int) -> float:
    part, urgency = score.parts[net, view], 1e3 * score.parts[net, view, FINE]
    for slot in range(circuit.slot_window.shape[1]):
        group = circuit.slot_window[circuit.nets.tree[net], slot]
        for side in range(2 if group >= 0 else 0):
            urgency += part[WINDOWS + 2 * slot + side] / max(
                score.totals[view, WINDOWS + 2 * group + side], 1e-9
            )
    return float(urgency)


@subkernel
def _pick_view(score: Score) -> int:
    """Any view, or the one with the worst fines and skew."""
    if len(score.slack.need):  # which only the first view knows of
        return 0
    best, worst = draw(len(score.totals)), -np.inf
    best = 0 if score.shares[best] < score.shares[0] and not score.totals[best, FINE] > 1e-3 else best
    for view in range(len(score.totals) if np.random.random() < 0.4 else 0):
        totals, trouble = score.totals[view], 1e3 * score.totals[view, FINE]
        for group in range(len(score.softness)):
            spread = np.log(max(totals[WINDOWS + 2 * group] * totals[WINDOWS + 2 * group + 1], 1e-9))
            trouble += score.softness[group] * spread * score.shares[view] ** 0.25
        if trouble > worst:
            best, worst = view, trouble
    return best


@subkernel
def _pick_net(circuit: Circuit, score: Score, order: Array, view: int) -> tuple[int, int]:
    """Any net; or one that is early, late or over a limit; or one that leads to it, with its pin that does."""
    nets, net = circuit.nets, order[draw(len(order))]
    urgency = _urgency(circuit, score, net, view)
    for _ in range(int(min(len(order), 200) ** np.random.random()) - 1):
        rival = order[draw(len(order))]
        claim = _urgency(circuit, score, rival, view)
        if claim > urgency:
            net, urgency = rival, claim
    towards = -1
    while np.random.random() < 0.25:
        pin = circuit.link_pin[nets.links[net]] if nets.links[net] < nets.links[net + 1] else -1
        if pin >= 0 and circuit.pins.net[pin] >= 0:
            net, towards = circuit.pins.net[pin], pin
    return int(net), int(towards if np.random.random() < 0.6 else -1)


@subkernel
def _pick_pin(circuit: Circuit, score: Score) -> int:
    """An end of a path that has too little slack, the likelier the less it has; or -1."""
    slack, check = score.slack, draw(len(score.slack.kind))
    for _ in range(int(len(slack.kind) ** np.random.random())):
        rival = draw(len(slack.kind))
        if slack.shortfall[0, rival] > slack.shortfall[0, check] and slack.kind[rival] != WINDOW:
            check = rival
    return int(slack.node_pin[slack.ends[worst_pair(circuit, slack, check)[0], draw(2)]])


@kernel
def anneal(
    circuit: Circuit, shape: Shape, choices: Choices, journal: Journal, score: Score,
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
        journal.counts[WORK] += forget_move(score.slack) // 8
        pin = _pick_pin(circuit, score) if len(score.slack.need) and np.random.random() < _FOR_SLACK else -1
        while pin >= 0 and circuit.pins.net[pin] >= shape.roots and np.random.random() < 0.3:
            pin = circuit.pins.net[pin] - shape.roots
        net, pin = (circuit.pins.net[pin], pin) if pin >= 0 else _pick_net(circuit, score, order, first)
        while choices.part == TOP and choices.owner[net] != TOP:  # a folded net is moved from the one above
            pin = circuit.link_pin[circuit.nets.links[net]]
            net = circuit.pins.net[pin]
        keep = propose(circuit, shape, choices, journal, net, pin, move)
        tally[move, 0] += keep
        allowance, timed, trial = -temperature * np.log(1 - np.random.random()), 0, cost
        for view in range(views if keep else 0):
            copy_row(score.totals[view], score.trial_totals[view])
        while keep and timed < views:
            retime(circuit, shape, journal, (first + timed) % views)
            price_view(circuit, shape, journal, score, (first + timed) % views)
            timed += 1
            trial = total_cost(score, score.trial_totals)
            # Most moves are plainly bad already in the view that they were meant for.
            keep = trial - cost < (allowance * timed + 0.3 * usual_gain * (views - timed)) / views
        for k in range(timed):
            if keep:
                book_view(journal, score, (first + k) % views)
            else:
                restore(circuit, journal, (first + k) % views)
        finish(circuit, shape, journal, keep)
        if keep:
            tally[move, 1] += 1
            usual_gain, cost = 0.9 * usual_gain + 0.1 * min(abs(cost - trial), 0.02), trial
