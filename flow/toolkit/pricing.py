"""The objective on an incremental timer, kept up to date net by net.

Skew and latency are maxima, which most single moves would leave unchanged. So each is softened to a
log-sum-exp over the nets, and the softness is lowered as a search goes on.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..db.cells import Array
from ..db.design import clock_periods
from ..db.tree import Tree
from ..kernels import kernel, subkernel
from ..timing.circuit import Circuit, net_figures, net_stretch, net_window
from ..timing.curves import drive_limits
from ..timing.edits import TOUCHED, Journal, Shape, cell_of, copy_row
from ..timing.incremental import IncrementalTimer
from ..timing.power import tree_frequencies
from ..timing.steiner import RouterShape
from .objective import NET_CHANGE, Objective, Sums
from .slack_pricing import (
    HOLD,
    LIMIT,
    SETUP,
    SLACK_SUMS,
    WINDOW,
    WORST,
    SlackScore,
    book_slack,
    leave_out_derates,
    price_slack,
    rescore_slack,
    slack_score,
)

# Columns of a net's part, and of a view's totals. Only the first view's totals have the sums of slack.
ENERGY, FINE, CELLS, DUTY, POWER, AREA, SLACK = range(7)
WINDOWS = SLACK + SLACK_SUMS  # then two columns for each slot or group: late, early
_MARGIN = 0.985  # of a slew or load limit, for drawings that the search does not see
_LEAST_SPREAD = 0.015  # of the latency, so that a tree with no skew has some softness
_FINE = 2.0
_GUARD_SLEW = 1.15  # of the limit, in a drawing that is only guarded against
_OVER_BUDGET = 20.0  # the fine for twice the power or the area allowed
_SLACK_SOFTNESS = 0.04  # of the period, over the sharpness
_ROUNDING = 0.003  # of the period: how far before a check fails it begins to count
_WEIGHT = RouterShape._fields.index("weight")
_RANGE = 24.0  # a larger exponent would drown the sums in rounding error, so no move may reach it in one pass


class Goals(NamedTuple):
    sums: Sums
    cells: Array  # the price of each repeater
    change: float  # of altering a buffer
    period: float  # the scale of slack
    skew_limit: float  # the limits are infinite where there is none
    latency_limit: float
    slew_limit: float
    duty_limit: float
    power_limit: float
    area_limit: float
    on_target: float = 0.01  # the share of a target latency by which it may be missed for free


class Score(NamedTuple):
    goals: Goals
    drives: Array  # [repeater or else root, load or fan-out]: its limits
    rates: Array  # [repeater or else root]: its area, or its tree's frequency
    targets: Array  # the latency that each group is to have, or NaN
    shares: Array  # of each view in the figures; they add up to 1
    slack: SlackScore
    original: Array  # [net]: its buffer's cell, x, y and orientation, and its pins' signature, at the start
    softness: Array  # ps, for each group
    centre: Array  # [view, group]: about the middle arrival, which keeps the exponentials in range
    centred: bool  # the centres are given, and being as far to either side of one costs the same
    duty: Array  # the largest duty-cycle error at the start, and its softness
    parts: Array  # [net, view, column]
    trial: Array  # the same for the nets that a move touches
    totals: Array  # [view, column]
    trial_totals: Array


@subkernel
def _signature(circuit: Circuit, net: int) -> float:
    """The same for the same pins, in any order."""
    pin, total = circuit.nets.first[net], 0
    while pin >= 0:
        pin, total = circuit.pins.next[pin], total + (pin + 1) ** 2 * 40503 % 1000003
    return float(total)


@subkernel
def _changes(circuit: Circuit, shape: Shape, original: Array, net: int, cell: int) -> float:
    """What is as it was counts below zero, so that a buffer that is gone, and rated no more, has its price too."""
    count = -NET_CHANGE * (_signature(circuit, net) == original[4])
    if net < shape.roots:
        return float(count)
    place = shape.place[net - shape.roots]
    same = (
        cell == original[0]
        and place[0] == original[1]
        and place[1] == original[2]
        and place[2] == original[3]
    )
    return float(count + (original[0] < 0) - same)


@kernel
def _remember(circuit: Circuit, shape: Shape, original: Array) -> None:
    for net in range(len(original)):
        original[net, 4] = _signature(circuit, net)
        for k in range(4 if net >= shape.roots else 0):
            original[net, k] = (
                shape.place[net - shape.roots, k - 1] if k else cell_of(circuit, shape, net - shape.roots)
            )


@subkernel
def rate_net(circuit: Circuit, shape: Shape, score: Score, net: int, view: int, part: Array) -> None:
    part[:] = 0.0
    cell = cell_of(circuit, shape, net - shape.roots) if net >= shape.roots else 0
    if cell < 0:
        return
    state, tree = circuit.nets.state[net, view], circuit.nets.tree[net]
    slew, load, part[ENERGY], _ = net_figures(state)
    part[POWER] = part[ENERGY] * score.rates[len(shape.cells.width) + tree]
    if net >= shape.roots:
        part[CELLS], part[AREA] = score.goals.cells[cell], score.rates[cell]
    guards = circuit.view_shape[view, _WEIGHT] < 1
    slew /= _GUARD_SLEW if guards else 1.0
    if score.goals.change:
        part[CELLS] += score.goals.change * _changes(circuit, shape, score.original[net], net, cell)
    limits = score.drives[cell if net >= shape.roots else len(shape.cells.width) + net]
    max_load, max_fanout = limits[0], limits[1]
    for ratio in (slew / (_MARGIN * score.goals.slew_limit), load / (_MARGIN * max_load)):
        over = max(ratio - 1, 0.0)
        part[FINE] += over * (_FINE + (not guards) * min(1500 * over, 30.0))  # soft within the margin
    part[FINE] += 10 * _FINE * max(shape.fanout[net] - max_fanout, 0.0)
    for slot in range(circuit.slot_window.shape[1]):
        group = circuit.slot_window[tree, slot]
        early, late = net_window(state, slot)
        if group >= 0 and late > -np.inf:
            centre, softness = score.centre[view, group], score.softness[group]
            for side, exponent in enumerate(((late - centre) / softness, (centre - early) / softness)):
                part[WINDOWS + 2 * slot + side] = np.exp(min(exponent, _RANGE))
                part[FINE] += 100.0 * (exponent > _RANGE)
            if score.centred:
                column = WINDOWS + 2 * slot
                part[column] = part[column + 1] = part[column] + part[column + 1]
            if score.duty[1] and not guards:
                exponent = (abs(net_stretch(state, slot)) - score.duty[0]) / score.duty[1]
                part[DUTY] += np.exp(min(exponent, _RANGE))
                part[FINE] += 100.0 * (exponent > _RANGE)


@subkernel
def add_part(circuit: Circuit, net: int, part: Array, totals: Array, sign: float) -> None:
    for column in range(SLACK):
        totals[column] += sign * part[column]
    for slot in range(circuit.slot_window.shape[1]):
        group = circuit.slot_window[circuit.nets.tree[net], slot]
        for side in range(2 if group >= 0 else 0):
            totals[WINDOWS + 2 * group + side] += sign * part[WINDOWS + 2 * slot + side]


@subkernel
def _cost_of(goals: Goals, figures: tuple[float, ...]) -> float:
    """The figures are in the order of `Costs`."""
    cost, factors, skew, latency, duty = 0.0, goals.sums.factors, figures[0], figures[1], figures[4]
    for k in range(len(factors)):
        figure = goals.sums.rest[k]
        for column in range(len(figures)):
            figure += factors[k, column] * figures[column]
        cost += goals.sums.weight[k] * np.log(max(figure, 1e-9))
    cost += 5 * max(latency / (0.99 * goals.latency_limit) - 1, 0.0)
    cost += 3 * np.log(max(duty / (0.9 * goals.duty_limit + 1e-3 * latency), 1.0))
    return float(cost + 3 * np.log(max(skew / (0.85 * goals.skew_limit + 1e-3 * latency), 1.0)))


@subkernel
def total_cost(score: Score, totals: Array) -> float:
    """Over views and groups, skew and latency are 4-norms: mostly the worst, but every one counts."""
    skews = latencies = energy = paid = spread = duty = power = 0.0
    views, goals, shares = len(totals), score.goals, score.shares
    for view in range(views):
        energy, duty = energy + shares[view] * totals[view, ENERGY], duty + shares[view] * totals[view, DUTY]
        paid += (totals[view, FINE] + totals[view, CELLS]) / views
        power = max(power, totals[view, POWER] * (shares[view] >= shares[0]))
    for group in range(len(score.softness)):
        first, last = np.inf, -np.inf
        for view in range(views if score.softness[group] > 0 else 0):
            late = score.softness[group] * np.log(max(totals[view, WINDOWS + 2 * group], 1e-9))
            early = score.softness[group] * np.log(max(totals[view, WINDOWS + 2 * group + 1], 1e-9))
            centre = score.centre[view, group]
            skews += shares[view] * max(late + early, 0.0) ** 4
            latencies += shares[view] * (centre + late) ** 4
            if shares[view] >= shares[0]:
                first, last = min(first, centre - early), max(last, centre + late)
            if view == 0 and score.targets[group] > 0:
                paid += 4 * max(
                    abs((centre + (late - early) / 2) / score.targets[group] - 1) - goals.on_target, 0.0
                )
        spread = max(spread, last - first)
    duty = max(score.duty[0] + score.duty[1] * np.log(max(duty, 1e-9)), 0.0)
    paid += _OVER_BUDGET * max(power / (0.995 * goals.power_limit) - 1, 0.0)
    paid += _OVER_BUDGET * max(totals[0, AREA] / goals.area_limit - 1, 0.0)
    sums, soft = totals[0, SLACK:WINDOWS], score.slack.soft
    paid += _OVER_BUDGET * sums[LIMIT] / goals.period
    worst = soft[2] + soft[0] * np.log(max(sums[WORST], 1e-9)) if len(score.slack.need) else 0.0
    tree = skews**0.25, max(latencies**0.25, 1e-3), energy, spread, duty
    return float(_cost_of(goals, (*tree, worst, sums[SETUP], sums[HOLD], sums[WINDOW])) + paid)


@kernel
def rescore(circuit: Circuit, shape: Shape, score: Score, order: Array, sharpness: float) -> None:
    """Start the sums afresh, with a softness of each group's skew over `sharpness`."""
    score.softness[:], score.totals[:] = 0.0, 0.0
    duty = latency = 0.0
    for view in range(len(score.totals)):
        window = score.trial_totals[view]
        window[:] = -np.inf
        for net in order:
            for slot in range(circuit.slot_window.shape[1]):
                column = WINDOWS + 2 * circuit.slot_window[circuit.nets.tree[net], slot]
                early, late = net_window(circuit.nets.state[net, view], slot)
                if late > -np.inf:
                    stretch = abs(net_stretch(circuit.nets.state[net, view], slot))
                    duty = max(duty, stretch * (circuit.view_shape[view, _WEIGHT] == 1))
                    latency = max(latency, abs(late))
                    window[column], window[column + 1] = (
                        max(window[column], late),
                        max(window[column + 1], -early),
                    )
        for group in range(len(score.softness)):
            late, early = window[WINDOWS + 2 * group], -window[WINDOWS + 2 * group + 1]
            if late > -np.inf:
                centre = score.centre[view, group] if score.centred else (late + early) / 2
                spread = 2 * max(late - centre, centre - early) + _LEAST_SPREAD * abs(late) + 1e-3
                score.centre[view, group] = centre
                score.softness[group] = max(score.softness[group], spread / sharpness)
    if score.goals.sums.factors[:, 4].any() or score.goals.duty_limit < np.inf:
        score.duty[0], score.duty[1] = duty, (duty + 2 * _LEAST_SPREAD * latency + 1e-3) / sharpness
    for net in order:
        for view in range(len(score.totals)):
            rate_net(circuit, shape, score, net, view, score.parts[net, view])
            add_part(circuit, net, score.parts[net, view], score.totals[view], 1.0)
    if len(score.slack.need):
        score.slack.soft[0] = _SLACK_SOFTNESS * score.goals.period / sharpness
        rescore_slack(circuit, score.slack, score.totals[0, SLACK:WINDOWS])


