"""Bringing a clock near its target latency, with a chain of buffers at its source."""

import numpy as np

from clockwright.flow import Context
from clockwright.flow.db import Design, Kind, Tree, joined
from clockwright.flow.toolkit import Menu

_LOAD_ROWS = 10  # of wire between two cells of the chain
_ROUNDS = 4


def _middle(context: Context, clock: str) -> float:
    timing = context.timing()
    arrivals = joined(g.arrivals(timing.views[0]) - g.offset for g in timing.groups if g.clock == clock)
    return float(np.nanmin(arrivals) + np.nanmax(arrivals)) / 2


def _best_cell(menu: Menu, load: float) -> tuple[int, float]:
    """The buffer with the least energy for each ps at this load, and its delay; -1 if there is none."""
    delay, energy, slew = (
        np.array([np.interp(load, menu.loads, row) for row in rows])
        for rows in (menu.curves.delay.mean(axis=1), menu.curves.energy, menu.worst_slew)
    )
    cost = np.where(menu.inverts | (slew > menu.slew_limit) | (load > menu.max_load), np.inf, energy / delay)
    return (int(cost.argmin()), float(delay[cost.argmin()])) if np.isfinite(cost.min()) else (-1, np.inf)


def _lead_with(tree: Tree, cell: int) -> None:
    below = np.flatnonzero(tree.parent == 0)
    (node,) = tree.add_nodes(1, kind=Kind.BUFFER, cell=cell, x=tree.x[0], y=tree.y[0], length=0.0)
    tree.parent[below[below > 0]] = node


def pad_to_targets(design: Design, context: Context) -> None:
    """Balancing trims what is left, which is less than one cell's delay."""
    for clock, target in design.limits.target_latency.items():
        roots = [tree for tree in context.trees if not tree.feeds and clock in tree.sources]
        menu, wire = (
            context.objective.menu,
            design.wire_rc().c * _LOAD_ROWS * design.repeaters[0].master.height,
        )
        for done in range(_ROUNDS):
            gap, timed = target - _middle(context, clock), context.timing().views[0].trees
            for tree in roots:
                cell, delay = _best_cell(menu, max(timed[tree.index].load[0], wire + menu.cap.min()))
                # The first cell takes the source's old load, and those before it only one another.
                for _ in range(int(np.clip(gap / delay + 0.5, 0, np.inf if done else 1))):
                    _lead_with(tree, cell)
