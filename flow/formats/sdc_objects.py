"""SDC's object queries. A collection is a real Tcl list of opaque handles."""

import re
from collections.abc import Callable, Container
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from ..db.cells import Library
from ..db.constraints import Constraints
from ..db.layout import PORT, Layout, Pin
from ..db.lookup import Lookup, NameIndex

_HANDLE = re.compile(r"_(\d+)_p_[a-z_]+")
_CONDITION = re.compile(r"\s*\(*\s*(!?)@?(\w+)\s*(?:(==|!=|=~|!~)\s*\"?([^\"()\s]*)\"?)?\s*\)*\s*")


class Item(NamedTuple):
    kind: str  # port, pin, cell, net, clock, lib_cell or design
    value: Any


class Arguments:
    """A command's words: flags with their values, and the rest in order. A flag may be abbreviated."""

    def __init__(self, words: list[str], valued: tuple[str, ...] = ()) -> None:
        self.flags: dict[str, list[str]] = {}
        self.rest: list[str] = []
        pending = iter(words)
        for word in pending:
            if not re.fullmatch(r"-[a-zA-Z]\w*", word):
                self.rest.append(word)
                continue
            whole = [flag for flag in valued if flag == word[1:]] or [
                f for f in valued if f.startswith(word[1:])
            ]
            value = next(pending, None) if len(whole) == 1 else ""
            if value is None:
                raise ValueError(f"{word} needs a value")
            self.flags.setdefault(whole[0] if len(whole) == 1 else word[1:], []).append(value)

    def __contains__(self, flag: str) -> bool:
        return any(
            given == flag or (len(given) > 3 and flag.startswith(given) and not values[0])
            for given, values in self.flags.items()
        )

    def get(self, flag: str, default: str = "") -> str:
        return self.flags.get(flag, [default])[-1]


def words_of(collection: str) -> list[str]:
    """A Tcl list, flattened. Design names hold no spaces."""
    return [word for word in (word.strip('{}"') for word in collection.split()) if word]


