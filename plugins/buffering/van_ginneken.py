"""The default buffering stage."""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from pydantic import Field

from clockwright.flow import Context, InputError, Length, Options, Stage
from clockwright.flow.db import Array, Design, SiteGrid, Tree, find_site
from clockwright.flow.timing import drive_limits, root_curves
from clockwright.flow.toolkit import Best, Menu, Spots, legal_spots, most_stages, repeater_spacing

from .budget import within_budget
from .candidates import (
    CAP,
    DRIFT,
    EARLY,
    ELMORE,
    ENERGY,
    FANOUT,
    FINE,
    FORKED,
    ID,
    LATE,
    NO_SINK,
    PAID,
    POLARITY,
    PULL,
    STAGES,
    Rules,
    excess,
)
from .padding import pad_to_targets
from .positions import Positions, insert_cells, remove_cells, spread_positions
from .skeleton import make_skeleton
from .sweep import sweep, trace_back

_KEEP = {"low": 28, "normal": 56, "high": 120}
_LIMIT_MARGIN = 0.97
_HURRIES = 7  # times that latency's price is doubled, to meet a limit on it
_MOST_HURRY = 16  # times latency's price
_SLEW_RETRIES = 3
_ANY_FANOUT = 1e6
# By start, shares of the slew limit and of skew's price, where balancing follows. The sweep assumes a slow edge at
# every input, which can cost a small tree a whole level; and balancing closes most skew for less.
_PLANS = ((1.0, 0.5), (1.15, 0.5), (1.2, 1.0), (1.1, 1.0), (1.15, 1.0), (1.08, 0.5), (1.3, 1.0), (1.2, 0.5))
_MENDABLE = 1.3  # of the slew limit; a worse slew is not the estimate's fault
_STAGE_PRICE = 0.01  # the first that is tried for a cell on the path, to meet the jitter limit


class VanGinnekenOptions(Options):
    pitch: Length | None = Field(
        None,
        gt=0,
        description="Between the places tried along a wire; by default a quarter of the best repeater spacing",
    )
    candidates: int | None = Field(
        None, ge=16, le=1000, description="Kept at each place; by default 28, 56 or 120, by effort"
    )
    slew_share: float | None = Field(
        None,
        gt=0,
        le=1,
        description="Of the slew limit to plan for; by default 1, or less if no later stage can mend a miss",
    )


class _Solved(NamedTuple):
    """One tree's choices at its root, the root's own delay included."""

    tree: Tree
    positions: Positions
    spots: Spots
    steps: Array
    ids: Array
    late: Array
    cost: Array  # its part of the whole design's, without latency
    share: float
    stages: Array  # the most cells on a path


def _root_drift(design: Design, tree: Tree, menu: Menu, loads: Array) -> Array:
    """The root's cell is taken to drift by the same share of its delay as the repeaters do."""
    delay = root_curves(design, tree, menu.typical_slew, menu.loads).delay[0].mean(axis=0)
    share = np.median(menu.drift / menu.curves.delay.mean(axis=1))
    return np.asarray(share * np.interp(loads, menu.loads, delay))


def _keeps_leaves(context: Context) -> bool:
    """Whether each leaf cluster stays whole, behind a cell of its own.

    The sweep knows one kind of wire, but a net with sinks takes slower layers. Balancing splits a leaf more safely.
    One of several starts is free to merge leaves.
    """
    return bool(len(context.wires.stack.tiers)) and context.start != 1


