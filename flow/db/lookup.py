"""Finding a design's objects by their kind, or by the names and patterns that users write."""

import fnmatch
import re
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from .cells import Cell
from .design import Design
from .layout import PORT, Layout, Pin
from .tree import Kind, Tree


def pins_of_kind(trees: Iterable[Tree], *kinds: Kind) -> list[Pin]:
    return [tree.pins[node] for tree in trees for node in np.flatnonzero(np.isin(tree.kind, kinds))]


def kept_cells(design: Design) -> dict[str, Cell]:
    """The gates and buffers that stay between trees, by instance."""
    pins = (design.trees[feed.tree].pins[feed.node] for tree in design.trees for feed in tree.feeds)
    return {pin.instance: cell for pin in pins if (cell := design.cell_of(pin))}


def _plain(name: str) -> str:
    return name.replace("\\", "")


class NameIndex:
    """`*` and `?` are wildcards. Brackets are plain text, and escapes need not be typed."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = dict.fromkeys(names)

    @cached_property
    def _by_plain(self) -> dict[str, list[str]]:
        found = defaultdict(list)
        for name in self.names:
            found[_plain(name)].append(name)
        return dict(found)

    def match(self, pattern: str, ignore_case: bool = False) -> list[str]:
        if pattern in self.names:
            return [pattern]
        plain = _plain(pattern)
        if not ignore_case and "*" not in plain and "?" not in plain:
            return self._by_plain.get(plain, [])
        matches = re.compile(fnmatch.translate(plain.replace("[", "[[]")), re.I if ignore_case else 0).match
        return [name for key, names in self._by_plain.items() if matches(key) for name in names]


class Lookup:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.instances, self.nets = NameIndex(layout.instances), NameIndex(layout.nets)
        self._ports = NameIndex(layout.ports)
        self._pins_of: dict[str, NameIndex] = {}

    def ports(self, pattern: str, ignore_case: bool = False) -> list[Pin]:
        """A bus's name stands for all its bits."""
        names = self._ports.match(pattern, ignore_case) or self._ports.match(f"{pattern}[*]", ignore_case)
        return [Pin(PORT, name) for name in names]

    def pins_of(self, instance: str, pattern: str = "*", ignore_case: bool = False) -> list[Pin]:
        master = self.layout.instances[instance].master
        if master.name not in self._pins_of:
            self._pins_of[master.name] = NameIndex(master.signal_pins)
        return [Pin(instance, name) for name in self._pins_of[master.name].match(pattern, ignore_case)]

    def pins(self, pattern: str, ignore_case: bool = False) -> list[Pin]:
        """`instance/pin`."""
        owner, _, name = pattern.rpartition("/")
        owners = self.instances.match(owner or pattern, ignore_case) if owner or "*" in pattern else []
        return [
            pin for instance in owners for pin in self.pins_of(instance, name if owner else "*", ignore_case)
        ]
