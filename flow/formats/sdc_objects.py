"""The objects that an SDC names, and their properties. A collection is a real Tcl list of opaque handles."""

import re
from fnmatch import fnmatchcase
from typing import Any

from ..db.constraints import Item
from ..db.design import Design
from ..db.layout import Pin
from ..db.lookup import Lookup, NameIndex
from ..db.modules import ModulePins
from .names import plain_name
from .sdc_arguments import words_of

HANDLE = re.compile(r"_(\d+)_p_[a-z_]+")
_CONDITION = re.compile(r"\s*\(*\s*(!?)@?(\w+)\s*(?:(==|!=|=~|!~)\s*\"?([^\"()\s]*)\"?)?\s*\)*\s*")


class Objects:
    def __init__(self, design: Design) -> None:
        assert design.layout is not None
        self.design, self.layout, self.library = design, design.layout, design.library
        self.clocks, self.lookup = design.constraints.clocks, Lookup(design.layout)
        self.modules = ModulePins(design, self.lookup)
        # The units in which the SDC's numbers are read, until it sets others.
        self.ps, self.ff = self.library.corners[0].time_unit, self.library.corners[0].cap_unit
        self.unmatched: list[str] = []
        self.named: set[Item] = set()  # those that something narrower than a bare * has matched
        self._items: list[Item] = []
        self._handles: dict[Item, str] = {}

    def handles(self, items: list[Item]) -> list[str]:
        for item in items:
            if item not in self._handles:
                self._handles[item] = f"_{len(self._items)}_p_{item.kind}"
                self._items.append(item)
        return [self._handles[item] for item in dict.fromkeys(items)]

    def item_of(self, word: str) -> Item | None:
        handle = HANDLE.fullmatch(word)
        return self._items[int(handle[1])] if handle and int(handle[1]) < len(self._items) else None

    def match(self, kind: str, pattern: str, ignore_case: bool = False) -> list[Item]:
        found: list[Any]
        if kind in ("port", "pin"):
            found = (self.lookup.ports if kind == "port" else self.lookup.pins)(pattern, ignore_case)
            if kind == "pin" and not found and self.modules.could_be(pattern):
                return [Item("module_pin", plain_name(pattern))]
        elif kind in ("cell", "net"):
            index = self.lookup.instances if kind == "cell" else self.lookup.nets
            found = index.match(pattern, ignore_case)
        elif kind == "lib_cell":
            found = NameIndex(self.library.cells).match(pattern.rpartition("/")[2], ignore_case)
        elif kind == "lib_pin":
            owner, _, name = pattern.rpartition("/")
            cells = (item.value for item in self.match("lib_cell", owner or "*", ignore_case))
            found = [
                (c, p) for c in cells for p in NameIndex(self.library.cells[c].pins).match(name, ignore_case)
            ]
        elif kind == "clock" and pattern in self.clocks:
            found = [pattern]
        else:
            index = NameIndex(self.clocks if kind == "clock" else [self.layout.name])
            found = index.match(pattern, ignore_case)
        items = [Item(kind, value) for value in found]
        self.named.update(items if pattern.strip("*/") else ())
        return items

    def resolve(self, collection: str, *kinds: str) -> list[Item]:
        """Handles as they are; a bare name as the first of `kinds` that has it."""
        items = []
        for word in words_of(collection, self.clocks):
            if (item := self.item_of(word)) and item.kind == "query":
                raise ValueError(f"this needs the result of {item.value.name}, which only a timer can give")
            found = [item] if item else next(filter(None, (self.match(kind, word) for kind in kinds)), [])
            self.unmatched += [] if found else [word]
            items += found
        return items

    def pins_of(self, item: Item) -> list[Pin]:
        """A net, or a module's pin on it, stands for its driver. A cell stands for all its pins."""
        if item.kind in ("port", "pin"):
            return [item.value]
        if item.kind == "cell":
            return self.lookup.pins_of(item.value)
        if item.kind in ("lib_cell", "lib_pin"):
            cell, pin = (item.value, "*") if item.kind == "lib_cell" else item.value
            owners = (i.name for i in self.layout.instances.values() if i.master.name == cell)
            return [found for owner in owners for found in self.lookup.pins_of(owner, pin)]
        net = item.value if item.kind == "net" else None
        if item.kind == "module_pin" and not (net := self.modules.named_net(item.value)):
            self.unmatched.append(item.value)
        return list(filter(self.layout.drives, self.layout.nets[net].pins)) if net else []

    def pins(self, collection: str) -> list[Pin]:
        return [pin for item in self.resolve(collection, "port", "pin", "net") for pin in self.pins_of(item)]

    def direction(self, pin: Pin) -> str:
        owner = self.layout.ports if pin.is_port else self.layout.instances[pin.instance].master.pins
        return owner[pin.name].direction.lower() if pin.name in owner else ""

    def clock_pins(self, instance: str) -> list[Pin]:
        master = self.layout.instances[instance].master.name
        return [Pin(instance, name) for name in self.library.clock_pins(master)]

    def attribute(self, item: Item, name: str) -> str:
        is_pin = item.kind in ("port", "pin")
        if name in ("name", "full_name", "lib_pin_name"):
            if item.kind == "lib_pin":
                return "/".join(item.value) if name == "full_name" else str(item.value[1])
            return str(item.value.name if is_pin and name != "full_name" else item.value)
        if name in ("direction", "port_direction", "pin_direction") and is_pin:
            return self.direction(item.value)
        if name == "ref_name" and item.kind == "cell":
            return self.layout.instances[item.value].master.name
        if name == "period" and item.kind == "clock" and item.value in self.clocks:
            if (period := self.clocks[item.value].period) is None:
                raise ValueError(f"the period of the generated clock {item.value} is not known here")
            return f"{period / self.ps:.12g}"
        if name == "is_sequential" and item.kind == "cell":
            return str(int(bool(self.clock_pins(item.value))))
        if name in ("is_clock_pin", "is_register_clock") and item.kind == "pin":
            return str(int(item.value in self.clock_pins(item.value.instance)))
        if name == "is_hierarchical":
            return str(int(item.kind == "module_pin"))
        raise ValueError(f"the property '{name}' of a {item.kind} is not supported")

    def passes(self, item: Item, expression: str) -> bool:
        def holds(condition: str) -> bool:
            match = _CONDITION.fullmatch(condition)
            if not match or condition.count("(") != condition.count(")"):
                raise ValueError(f"the filter '{expression}' is not supported")
            negated, name, operator, wanted = match.groups()
            spelt = {"true": "1", "false": "0", "in": "input", "out": "output"}.get(wanted, wanted or "1")
            value = self.attribute(item, name)
            same = (
                fnmatchcase(value, spelt.replace("[", "[[]")) if operator in ("=~", "!~") else value == spelt
            )
            return same ^ (operator in ("!=", "!~")) ^ bool(negated)

        return any(all(map(holds, either.split("&&"))) for either in expression.split("||"))