def _solve(
    design: Design, context: Context, tree: Tree, grid: SiteGrid | None, rules: Rules, pitch: float
) -> _Solved:
    remove_cells(tree)
    tree.binarize()
    menu, prices = rules.menu, rules.prices
    skeleton, open_ = make_skeleton(
        tree, context.wires, rules, _keeps_leaves(context), "mended slews" in context.to_come
    )
    positions = spread_positions(tree, skeleton.length, open_, pitch)
    spots = legal_spots(design, grid, positions.x, positions.y, shove=True, jobs=context.jobs)
    # With no room at all, the narrowest cells are planned in place, and legalization says what is wrong.
    spots.detour[np.ix_(np.isinf(spots.detour).all(axis=1), menu.width == menu.width.min())] = 0
    rows, steps = sweep(skeleton, positions, spots.detour, rules, context.jobs)
    rows = rows[rows[:, POLARITY] == 0]
    if not len(rows):
        raise InputError(
            f"clock net {tree.name} needs an inverter, and no row has room for one",
            design.layout.path if design.layout else None,
        )
    root, limits = root_curves(design, tree, menu.typical_slew, menu.loads), drive_limits(design, tree)
    delay, slew = (
        np.interp(rows[:, CAP], menu.loads, curve)
        for curve in (root.delay[0, int(tree.falling)], root.slew[0])
    )
    slew = np.where(
        slew > 0, np.hypot(slew, menu.wire_slew * rows[:, ELMORE]), menu.wire_slew * rows[:, ELMORE]
    )
    fines = [
        excess(s, row[CAP], row[FANOUT], menu.slew_limit, limits.load * _LIMIT_MARGIN, float(limits.fanout))
        for s, row in zip(slew, rows, strict=True)
    ]
    timed, share = rows[:, LATE] > -NO_SINK / 2, float(skeleton.served.sum())
    late = np.where(timed, rows[:, LATE] + delay + rows[:, PULL] * (slew - menu.typical_slew), 0)
    window = np.where(timed, rows[:, LATE] - rows[:, EARLY] + rules.doubt * rows[:, FORKED], 0)
    cost = rows[:, FINE] + fines + prices.energy * rows[:, ENERGY] + share * prices.skew * window
    cost += rows[:, PAID] + share * (prices.stage * rows[:, STAGES] + prices.range * rows[:, DRIFT])
    if prices.range:
        cost += share * prices.range * _root_drift(design, tree, menu, rows[:, CAP])
    return _Solved(tree, positions, spots, steps, rows[:, ID].astype(int), late, cost, share, rows[:, STAGES])


def _spare_stages(design: Design, family: list[Tree]) -> float:
    """The cells that `limits.jitter` leaves for these trees, after the gates and the trees behind them."""
    if design.limits.jitter is None:
        return np.inf
    import networkx as nx

    counts, graph = design.stage_counts(), design.gate_graph()
    within = {k for tree in family for k in (tree.index, *nx.descendants(graph, tree.index))}
    own = max(counts[tree.index].max() - counts[tree.index][0] for tree in family)
    # Each level above will need a cell too.
    return float(most_stages(design) - max(counts[k].max() for k in within) + own - family[0].level)


def _choose(siblings: list[_Solved], rules: Rules) -> list[int]:
    """One choice for each tree, so that trees behind gates on one net end up at about the same delay."""
    prices, delays = rules.prices, np.concatenate([solved.late for solved in siblings])
    targets = np.unique(np.quantile(delays, np.linspace(0, 1, 128), method="nearest"))
    totals, picks = np.zeros(len(targets)), []
    for solved in siblings:
        mismatch = np.abs(solved.late - targets[:, None]) * (len(siblings) > 1)
        latency = np.maximum(solved.late, targets[:, None])
        costs = solved.cost + solved.share * (prices.skew * mismatch + prices.latency * latency)
        totals += costs.min(axis=1)
        picks.append(costs.argmin(axis=1))
    return [int(pick[totals.argmin()]) for pick in picks]


