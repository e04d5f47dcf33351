"""The recipe's controls on clocks, pins and nets, looked up in the design."""

from collections.abc import Callable
from itertools import chain
from typing import NamedTuple, TypeVar

from ..db.constraints import Clock
from ..db.design import Design
from ..db.layout import PORT, Pin
from ..db.lookup import Lookup, NameIndex
from ..db.tree import Kind
from ..errors import did_you_mean
from ..formats.tables import read_table
from ..options import Locate, Origin
from ..recipe.settings import ClockSetting, Keep, PinControls
from .signals import select_signal_nets

_Found = TypeVar("_Found")


class Controls(NamedTuple):
    clocks: list[ClockSetting]
    signal_nets: list[str]
    keep: Keep
    pins: PinControls


class _Finder:
    def __init__(self, design: Design, sink_names: list[str]) -> None:
        self.design = design
        self.lookup = Lookup(design.layout) if design.layout else None
        self.sinks = NameIndex(sink_names)

    def pins(self, pattern: str) -> list[Pin]:
        """An instance stands for its clock pins."""
        if self.lookup is None:
            return [Pin(PORT, name) for name in self.sinks.match(pattern)]
        library, instance = self.design.library, self.design.instance
        pins = [pin for name in self.lookup.instances.match(pattern) for pin in self.lookup.pins_of(name)]
        clocked = [pin for pin in pins if pin.name in library.clock_pins(instance(pin.instance).master.name)]
        return clocked or self.lookup.pins(pattern) or self.lookup.ports(pattern)

    def require(
        self, find: Callable[[str], list[_Found]], pattern: str, what: str, origin: Origin
    ) -> list[_Found]:
        if found := find(pattern):
            return found
        layout, word = self.design.layout, pattern
        names = list(self.sinks.names)
        if layout:
            names = list(layout.nets) if what == "net" else [*layout.ports, *layout.instances]
            word = pattern.rpartition("/")[0] or pattern if what == "pin" else pattern
            if word in layout.instances and word != pattern:
                names, word = list(layout.instances[word].master.pins), pattern.rpartition("/")[2]
        alike = [name for name in names if name[:2] == word[:2]][:5000]  # difflib is slow on a whole design
        raise origin.error(f"'{pattern}' matches no {what} of the design{did_you_mean(word, alike)}")


def read_controls(
    design: Design, settings: Controls, at: Locate, sink_names: list[str]
) -> list[tuple[str, list[Pin], Origin]]:
    """Add them to the constraints. Returns each pin pattern with its pins, to check once the clocks are traced."""
    rules, finder = design.constraints, _Finder(design, sink_names)
    used: list[tuple[str, list[Pin], Origin]] = []

    def pins(pattern: str, origin: Origin) -> list[Pin]:
        used.append((pattern, finder.require(finder.pins, pattern, "pin", origin), origin))
        return used[-1][1]

    def named(index: NameIndex, patterns: list[str], what: str, *keys: str) -> list[str]:
        found = (finder.require(index.match, p, what, at(*keys, k)) for k, p in enumerate(patterns))
        return list(dict.fromkeys(chain(*found)))

    if lookup := finder.lookup:
        for k, clock in enumerate(settings.clocks):
            sources = finder.require(
                lambda p: lookup.ports(p) or lookup.pins(p), clock.source, "pin", at("clocks", k)
            )
            for other in [name for name, old in rules.clocks.items() if set(old.sources) & set(sources)]:
                del rules.clocks[other]
            name = clock.name or clock.source
            rules.clocks[name] = Clock(name, clock.period, sources, in_sdc=False)
        rules.kept_instances.update(named(lookup.instances, settings.keep.cells, "instance", "keep", "cells"))
        rules.kept_nets.update(named(lookup.nets, settings.keep.nets, "net", "keep", "nets"))
    controls = settings.pins
    rules.keep_existing, rules.use_inner_latency = settings.keep.existing_tree, controls.macro_latency
    for key, chosen in (("stop", rules.stop_pins), ("exclude", rules.excluded_pins)):
        for k, pattern in enumerate(getattr(controls, key)):
            chosen.update(pins(pattern, at("pins", key, k)))
    if path := controls.offsets_file:
        table, lines = read_table(path, {"pin": None, "offset": "ps"}, aliases={"name": "pin", "sink": "pin"})
        for pattern, offset, line in zip(table["pin"], table["offset"], lines, strict=True):
            rules.offsets |= dict.fromkeys(pins(pattern, Origin(str(path), line, path.parent)), offset)
    for key, values in (("offsets", rules.offsets), ("inner_latency", rules.inner_latency)):
        for pattern, value in getattr(controls, key).items():
            values |= dict.fromkeys(pins(pattern, at("pins", key, pattern)), value)
    for group, patterns in controls.skew_groups.items():
        origin = at("pins", "skew_groups", group)
        for pin in (pin for pattern in patterns for pin in pins(pattern, origin)):
            if rules.skew_groups.setdefault(pin, group) != group:
                raise origin.error(f"{pin} is in both skew groups '{rules.skew_groups[pin]}' and '{group}'")
    design.skew_groups = list(dict.fromkeys(["default", *rules.skew_groups.values()]))
    if lookup and settings.signal_nets:
        nets = named(lookup.nets, settings.signal_nets, "net", "signal_nets")
        select_signal_nets(design, lookup.layout, nets, settings.keep.signal_buffers)
    return used


def check_controls(design: Design, used: list[tuple[str, list[Pin], Origin]]) -> None:
    on_clock = {pin for tree in design.trees for pin in (*tree.pins[1:], *tree.riders)} if used else set()
    for pattern, pins, origin in used:
        if on_clock.isdisjoint(pins):
            raise origin.error(f"'{pattern}' matches {pins[0]}, but no input pin that a clock reaches")


def control_sink_list(design: Design) -> None:
    """With a placed design, tracing does this."""
    rules, tree = design.constraints, design.trees[0]
    if not (rules.offsets or rules.inner_latency or rules.skew_groups or rules.excluded_pins):
        return
    for node, pin in enumerate(tree.pins[1:], 1):
        tree.offset[node] = rules.offsets.get(pin, 0.0)
        tree.early[node] = tree.late[node] = rules.inner_latency.get(pin, tree.late[node])
        tree.group[node] = design.skew_groups.index(rules.skew_groups.get(pin, "default"))
        if pin in rules.excluded_pins:
            tree.kind[node], tree.served[node] = Kind.STOP, 0.0
