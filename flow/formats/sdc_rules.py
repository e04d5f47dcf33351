"""SDC's limits, drivers, loads, constants and marks. Each method is one command."""

import math

from ..db.constraints import Drive
from ..errors import did_you_mean
from .sdc_arguments import Arguments, stated_unit, words_of
from .sdc_clocks import ClockCommands
from .text import finite

_EDGES = "rise fall min max"
_DRIVE = "lib_cell cell library pin from_pin input_transition_rise input_transition_fall multiply_by clock"
_UNITS = "time capacitance resistance voltage current power distance"
_LEVELS = {"0": False, "zero": False, "1": True, "one": True}


class RuleCommands(ClockCommands):
    def _tighten(self, words: list[str], limit: str, unit: float) -> None:
        """A limit for one edge holds for both. One on a pin waits until the clock is traced."""
        given = Arguments(words, "", "clock_path data_path rise fall")
        value, items = self._value_and_objects(given, "design", "clock", "port", "pin", "cell")
        if not given.covers("clock_path", "data_path"):
            return
        repeaters = (
            i.value if i.kind == "lib_cell" else i.value[0] for i in items if i.kind.startswith("lib_")
        )
        if (
            len(given.rest) == 1
            or any(item.kind in ("design", "clock") for item in items)
            or any(self.design.library.cells[name].is_repeater for name in repeaters)
        ):
            if value <= 0 or (limit == "fanout" and value < 2):
                raise ValueError(f"no tree can keep a {limit} limit of {value:g}")
            new = int(value) if limit == "fanout" else value * unit
            setattr(self.constraints.limits, limit, min(new, getattr(self.constraints.limits, limit) or new))
        limits = self.constraints.pin_limits
        for pin in (pin for item in items for pin in self.objects.pins_of(item)):
            limits[limit, pin] = min(value * unit, limits.get((limit, pin), math.inf))

    def set_max_fanout(self, words: list[str]) -> None:
        self._tighten(words, "fanout", 1)

    def set_max_transition(self, words: list[str]) -> None:
        self._tighten(words, "slew", self.objects.ps)

    def set_max_capacitance(self, words: list[str]) -> None:
        self._tighten(words, "load", self.objects.ff)

    def set_driving_cell(self, words: list[str]) -> None:
        given = Arguments(words, _DRIVE, f"{_EDGES} dont_scale no_design_rule clock_fall")
        named, cells = given.get("lib_cell") or given.get("cell"), self.design.library.cells
        if not (found := self.objects.resolve(named, "lib_cell")):
            name = " ".join(words_of(named))
            raise ValueError(f"no Liberty file has the driving cell '{name}'{did_you_mean(name, cells)}")
        cell, pin, source = cells[found[0].value], given.get("pin") or None, given.get("from_pin") or None
        if not any(pin in (None, arc.target) and source in (None, arc.source) for arc in cell.arcs):
            raise ValueError(
                f"{cell.name} has no timing arc to pin '{pin}'{did_you_mean(pin or '', cell.outputs)}"
            )
        slew = max(finite(given.get(f"input_transition_{edge}", "0")) for edge in ("rise", "fall"))
        ports = self.objects.resolve(given.objects, "port", "net")
        if not (given.covers("max", "min") and given.covers("rise", "fall")):
            self._unheeded(
                ports, "this driving cell is not used: the one for -rise and -max drives both edges"
            )
            return
        if finite(given.get("multiply_by", "1")) != 1:
            self._unheeded(ports, "-multiply_by is not used")
        for port in (pin for item in ports for pin in self.objects.pins_of(item) if pin.is_port):
            self.constraints.drives[port.name] = Drive(cell.name, pin, source, slew * self.objects.ps)

    def set_drive(self, words: list[str]) -> None:
        resistance, ports = self._value_and_objects(Arguments(words, "", _EDGES), "port")
        self._unheeded(ports if resistance else [], "set_drive is not used: give the port a set_driving_cell")

    def set_input_transition(self, words: list[str]) -> None:
        given = Arguments(words, "clock", f"{_EDGES} clock_fall")
        slew, ports = self._value_and_objects(given, "port")
        if slew < 0:
            raise ValueError("a transition cannot be negative")
        for port in (item.value.name for item in ports if item.kind == "port"):
            old = self.constraints.drives.get(port, Drive())
            if not old.cell and given.covers("max", "min"):
                other_edge = old.slew if given.for_one_edge else 0
                self.constraints.drives[port] = Drive(slew=max(slew * self.objects.ps, other_edge))

    def set_load(self, words: list[str]) -> None:
        given = Arguments(words, "", f"{_EDGES} pin_load wire_load subtract_pin_load")
        load, items = self._value_and_objects(given, "port", "net")
        if load < 0:
            raise ValueError("a load cannot be negative")
        self._unheeded([item for item in items if item.kind == "net"], "set_load on a clock net is not used")
        part = "wire" if "wire_load" in given else "pin"
        for port in (item.value.name for item in items if item.kind == "port" and given.covers("max", "min")):
            parts = self.port_loads.setdefault(port, {})
            parts[part] = max(load * self.objects.ff, parts.get(part, 0) if given.for_one_edge else 0)
            self.constraints.loads[port] = sum(parts.values())

    def set_case_analysis(self, words: list[str]) -> None:
        if len(words) < 2 or words[0] not in (*_LEVELS, "rise", "rising", "fall", "falling"):
            raise ValueError("set_case_analysis takes 0, 1, rising or falling, and then pins")
        pins = self.objects.pins(" ".join(words[1:]))
        if words[0] in _LEVELS:
            self.constraints.constants |= dict.fromkeys(pins, _LEVELS[words[0]])
        else:
            self._unheeded(pins, f"set_case_analysis {words[0]} is not used")

    def set_logic_zero(self, words: list[str]) -> None:
        self.set_case_analysis(["0", *words])

    def set_logic_one(self, words: list[str]) -> None:
        self.set_case_analysis(["1", *words])

    def unset_case_analysis(self, words: list[str]) -> None:
        for pin in self.objects.pins(" ".join(words)):
            self.constraints.constants.pop(pin, None)

    def set_disable_timing(self, words: list[str], on: bool = True) -> None:
        given, rules = Arguments(words, "from to", "restore"), self.constraints
        change = "update" if on and "restore" not in given else "difference_update"
        ends = [words_of(given.get(flag)) or [""] for flag in ("from", "to")]
        ends = [
            [i.value[1] if (i := self.objects.item_of(end)) and i.kind == "lib_pin" else end for end in e]
            for e in ends
        ]
        for item in self.objects.resolve(given.objects, "cell", "pin", "port", "lib_cell", "lib_pin"):
            pins = self.objects.pins_of(item)
            if item.kind in ("cell", "lib_cell"):
                arcs = {(pin.instance, start, end) for pin in pins for start in ends[0] for end in ends[1]}
                getattr(rules.disabled_arcs, change)(arcs)
            else:
                getattr(rules.disabled_pins, change)(pins)

    def unset_disable_timing(self, words: list[str]) -> None:
        self.set_disable_timing(words, on=False)

    def set_dont_touch(self, words: list[str]) -> None:
        rest, rules = Arguments(words).rest, self.constraints
        on = rest[1:] not in (["false"], ["0"])
        for item in self.objects.resolve(" ".join(rest[:1]), "cell", "net"):
            instances = {pin.instance for pin in self.objects.pins_of(item) if not pin.is_port}
            marked, names = (
                (rules.kept_nets, {item.value}) if item.kind == "net" else (rules.kept_instances, instances)
            )
            (marked.update if on else marked.difference_update)(names)

    def unset_dont_touch(self, words: list[str]) -> None:
        self.set_dont_touch([*words[:1], "false"])

    def set_dont_use(self, words: list[str]) -> None:
        on, marked = words[-1:] not in (["false"], ["0"]), self.constraints.dont_use
        named = " ".join(word for word in words if word not in ("true", "false", "0", "1"))
        (marked.update if on else marked.difference_update)(
            i.value for i in self.objects.resolve(named, "lib_cell")
        )

    def unset_dont_use(self, words: list[str]) -> None:
        self.set_dont_use([*words, "false"])

    def _units(self, words: list[str]) -> dict[str, float]:
        given = Arguments(words, f"{_UNITS} digits suffix")
        texts = {unit: given.get(flag) for flag, unit in (("time", "ps"), ("capacitance", "fF"))}
        return {unit: stated_unit(text, unit) for unit, text in texts.items() if text}

    def set_cmd_units(self, words: list[str]) -> None:
        units = self._units(words)
        self.objects.ps = units.get("ps", self.objects.ps)
        self.objects.ff = units.get("fF", self.objects.ff)

    def set_units(self, words: list[str]) -> None:
        """As in OpenSTA, it only checks."""
        for unit, stated in self._units(words).items():
            if not math.isclose(stated, used := self.objects.ps if unit == "ps" else self.objects.ff):
                self.design.warnings.append(
                    f"{self.where}: set_units states {stated:g} {unit}, but numbers are read in {used:g} {unit}, "
                    "as OpenSTA reads them; set_cmd_units changes that"
                )

    def set_hierarchy_separator(self, words: list[str]) -> None:
        if words != ["/"]:
            raise ValueError("only / is supported between the levels of a name")

    def current_instance(self, words: list[str]) -> None:
        if words not in ([], ["."], [""]):
            raise ValueError("current_instance is not supported: give names from the top of the design")
