"""A whole clock network as one forest of RC points behind linear drivers, matched to the timer's figures."""

from typing import NamedTuple

import numpy as np

from ..db.cells import Array
from ..db.design import Design
from ..db.network import Network, joined
from ..db.tree import Kind
from ..timing.curves import drive_slopes
from ..timing.results import Timing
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
    drawn_at: Array  # [point]: its number in the wire model's `draw_all`

    @property
    def net_load(self) -> Array:
        """All the capacitance on each net."""
        return np.add.reduceat(self.c + self.load, self.start[:-1])

    def at_points(self, columns: list[Array]) -> Array:
        """One array for each tree, over its nodes, as one array over the points. NaN where no node is."""
        values = np.full(len(self.parent), np.nan)
        for points, column in zip(self.point_of, columns, strict=True):
            values[points[points >= 0]] = column[points >= 0]
        return values


def flatten(design: Design, wires: WireModel, timing: Timing) -> RCForest:
    """From the first drawing of the wires, at the first corner. The design must have a tree."""
    trees, timed = design.trees, timing.views[0].trees
    wiring = wires.draw_all(network := Network(trees))
    caps, sizes = joined(map(design.input_caps, trees)), np.diff(wiring.start)
    elmore, below = wiring.elmore(caps)
    loads = np.split(below[wiring.start[:-1]], np.searchsorted(wiring.drivers, network.roots[1:]))
    slopes = (drive_slopes(design, *each)[0] for each in zip(trees, loads, strict=True))
    drive_r = 1000 * joined(slopes) if design.library.corners else np.zeros(len(sizes))
    depth = np.argsort(network.order())[wiring.drivers]
    nets, order = np.argsort(depth), np.argsort(np.repeat(depth, sizes), kind="stable")
    place = np.append(np.argsort(order), -1)  # the last entry answers for -1, here and below
    drivers = wiring.drivers[nets]
    point = np.append(place[wiring.node_of], -1)
    net = np.repeat(np.arange(len(nets)), sizes[nets])
    node = wiring.at_points(np.arange(network.size), -1).astype(np.int64)[order]
    # Split each pin's delay from its driver's input into the cell's part and the wire's.
    arrival = np.append(
        joined(own.arrival[tree.sources[0]] for tree, own in zip(trees, timed, strict=True)), 0
    )
    elmore, pins, heard = elmore[order], point[network.pins], network.heard()
    stage = np.nan_to_num(arrival[network.pins] - arrival[heard[network.driver[network.pins]]])
    cell_delay = np.zeros(len(nets))
    wire_delay = elmore.copy()
    last = np.argsort(-elmore[pins], kind="stable")
    cell_delay[net[pins[last]]] = np.maximum(stage - elmore[pins], 0)[last]  # by the nearest pin
    wire_delay[pins] = np.maximum(stage - cell_delay[net[pins]], 0)
    feeds = {clock: point[network.heard(clock)[drivers]] for tree in trees for clock in tree.sources}
    tree, sink = network.tree_of(drivers), (node >= 0) & (network.kind[node] == Kind.SINK)
    node[node >= 0] -= network.roots[tree[net]][node >= 0]
    return RCForest(
        np.cumsum([0, *sizes[nets]]), tree, drivers - network.roots[tree], feeds, point[heard[drivers]], drive_r[nets],
        cell_delay, net, place[wiring.parent[order]], wiring.length[order], wiring.r[order], wiring.c[order],
        wiring.at_points(caps)[order], node, sink, elmore, wire_delay, network.split(point), order,
    )  # fmt: skip
