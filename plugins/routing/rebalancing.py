"""Closing skew on the drawn wires: a linear program says where to add length, and the timer judges it."""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from clockwright.flow import Context
from clockwright.flow.db import Array, Kind, Network, Route, Routes, elmore_delays, joined
from clockwright.flow.timing import ExtractedWires, drive_limits
from clockwright.flow.toolkit import Best, Objective, Program, pay_for_arrivals, ranks_within

from .board import Board
from .nets import PlannedNet
from .serpentines import can_fold, fold_step, lengthen

_LEAF_BRANCHES = 8  # the heaviest; the others move their sinks too little
_EXTREME_SINKS = 6  # of each net, the earliest and the latest that the program looks at
_THROUGH_SLEW = 1.25  # a slower edge also slows the cells that it drives
_LONGEST_UM = 400.0  # added to one branch in one round
_SHARE = 0.8  # of what the program asks for; length is never taken out again, so it must not overshoot
_SHIELDED_PRICE = 6.0  # a fold costs a shielded net some of its cover
_MARGIN = 0.97  # of the limits


class _Branches(NamedTuple):
    """The stretches of a net between its forks that have room for folds."""

    hosts: list[list[int]]  # each one's wires, longest first
    names: list[tuple[int, ...]]  # where each one ends, which folds do not change
    c: Array  # fF for each µm added
    delay: Array  # [load, branch]: ps for each µm added, in the wires alone


def _branches(
    board: Board, wires: ExtractedWires, plan: PlannedNet, route: Route, full: set[object]
) -> _Branches:
    points, sizes = route.points, board.sizes(plan.rule)
    parent, _, _, length, r, c = wires.extract(route)
    ends, caps = [route.loads[node] for node in plan.net.loads], np.zeros(len(points))
    caps[ends] = plan.caps
    below = elmore_delays(parent, r, c, caps)[1]
    # Points are in depth-first order, so a subtree is a range and a branch is a run.
    children, size, upstream = np.bincount(parent[1:], minlength=len(points)), [1] * len(points), r.tolist()
    for at in range(len(points) - 1, 0, -1):
        size[points[at].parent] += size[at]
    hosts, tips = defaultdict[int, list[int]](list), np.flatnonzero(children != 1)
    for at, tip in enumerate(tips[np.searchsorted(tips, np.arange(1, len(points)))].tolist(), 1):
        point = points[at]
        upstream[at] += upstream[point.parent]
        if not point.via and (plan.owner, points[tip][:3]) not in full:
            hosts[tip] += [at] if can_fold(board, sizes, points[point.parent], point) else []
    chosen = sorted((tip for tip in hosts if hosts[tip]), key=lambda tip: -below[tip])
    chosen = chosen[: None if plan.is_trunk else _LEAF_BRANCHES]
    ranked = [sorted(hosts[tip], key=lambda at: -length[at]) for tip in chosen]
    delay, loads, main = np.zeros((len(ends), len(chosen))), np.array(ends), [wires[0] for wires in ranked]
    unit_r, unit_c = r[main] / length[main], c[main] / length[main]  # a fold is shielded as its wire is
    first, last = np.arange(len(points)), np.arange(len(points)) + size
    for k, at in enumerate(main):
        above = np.flatnonzero((first <= at) & (at < last))
        shared = ((above[:, None] <= loads) & (loads < last[above, None])).T @ r[above]
        behind = (at <= loads) & (loads < last[at])
        delay[:, k] = (unit_c[k] * shared + behind * unit_r[k] * below[at]) / 1000
    return _Branches(ranked, [points[tip][:3] for tip in chosen], unit_c, delay)


