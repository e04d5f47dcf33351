"""All that a stage may alter, listed once: for undoing, for finding what changed, and for checkpoints."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from .journal import restore_edits, saved_edits
from .layout import Instance, Layout
from .paths import Paths
from .routes import Routes
from .technology import WireRule
from .tree import COLUMNS, Tree


class NewGate(NamedTuple):
    """A moved, resized or cloned gate."""

    instance: Instance
    original: str  # the gate of the input that it stands for


@dataclass(eq=False, kw_only=True)
class State:
    trees: list[Tree] = field(default_factory=list)  # a tree comes after those that feed it
    rules: list[WireRule] = field(default_factory=lambda: [WireRule()])  # `tree.rule` indexes this
    new_gates: dict[str, NewGate] = field(default_factory=dict)
    replaced_instances: set[str] = field(default_factory=set)  # the old tree's buffers, and changed gates
    routes: Routes | None = None  # set by a routing stage
    layout: Layout | None = None  # of it, the cells' places and an editor's edits; None for a list of sinks
    paths: Paths | None = None  # set by a stage that times the data paths

    def places(self) -> list[tuple[int, int, int]]:
        return [(i.x, i.y, i.orient) for i in self.layout.instances.values()] if self.layout else []

    def checkpoint(self) -> Callable[[], None]:
        """Remember all that a stage may alter. Calling the result undoes every edit since."""
        trees, places, routes = [(tree, tree.copy()) for tree in self.trees], self.places(), self.routes
        gates, replaced, rules = dict(self.new_gates), set(self.replaced_instances), list(self.rules)
        layout, paths = self.layout, self.paths
        edits, stamp = (saved_edits(layout), layout.journal.stamp) if layout else ({}, 0)
        masters = {row[1]: layout.instances[row[0]].master for row in edits["cells"]} if layout else {}

        def undo() -> None:
            if layout and layout.journal.stamp != stamp:
                restore_edits(layout, masters, edits)
                layout.journal.stamp = stamp
            self.paths = paths
            self.trees[:] = [tree.become(saved) for tree, saved in trees]
            self.rules[: len(rules)] = rules  # later ones stay, so that an index to one still holds
            self.new_gates, self.replaced_instances, self.routes = dict(gates), set(replaced), routes
            for instance, place in zip(
                self.layout.instances.values() if self.layout else (), places, strict=True
            ):
                instance.x, instance.y, instance.orient = place

        return undo

    def fingerprint(self) -> object:
        """It differs after any edit that bears on timing. A cell that moves takes its pins along."""
        edits = self.layout.journal.stamp if self.layout else 0
        return list(map(tree_parts, self.trees)), list(self.rules), list(self.new_gates), self.routes, edits


def tree_parts(tree: Tree) -> dict[str, tuple[int, int]]:
    """Digests of each part: for the root and the terminals, and for the added nodes."""
    pins, paths = len(tree.pins), tuple((node, path.tobytes()) for node, path in tree.paths.items())
    columns = ((name, getattr(tree, name)) for name in COLUMNS)
    parts = {name: (hash(column[:pins].tobytes()), hash(column[pins:].tobytes())) for name, column in columns}
    return parts | {"nodes": (len(tree), 0), "paths": (0, hash(paths))}


def _netlist_digests(layout: Layout) -> dict[str, int]:
    nets = (*layout.nets.values(), *layout.special_nets)
    return {
        "instances": hash(tuple([(name, i.master.name, i.status) for name, i in layout.instances.items()])),
        "nets": hash((*[hash((net.name, net.wiring, *net.pins)) for net in nets], *layout.ports)),
    }


def _netlist_parts(layout: Layout | None) -> dict[str, object]:
    if layout is None:
        return {}
    now = _netlist_digests(layout)
    # An editor never changes the input.
    return {**now, "input": _netlist_digests(layout.as_read()) if layout.journal else now}


def _other_parts(state: State) -> dict[str, object]:
    parts: dict[str, object] = {
        "trees": list(state.trees),
        "gates": list(state.new_gates),
        "routes": state.routes,
        "data paths": state.paths,
    }
    if layout := state.layout:
        moved = [i for i in layout.instances.values() if (i.x, i.y, i.orient) != i.as_read]
        parts["placement"] = hash(tuple((i.name, i.x, i.y, i.orient) for i in moved))
        parts["clock pins"] = layout.journal.on_clock
    return parts


class Transaction:
    """Finds what was changed, by comparing digests, so that stages can write straight to the arrays."""

    def __init__(self, state: State) -> None:
        self._state, self._others = state, dict[str, object]()
        self._stamp: int | None = None  # of the editor's journal, when the netlist was last looked at
        self.begin(moved=True)

    def begin(self, moved: bool = False) -> None:
        """Only a stage edits the layout, so what the last commit saw of it holds, unless cells were `moved` since."""
        layout = self._state.layout
        self._trees = {tree: tree_parts(tree) for tree in self._state.trees}
        if moved:
            stamp = layout.journal.stamp if layout else 0
            netlist = _netlist_parts(layout) if stamp != self._stamp else {}
            self._others, self._stamp = self._others | _other_parts(self._state) | netlist, stamp

    def commit(self, quick: bool = False) -> tuple[set[str], dict[Tree, set[str]]]:
        """The parts that changed since `begin`: of the design, and of each tree that was there then.

        If `quick`, a change to the netlist that bypassed the editor is left for a later commit to find.
        """
        others, trees = self._others, self._trees
        self._stamp = self._stamp if quick else None
        changes = {}
        self.begin(moved=True)
        for tree in trees.keys() & self._trees.keys():
            old, new = trees[tree], self._trees[tree]
            # Where nodes came or went, only the root and the terminals can be compared.
            compared = slice(2 if old["nodes"] == new["nodes"] else 1)
            changes[tree] = {name for name in new if old[name][compared] != new[name][compared]}
        return {name for name in others if others[name] != self._others[name]}, changes