@subkernel
def price_view(circuit: Circuit, shape: Shape, journal: Journal, score: Score, view: int) -> None:
    """After `retime`, bring this view of `trial_totals` up to date."""
    for net in journal.touched[: journal.counts[TOUCHED]]:
        rate_net(circuit, shape, score, net, view, score.trial[net, view])
        add_part(circuit, net, score.parts[net, view], score.trial_totals[view], -1.0)
        add_part(circuit, net, score.trial[net, view], score.trial_totals[view], 1.0)
    if view == 0 and len(score.slack.need):
        price_slack(circuit, journal, score.slack, score.trial_totals[0, SLACK:WINDOWS])


@subkernel
def book_view(journal: Journal, score: Score, view: int) -> None:
    """The move is kept."""
    copy_row(score.trial_totals[view], score.totals[view])
    for net in journal.touched[: journal.counts[TOUCHED]]:
        copy_row(score.trial[net, view], score.parts[net, view])
    if view == 0:
        book_slack(score.slack)


@kernel
def _keep_if_cheaper(circuit: Circuit, shape: Shape, journal: Journal, score: Score) -> bool:
    for view in range(len(score.totals)):
        copy_row(score.totals[view], score.trial_totals[view])
        price_view(circuit, shape, journal, score, view)
    cheaper = total_cost(score, score.trial_totals) < total_cost(score, score.totals)
    for view in range(len(score.totals) if cheaper else 0):
        book_view(journal, score, view)
    return cheaper


