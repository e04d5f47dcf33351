"""The files that OpenSTA is run on.

The user's SDC is not among them. It has run in our own interpreter, as for `run`, and OpenSTA gets the
constraints that it came to. Every name travels in hexadecimal, so none is ever read as Tcl.
"""

import re
from collections.abc import Iterable
from pathlib import Path

from clockwright.flow import InputError
from clockwright.flow.db import Command, Design, Item, Kind, Layout, Net, Pin, pins_of_kind
from clockwright.flow.formats import plain_name, read_text, write_text

_CONSTRAINT = re.compile(r"(un)?set_\w+|(create|delete)_(generated_)?clock|group_path|(remove|reset)_\w+")
# Sign-off chooses itself when the clock is ideal. The rest bear on no slack, and not every OpenSTA has them.
_NOT_FOR_THE_TIMER = re.compile(
    r"(un)?set_(propagated_clock|ideal_net\w*|units|dont_\w+|max_(area|fanout|transition|capacitance)|fix_\w+|"
    r"(layer|wire)_rc|hierarchy_separator)|current_instance"
)


def _hexed(text: str) -> str:
    return "x" + text.encode("utf-8", "surrogateescape").hex()


def _object(item: Item) -> str:
    if item.kind == "query":
        return f"query [{_call(item.value)}]"
    if item.kind in ("port", "pin", "cell", "net"):
        return f"{item.kind} {_hexed(plain_name(str(item.value)))}"
    return f"{item.kind} {_hexed('/'.join(item.value) if item.kind == 'lib_pin' else item.value)}"


def _call(command: Command) -> str:
    words = (
        f"[text {_hexed(word)}]" if isinstance(word, str) else f"[objects {' '.join(map(_object, word))}]"
        for word in command.words
    )
    return f"constrain [text {_hexed(command.name)}] {' '.join(words)}"


def left_out(design: Design) -> list[str]:
    """The SDC's commands that are no constraints, such as reports."""
    names = (command.name for command in design.sdc_commands)
    return [name for name in names if not (_CONSTRAINT.fullmatch(name) or _NOT_FOR_THE_TIMER.fullmatch(name))]


def _constraints(design: Design) -> Iterable[Command]:
    for command in design.sdc_commands:
        if _CONSTRAINT.fullmatch(command.name) and not _NOT_FOR_THE_TIMER.fullmatch(command.name):
            yield command
    yield Command("set_cmd_units", ("-time", "ps"))
    for clock in (clock for clock in design.constraints.clocks.values() if not clock.in_sdc):
        if clock.period is None:
            raise InputError(f"slack needs a period: give the clock '{clock.name}' one in the recipe")
        sources = tuple(Item("port" if pin.is_port else "pin", pin) for pin in clock.sources)
        yield Command("create_clock", ("-name", clock.name, "-period", f"{clock.period:.9g}", sources))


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


def prepare_design(folder: Path, design: Design, layout: Layout) -> None:
    """All but the libraries of a corner, the Verilog and the SPEF."""
    for k, path in enumerate(design.library.lef_files):  # for OpenROAD, which links no cell without one
        write_text(folder / f"{k:04}.lef", read_text(path))
    registers = register_pins(design)
    lists: dict[str, Iterable[object]] = {
        "top": [layout.name],
        "registers": registers,
        "data": _other_inputs(design, layout, registers),
        "enables": _other_inputs(design, layout, pins_of_kind(design.trees, Kind.GATE)),
        "clock_nets": (pin for net in clock_nets(design, layout) if (pin := _one_timed_pin(design, net))),
    }
    for name, items in lists.items():
        write_text(folder / f"{name}.txt", "\n".join(_hexed(plain_name(str(item))) for item in items))
    write_text(folder / "constraints.txt", "\n".join(map(_call, _constraints(design))))


def prepare_corner(folder: Path, design: Design, corner: int) -> None:
    for old in folder.glob("*.lib"):
        old.unlink()
    for k, path in enumerate(design.library.corners[corner].files):
        write_text(folder / f"{k:04}.lib", read_text(path))
