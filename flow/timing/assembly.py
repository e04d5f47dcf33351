"""Turning trees into a circuit."""

from collections.abc import Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from ..db.cells import FALL, RISE, Array, CellPin
from ..db.design import Design
from ..db.tree import Kind, Tree
from .circuit import CAPS, OUTSIDE, SIDE_INPUT, Circuit, Nets, Pins, state_size
from .models import ModelBook, Path
from .steiner import RouterShape, new_sketch
from .wiring import pin_places

_BOOKS: WeakKeyDictionary[Design, tuple[list[str], ModelBook]] = WeakKeyDictionary()
_SPARE_LOADS = 600  # room for a net to grow while it is edited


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
    trees: Sequence[Tree]
    pin_of: list[Array]  # for each tree: node -> pin, or -1
    net_of: list[Array]  # for each tree: node -> the net that it drives, or -1
    buffers: int  # spare ones included
    order: Array  # the nets in use, each after those that feed it
    groups: list[tuple[str, int]]  # each group's clock and skew group


def root_paths(design: Design, tree: Tree) -> list[Path]:
    """The arcs that carry the clock to a tree's root: one path for each feed, or the port's driving cell."""
    root, cell = tree.pins[0], design.cell_of(tree.pins[0])
    if cell:
        return [
            Path(cell.name, (design.trees[feed.tree].pins[feed.node].name,), root.name) for feed in tree.feeds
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


def _slots(
    trees: Sequence[Tree], inside: dict[int, int], alone: bool
) -> tuple[list[tuple[str, int]], Array, Array]:
    labels = [{0} if alone else set(np.unique(t.group[t.kind == Kind.SINK]).tolist()) or {0} for t in trees]
    for k in range(len(trees) - 1, -1, -1) if not alone else ():
        for feed in trees[k].feeds:
            labels[inside[feed.tree]] |= labels[k]
    carried = [
        [(source, label) for source in t.sources[: 1 if alone else None] for label in sorted(labels[k])]
        for k, t in enumerate(trees)
    ]
    groups = list(dict.fromkeys(group for row in carried for group in row))
    slot_group = np.full((len(trees), max(map(len, carried), default=1)), -1, np.int64)
    starts = np.zeros(slot_group.shape, bool)
    for k, (tree, row) in enumerate(zip(trees, carried, strict=True)):
        inherited = (
            set() if alone else {source for feed in tree.feeds for source in trees[inside[feed.tree]].sources}
        )
        slot_group[k, : len(row)] = [groups.index(group) for group in row]
        starts[k, : len(row)] = [source not in inherited for source, _ in row]
    return groups, slot_group, starts


def assemble(
    design: Design,
    shapes: Sequence[RouterShape | None],
    spare_buffers: int = 0,
    alone: Sequence[Tree] | None = None,
    outside_slew: float = 0.0,
) -> Assembly:
    """An untimed circuit with one view for each corner and shape.

    With `alone`, only those trees are taken, each timed from its gate's input at `outside_slew`, and the
    gates at their ends count as sinks.
    """
    trees, book = design.trees if alone is None else alone, model_book(design)
    inside = {tree.index: k for k, tree in enumerate(trees)}
    buffer_count = sum(len(tree.buffers) for tree in trees) + spare_buffers
    net_count, pin_count = len(trees) + buffer_count, buffer_count + sum(len(t.pins) - 1 for t in trees)
    corners = len(design.library.corners)
    groups, slot_group, slot_starts = _slots(trees, inside, alone is not None)
    views = [(corner, shape or RouterShape(0)) for corner in range(corners) for shape in shapes]

    def floats(*shape: int) -> Array:
        return np.zeros(shape)

    def ints(count: int, value: int = -1) -> Array:
        return np.full(count, value, np.int64)

    n, p = net_count, pin_count
    nets = Nets(
        ints(n),
        floats(n),
        floats(n),
        floats(n),
        floats(n),
        ints(n, 0),
        ints(n + 1, 0),
        floats(n),
        ints(n, RISE),
        floats(n),
        floats(n, len(views), state_size(slot_group.shape[1])),
    )
    pins = Pins(
        ints(p),
        ints(p),
        floats(p),
        floats(p),
        floats(p, corners, CAPS),
        floats(p),
        floats(p),
        ints(p),
        ints(p + 1),
        ints(0),
        floats(p, len(views), 2),
    )
    nets.r[:], nets.c[:] = design.wire_rc()
    rule_rc, buffer_caps = (
        np.array([design.wire_rc(rule) for rule in range(len(design.rules))]),
        repeater_caps(design),
    )
    buffer_models, pin_of, net_of, order = ints(buffer_count, 0), [], [], []
    next_buffer, next_terminal = 0, buffer_count
    for k, tree in enumerate(trees):
        buffers, terminals = tree.buffers, tree.terminals
        pin, net = ints(len(tree)), ints(len(tree))
        pin[buffers], pin[terminals] = next_buffer + np.arange(len(buffers)), next_terminal + terminals - 1
        net[0], net[buffers] = k, len(trees) + pin[buffers]
        next_buffer, next_terminal = next_buffer + len(buffers), next_terminal + len(terminals)
        loads, drivers, (inputs, outputs) = (
            np.flatnonzero(pin >= 0),
            np.flatnonzero(net >= 0),
            pin_places(design, tree),
        )
        pins.net[pin[loads]], (pins.x[pin[loads]], pins.y[pin[loads]]) = (
            net[tree.drivers()[loads]],
            inputs[loads].T,
        )
        nets.tree[net[drivers]], (nets.x[net[drivers]], nets.y[net[drivers]]) = k, outputs[drivers].T
        nets.r[net[drivers]], nets.c[net[drivers]] = rule_rc[tree.rule[drivers]].T
        pins.cap[pin[buffers]], pins.cap[pin[terminals]] = (
            buffer_caps[tree.cell[buffers]],
            _terminal_caps(design, tree),
        )
        buffer_models[pin[buffers]] = tree.cell[buffers]
        ends = np.flatnonzero(tree.kind == Kind.SINK if alone is None else tree.served > 0)
        pins.label[pin[ends]] = tree.group[ends] if alone is None else 0
        pins.early[pin[ends]], pins.late[pin[ends]] = (
            tree.early[ends] - tree.offset[ends],
            tree.late[ends] - tree.offset[ends],
        )
        pin_of.append(pin)
        net_of.append(net)
        in_order = net[tree.order()]
        order.append(in_order[in_order >= 0])

    links: list[tuple[int, int, int]] = []  # net, pin, model
    for k, tree in enumerate(trees):
        paths, root = root_paths(design, tree), tree.pins[0]
        if tree.feeds and alone is None:
            links += [
                (k, pin_of[feed.tree][feed.node], book.number(path))
                for feed, path in zip(tree.feeds, paths, strict=True)
            ]
        elif tree.feeds:
            links += [(k, OUTSIDE, book.number(path)) for path in paths]
            nets.outside_slew[k], nets.outside_edge[k] = outside_slew, FALL if tree.falling else RISE
        elif drive := design.constraints.drives.get(root.name) if root.is_port else None:
            nets.outside_slew[k] = drive.slew
            for path in paths:
                links.append((k, OUTSIDE, book.number(path)))
                arcs = design.library.cells[path.cell].arcs
                rising = [
                    a for a in arcs if (a.source, a.target, a.out_edge) == (*path.inputs, path.output, RISE)
                ]
                nets.outside_credit[k] = max((arc.delay.at(drive.slew, 0) for arc in rising), default=0)
        if side := side_path(design, tree):
            links.append((k, SIDE_INPUT, book.number(side)))
    buffer_links = np.stack(
        [len(trees) + np.arange(buffer_count), np.arange(buffer_count), buffer_models], axis=1
    )
    link_net, link_pin, link_model = np.vstack(
        [np.array(links, np.int64).reshape(-1, 3), buffer_links]
    ).T.astype(np.int64)
    nets.links[:] = np.searchsorted(link_net, np.arange(net_count + 1))
    by_pin = np.argsort(link_pin, kind="stable")
    pins.feeds[:] = np.searchsorted(link_pin[by_pin], np.arange(pin_count + 1))
    pins = pins._replace(fed=link_net[by_pin])

    # Each net lists its pins in the order of the tree's nodes, as the wire model draws them.
    listed = np.concatenate([ints(0), *(pin[pin >= 0] for pin in pin_of)])
    listed = listed[np.argsort(pins.net[listed], kind="stable")]
    same = pins.net[listed[1:]] == pins.net[listed[:-1]]
    pins.next[listed[:-1][same]] = listed[1:][same]
    nets.first[pins.net[listed[::-1]]] = listed[::-1]
    largest = max((int(np.bincount(tree.drivers()).max()) for tree in trees), default=0)
    sketch = new_sketch(largest + _SPARE_LOADS)
    circuit = Circuit(
        nets,
        pins,
        link_pin.copy(),
        link_model.copy(),
        slot_group,
        slot_starts,
        np.array([label for _, label in groups], np.int64),
        np.array([corner for corner, _ in views], np.int64),
        np.array([shape for _, shape in views], float),
        np.zeros(len(views), bool),
        book.packed(),
        sketch,
        floats(len(sketch.x), 5),
        ints(len(sketch.x)),
    )
    return Assembly(circuit, trees, pin_of, net_of, buffer_count, np.concatenate([ints(0), *order]), groups)
