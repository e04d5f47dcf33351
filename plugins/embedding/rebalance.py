"""Moving merge points again once shields, spacing, widths or buffers have changed the wires' delays."""

import numpy as np

from clockwright.flow import Context, Stage
from clockwright.flow.db import Array, Design, Kind, Tree
from clockwright.flow.timing import Timing, check_limits, elmore_delays, repeater_curves, typical_slew
from clockwright.flow.toolkit.dme import LENGTH_ONLY, Loads, Model, equal_loads
from clockwright.flow.toolkit.maze import build_maze

from .settling import settle

_ROUNDS = {"low": 4, "normal": 10, "high": 24}
_AIM = 0.95  # of the limit, since the rounds close in on their aim from above
_BALANCED_PS = 1e-4


def _arrival_windows(design: Design, timing: Timing) -> list[tuple[Array, Array]]:
    """For each tree's nodes, how early and late the sinks behind a terminal are, against their own group."""
    arrivals, by_group = [], dict[tuple[str, int], list[Array]]()
    for tree, timed in zip(design.trees, timing.views[0].trees, strict=True):
        source = tree.sources[0] if tree.sources else ""
        at = timed.arrival.get(source, np.full(len(tree), np.nan)) + tree.late - tree.offset
        sinks = (tree.kind == Kind.SINK) & np.isfinite(at)
        groups = {
            (source, group): sinks & (tree.group == group) for group in np.unique(tree.group[sinks]).tolist()
        }
        arrivals.append((at, groups))
        for key, members in groups.items():
            by_group.setdefault(key, []).append(at[members])
    middle = {key: np.median(np.concatenate(parts)) for key, parts in by_group.items()}
    windows = [(np.full(len(tree), np.inf), np.full(len(tree), -np.inf)) for tree in design.trees]
    for tree in reversed(design.trees):
        (early, late), (at, groups) = windows[tree.index], arrivals[tree.index]
        for key, members in groups.items():
            early[members] = late[members] = at[members] - middle[key]
        for feed in tree.feeds:
            first, last = windows[feed.tree]
            first[feed.node], last[feed.node] = (
                min(first[feed.node], early.min()),
                max(last[feed.node], late.max()),
            )
    return windows


def _give_buffers_one_child(tree: Tree) -> None:
    """A fork at a buffer's output can then slide away from it."""
    tree.binarize()
    hubs = tree.buffers[np.bincount(tree.parent[1:], minlength=len(tree))[tree.buffers] > 1]
    under = np.arange(len(tree))
    under[hubs] = len(tree) + np.arange(len(hubs))
    tree.parent[1:] = under[tree.parent[1:]]
    tree.add_nodes(
        len(hubs), parent=hubs, x=tree.x[hubs], y=tree.y[hubs], length=0.0, cluster=tree.cluster[hubs]
    )


def _modelled(design: Design, tree: Tree, context: Context) -> tuple[Array, Array, Array]:
    """Each node's load, each buffer's ps for each fF, and the arrivals that those and Elmore delay explain."""
    cap, drive, buffers = tree.cap.copy(), np.full(len(tree), np.nan), tree.buffers
    cap[buffers] = [design.repeaters[cell].cap for cell in tree.cell[buffers]]
    wiring, inputs = context.wires.draw(tree), np.flatnonzero(tree.kind != Kind.STEINER)[1:]
    at_points = np.zeros(len(wiring.parent))
    at_points[wiring.node_of[inputs]] = cap[inputs]
    delay, below = elmore_delays(wiring.parent, wiring.r, wiring.c, at_points)
    own = np.zeros(len(tree))
    if len(buffers):
        load = below[wiring.start[1:-1]]
        grid = np.geomspace(0.5 * load.min() + 0.01, 2 * load.max() + 1, 12)
        slopes = np.gradient(
            repeater_curves(design, typical_slew(design), grid).delay.mean(axis=1), grid, axis=1
        )
        drive[buffers] = np.maximum(slopes[tree.cell[buffers], np.searchsorted(grid, load)], 0)
        own[buffers] = drive[buffers] * load
    above = tree.drivers()
    arrival = np.append(0.0, delay[wiring.node_of[1:]]) + own[above]
    while above.any():
        arrival, above = arrival + arrival[above], above[above]
    return cap, drive, arrival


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
        allowed = {
            c.name: max(c.limit, c.value) for c in check_limits(design, context.timing()) if c.name != "skew"
        }
        skew, aim, held_by = before["skew_ps"], _AIM * limit, set[str]()
        for _ in range(_ROUNDS[context.effort]):
            if skew <= limit + _BALANCED_PS:
                break
            undo = design.checkpoint()
            self._round(design, context, aim)
            timing = context.timing()
            broken = {
                c.name for c in check_limits(design, timing) if c.value > allowed.get(c.name, np.inf) + 1e-9
            }
            if broken or timing.overall["skew_ps"] >= skew:
                undo()
                aim, held_by = (aim + skew) / 2, held_by | broken
            else:
                skew = timing.overall["skew_ps"]
                aim = aim if aim < skew else (_AIM * limit + skew) / 2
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
