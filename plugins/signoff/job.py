"""The pins and nets that sign-off asks OpenSTA about."""

from collections.abc import Iterable

from clockwright.flow.db import Design, Kind, Layout, Net, Pin, pins_of_kind


def register_pins(design: Design) -> list[Pin]:
    """The clock pins that our trace reaches, balanced or not."""
    pins = (pin for tree in design.trees for pin in tree.pins[1:])
    return [pin for pin in pins if (cell := design.cell_of(pin)) and cell.is_register_clock(pin.name)]


def clock_nets(design: Design, layout: Layout) -> list[Net]:
    names = design.replaced_nets | {tree.name for tree in design.trees}
    return [net for net in layout.nets.values() if net.name in names and len(net.pins) > 1]


def _one_timed_pin(design: Design, net: Net) -> Pin | None:
    """A net is found by a pin, as it may have another name in the Verilog."""
    return next((pin for pin in net.named_pins if design.cell_of(pin)), None)


def _other_inputs(design: Design, layout: Layout, clocked: Iterable[Pin]) -> Iterable[Pin]:
    on_clock = {pin for tree in design.trees for pin in tree.pins}
    for owner in dict.fromkeys(pin.instance for pin in clocked):
        for name, facts in layout.instances[owner].master.signal_pins.items():
            if facts.direction == "INPUT" and Pin(owner, name) not in on_clock:
                yield Pin(owner, name)


def name_lists(design: Design, layout: Layout) -> dict[str, Iterable[Pin]]:
    registers = register_pins(design)
    return {
        "registers": registers,
        "data": _other_inputs(design, layout, registers),
        "enables": _other_inputs(design, layout, pins_of_kind(design.trees, Kind.GATE)),
        "clock_nets": (pin for net in clock_nets(design, layout) if (pin := _one_timed_pin(design, net))),
    }
