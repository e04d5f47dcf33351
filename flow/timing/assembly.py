"""Turning trees into a circuit."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, product
from weakref import WeakKeyDictionary

import numpy as np

from ..db.cells import FALL, RISE, Array, CellPin
from ..db.design import Design
from ..db.network import Network, joined
from ..db.tree import Kind, Tree
from .circuit import CAPS, OUTSIDE, SIDE_INPUT, Circuit, Nets, Pins, load_wiring, state_size
from .driver import OPENSTA_2019
from .models import ModelBook, Models, Path
from .results import window_of
from .scenarios import Scenario
from .steiner import RouterShape, new_sketch
from .wiring import WireModel, Wiring, pin_places

_BOOKS: WeakKeyDictionary[Design, tuple[list[str], ModelBook]] = WeakKeyDictionary()
SPARE_LOADS = 600  # room for a net to grow while it is edited


def model_book(design: Design) -> ModelBook:
    names = [repeater.name for repeater in design.repeaters]
    if design not in _BOOKS or _BOOKS[design][0] != names:
        _BOOKS[design] = names, ModelBook(design)
    return _BOOKS[design][1]


@dataclass
class Assembly:
    """A circuit, and where its nets and pins are in the trees.

    Net t is the root of `trees[t]`. Buffer b drives net `len(trees) + b`, and its input is pin b. The spare
    buffers follow the real ones, and the terminals' pins follow those.
    """

    circuit: Circuit
    network: Network
    pin_of: Array  # node -> pin, or -1
    net_of: Array  # node -> the net that it drives, or -1
    buffers: int  # spare ones included
    order: Array  # the nets in use, each after those that feed it
    groups: list[tuple[str, int, int]]  # each one's clock, label and scenario's edge
    views: list[Scenario]


def root_paths(design: Design, tree: Tree) -> list[Path]:
    """The arcs that carry the clock to a tree's root: one path for each feed, or the port's driving cell."""
    root, cell = tree.pins[0], design.cell_of(tree.pins[0])
    if cell:
        # A feed may come in through another tristate driver of the net.
        outputs = {
            pin.instance: pin.name for pin in tree.on_root if design.layout and design.layout.drives(pin)
        }
        return [
            Path(design.instance(pin.instance).master.name, (pin.name,), outputs.get(pin.instance, root.name))
            for pin in (design.trees[feed.tree].pins[feed.node] for feed in tree.feeds)
        ]
    drive = design.constraints.drives.get(root.name) if root.is_port else None
    if not drive or not drive.cell:
        return []
    arcs = design.library.cells[drive.cell].arcs
    arc = next(a for a in arcs if drive.pin in (None, a.target) and drive.from_pin in (None, a.source))
    return [Path(drive.cell, (arc.source,), arc.target)]


def side_path(design: Design, tree: Tree) -> Path | None:
    """The root cell's arcs from inputs that carry no clock."""
    root, cell = tree.pins[0], design.cell_of(tree.pins[0])
    if cell is None:
        return None
    clocked = {design.trees[feed.tree].pins[feed.node].name for feed in tree.feeds}
    others = sorted({arc.source for arc in cell.arcs if arc.target == root.name} - clocked)
    return Path(cell.name, tuple(others), root.name) if others else None


def _caps(pin: CellPin) -> tuple[float, ...]:
    return (*pin.edge_caps, pin.cap, *pin.least_edge_caps)


def _terminal_caps(design: Design, tree: Tree) -> Array:
    """`tree.cap` at every corner and edge, scaled as the library scales the pin."""
    corners = design.library.corners
    ratios: dict[tuple[str, str], int] = {("", ""): 0}
    table, rows = [np.ones((len(corners), CAPS))], []
    for pin in tree.pins[1:] if design.layout else ():
        key = ("", "") if pin.is_port else (design.instance(pin.instance).master.name, pin.name)
        if key not in ratios:
            found = [c.cells[key[0]].pins.get(pin.name) if key[0] in c.cells else None for c in corners]
            caps = np.array([_caps(p) if p and p.cap else (np.nan,) * CAPS for p in found])
            ratios[key] = len(table)
            table.append(np.nan_to_num(caps / caps[0, 2], nan=1.0))
        rows.append(ratios[key])
    return np.asarray(tree.cap[tree.terminals, None, None] * np.array(table)[rows or [0]])


def repeater_caps(design: Design) -> Array:
    """[repeater, corner, as in `Pins.cap`]"""
    pins = [
        [corner.cells[r.name].pins[r.input] for corner in design.library.corners] for r in design.repeaters
    ]
    caps = [[_caps(pin) for pin in row] for row in pins]
    return np.array(caps, float).reshape(len(pins), len(design.library.corners), CAPS)


