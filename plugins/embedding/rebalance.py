"""Moving merge points again once shields, spacing, widths or buffers have changed the wires' delays."""

from collections import defaultdict

import numpy as np

from clockwright.flow import Context, Stage
from clockwright.flow.db import Array, Design, Network, Tree, joined, sum_above
from clockwright.flow.timing import Timing, drive_slopes
from clockwright.flow.toolkit import Best
from clockwright.flow.toolkit.dme import LENGTH_ONLY, Loads, Model, equal_loads
from clockwright.flow.toolkit.maze import build_maze

from .settling import settle

_ROUNDS = {"low": 4, "normal": 10, "high": 24}
_AIM = 0.95  # of the limit, since the rounds close in on their aim from above
_BALANCED_PS = 1e-4


def _arrival_windows(design: Design, timing: Timing) -> list[tuple[Array, Array]]:
    """For each tree's nodes, how early and late the sinks behind a terminal are, against their own group."""
    network = Network(design.trees)
    windows = list(
        zip(*(network.split(np.full(network.size, side)) for side in (np.inf, -np.inf)), strict=True)
    )
    arrivals, by_window = (
        [group.arrivals(timing.views[0]) - group.offset for group in timing.groups],
        defaultdict(list),
    )
    for group, at in zip(timing.groups, arrivals, strict=True):
        by_window[group.window].append(at)
    for group, at in zip(
        timing.groups[::-1], arrivals[::-1], strict=True
    ):  # a sink on several clocks goes by its first
        lags = np.split(
            at - np.nanmedian(joined(by_window[group.window])),
            np.cumsum([len(part.nodes) for part in group.parts]),
        )
        for part, lag in zip(group.parts, lags, strict=False):
            for side in windows[part.tree]:
                side[part.nodes[np.isfinite(lag)]] = lag[np.isfinite(lag)]
    for tree in reversed(design.trees):
        early, late = windows[tree.index]
        for feed in tree.feeds:
            first, last = windows[feed.tree]
            first[feed.node] = min(first[feed.node], early.min())
            last[feed.node] = max(last[feed.node], late.max())
    return windows


def _give_buffers_one_child(tree: Tree) -> None:
    """A fork at a buffer's output can then slide away from it."""
    tree.binarize()
    tree.hand_down(tree.buffers[tree.child_counts[tree.buffers] > 1])


def _modelled(design: Design, tree: Tree, context: Context) -> tuple[Array, Array, Array]:
    """Each node's load, each buffer's ps for each fF, and the arrivals that those and Elmore delay explain."""
    cap, wiring, buffers = design.input_caps(tree), context.wires.draw(tree), tree.buffers
    (delay, below), drive, own = wiring.elmore(cap), np.full(len(tree), np.nan), np.zeros(len(tree))
    if len(buffers):
        drive[buffers] = drive_slopes(design, tree, below[wiring.start[:-1]])[0][1:]
        own[buffers] = drive[buffers] * below[wiring.start[1:-1]]
    above = np.append(-1, tree.drivers()[1:])
    return (
        cap,
        drive,
        sum_above(above, np.append(0.0, delay[wiring.node_of[1:]] + own[above[1:]]), tree.order()),
    )


def _reroute(design: Design, context: Context) -> None:
    """A wire loses its path when a buffer at its end moves, and may then cross an obstacle."""
    region = context.wires.obstacles()
    for tree in context.trees if not region.is_empty else ():
        _give_buffers_one_child(tree)
        planned = tree.length.copy()
        settle(design, tree, LENGTH_ONLY, equal_loads(len(tree)), build_maze(design, tree, region))
        tree.length[:] = np.maximum(planned, tree.path_lengths())


class Rebalance(Stage):
    """Slides merge points to restore balance after shields or sizing, as far as the slew limit allows."""

    name = "rebalance"
    kind = "balancing"
    needs = ("planned wires",)

    def _round(self, design: Design, context: Context, aim: float) -> None:
        region = context.wires.obstacles()
        for level in sorted({tree.level for tree in context.trees}, reverse=True):
            trees = [tree for tree in context.trees if tree.level == level]
            for tree in trees:
                _give_buffers_one_child(tree)
            windows = _arrival_windows(design, context.timing())
            for tree in trees:
                # What the timer sees beyond the model counts as a constant delay behind each terminal.
                (cap, drive, arrival), (early, late) = _modelled(design, tree, context), windows[tree.index]
                model = Model(design.wire_rc().r / 1000, design.wire_rc().c, 0.0, aim)
                settle(
                    design,
                    tree,
                    model,
                    Loads(cap, early - arrival, late - arrival),
                    build_maze(design, tree, region),
                    drive=drive,
                )

    def run(self, design: Design, context: Context) -> None:
        _reroute(design, context)
        before, limit = context.timing().overall, design.limits.skew or 0.0
        objective = context.objective
        best, skew, aim, held_by = Best(objective), before["skew_ps"], _AIM * limit, set[str]()
        for _ in range(_ROUNDS[context.effort]):
            if skew <= limit + _BALANCED_PS:
                break
            self._round(design, context, aim)
            if best.offer():
                skew = context.timing().overall["skew_ps"]
                aim = aim if aim < skew else (_AIM * limit + skew) / 2
                continue
            if best.latest.excess > best.verdict.excess:
                held_by |= {check.name for check in objective.missed()} - {"skew"}
            best.restore()
            aim = (aim + skew) / 2
        if held_by and skew > limit + _BALANCED_PS and "balance" not in context.to_come:
            names = " and ".join(sorted(held_by))
            design.warnings.append(
                f"rebalancing stopped at {skew:.3g} ps of skew, so as not to break the {names} limit"
            )
        after = context.timing().overall
        context.metrics |= {
            "skew_before_ps": before["skew_ps"],
            "slew_before_ps": before["slew_ps"],
            "added_um": after["wire_um"] - before["wire_um"],
        }
