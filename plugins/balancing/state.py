"""What the search works on: the timer's circuit, the sites, and the books that let a move be priced and undone."""

from typing import NamedTuple

import numpy as np
import shapely

from clockwright.flow.db import Array, Design, Kind, SiteGrid, WireRule
from clockwright.flow.timing import Assembly, WireModel, drive_limits, pin_offsets, repeater_caps

from ..clearance import blocked_for_centres
from ..neighbours import nearest_others
from ..tradeoff import Menu

_NEIGHBOURS = 8
LOG_SIZE = 4096
LARGEST_NET = 400

# Places in `Journal.counts`.
DIRTY, TOUCHED, REHUNG, CHANGED, WORK, SPARE, COUNTS = range(7)


class Cells(NamedTuple):
    width: Array
    offsets: Array
    caps: Array
    inverts: Array
    max_load: Array
    max_fanout: Array
    similar: Array  # [cell, k]: cells of the same polarity, the nearest in strength first; -1 pads it
    weak_buffers: Array


class Shape(NamedTuple):
    """The network's structure beyond what the timer holds. Buffer b drives net `roots + b`, and is pin b."""

    roots: int
    buffers: int
    place: Array  # [buffer, x or y or orientation]
    polarity: Array  # by net
    fanout: Array
    editable: Array  # by tree
    root_limits: Array  # [tree, load or fan-out]
    rule: Array  # by net
    new_net: Array  # [tree, rule or r or c]
    near: Array  # [terminal, k]: the pins of its nearest terminals in the same tree
    spare: Array  # unused buffers
    grid: SiteGrid  # with no rows, cells go anywhere outside `blocked`
    blocked: Array


class Journal(NamedTuple):
    counts: Array
    dirty: Array  # nets whose wires or cell changed
    touched: Array  # nets whose timing changed
    marks: Array  # [net, dirty or touched or queued]
    queue: Array
    old_state: Array
    old_elmore: Array
    rehung: Array  # [edit, pin or old net]
    changed: Array  # [edit, buffer or old cell or old x, y and orientation]


def _similar_cells(menu: Menu) -> tuple[Array, Array]:
    slope = (menu.curves.delay[:, :, -1] - menu.curves.delay[:, :, 0]).mean(axis=1).clip(1e-9)
    distance = np.abs(np.log(slope[:, None] / slope)) + 0.3 * np.abs(np.log(menu.cap[:, None] / menu.cap))
    distance[(menu.inverts[:, None] != menu.inverts) | np.eye(len(slope), dtype=bool)] = np.inf
    order = np.argsort(distance, axis=1, kind="stable")
    weak = [cell for cell in np.argsort(-slope, kind="stable").tolist() if not menu.inverts[cell]]
    return np.where(np.isfinite(np.take_along_axis(distance, order, axis=1)), order, -1), np.array(
        weak, np.int64
    )


def make_cells(design: Design, menu: Menu) -> Cells:
    return Cells(
        menu.width,
        pin_offsets(design),
        repeater_caps(design),
        menu.inverts,
        menu.max_load,
        menu.max_fanout,
        *_similar_cells(menu),
    )


