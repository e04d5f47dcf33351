"""Closing skew on the drawn wires: a linear program says where to add length, and the timer judges it."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from clockwright.flow import Context
from clockwright.flow.db import Array, Design, Kind, Route
from clockwright.flow.timing import ExtractedWires, Timing, check_limits, drive_limits, elmore_delays

from .board import Board
from .nets import PlannedNet
from .serpentines import can_fold, fold_step, lengthen

_LEAF_BRANCHES = 8  # the heaviest; the others move their sinks too little
_EXTREME_SINKS = 6  # of each net, the earliest and the latest that the program looks at
_THROUGH_SLEW = 1.25  # a slower edge also slows the cells that it drives
_LONGEST_UM = 400.0  # added to one branch in one round
_SHARE = 0.8  # of what the program asks for; length is never taken out again, so it must not overshoot
_CAP_PRICE = 4.0  # a percent of the capacitance is worth this many percent of the skew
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
    unit = wires.unit_rc(
        *np.array([(points[at].level, points[at].width) for at in main], int).reshape(-1, 2).T
    )
    first, last = np.arange(len(points)), np.arange(len(points)) + size
    for k, at in enumerate(main):
        above = np.flatnonzero((first <= at) & (at < last))
        shared = ((above[:, None] <= loads) & (loads < last[above, None])).T @ r[above]
        behind = (at <= loads) & (loads < last[at])
        delay[:, k] = (np.asarray(unit.c)[k] * shared + behind * np.asarray(unit.r)[k] * below[at]) / 1000
    return _Branches(ranked, [points[tip][:3] for tip in chosen], np.asarray(unit.c), delay)


class _Program:
    """Minimise the prices, with each row's sum at most its bound."""

    def __init__(self) -> None:
        self.prices: list[float] = []
        self.ranges: list[tuple[float, float]] = []
        self._rows: list[tuple[list[int], list[float], float, bool]] = []

    def variable(self, price: float = 0.0, low: float = -np.inf, high: float = np.inf) -> int:
        self.prices.append(price)
        self.ranges.append((low, high))
        return len(self.prices) - 1

    def row(self, variables: list[int], factors: list[float], bound: float, equal: bool = False) -> None:
        self._rows.append((variables, factors, bound, equal))

    def solve(self) -> Array | None:
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import csr_array

        if not self._rows:
            return None
        variables, factors, bounds, equal = zip(*self._rows, strict=True)
        starts = np.cumsum([0, *map(len, variables)])
        matrix = csr_array(
            (np.concatenate(factors), np.concatenate(variables).astype(np.int32), starts.astype(np.int32)),
            shape=(len(bounds), len(self.prices)),
        )
        limits = LinearConstraint(matrix, np.where(equal, bounds, -np.inf), np.array(bounds))
        return milp(np.array(self.prices), constraints=limits, bounds=Bounds(*np.array(self.ranges).T)).x


def _keep_limits(
    program: _Program, design: Design, timing: Timing, plan: PlannedNet, branches: _Branches, added: list[int]
) -> None:
    tree, driver = plan.net.tree, plan.net.driver
    views = [view.trees[tree.index] for view in timing.views]
    most = drive_limits(design, int(tree.cell[driver]) if driver else tree).load
    if np.isfinite(most):
        program.row(added, list(branches.c), max(_MARGIN * most - max(v.load[driver] for v in views), 0))
    if design.limits.slew:
        slews = np.max([view.slew[plan.net.loads] for view in views], axis=0)
        for load in np.argsort(-slews)[: len(slews) if plan.is_trunk else 2]:
            slower = plan.slew_per_ff * branches.c + 1.5 * branches.delay[load]
            program.row(added, list(slower), max(_MARGIN * design.limits.slew - slews[load], 0))


