"""A whole clock network as one forest of RC points behind linear drivers, matched to the timer's figures."""

from typing import NamedTuple

import numpy as np

from ..db.cells import Array
from ..db.design import Design
from ..db.tree import Kind, Tree
from ..timing.curves import repeater_curves, root_curves, typical_slew
from ..timing.results import Timing, TreeTiming
from ..timing.timer import elmore_delays
from ..timing.wiring import WireModel


class RCForest(NamedTuple):
    """Net k's points are `start[k]:start[k + 1]`, its driver first. Parents and feeding nets come first."""

    start: Array
    tree: Array  # [net]
    driver: Array  # [net]: the node of that tree
    feed: dict[str, Array]  # clock -> [net]: the point that brings it to the driver, or -1
    main_feed: Array  # [net]: the same for the net's first clock
    drive_r: Array  # [net]: how the driver's delay grows with its load, Ω
    cell_delay: Array  # [net]: the driver's delay as it is loaded now
    net: Array  # [point]
    parent: Array  # -1 at a driver
    length: Array
    r: Array
    c: Array
    load: Array
    node: Array  # the tree's node whose input is here, or -1
    sink: Array  # whether that is a sink
    elmore: Array  # from the driver's output
    wire_delay: Array  # the same by the timer, where there is a pin
    point_of: list[Array]  # for each tree: node -> the point of its input, or -1

    def at_points(self, columns: list[Array]) -> Array:
        """One array for each tree, over its nodes, as one array over the points. NaN where no node is."""
        values = np.full(len(self.parent), np.nan)
        for points, column in zip(self.point_of, columns, strict=True):
            values[points[points >= 0]] = column[points >= 0]
        return values


def _drive_resistances(design: Design, tree: Tree, drivers: Array, loads: Array, slew: float) -> Array:
    if not design.library.corners:
        return np.zeros(len(drivers))
    grid = np.stack([0.9 * loads, 1.1 * loads + 0.01], axis=1)
    delays = np.empty(grid.shape)
    delays[0] = root_curves(design, tree, slew, grid[0].copy()).delay[0].max(axis=0)
    if len(drivers) > 1:
        curves = repeater_curves(design, slew, grid[1:].ravel()).delay.mean(axis=1)
        by_driver = curves.reshape(len(curves), -1, 2)
        delays[1:] = by_driver[tree.cell[drivers[1:]], np.arange(len(drivers) - 1)]
    return np.asarray(1000 * np.maximum(np.diff(delays)[:, 0], 0) / np.diff(grid)[:, 0])


def _root_feed(tree: Tree, clock: str, timed: list[TreeTiming], points: list[Array]) -> tuple[float, int]:
    """When and where the clock last reaches the tree's gate; (0, -1) if it starts at this tree."""
    arrivals = [
        (float(timed[feed.tree].arrival[clock][feed.node]), int(points[feed.tree][feed.node]))
        for feed in tree.feeds
        if clock in timed[feed.tree].arrival
    ]
    return max((entry for entry in arrivals if np.isfinite(entry[0])), default=(0.0, -1))


def flatten(design: Design, wires: WireModel, timing: Timing) -> RCForest:
    """From the first drawing of the wires, at the first corner. The design must have a tree."""
    timed, slew = timing.views[0].trees, typical_slew(design)
    input_caps = np.array([repeater.cap for repeater in design.repeaters] + [0.0])
    clocks = list(dict.fromkeys(clock for tree in design.trees for clock in tree.sources))
    parts: list[dict[str, Array]] = []
    feeds: dict[str, list[Array]] = {clock: [] for clock in clocks}
    points: list[Array] = []
    base = nets = 0
    for tree in design.trees:
        wiring = wires.draw(tree)
        depth_order = np.argsort(tree.order())[wiring.drivers]
        drivers, sizes = (
            column[np.argsort(depth_order)] for column in (wiring.drivers, np.diff(wiring.start))
        )
        order = np.argsort(np.repeat(depth_order, np.diff(wiring.start)), kind="stable")
        place = np.append(np.argsort(order), -1)  # the last entry answers for -1
        parent, point = place[wiring.parent[order]], place[wiring.node_of]
        start, net = np.cumsum(sizes) - sizes, np.repeat(np.arange(len(sizes)), sizes)
        node, load = np.full(len(order), -1), np.zeros(len(order))
        pins = np.flatnonzero((point >= 0) & (tree.kind != Kind.STEINER))
        node[point[point >= 0]] = np.flatnonzero(point >= 0)
        load[point[pins]] = np.where(tree.kind == Kind.BUFFER, input_caps[tree.cell], tree.cap)[pins]
        r, c = wiring.r[order], wiring.c[order]
        elmore, below = elmore_delays(parent, r, c, load)
        points.append(np.where(point >= 0, point + base, -1))
        for clock in clocks:
            feeds[clock].append(np.append(_root_feed(tree, clock, timed, points)[1], points[-1][drivers[1:]]))

        # Split each pin's delay from its driver's input into the cell's part and the wire's.
        arrival = timed[tree.index].arrival[tree.sources[0]]
        root_at, root_feed = _root_feed(tree, tree.sources[0], timed, points)
        on = net[point[pins]]
        stage = np.nan_to_num(arrival[pins] - np.append(root_at, arrival[drivers[1:]])[on])
        cell_delay = np.full(len(drivers), -np.inf)
        nearest = np.lexsort((-elmore[point[pins]], on))  # written last
        cell_delay[on[nearest]] = (stage - elmore[point[pins]])[nearest]
        cell_delay = np.maximum(cell_delay, 0)
        wire_delay = elmore.copy()
        wire_delay[point[pins]] = np.maximum(stage - cell_delay[on], 0)
        parts.append({
            "start": start + base, "tree": np.full(len(drivers), tree.index), "driver": drivers,
            "main_feed": np.append(root_feed, points[-1][drivers[1:]]), "cell_delay": cell_delay,
            "drive_r": _drive_resistances(design, tree, drivers, below[start], slew),
            "net": net + nets, "parent": np.where(parent >= 0, parent + base, -1),
            "length": wiring.length[order], "r": r, "c": c, "load": load, "node": node,
            "sink": (node >= 0) & (tree.kind[node] == Kind.SINK), "elmore": elmore, "wire_delay": wire_delay,
        })  # fmt: skip
        base, nets = base + len(order), nets + len(drivers)
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    columns["start"] = np.append(columns["start"], base)
    feed = {clock: np.concatenate(found) for clock, found in feeds.items()}
    return RCForest(feed=feed, point_of=points, **columns)