def make_shape(design: Design, assembly: Assembly, cells: Cells) -> Shape:
    trees, nets, pins, count = design.trees, assembly.circuit.nets, assembly.circuit.pins, assembly.buffers
    place, polarity = np.zeros((count, 3)), np.zeros(len(nets.first), bool)
    near = np.zeros((len(pins.net) - count, _NEIGHBOURS), np.int64)
    rule = np.zeros(len(nets.first), np.int64)
    for tree, pin_of, net_of in zip(trees, assembly.pin_of, assembly.net_of, strict=True):
        rule[net_of[net_of >= 0]] = tree.rule[net_of >= 0]
        buffers, ends = tree.buffers, pin_of[tree.terminals]
        place[pin_of[buffers]] = np.stack([tree.x[buffers], tree.y[buffers], tree.orient[buffers]], axis=1)
        if len(ends):
            others = nearest_others(np.stack([pins.x[ends], pins.y[ends]], axis=1), _NEIGHBOURS)
            near[ends - count] = ends[others[:, np.arange(_NEIGHBOURS) % others.shape[1]]]
    for net in assembly.order[assembly.order >= len(trees)].tolist():
        cell = assembly.circuit.link_model[nets.links[net]]
        polarity[net] = polarity[pins.net[net - len(trees)]] != cells.inverts[cell]
    sites, nothing = design.sites(), np.zeros(0)
    no_rows = SiteGrid(
        nothing, nothing, nothing, np.zeros(0, np.int64), np.zeros(1, np.int64), np.zeros(0, np.int64), 0.0, 0
    )
    blocked = shapely.get_parts(blocked_for_centres(design))
    return Shape(
        len(trees),
        count,
        place,
        polarity,
        np.bincount(pins.net[pins.net >= 0], minlength=len(polarity)),
        np.array([not tree.frozen for tree in trees]),
        np.array([drive_limits(design, tree) for tree in trees], float),
        rule,
        np.array([(tree.own_rules[1], *design.wire_rc(tree.own_rules[1])) for tree in trees], float),
        near,
        np.concatenate([np.flatnonzero(pins.net[:count] < 0)[::-1], np.zeros(count, np.int64)]),
        sites.grid if sites else no_rows,
        shapely.bounds(blocked[~shapely.is_empty(blocked)]).reshape(-1, 4),
    )


def make_journal(assembly: Assembly) -> Journal:
    nets, pins = assembly.circuit.nets, assembly.circuit.pins
    counts, size = np.zeros(COUNTS, np.int64), len(nets.first)
    counts[SPARE] = (pins.net[: assembly.buffers] < 0).sum()
    return Journal(
        counts,
        np.zeros(size, np.int64),
        np.zeros(size, np.int64),
        np.zeros((size, 3), bool),
        np.zeros(size + 1, np.int64),
        np.zeros_like(nets.state),
        np.zeros_like(pins.elmore),
        np.zeros((LOG_SIZE, 2), np.int64),
        np.zeros((LOG_SIZE, 5)),
    )


def write_back(design: Design, wires: WireModel, assembly: Assembly, shape: Shape) -> None:
    """Make the trees what the circuit has become, with the wires that a router would give them."""
    nets, pins = assembly.circuit.nets, assembly.circuit.pins
    used = np.flatnonzero(pins.net[: shape.buffers] >= 0)
    node_of_net = np.zeros(len(nets.first), np.int64)
    for tree in (tree for tree in design.trees if not tree.frozen):
        own = used[nets.tree[shape.roots + used] == tree.index]
        ends, driven = assembly.pin_of[tree.index][tree.terminals], shape.roots + own
        tree.connect(np.zeros(len(tree.pins), int))
        x, y, orient = shape.place[own].T
        cell = assembly.circuit.link_model[nets.links[driven]]
        node_of_net[driven] = tree.add_nodes(
            len(own), kind=Kind.BUFFER, x=x, y=y, orient=orient, cell=cell, rule=shape.rule[driven]
        )
        tree.parent[1:] = node_of_net[pins.net[np.concatenate([ends, own])]]
        # A leaf gets no room beside it, and a trunk that took a sink is one now. Its width may be needed.
        leaves = np.unique(tree.parent[tree.kind == Kind.SINK])
        for leaf in (
            leaf for leaf in leaves[tree.rule[leaves] > 0] if not design.rules[tree.rule[leaf]].name
        ):
            tree.rule[leaf] = design.rule_index(WireRule(width=design.rules[tree.rule[leaf]].width))
        tree.inherit_rules()
        vars(tree).update(vars(wires.as_built(tree)))
        tree.length[:] = tree.spans()
