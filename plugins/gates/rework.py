"""The `gates` stage.

It changes which trees there are, so it runs before any is built. A changed gate is written as the
old one's removal and a new instance, the first copy keeping its name.
"""

from collections import Counter, defaultdict
from fnmatch import fnmatchcase
from functools import cache
from typing import NamedTuple

import numpy as np

from clockwright.flow import Context, InputError, Stage
from clockwright.flow.db import (
    Array,
    Design,
    Feed,
    Instance,
    Layout,
    Master,
    NewGate,
    Pin,
    Sites,
    Tree,
    unused_name,
)
from clockwright.flow.timing import typical_slew
from clockwright.flow.toolkit import rough_wire

_SHOVE_ROWS = 4.0


def _sizes(design: Design, master: Master, dont_use: list[str]) -> list[Master]:
    """The usable cells that can stand in for this one, narrowest first."""
    library, banned = design.library, [*design.technology.dont_use, *design.constraints.dont_use, *dont_use]

    def fits(other: Master | None) -> bool:
        if not other or other is master or other.pins.keys() != master.pins.keys():
            return False
        return (other.height, other.site) == (master.height, master.site)

    found = [master]
    for name in (name for name in library.cells if fits(library.masters.get(name))):
        cell, in_all = library.cells[name], all(name in corner.cells for corner in library.corners)
        usable = in_all and not cell.dont_use and not any(fnmatchcase(name, pattern) for pattern in banned)
        if usable and cell.can_replace(library.cells[master.name]):
            found.append(library.masters[name])
    return sorted(found, key=lambda size: (size.width, size.name))


def _best_size(design: Design, sizes: list[Master], tree: Tree, slew: float) -> Master:
    """The narrowest that can drive the whole net; if none can, the fastest into a large buffer."""
    output = tree.pins[0].name
    load = tree.cap.sum() + design.wire_rc().c * rough_wire(len(tree.pins), tree.x[1:], tree.y[1:])

    def worst(size: Master, table: str, at: float) -> float:
        arcs = design.library.cells[size.name].arcs
        return float(max(getattr(arc, table).at(slew, at) for arc in arcs if arc.target == output))

    for size in sizes:
        within_load = load < design.library.cells[size.name].pins[output].max_load
        if within_load and worst(size, "slew", load) < min(0.8 * (design.limits.slew or np.inf), 2 * slew):
            return size
    return min(sizes, key=lambda size: worst(size, "delay", design.repeaters[-1].cap))