def _labels(tree: Tree) -> Array:
    """Twice each node's skew group, and one more if the source's falling edge triggers it."""
    return np.asarray(2 * tree.group + tree.on_fall)


def _slots(trees: Sequence[Tree], edges: list[int], alone: bool) -> tuple[list[tuple[str, int, int]], Array]:
    """The groups, and [group or whether it starts here or edge or window; tree; slot]."""
    labels = [set() if alone else set(np.unique(_labels(tree)[tree.sinks]).tolist()) for tree in trees]
    labels = [
        own | {label & ~1 for label in own} or {0} for own in labels
    ]  # other pins go by the rising edge
    for tree in reversed(trees) if not alone else ():
        for feed in tree.feeds:
            labels[feed.tree] |= labels[tree.index]
    carried = [
        list(product(t.sources[: 1 if alone else None], sorted(labels[k]), edges))
        for k, t in enumerate(trees)
    ]
    number, windows = (
        {group: k for k, group in enumerate(dict.fromkeys(chain(*carried)))},
        dict[object, int](),
    )
    slots = np.zeros((4, len(trees), max(map(len, carried), default=1)), np.int64)
    slots[[0, 3]] = -1
    for k, (tree, row) in enumerate(zip(trees, carried, strict=True)):
        inherited = set() if alone else {source for feed in tree.feeds for source in trees[feed.tree].sources}
        for slot, (clock, label, edge) in enumerate(row):
            window = windows.setdefault((window_of(clock, label // 2), edge), len(windows))
            slots[:, k, slot] = number[clock, label, edge], clock not in inherited, edge ^ label % 2, window
    return list(number), slots


def _root_links(
    design: Design, network: Network, pin_of: Array, nets: Nets, alone_slew: float | None
) -> Array:
    """Rows of a root's net, the pin that it hears, and the model between. Fills in what comes from outside."""
    book, links = model_book(design), list[tuple[int, int, int]]()
    for k, tree in enumerate(network.trees):
        paths, root = root_paths(design, tree), tree.pins[0]
        heard = [OUTSIDE] * len(paths)
        if tree.feeds and alone_slew is not None:
            nets.outside_slew[k], nets.outside_edge[k] = alone_slew, FALL if tree.falling else RISE
        elif tree.feeds:
            heard = [pin_of[network.roots[feed.tree] + feed.node] for feed in tree.feeds]
        elif drive := design.constraints.drives.get(root.name) if root.is_port else None:
            nets.outside_slew[k] = drive.slew
            for path, edge in product(paths, (RISE, FALL)):
                ends, arcs = (*path.inputs, path.output, edge), design.library.cells[path.cell].arcs
                idle = (
                    arc.delay.at(drive.slew, 0)
                    for arc in arcs
                    if (arc.source, arc.target, arc.out_edge) == ends
                )
                nets.outside_credit[k, edge] = max(idle, default=0)
        links += [(k, pin, book.number(path)) for pin, path in zip(heard, paths, strict=True)]
        if side := side_path(design, tree):
            links.append((k, SIDE_INPUT, book.number(side)))
    return np.array(links, np.int64).reshape(-1, 3)


def _models(design: Design) -> Models:
    models = model_book(design).packed()
    return (
        models._replace(tables=models.tables._replace(probe=OPENSTA_2019)) if design.follows_2019 else models
    )


def _wire_factors(design: Design, views: list[Scenario]) -> Array:
    corners, factors = design.library.corners, design.technology.wire_corners
    return np.array([np.multiply(view.wire, factors.get(corners[view.corner].name, 1.0)) for view in views])


def take_wiring(assembly: Assembly, wiring: Wiring, nets: Array) -> Circuit:
    """Give the RC of a wiring of the whole network to these nets: one for each of the wiring's, or -1."""
    loads, circuit = (
        assembly.network.pins,
        assembly.circuit.with_room(int(np.diff(wiring.start).max(initial=0))),
    )
    pin = np.full(len(wiring.parent), -1, np.int64)
    pin[wiring.node_of[loads]] = assembly.pin_of[loads]
    load_wiring(circuit, wiring, nets, pin)
    return circuit


def _ints(count: int, value: int = -1) -> Array:
    return np.full(count, value, np.int64)


def assemble(
    design: Design,
    wires: WireModel,
    scenarios: Sequence[Scenario],
    spare_buffers: int = 0,
    alone: tuple[Sequence[Tree], float] | None = None,
) -> Assembly:
    """An untimed circuit for these scenarios.

    With `alone`, only its trees are taken, each timed from its gate's input at its slew, and the gates at their
    ends count as sinks.
    """
    network = Network(trees := alone[0] if alone else design.trees)
    buffers, loads, column = network.buffers, network.pins, network.column
    terminals, buffer_count = loads[network.kind[loads] != Kind.BUFFER], len(buffers) + spare_buffers
    pin_of, net_of, drivers = _ints(network.size), _ints(network.size), np.append(network.roots, buffers)
    pin_of[buffers], pin_of[terminals] = np.arange(len(buffers)), buffer_count + np.arange(len(terminals))
    net_of[drivers] = used = np.arange(len(drivers))
    views = list(dict.fromkeys(scenario._replace(edge=RISE) for scenario in scenarios))
    groups, slots = _slots(trees, sorted({scenario.edge for scenario in scenarios}), bool(alone))

    n, p, zeros = len(trees) + buffer_count, buffer_count + len(terminals), np.zeros
    nets = Nets(
        first=_ints(n), x=zeros(n), y=zeros(n), r=zeros(n), c=zeros(n), tree=_ints(n, 0), links=_ints(n + 1, 0),
        outside_slew=zeros(n), outside_edge=_ints(n, RISE), outside_credit=zeros((n, 2)),
        state=zeros((n, len(views), state_size(slots.shape[2]))),
    )  # fmt: skip
    pins = Pins(
        net=_ints(p), next=_ints(p), x=zeros(p), y=zeros(p), cap=zeros((p, len(design.library.corners), CAPS)),
        early=zeros(p), late=zeros(p), label=_ints(p), feeds=_ints(p + 1), fed=_ints(0),
        elmore=zeros((p, len(views), 2)),
    )  # fmt: skip
    inputs, outputs = pin_places(design, column)
    pins.net[pin_of[loads]] = net_of[network.driver[loads]]
    pins.x[pin_of[loads]], pins.y[pin_of[loads]] = inputs[loads].T
    nets.tree[used], (nets.x[used], nets.y[used]) = network.tree_of(drivers), outputs[drivers].T
    nets.r[used], nets.c[used] = np.concatenate([np.zeros((0, 2)), *map(wires.net_rc, trees)])[drivers].T
    pins.cap[: len(buffers)] = repeater_caps(design)[cells := column("cell")[buffers]]
    pins.cap[buffer_count:] = np.concatenate(
        [pins.cap[:0], *(_terminal_caps(design, tree) for tree in trees)]
    )
    ends = np.flatnonzero(column("served") > 0 if alone else network.kind == Kind.SINK)
    pins.label[pin_of[ends]] = 0 if alone else joined(map(_labels, trees))[ends]
    for values, name in ((pins.early, "early"), (pins.late, "late")):
        values[pin_of[ends]] = (column(name) - column("offset"))[ends]

    each, models = np.arange(buffer_count), np.append(cells, _ints(spare_buffers, 0))
    of_roots = _root_links(design, network, pin_of, nets, alone[1] if alone else None)
    link_net, link_pin, link_model = np.vstack(
        [of_roots, np.stack([len(trees) + each, each, models], 1)]
    ).T.copy()
    nets.links[:] = np.searchsorted(link_net, np.arange(n + 1))
    by_pin = np.argsort(link_pin, kind="stable")
    pins.feeds[:] = np.searchsorted(link_pin[by_pin], np.arange(p + 1))
    # Each net lists its pins in the order of the tree's nodes, as the wire model draws them.
    listed = pin_of[loads][np.argsort(pins.net[pin_of[loads]], kind="stable")]
    same = pins.net[listed[1:]] == pins.net[listed[:-1]]
    pins.next[listed[:-1][same]] = listed[1:][same]
    nets.first[pins.net[listed[::-1]]] = listed[::-1]

    sketch, shapes = new_sketch(int(np.bincount(network.driver).max(initial=0)) + SPARE_LOADS), wires.drawings
    circuit = Circuit(
        nets, pins._replace(fed=link_net[by_pin]), link_pin, link_model,
        slot_group=slots[0], slot_starts=slots[1], slot_edge=slots[2], slot_window=slots[3],
        group_label=np.array([label for _, label, _ in groups], np.int64),
        view_corner=np.array([view.corner for view in views], np.int64),
        view_shape=np.array([shapes[view.shape] or RouterShape(0) for view in views], float),
        view_wire=_wire_factors(design, views), view_light=np.array([view.light for view in views]),
        models=_models(design), stack=wires.stack, sketch=sketch,
        work=zeros((len(sketch.wires), 5)), point_pin=_ints(len(sketch.wires)),
    )  # fmt: skip
    order = net_of[network.order()]
    return Assembly(circuit, network, pin_of, net_of, buffer_count, order[order >= 0], groups, views)
