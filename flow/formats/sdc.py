"""SDC: the commands that bear on a clock tree. The rest are accepted and counted."""

import re
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from pathlib import Path

from ..db.cells import Library
from ..db.constraints import Clock, Constraints, Drive
from ..db.layout import Layout
from ..errors import did_you_mean
from ..units import parse_quantity
from .sdc_objects import Arguments, Item, Objects, words_of
from .tcl import TclScript
from .text import finite, looks_like, read_text

_QUERY = re.compile(r"get_(port|pin|cell|net|clock|lib_cell)s?")
_OTHER_COMMAND = re.compile(
    r"(\w+::)*(set|unset|get|all|create|remove|report|check|define|group|current|suppress|unsuppress|reset|"
    r"read|write|update|derive|sta::|utl::)_?\w*|echo"
)
_CLOCK_FLAGS = ("name", "period", "waveform", "comment")
_GENERATED_FLAGS = (
    "name",
    "source",
    "master_clock",
    "divide_by",
    "multiply_by",
    "duty_cycle",
    "edges",
    "edge_shift",
    "comment",
)
_DRIVE_FLAGS = (
    "lib_cell",
    "library",
    "pin",
    "from_pin",
    "input_transition_rise",
    "input_transition_fall",
    "multiply_by",
    "clock",
)