def _groups(tree: Tree, most: int | None) -> list[Array]:
    """The terminals, cut across the longer side into equal groups of at most this many."""
    pending, groups = [tree.terminals], []
    while pending:
        nodes = pending.pop()
        parts = -(-len(nodes) // (most or len(nodes)))
        if parts == 1:
            groups.append(np.sort(nodes))
            continue
        axis = tree.x if np.ptp(tree.x[nodes]) >= np.ptp(tree.y[nodes]) else tree.y
        pending += np.split(
            nodes[np.argsort(axis[nodes], kind="stable")], [len(nodes) * (parts // 2) // parts]
        )
    return groups


def _changeable(design: Design, layout: Layout) -> list[Tree]:
    """The trees whose gates may be moved, resized and cloned."""
    rules, usual = design.constraints, design.repeaters[0].master
    drivers = Counter(tree.pins[0].instance for tree in design.trees)
    staying = design.pinned_instances() | rules.kept_instances
    staying |= {pin.instance for clock in rules.clocks.values() for pin in clock.sources}
    on_clock = {tree.name for tree in design.trees if tree.frozen} | design.replaced_nets | rules.kept_nets

    def may_change(tree: Tree) -> bool:
        name, cell = tree.pins[0].instance, design.cell_of(tree.pins[0])
        if not tree.feeds or not cell or cell.is_repeater or len(cell.outputs) != 1 or drivers[name] != 1:
            return False
        instance, above = layout.instances[name], [design.trees[feed.tree] for feed in tree.feeds]
        if name in staying or not instance.movable or any(arc.registered for arc in cell.arcs):
            return False
        if (instance.master.height, instance.master.site) != (usual.height, usual.site):
            return False
        clocked = {t.pins[feed.node] for t, feed in zip(above, tree.feeds, strict=True)}
        side_nets = (
            layout.net_of.get(pin) for pin in (Pin(name, p) for p in cell.inputs) if pin not in clocked
        )
        return not any(t.frozen for t in (tree, *above)) and not any(
            n and n.name in on_clock for n in side_nets
        )

    return list(filter(may_change, design.trees))


def _place(design: Design, sites: Sites, name: str, master: Master, x: float, y: float) -> Instance:
    assert design.layout
    place = sites.place(x, y, master.width, _SHOVE_ROWS * master.height)
    if place is None:
        raise InputError(f"no row has room for the gate {name}, a {master.name}", design.layout.path)
    left, bottom, dbu = place[0] - master.width / 2, place[1] - master.height / 2, design.layout.dbu
    return Instance(name, master, "PLACED", round(left * dbu), round(bottom * dbu), place[2])


class _Copy(NamedTuple):
    """A reworked gate's clock pin."""

    pin: Pin
    node: int  # the original's
    cap: float
    served: float


def _with_copies(tree: Tree, copies: list[_Copy]) -> Tree:
    """The first copy of a gate has the original's pin, and each further one adds a terminal."""
    added = [copy for copy in copies if copy.pin != tree.pins[copy.node]]
    if added:
        pins, nodes = [*tree.pins, *(c.pin for c in added)], [*range(len(tree)), *(c.node for c in added)]
        tree = tree.with_pins(pins, nodes)
    node_of = {pin: node for node, pin in enumerate(tree.pins)}
    for copy in copies:
        tree.cap[node_of[copy.pin]], tree.served[node_of[copy.pin]] = copy.cap, copy.served
    return tree


def _rework(
    design: Design, layout: Layout, dont_use: list[str], move: bool, resize: bool, clone: int | None
) -> None:
    changing = _changeable(design, layout)
    sizes = cache(lambda master: _sizes(design, design.library.masters[master], dont_use))
    slew = typical_slew(design) if resize and changing else 0.0
    copies: dict[int, list[_Copy]] = defaultdict(list)  # by the tree that gains them
    inputs = {
        tree.pins[0]: [design.trees[feed.tree].pins[feed.node] for feed in tree.feeds]
        for tree in design.trees
    }
    design.replaced_instances |= {tree.pins[0].instance for tree in changing}
    sites, versions = design.sites(), {tree.index: [tree] for tree in design.trees}
    assert sites
    taken = {*layout.instances, *layout.nets, *layout.ports}
    for original in reversed(changing):  # deepest first, as a clone adds a terminal to the net above
        tree, root = (
            _with_copies(versions[original.index].pop(), copies.pop(original.index, [])),
            original.pins[0],
        )
        old, groups = layout.instances[root.instance], _groups(tree, clone)
        for k, nodes in enumerate(groups):
            name = unused_name(f"cw_gate{len(design.new_gates)}", taken) if k else old.name
            part = tree.with_pins([Pin(name, root.name), *(tree.pins[node] for node in nodes)], [0, *nodes])
            part.name = unused_name(f"{name}_net", taken) if k else tree.name
            master = _best_size(design, sizes(old.master.name), part, slew) if resize else old.master
            moves = move or len(groups) > 1
            x, y = (part.x[1:].mean(), part.y[1:].mean()) if moves else layout.to_die(old, 0, 0)
            design.new_gates[name] = NewGate(_place(design, sites, name, master, x, y), old.name)
            inputs[part.pins[0]] = [Pin(name, pin.name) for pin in inputs[root]]
            versions[original.index].append(part)
            for feed, pin in zip(original.feeds, inputs[part.pins[0]], strict=True):
                cap = design.library.cells[master.name].pins[pin.name].cap
                copies[feed.tree].append(_Copy(pin, feed.node, cap, part.served.sum()))
    for index, gained in copies.items():
        versions[index] = [_with_copies(design.trees[index], gained)]
    design.trees[:] = [tree for trees in versions.values() for tree in trees]
    place = {pin: Feed(k, node) for k, t in enumerate(design.trees) for node, pin in enumerate(t.pins)}
    for index, tree in enumerate(design.trees):
        tree.index, tree.feeds = index, [place[pin] for pin in inputs[tree.pins[0]]]
    design.refresh_pins()


class ReworkGates(Stage):
    """Moves, resizes and clones clock gates. The recipe's `gates` keys say which, and bring it in."""

    name = "gates"
    kind = "gating"

    def run(self, design: Design, context: Context) -> None:
        if design.layout and design.repeaters and any((wanted := context.recipe["gates"]).values()):
            _rework(design, design.layout, context.recipe["cells"]["dont_use"], **wanted)