class Objects:
    def __init__(
        self,
        layout: Layout,
        library: Library,
        constraints: Constraints,
        regexp: Callable[[str, list[str]], list[int]],
    ) -> None:
        self.layout, self.library, self.constraints, self._regexp = layout, library, constraints, regexp
        self.lookup = Lookup(layout)
        self.unmatched: list[str] = []
        self._items: list[Item] = []
        self._handles: dict[Item, str] = {}

    def handles(self, items: list[Item]) -> list[str]:
        for item in items:
            if item not in self._handles:
                self._handles[item] = f"_{len(self._items)}_p_{item.kind}"
                self._items.append(item)
        return [self._handles[item] for item in dict.fromkeys(items)]

    def _match(self, kind: str, pattern: str, ignore_case: bool = False) -> list[Item]:
        found: list[Any]
        if kind in ("port", "pin"):
            found = (self.lookup.ports if kind == "port" else self.lookup.pins)(pattern, ignore_case)
        elif kind in ("cell", "net"):
            found = (self.lookup.instances if kind == "cell" else self.lookup.nets).match(
                pattern, ignore_case
            )
        elif kind == "lib_cell":
            found = NameIndex(self.library.cells).match(pattern.rpartition("/")[2], ignore_case)
        else:
            found = NameIndex(self.constraints.clocks if kind == "clock" else [self.layout.name]).match(
                pattern
            )
        return [Item(kind, value) for value in found]

    def resolve(self, collection: str, *kinds: str, ignore_case: bool = False) -> list[Item]:
        """Handles as they are; a bare name as the first of `kinds` that has it."""
        items = []
        for word in words_of(collection):
            if (handle := _HANDLE.fullmatch(word)) and int(handle[1]) < len(self._items):
                items.append(self._items[int(handle[1])])
                continue
            found = next(filter(None, (self._match(kind, word, ignore_case) for kind in kinds)), [])
            self.unmatched += [] if found else [word]
            items += found
            if word.strip("*/"):  # a cell that the constraints name must outlive the tree
                named = (
                    i.value if i.kind == "cell" else i.value.instance
                    for i in found
                    if i.kind in ("cell", "pin")
                )
                self.constraints.kept_instances.update(named)
        return items

    def pins(self, collection: str) -> list[Pin]:
        """Ports and pins; a net stands for its driver."""
        items = self.resolve(collection, "port", "pin", "net")
        pins = [item.value for item in items if item.kind in ("port", "pin")]
        for net in (item.value for item in items if item.kind == "net"):
            pins += [
                p
                for p in self.layout.nets[net].pins
                if self._direction(p) == ("input" if p.is_port else "output")
            ]
        return pins

    def _direction(self, pin: Pin) -> str:
        owner = self.layout.ports if pin.is_port else self.layout.instances[pin.instance].master.pins
        return owner[pin.name].direction.lower()

    def _clock_pins(self, instance: str) -> list[Pin]:
        master = self.layout.instances[instance].master.name
        if not self.library.corners or master not in self.library.corners[0].clocked:
            return []
        return [Pin(instance, name) for name, pin in self.library.cells[master].pins.items() if pin.is_clock]

    def attribute(self, item: Item, name: str) -> str:
        is_pin = item.kind in ("port", "pin")
        if name in ("name", "full_name", "lib_pin_name"):
            return str(item.value.name if is_pin and name != "full_name" else item.value)
        if name in ("direction", "port_direction", "pin_direction") and is_pin:
            return self._direction(item.value)
        if name == "ref_name" and item.kind == "cell":
            return self.layout.instances[item.value].master.name
        if name == "period" and item.kind == "clock" and self.library.corners:
            return f"{(self.constraints.clocks[item.value].period or 0) / self.library.corners[0].time_unit:.12g}"
        if name == "is_sequential" and item.kind == "cell":
            return str(int(bool(self._clock_pins(item.value))))
        if name in ("is_clock_pin", "is_register_clock") and item.kind == "pin":
            return str(int(item.value in self._clock_pins(item.value.instance)))
        if name == "is_hierarchical":
            return "0"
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

    def _related(self, kind: str, item: Item) -> list[Item]:
        if item.kind == "cell":
            pins = self.lookup.pins_of(item.value)
        elif item.kind == "net":
            pins = self.layout.nets[item.value].pins
        else:
            pins = [item.value] if item.kind in ("pin", "port") else []
        if kind == "net":
            return [Item(kind, self.layout.net_of[pin].name) for pin in pins if pin in self.layout.net_of]
        return [
            Item(kind, p.instance if kind == "cell" else p) for p in pins if p.is_port == (kind == "port")
        ]

    def query(self, kind: str, words: list[str]) -> list[str]:
        given = Arguments(words, ("filter", "of_objects", "hsc"))
        if "of_objects" in given:
            sources = self.resolve(given.get("of_objects"), "cell", "pin", "net", "port")
            items = [related for source in sources for related in self._related(kind, source)]
        elif "regexp" in given:
            every = self._match(kind, "*")
            names = [str(item.value).replace("\\", "") for item in every]
            items = [every[k] for pattern in given.rest for k in self._regexp(pattern, names)]
        else:
            items = self.resolve(" ".join(given.rest or ["*"]), kind, ignore_case="nocase" in given)
        if "filter" in given:
            items = [item for item in items if self.passes(item, given.get("filter"))]
        return self.handles(items)

    def ports(self, directions: Container[str], without: Container[Pin] = ()) -> list[str]:
        ports = (
            Pin(PORT, n)
            for n, p in self.layout.ports.items()
            if p.direction in directions and p.use not in ("POWER", "GROUND")
        )
        return self.handles([Item("port", port) for port in ports if port not in without])

    def registers(self, as_clock_pins: bool) -> list[str]:
        pins = [pin for instance in self.layout.instances for pin in self._clock_pins(instance)]
        return self.handles(
            [Item("pin", pin) if as_clock_pins else Item("cell", pin.instance) for pin in pins]
        )