def _wanted_lengths(
    design: Design, timing: Timing, nets: list[PlannedNet], branches: list[_Branches], longest: float
) -> list[Array] | None:
    """For each branch of each net, in µm. Nets come after those that feed them."""
    program, loads = _Program(), (np.nansum(tree.load) for tree in timing.views[0].trees)
    per_ff = _CAP_PRICE * timing.overall["skew_ps"] / max(sum(loads), 1e-9)
    skew = program.variable(1.0, _MARGIN * (design.limits.skew or 0.0))
    later: dict[tuple[int, int, str], int] = {}  # tree, node and clock -> the change in its input's arrival
    windows: dict[tuple[int, str, int], tuple[int, int]] = {}
    columns = []
    for plan, own in zip(nets, branches, strict=True):
        tree, nodes = plan.net.tree, np.array(plan.net.loads, int)
        price = per_ff * (_SHIELDED_PRICE if design.rules[plan.rule].shielded else 1)
        columns.append(added := [program.variable(price * c, 0, longest) for c in own.c])
        if added:
            _keep_limits(program, design, timing, plan, own, added)
        delays = own.delay + plan.delay_per_ff * own.c
        inputs = [(tree.index, plan.net.driver)] if plan.net.driver else tree.feeds
        for clock in tree.sources:
            fed = [later[*node, clock] for node in inputs if (*node, clock) in later][:1]
            for load in np.flatnonzero(np.isin(tree.kind[nodes], (Kind.BUFFER, Kind.GATE))):
                change = later[tree.index, int(nodes[load]), clock] = program.variable()
                factors = [-1.0, *[1.0] * len(fed), *_THROUGH_SLEW * delays[load]]
                program.row([change, *fed, *added], factors, 0.0, equal=True)
            for number, view in enumerate(timing.views):
                arrival = (view.trees[tree.index].arrival[clock] + tree.late - tree.offset)[nodes]
                sinks = np.flatnonzero((tree.kind[nodes] == Kind.SINK) & np.isfinite(arrival))
                for group in np.unique(tree.group[nodes[sinks]]).tolist():
                    if (number, clock, group) not in windows:
                        windows[number, clock, group] = pair = program.variable(), program.variable()
                        program.row([*pair, skew], [-1.0, 1.0, -1.0], 0.0)
                    members = sinks[tree.group[nodes[sinks]] == group]
                    for edge, sign in zip(windows[number, clock, group], (-1.0, 1.0), strict=True):
                        for load in members[np.argsort(-sign * arrival[members])[:_EXTREME_SINKS]]:
                            factors = [-sign, *[sign] * len(fed), *sign * delays[load]]
                            program.row([edge, *fed, *added], factors, -sign * arrival[load])
    solution = program.solve()
    return None if solution is None else [solution[np.array(added, int)] for added in columns]


def _verdict(design: Design, timing: Timing) -> tuple[float, float]:
    """How far the limits other than skew are missed, then the skew."""
    checks = (check for check in check_limits(design, timing) if not check.met and check.name != "skew")
    return round(sum(check.value / max(check.limit, 1e-3) for check in checks), 2), timing.overall["skew_ps"]


def rebalance(
    board: Board, context: Context, wires: ExtractedWires, nets: list[PlannedNet], rounds: int
) -> None:
    """A round that makes things worse is undone, and the next one is more careful."""
    design, share, full = board.design, _SHARE, set[object]()
    known: dict[int, tuple[Route, _Branches]] = {}
    best, timing, routes, kept = (
        _verdict(design, context.timing()),
        context.timing(),
        design.routes,
        board.mark(),
    )
    assert routes is not None
    best_routes, setbacks = routes, 0
    for done in range(rounds):
        context.progress(0.7 + 0.2 * done / rounds)
        if best[1] <= (design.limits.skew or 0.0):
            break
        for plan in nets:
            if plan.owner not in known or known[plan.owner][0] is not routes.nets[plan.key]:
                known[plan.owner] = (
                    routes.nets[plan.key],
                    _branches(board, wires, plan, routes.nets[plan.key], full),
                )
        branches = [known[plan.owner][1] for plan in nets]
        if (lengths := _wanted_lengths(design, timing, nets, branches, _LONGEST_UM)) is None:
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
        design.routes = routes = replace(routes, nets=changed)
        timing = context.timing()
        verdict = _verdict(design, timing)
        if verdict < best:
            best, best_routes, kept, setbacks = verdict, routes, board.mark(), 0
        elif verdict[0] > best[0] or (setbacks := setbacks + 1) > 1:
            # One setback in skew is let stand: the next round may draw what found no room in this one.
            board.forget(kept)
            design.routes = routes = best_routes
            timing, share, setbacks = context.timing(), share / 2, 0
    board.forget(kept)
    design.routes = best_routes
