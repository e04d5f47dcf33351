"""A module's pins in a flat design, where only the names of instances and nets tell of the hierarchy."""

import re
from functools import cached_property

from .design import Design
from .layout import Net, Pin
from .lookup import Lookup

_DIVIDER = re.compile(r"[/.]")


def _path(name: str) -> str:
    """Synthesis joins a flattened module's names with a slash or with a dot."""
    return _DIVIDER.sub("/", name.replace("\\", ""))


class ModulePins:
    def __init__(self, design: Design, lookup: Lookup) -> None:
        self.design, self.layout = design, lookup.layout
        self.taken_as: dict[str, str] = {}  # pin -> net, once that has been settled

    @cached_property
    def _modules(self) -> set[str]:
        modules = set()
        for name in {_path(name).rpartition("/")[0] for name in (*self.layout.instances, *self.layout.nets)}:
            while name and name not in modules:
                modules.add(name)
                name = name.rpartition("/")[0]
        return modules - {_path(name) for name in self.layout.instances}

    @cached_property
    def _nets(self) -> dict[str, str]:
        return {_path(name): name for name in self.layout.nets}

    def could_be(self, name: str) -> bool:
        plain = "/" in name and not {"*", "?"} & set(name)
        return plain and _path(name).rpartition("/")[0] in self._modules

    def named_net(self, name: str) -> str | None:
        """The net that took its name from this pin."""
        return self.taken_as.get(name) or self._nets.get(_path(name))

    def _clocks_something(self, pins: list[Pin]) -> bool:
        seen, pending = set(pins), list(pins)
        while pending:
            pin = pending.pop()
            if not (cell := self.design.cell_of(pin)) or pin.name not in cell.inputs:
                continue
            if cell.pins[pin.name].is_clock:
                return True
            outputs = (Pin(pin.instance, output) for output in cell.passes(pin.name))
            behind = {load for output in outputs for load in self.layout.pins_with(output)} - seen
            seen |= behind
            pending += behind
        return False

    def clock_nets(self, name: str) -> tuple[list[Net], list[Net]]:
        """The nets that lead to a clock pin and leave this pin's module, and those that enter it."""
        prefix = _path(name).rpartition("/")[0] + "/"
        inside = {name for name in self.layout.instances if _path(name).startswith(prefix)}
        leaving: list[Net] = []
        entering: list[Net] = []
        nets = (net for net in self.layout.nets.values() if any(pin.instance in inside for pin in net.pins))
        for net in nets:
            pins = net.named_pins
            from_inside = any(pin.instance in inside and self.layout.drives(pin) for pin in pins)
            if self._clocks_something([pin for pin in pins if (pin.instance in inside) != from_inside]):
                (leaving if from_inside else entering).append(net)
        return leaving, entering