def _wanted_lengths(
    objective: Objective, nets: list[PlannedNet], branches: list[_Branches]
) -> list[Array] | None:
    """For each branch of each net, in µm."""
    design, views, program = objective.design, objective.run.timing().views, Program()
    network = Network(design.trees)
    counts = [len(own.c) for own in branches]
    c = joined(own.c for own in branches)
    added, net = program.variables(len(c), 0, _LONGEST_UM), np.repeat(np.arange(len(nets)), counts)
    loads = joined(network.roots[plan.net.tree.index] + np.array(plan.net.loads, int) for plan in nets)
    wire = added.through(sparse.csr_array(sparse.block_diag([own.delay for own in branches])))
    load = (added * c).summed(net, len(nets))
    on = np.repeat(np.arange(len(nets)), [len(p.caps) for p in nets])
    cover = np.array([_SHIELDED_PRICE if design.rules[plan.rule].shielded else 1 for plan in nets])
    program.pay(load * (cover * max(objective.prices().energy * design.repeaters[0].cell.volts ** 2, 1e-9)))
    delay = (load * np.array([plan.delay_per_ff for plan in nets]))[on] + wire
    delay *= np.where(network.kind[loads] == Kind.SINK, 1, _THROUGH_SLEW)
    at_pins = delay.summed(np.searchsorted(network.pins, loads), len(network.pins))
    pay_for_arrivals(program, objective, [at_pins] * len(views), _EXTREME_SINKS)
    most = np.array(
        [
            drive_limits(design, int(n.tree.cell[n.driver]) if n.driver else n.tree).load
            for n in (p.net for p in nets)
        ]
    )
    now = np.max(
        [[view.trees[tree].load[node] for tree, node in (p.key for p in nets)] for view in views], axis=0
    )
    program.at_most_zero((load - np.maximum(_MARGIN * most - now, 0))[np.flatnonzero(np.isfinite(most))])
    if limit := objective.limits.slew:
        slews = np.nan_to_num(
            np.max([joined(tree.slew for tree in view.trees)[loads] for view in views], axis=0)
        )
        slower = (load * np.array([plan.slew_per_ff for plan in nets]))[on] + wire * 1.5
        slowest = np.flatnonzero(ranks_within(on, -slews) < _EXTREME_SINKS)
        program.at_most_zero((slower - np.maximum(_MARGIN * limit - slews, 0))[slowest])
    solution = program.solve()
    return None if solution is None else np.split(added.at(solution), np.cumsum(counts)[:-1])


def rebalance(
    board: Board,
    context: Context,
    wires: ExtractedWires,
    nets: list[PlannedNet],
    rounds: int,
    shielded: Callable[[dict[tuple[int, int], Route]], Routes],
) -> None:
    """A round that makes things worse is undone, and the next one is more careful. Each is timed as `shielded`."""
    design, share, full = board.design, _SHARE, set[object]()
    known: dict[int, tuple[Route, _Branches]] = {}
    objective, routes, kept, setbacks = context.objective, design.routes, board.mark(), 0
    best = Best(objective)
    assert routes is not None
    best_routes = routes
    for done in range(rounds if nets else 0):
        context.progress(0.7 + 0.2 * done / rounds)
        if context.timing().overall["skew_ps"] <= (design.limits.skew or 0.0) and routes is best_routes:
            break
        for plan in nets:
            if plan.owner not in known or known[plan.owner][0] is not routes.nets[plan.key]:
                known[plan.owner] = (
                    routes.nets[plan.key],
                    _branches(board, wires, plan, routes.nets[plan.key], full),
                )
        branches = [known[plan.owner][1] for plan in nets]
        if (lengths := _wanted_lengths(objective, nets, branches)) is None:
            break
        changed, tried = dict(routes.nets), False
        for plan, own, wanted in zip(nets, branches, lengths, strict=True):
            route, sizes = changed[plan.key], board.sizes(plan.rule) if wanted.any() else wanted
            wishes = {
                name: (hosts, length)
                for name, hosts, length in zip(own.names, own.hosts, share * wanted * board.dbu, strict=True)
                if length > 0 and length >= 4 * fold_step(board, sizes, route.points[hosts[0]].level)
            }
            if wishes:
                changed[plan.key], got = lengthen(board, plan.owner, sizes, route, list(wishes.values()))
                asked = zip(wishes.items(), got, strict=True)
                full |= {(plan.owner, name) for (name, (_, length)), drawn in asked if drawn < length / 3}
                tried = bool(known.pop(plan.owner))
        if not tried:
            break
        design.routes = routes = shielded(changed)
        if best.offer():
            best_routes, kept, setbacks = routes, board.mark(), 0
        elif best.latest.excess > best.verdict.excess or (setbacks := setbacks + 1) > 1:
            # One setback in skew is let stand: the next round may draw what found no room in this one.
            board.forget(kept)
            design.routes = routes = best_routes
            share, setbacks = share / 2, 0
    board.forget(kept)
    design.routes = best_routes
