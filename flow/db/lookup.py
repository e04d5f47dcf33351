"""Finding a design's objects by their kind, or by the names and patterns that users write."""

import fnmatch
import re
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from itertools import accumulate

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


class Drivers:
    """Each net is searched once, however many of its pins ask."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self._found: dict[int, list[Pin]] = {}  # a special net may share its name with another

    def on_net_of(self, pin: Pin) -> list[Pin]:
        if (net := self.layout.net_of.get(pin)) is None:
            return []
        if id(net) not in self._found:
            self._found[id(net)] = list(filter(self.layout.drives, net.pins))
        return self._found[id(net)]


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

    @cached_property
    def _sorted(self) -> tuple[list[str], list[int], str, list[int]]:
        """The plain names in order of their text, where each stood, their text a line each, and where those start."""
        keys = list(self._by_plain)
        order = sorted(range(len(keys)), key=keys.__getitem__)
        keys = [keys[k] for k in order]
        return keys, order, "\n".join(keys), [0, *accumulate(len(key) + 1 for key in keys)]

    def _candidates(self, pattern: str) -> list[str]:
        """The plain names that begin as the pattern does, and hold the longest of its other literal parts."""
        prefix, *parts = re.split(r"[*?]", pattern)
        keys, order, text, starts = self._sorted
        low, part = bisect_left(keys, prefix), max(parts, key=len)
        high = bisect_right(keys, prefix, low, key=lambda key: key[: len(prefix)])
        found = [] if part else list(range(low, high))
        while part and low < high and (at := text.find(part, starts[low], starts[high])) >= 0:
            low = bisect_right(starts, at)
            found.append(low - 1)
        return [keys[k] for k in sorted(found, key=order.__getitem__)]

    def match(self, pattern: str, ignore_case: bool = False) -> list[str]:
        if pattern in self.names:
            return [pattern]
        plain = _plain(pattern)
        if not ignore_case and "*" not in plain and "?" not in plain:
            return self._by_plain.get(plain, [])
        matches = re.compile(fnmatch.translate(plain.replace("[", "[[]")), re.I if ignore_case else 0).match
        keys = self._by_plain if ignore_case or not plain.strip("*?") else self._candidates(plain)
        return [name for key in keys if matches(key) for name in self._by_plain[key]]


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
