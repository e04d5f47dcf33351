"""SDC's commands that ask, and constrain nothing."""

import re
from collections.abc import Callable

from ..db.cells import FALL, RISE
from ..db.constraints import Item
from ..db.layout import PORT, Pin
from ..db.passage import Passage
from .names import plain_name
from .sdc_arguments import Arguments, words_of
from .sdc_objects import Objects

_GET = re.compile(r"get_(port|pin|cell|net|clock|lib_cell|lib_pin)s?")
_GET_SWITCHES = "quiet regexp nocase exact hierarchical leaf segments include_generated_clocks"
_REGISTER_PINS = ("clock_pins", "data_pins", "output_pins", "async_pins")
_ANY_KIND = ("port", "pin", "cell", "net", "clock")


class Queries:
    def __init__(self, objects: Objects, regexp: Callable[[str, list[str], bool], list[int]]) -> None:
        self.objects, self.layout, self.clocks, self._regexp = objects, objects.layout, objects.clocks, regexp

    def _related(self, kind: str, item: Item) -> list[Item]:
        objects, net_of = self.objects, self.layout.net_of
        pins = self.layout.nets[item.value].named_pins if item.kind == "net" else objects.pins_of(item)
        if kind == "net":
            return [Item(kind, net_of[pin].name) for pin in pins if pin in net_of]
        if kind == "clock":
            passage = Passage(objects.design)
            return [Item(kind, n) for n, clock in self.clocks.items() if passage.reach(clock).keys() & pins]
        if kind in ("lib_cell", "lib_pin"):
            if item.kind == "lib_cell":
                return objects.match(kind, f"{item.value}/*" if kind == "lib_pin" else item.value)
            known = ((cell.name, pin.name) for pin in pins if (cell := objects.design.cell_of(pin)))
            return [Item(kind, pair if kind == "lib_pin" else pair[0]) for pair in known]
        return [
            Item(kind, p.instance if kind == "cell" else p) for p in pins if p.is_port == (kind == "port")
        ]

    def _matching(self, kind: str, pattern: str, given: Arguments) -> list[Item]:
        """With -hierarchical, a pattern may start at any level of a name."""
        objects, anywhere = self.objects, "hierarchical" in given and kind in ("pin", "cell", "net")
        if "regexp" in given:
            every = objects.match(kind, "*")
            names = [plain_name(objects.attribute(item, "full_name")) for item in every]
            found = self._regexp(f"(?:.*/)?(?:{pattern})" if anywhere else pattern, names, "nocase" in given)
            objects.named.update(every[k] for k in found)
            return [every[k] for k in found]
        if item := objects.item_of(pattern):
            return [item]
        pattern = pattern.replace(given.get("hsc", "/"), "/")
        patterns = [pattern, f"*/{pattern}"] if anywhere else [pattern]
        return [item for each in patterns for item in objects.match(kind, each, "nocase" in given)]

    def _generated_from(self, names: list[str]) -> list[str]:
        passage = Passage(self.objects.design)
        for name in names:  # it grows, so that the clocks made from those are found too
            reached = passage.reach(self.clocks[name])
            names += [
                clock.name
                for clock in self.clocks.values()
                if clock.name not in names
                and (clock.master == name if clock.master else clock.master_pin in reached)
            ]
        return names

    def _get(self, kind: str, words: list[str]) -> list[Item]:
        objects, given = self.objects, Arguments(words, "filter of_objects hsc", _GET_SWITCHES)
        patterns = given.rest if "regexp" in given else words_of(given.objects, self.clocks)
        items = []
        for pattern in patterns if given.rest or "of_objects" in given else ["*"]:
            items += (found := self._matching(kind, pattern, given))
            objects.unmatched += [] if found or "quiet" in given else [pattern]
        if "of_objects" in given:
            sources = objects.resolve(given.get("of_objects"), "cell", "pin", "net", "port")
            related, wanted = [each for source in sources for each in self._related(kind, source)], set(items)
            items = [item for item in related if item in wanted or not given.rest]
            objects.named.update(items)
        if "include_generated_clocks" in given and kind == "clock":
            items = [Item(kind, name) for name in self._generated_from([item.value for item in items])]
        return [item for item in items if "filter" not in given or objects.passes(item, given.get("filter"))]

    def _ports(self, direction: str, words: list[str]) -> list[Item]:
        given = Arguments(words, "", "no_clocks exclude_clock_ports")
        sources = {pin for clock in self.clocks.values() for pin in clock.sources} if given.flags else set()
        ports = (
            Pin(PORT, name)
            for name, port in self.layout.ports.items()
            if port.direction in (direction, "INOUT") and port.use not in ("POWER", "GROUND")
        )
        return [Item("port", port) for port in ports if port not in sources]

    def _clocked_by(self, pins: list[Pin], given: Arguments) -> list[Pin]:
        """-rise_clock means the registers that the clock's rising edge triggers, inverters considered."""
        passage, chosen = Passage(self.objects.design), set()
        for flag, edge in (("clock", None), ("rise_clock", RISE), ("fall_clock", FALL)):
            for item in self.objects.resolve(" ".join(given.flags.get(flag, ())), "clock"):
                reached = passage.reach(self.clocks[item.value]) if item.value in self.clocks else {}
                for pin in reached.keys() & pins:
                    cell = self.objects.design.cell_of(pin)
                    trigger = cell.trigger(pin.name) if cell else RISE
                    if edge is None or (edge != trigger) in reached[pin]:
                        chosen.add(pin)
        return [pin for pin in pins if pin in chosen]

    def _registers(self, words: list[str]) -> list[Item]:
        switches = " ".join((*_REGISTER_PINS, "cells level_sensitive edge_triggered"))
        objects, given = self.objects, Arguments(words, "clock rise_clock fall_clock", switches)
        pins = [pin for instance in self.layout.instances for pin in objects.clock_pins(instance)]
        if given.flags.keys() & {"clock", "rise_clock", "fall_clock"}:
            pins = self._clocked_by(pins, given)
        items = []
        for pin in pins:
            cell = objects.library.cells[self.layout.instances[pin.instance].master.name]
            kinds = ("level_sensitive", "edge_triggered")[:: 1 if cell.is_latch else -1]
            if not given.covers(*kinds) or cell.passes(pin.name):  # the latter is a clock gate
                continue
            own = {
                "clock_pins": [pin.name],
                "data_pins": [name for name, facts in cell.pins.items() if facts.checked_against == pin.name],
                "output_pins": cell.outputs,
                "async_pins": [name for name, facts in cell.pins.items() if facts.is_asynchronous],
            }
            wanted = [flag for flag in _REGISTER_PINS if flag in given]
            items += [Item("cell", pin.instance)] if "cells" in given or not wanted else []
            for name in (name for flag in wanted for name in own[flag]):
                bits = objects.lookup.pins_of(pin.instance, name)
                items += [
                    Item("pin", bit) for bit in bits or objects.lookup.pins_of(pin.instance, f"{name}[*]")
                ]
        return items

    def _combined(self, name: str, words: list[str]) -> list[Item]:
        objects, given = self.objects, Arguments(words, "", "unique intersect")
        if len(given.rest) != 2:
            raise ValueError(f"{name} takes two arguments")
        base = objects.resolve(given.rest[0], *_ANY_KIND)
        if name == "filter_collection":
            return [item for item in base if objects.passes(item, given.rest[1])]
        other = dict.fromkeys(objects.resolve(given.rest[1], *({item.kind: 0 for item in base} or _ANY_KIND)))
        if name == "add_to_collection":
            return [*base, *other]
        return [item for item in base if (item in other) == ("intersect" in given)]

    def _collection(self, name: str, words: list[str]) -> list[Item] | None:
        if getting := _GET.fullmatch(name):
            return self._get(getting[1], words)
        if name in ("all_inputs", "all_outputs"):
            return self._ports(name[4:-1].upper(), words)
        if name == "all_clocks":
            return [Item("clock", clock) for clock in self.clocks]
        if name == "all_registers":
            return self._registers(words)
        if name in ("current_design", "get_designs"):
            return [Item("design", self.layout.name)]
        if name in ("remove_from_collection", "delete_from_list", "add_to_collection", "filter_collection"):
            return self._combined(name, words)
        return None

    def answer(self, name: str, words: list[str]) -> str | list[str] | None:
        """None if this is no query that we know."""
        if (items := self._collection(name, words)) is not None:
            return self.objects.handles(items)
        if name in ("get_name", "get_full_name", "get_object_name", "get_property", "get_attribute"):
            given = Arguments(words, "object_type class", "quiet")
            key = given.rest[1] if len(given.rest) > 1 else "name" if name == "get_name" else "full_name"
            kind = (given.get("object_type") or given.get("class")).replace("instance", "cell")
            kinds = (kind,) if kind in _ANY_KIND else _ANY_KIND
            items = self.objects.resolve("".join(given.rest[:1]), *kinds)
            return " ".join(self.objects.attribute(item, key) for item in items)
        if name == "sizeof_collection":
            return str(len(self.objects.resolve(" ".join(words), *_ANY_KIND)))
        return None