class VanGinneken(Stage):
    """Dynamic programming over the library's cells and legal sites, for skew, latency and energy within the limits."""

    name = "van_ginneken"
    kind = "buffering"
    Options = VanGinnekenOptions
    options: VanGinnekenOptions

    def _rules(self, design: Design, context: Context, grid: SiteGrid | None, share: float) -> Rules:
        objective, (r, c) = context.objective, design.wire_rc()
        menu = objective.menu._replace(slew_limit=objective.menu.slew_limit * share)
        max_load = menu.max_load * _LIMIT_MARGIN
        if grid is not None and len(grid.y):
            fits = np.array(
                [
                    find_site(grid, grid.x[0], grid.y[0], width, np.inf, 0.0, kind)[0] >= 0
                    for width, kind in zip(menu.width, design.row_kinds, strict=True)
                ]
            )
            max_load = np.where(
                fits | ~fits.any(), max_load, 1e-6
            )  # nothing may count on a cell with no room
        slews = np.where(menu.loads <= 1.2 * max_load[:, None], menu.worst_slew, menu.worst_slew.max())
        keep = self.options.candidates or _KEEP[context.effort]
        menu, prices = menu._replace(max_load=max_load), objective.forecast()
        if _keeps_leaves(context):
            menu = menu._replace(max_fanout=menu.max_fanout.clip(max=_ANY_FANOUT))
        return Rules(menu, prices, slews.min(axis=0), r / 1000, c, context.wires.doubt, False, keep)

    def _buffer(
        self, design: Design, context: Context, family: list[Tree], grid: SiteGrid | None, rules: Rules
    ) -> None:
        pitch = self.options.pitch or repeater_spacing(rules.menu, rules.r, rules.c) / 4
        spare = _spare_stages(design, family)
        for _ in range(_HURRIES):
            siblings = [
                _solve(design, context, tree, grid, rules._replace(falling=tree.falling), pitch)
                for tree in family
            ]
            choices = _choose(siblings, rules)
            latest = max(solved.late[choice] for solved, choice in zip(siblings, choices, strict=True))
            late, prices = latest > _LIMIT_MARGIN * (design.limits.latency or np.inf), rules.prices
            deep = any(
                solved.stages[choice] > spare for solved, choice in zip(siblings, choices, strict=True)
            )
            if not (late or deep):
                break
            prices = prices._replace(latency=2 * prices.latency + 1e-9) if late else prices
            rules = rules._replace(
                prices=prices._replace(stage=3 * prices.stage + _STAGE_PRICE) if deep else prices
            )
        for solved, choice in zip(siblings, choices, strict=True):
            chosen, cells = trace_back(solved.steps, solved.ids[choice])
            nodes = insert_cells(solved.tree, solved.positions, chosen, cells)
            solved.tree.move(nodes, solved.spots.x[chosen, cells], solved.spots.y[chosen, cells])
            context.add_metrics({"positions": len(solved.positions.node)})

    def _buffer_all(self, design: Design, context: Context, grid: SiteGrid | None, rules: Rules) -> None:
        families = defaultdict(list)
        for tree in context.trees:
            # Clocks that share a named skew group are matched as the trees behind one net's gates are.
            named = int(tree.group[tree.served > 0].max(initial=0))
            families[tree.feeds[0].tree if tree.feeds else -named or tree.index].append(tree)
        for done, family in enumerate(families.values()):
            context.progress(done / len(families))
            self._buffer(design, context, family, grid, rules)

    def _plan_for(
        self, design: Design, context: Context, slew_share: float, skew_share: float = 1.0, hurry: float = 1.0
    ) -> None:
        grid = sites.snapshot() if (sites := design.sites()) else None
        rules = self._rules(design, context, grid, slew_share)
        prices = rules.prices._replace(
            skew=rules.prices.skew * skew_share, latency=rules.prices.latency * hurry
        )

        def attempt(energy_price: float) -> None:
            self._buffer_all(
                design, context, grid, rules._replace(prices=prices._replace(energy=energy_price))
            )

        within_budget(design, context, prices, attempt)

    def run(self, design: Design, context: Context) -> None:
        bare, limit = design.checkpoint(), context.objective.limits.slew
        whole = all(tree.level == 0 for tree in context.trees)
        mended = "mended slews" in context.to_come
        slew_share, skew_share = (
            _PLANS[context.start % len(_PLANS)] if context.recipe["starts"] > 1 and mended else (1, 1)
        )
        slew_share, hurry = self.options.slew_share or slew_share, 1.0
        self._plan_for(design, context, slew_share, skew_share)
        # The sweep hurries for a latency limit by its own delays, which may be less than the timer's.
        while whole and hurry < _MOST_HURRY and any(c.name == "latency" for c in context.objective.missed()):
            best, hurry = Best(context.objective.within(slew=None)), 4 * hurry
            bare()
            self._plan_for(design, context, slew_share, skew_share, hurry)
            best.offer()
            best.restore()
        if limit and whole and not self.options.slew_share and not mended:
            self._mend_slews(design, context, bare, limit)
        if whole:
            pad_to_targets(design, context)

    def _mend_slews(self, design: Design, context: Context, bare: Callable[[], None], limit: float) -> None:
        """The sweep's slews can be a little low, so the timer has the last word."""
        best, share, skew_share = Best(context.objective), 1.0, 1.0
        for _ in range(_SLEW_RETRIES):
            if (slew := context.timing().overall["slew_ps"]) <= limit:
                break
            if slew < _MENDABLE * limit:
                share *= _LIMIT_MARGIN * limit / slew
            else:  # the price of skew may have outbid the fine
                skew_share /= 4
            bare()
            self._plan_for(design, context, share, skew_share)
            best.offer()
        best.restore()