class _Sdc:
    def __init__(self, script: TclScript, layout: Layout, library: Library, constraints: Constraints) -> None:
        self.constraints, self.library, self.script = constraints, library, script
        self.objects = Objects(layout, library, constraints, script.regexp)
        self.ps, self.ff = library.corners[0].time_unit, library.corners[0].cap_unit
        self.obeyed: dict[str, Callable[[list[str]], None]] = {
            name: getattr(self, name) for name in dir(self) if name.startswith(("create_", "set_"))
        }

    def _value_and_objects(self, given: Arguments, *kinds: str) -> tuple[float, list[Item]]:
        if not given.rest:
            raise ValueError("a value is missing")
        return finite(given.rest[0]), self.objects.resolve(" ".join(given.rest[1:]), *kinds)

    def _add_clock(self, given: Arguments, period: float | None) -> Clock:
        sources = self.objects.pins(" ".join(given.rest))
        if given.rest and not sources:
            name = self.objects.unmatched[-1] if self.objects.unmatched else ""
            raise ValueError(
                f"the clock's source '{name}' is not in the design{did_you_mean(name, self.objects.layout.ports)}"
            )
        if not sources and "name" not in given:
            raise ValueError("a clock needs a source or a -name")
        clock = Clock(given.get("name") or str(sources[0]), period, sources, adds="add" in given)
        for other in list(self.constraints.clocks.values()) if not clock.adds else ():
            if set(other.sources) & set(sources):  # without -add, the later clock takes the source over
                other.sources = [pin for pin in other.sources if pin not in sources]
                if not other.sources:
                    del self.constraints.clocks[other.name]
        self.constraints.clocks[clock.name] = clock
        return clock

    def create_clock(self, words: list[str]) -> None:
        given = Arguments(words, _CLOCK_FLAGS)
        if "period" not in given or finite(given.get("period")) <= 0:
            raise ValueError("a clock needs a positive -period")
        self._add_clock(given, finite(given.get("period")) * self.ps)

    def create_generated_clock(self, words: list[str]) -> None:
        given = Arguments(words, _GENERATED_FLAGS)
        origin = self.objects.pins(given.get("source"))
        if not origin or not given.rest:
            raise ValueError("a generated clock needs a -source that is in the design, and a pin of its own")
        masters = self.objects.resolve(given.get("master_clock"), "clock")
        clock = self._add_clock(given, None)
        clock.generated, clock.master_pin, clock.master = (
            True,
            origin[0],
            masters[0].value if masters else None,
        )
        edges = [finite(edge) for edge in words_of(given.get("edges", "1 3"))]
        clock.divides = finite(given.get("divide_by", "1")) > 1 or not edges or edges[-1] - edges[0] > 2

    def _tighten(self, words: list[str], limit: str, unit: float) -> None:
        given = Arguments(words)
        value, items = self._value_and_objects(given, "design", "clock", "port", "pin")
        if value <= 0 or (limit == "fanout" and value < 2):
            raise ValueError(f"no tree can keep a {limit} limit of {value:g}")
        sources = {pin for clock in self.constraints.clocks.values() for pin in clock.sources}
        applies = len(given.rest) == 1 or any(
            i.kind in ("design", "clock") or i.value in sources for i in items
        )
        if applies and ("clock_path" in given or "data_path" not in given):
            new = int(value) if limit == "fanout" else value * unit
            setattr(self.constraints.limits, limit, min(new, getattr(self.constraints.limits, limit) or new))

    def set_max_fanout(self, words: list[str]) -> None:
        self._tighten(words, "fanout", 1)

    def set_max_transition(self, words: list[str]) -> None:
        self._tighten(words, "slew", self.ps)

    def set_max_capacitance(self, words: list[str]) -> None:
        self._tighten(words, "load", self.ff)

    def set_driving_cell(self, words: list[str]) -> None:
        given = Arguments(words, _DRIVE_FLAGS)
        names = words_of(given.get("lib_cell"))
        cells = self.objects.resolve(given.get("lib_cell"), "lib_cell")
        if not cells:
            raise ValueError(
                "no Liberty file has the driving cell "
                f"'{' '.join(names)}'{did_you_mean(' '.join(names), self.library.cells)}"
            )
        cell = self.library.cells[cells[0].value]
        pin, source = given.get("pin") or None, given.get("from_pin") or None
        if not any(pin in (None, arc.target) and source in (None, arc.source) for arc in cell.arcs):
            raise ValueError(
                f"{cell.name} has no timing arc to pin '{pin}'{did_you_mean(pin or '', cell.outputs)}"
            )
        slew = max(finite(given.get(f"input_transition_{edge}", "0")) for edge in ("rise", "fall")) * self.ps
        for port in self.objects.pins(" ".join(given.rest)) if "min" not in given or "max" in given else ():
            self.constraints.drives[port.name] = Drive(cell.name, pin, source, slew)

    def set_input_transition(self, words: list[str]) -> None:
        given = Arguments(words, ("clock",))
        slew, ports = self._value_and_objects(given, "port")
        if slew < 0:
            raise ValueError("a transition cannot be negative")
        for port in (item.value.name for item in ports if item.kind == "port"):
            old = self.constraints.drives.get(port, Drive())
            if not old.cell and ("min" not in given or "max" in given):
                one_edge = ("rise" in given) != ("fall" in given)
                self.constraints.drives[port] = Drive(slew=max(slew * self.ps, old.slew if one_edge else 0))

    def set_load(self, words: list[str]) -> None:
        given = Arguments(words)
        load, items = self._value_and_objects(given, "port", "net")
        if load < 0:
            raise ValueError("a load cannot be negative")
        if "min" not in given or "max" in given:
            self.constraints.loads |= {
                item.value.name: load * self.ff for item in items if item.kind == "port"
            }

    def set_clock_latency(self, words: list[str]) -> None:
        given = Arguments(words, ("clock",))
        latency, items = self._value_and_objects(given, "clock", "port", "pin")
        for item in items if "source" not in given else ():
            if item.kind == "clock" and item.value in self.constraints.clocks:
                self.constraints.clocks[item.value].expected_latency = latency * self.ps
            elif item.kind == "pin":
                self.constraints.offsets[item.value] = latency * self.ps

    def set_case_analysis(self, words: list[str]) -> None:
        levels = {"0": False, "zero": False, "1": True, "one": True}
        if len(words) < 2 or words[0] not in (*levels, "rise", "rising", "fall", "falling"):
            raise ValueError("set_case_analysis takes 0, 1, rising or falling, and then pins")
        if words[0] in levels:
            self.constraints.constants |= dict.fromkeys(
                self.objects.pins(" ".join(words[1:])), levels[words[0]]
            )

    def set_disable_timing(self, words: list[str]) -> None:
        given = Arguments(words, ("from", "to"))
        for item in self.objects.resolve(" ".join(given.rest), "cell", "pin", "port", "lib_cell"):
            if item.kind in ("pin", "port"):
                self.constraints.disabled_pins.add(item.value)
            elif item.kind in ("cell", "lib_cell"):
                every = self.objects.layout.instances.values()
                names = (
                    [item.value]
                    if item.kind == "cell"
                    else [i.name for i in every if i.master.name == item.value]
                )
                self.constraints.disabled_arcs |= {
                    (name, given.get("from"), given.get("to")) for name in names
                }

    def set_clock_groups(self, words: list[str]) -> None:
        groups = Arguments(words, ("name", "group", "comment")).flags.get("group", [])
        self.constraints.clock_groups.append(
            [[i.value for i in self.objects.resolve(g, "clock")] for g in groups]
        )

    def set_dont_touch(self, words: list[str]) -> None:
        rest = Arguments(words).rest
        for item in (
            self.objects.resolve(rest[0], "cell", "net")
            if rest and rest[1:] not in (["false"], ["0"])
            else ()
        ):
            if item.kind in ("cell", "net"):
                (self.constraints.kept_nets if item.kind == "net" else self.constraints.kept_instances).add(
                    item.value
                )

    def set_dont_use(self, words: list[str]) -> None:
        self.constraints.dont_use |= {
            item.value for item in self.objects.resolve(" ".join(words), "lib_cell")
        }

    def set_units(self, words: list[str]) -> None:
        given = Arguments(words, ("time", "capacitance", "resistance", "voltage", "current", "power"))
        for flag, attribute, unit in (("time", "ps", "ps"), ("capacitance", "ff", "fF")):
            if text := given.get(flag):
                setattr(self, attribute, parse_quantity(text if text[0].isdigit() else f"1{text}", unit))

    def _collection_command(self, name: str, words: list[str]) -> str | list[str] | None:
        objects = self.objects
        if name in ("all_inputs", "all_outputs"):
            clocks = self.constraints.clocks.values() if "no_clocks" in Arguments(words) else ()
            return objects.ports(
                (name[4:-1].upper(), "INOUT"), {pin for clock in clocks for pin in clock.sources}
            )
        if name == "all_clocks":
            return objects.handles([Item("clock", clock) for clock in self.constraints.clocks])
        if name == "all_registers":
            return objects.registers("clock_pins" in Arguments(words))
        if name in ("current_design", "get_designs"):
            return objects.handles([Item("design", objects.layout.name)])
        if name in ("get_name", "get_full_name", "get_object_name", "get_property", "get_attribute"):
            rest = Arguments(words, ("object_type",)).rest
            key = rest[1] if len(rest) > 1 else "name" if name == "get_name" else "full_name"
            items = objects.resolve(rest[0] if rest else "", "port", "pin", "cell", "net", "clock")
            return " ".join(objects.attribute(item, key) for item in items)
        if name == "sizeof_collection":
            return str(len(words_of(" ".join(words))))
        if name in ("remove_from_collection", "delete_from_list", "add_to_collection", "filter_collection"):
            if len(words) < 2:
                raise ValueError(f"{name} takes two arguments")
            base = objects.resolve(words[0], "port", "pin", "cell", "net", "clock")
            if name == "filter_collection":
                return objects.handles([item for item in base if objects.passes(item, words[1])])
            other = dict.fromkeys(objects.resolve(words[1], *{item.kind: 0 for item in base}))
            return objects.handles([*base, *other] if name[0] == "a" else [i for i in base if i not in other])
        return None

    def handle(self, name: str, words: list[str]) -> str | list[str]:
        if name in self.obeyed:
            self.obeyed[name](words)
            return ""
        if query := _QUERY.fullmatch(name):
            return self.objects.query(query[1], words)
        if (answer := self._collection_command(name, words)) is not None:
            return answer
        if close := get_close_matches(name, self.obeyed, n=1, cutoff=0.9):
            if not name.startswith(("set_min_", "unset_", "reset_")):
                raise ValueError(f"there is no command '{name}'; did you mean '{close[0]}'?")
        elif not _OTHER_COMMAND.fullmatch(name):
            kind = looks_like(read_text(self.script.path)) if not self.constraints.clocks else ""
            raise ValueError(f"'{name[:60]}' is not an SDC or Tcl command{'' if 'SDC' in kind else kind}")
        self.constraints.ignored[name] += 1
        return ""


def read_sdc(
    path: Path, layout: Layout, library: Library, environment: Mapping[str, str], constraints: Constraints
) -> list[str]:
    """Add to `constraints`. Returns the names and patterns that matched nothing."""
    script = TclScript(path, environment)
    sdc = _Sdc(script, layout, library, constraints)
    script.run(sdc.handle)
    return list(dict.fromkeys(sdc.objects.unmatched))