def _targets(timer: IncrementalTimer, by_clock: Mapping[str, float]) -> Array:
    circuit, groups = timer.circuit, timer.assembly.groups
    targets = np.full(len(groups), np.nan)
    for group, window in zip(circuit.slot_group.flat, circuit.slot_window.flat, strict=True):
        if group >= 0 and groups[group][0] in by_clock:
            targets[window] = by_clock[groups[group][0]]
    return targets


class RunningCost:
    """Prices an incremental timer's moves by an objective, with steep fines on its limits."""

    def __init__(self, objective: Objective, timer: IncrementalTimer) -> None:
        circuit, design, groups = timer.circuit, timer.design, len(timer.assembly.groups)
        drivers: list[Tree | int] = [*range(len(design.repeaters)), *design.trees]
        drives = np.array([drive_limits(design, each) for each in drivers], float)
        limits, views = objective.limits, len(circuit.view_corner)
        bounds = limits.skew, limits.latency, limits.slew, limits.duty, limits.power, limits.area
        prices, original, paths = objective.prices(), np.zeros((len(circuit.nets.first), 5)), objective.paths
        stated = (np.inf if limit is None else float(limit) for limit in bounds)
        goals = Goals(objective.sums(), prices.cells, prices.change, paths.period if paths else 1.0, *stated)
        if prices.change:
            _remember(circuit, timer.shape, original)
        parts = np.zeros((len(circuit.nets.first), views, WINDOWS + 2 * circuit.slot_window.shape[1]))
        totals, self.timer = np.zeros((views, WINDOWS + 2 * groups)), timer
        areas = [repeater.master.width * repeater.master.height for repeater in design.repeaters]
        rates = np.append(areas, np.nan_to_num(tree_frequencies(design, clock_periods(design))))
        weights, slack = circuit.view_shape[:, _WEIGHT] ** 4, slack_score(timer, paths)
        if paths:
            slack.soft[1] = _ROUNDING * paths.period
            leave_out_derates(circuit, slack, np.zeros(SLACK_SUMS))
        self.score = Score(
            goals, drives, rates, _targets(timer, limits.target_latency), weights / weights.sum(), slack, original,
            np.zeros(groups), np.zeros((views, groups)), False, np.zeros(2), parts, parts.copy(), totals, totals.copy(),
        )  # fmt: skip

    def restart(self, sharpness: float) -> None:
        """Call it before each pass. The sharper, the fewer sinks count beside the earliest and the latest."""
        self.score.parts[:] = 0.0
        rescore(self.timer.circuit, self.timer.shape, self.score, self.timer.refresh(), float(sharpness))

    def settle(self, possible: bool = True) -> bool:
        """Keep the timer's move if it lowers the cost, and else undo it. Returns whether it was kept."""
        timer = self.timer
        if possible:
            timer.update()
        keep = possible and _keep_if_cheaper(timer.circuit, timer.shape, timer.journal, self.score)
        timer.settle(keep)
        return keep
