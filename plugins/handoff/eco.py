"""`eco.tcl`: the edits that turn the design that was read into the one that was written, for OpenROAD."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from clockwright.flow import Context, Writer
from clockwright.flow.db import Changes, Design, Instance, Layout, Net, Pin, find_changes
from clockwright.flow.formats import rule_layers, tcl_word as word

from .wires import shield_rows, wire_rows

_PROCEDURES = Path(__file__).with_name("eco_procedures.tcl")
_ORIENTATIONS = ("R0", "MY", "MX", "R180", "R90", "R270", "MXR90", "MYR90")  # as in ORIENTATIONS


def _placement_sum(instances: Iterable[Instance]) -> int:
    """Changes when a cell is moved, renamed or resized, whatever their order. The script computes it too."""
    return sum(
        sum((i.name + i.master.name).encode("ascii", "ignore")) * (i.as_read[0] + 7919 * i.as_read[1] + 1)
        for i in instances
        if i.status != "UNPLACED"
    )


def _place(instance: Instance) -> str:
    return f"{instance.x} {instance.y} {_ORIENTATIONS[instance.orient]}"


def _pin_words(pin: Pin, old_number: dict[Pin, int]) -> str:
    return f"{word(pin.instance)} {word(pin.name)} {old_number.get(pin, -1)}"


def _net_line(name: str, use: str, rule: str | None, pins: list[Pin], old_number: dict[Pin, int]) -> str:
    return (
        f"{word(name)} {use} {word(rule or '')} {{{' '.join(_pin_words(pin, old_number) for pin in pins)}}}"
    )


def _rewired(changes: Changes) -> list[Net]:
    """The edited nets, but for those that only lose the pins of removed cells."""

    def follows(old: Net, net: Net) -> bool:
        staying = [pin for pin in old.pins if pin.instance not in changes.removed]
        return bool(staying) and (staying, old.wiring) == (net.pins, net.wiring)

    read = changes.read.nets
    return [net for name, net in changes.nets.items() if not (name in read and follows(read[name], net))]


def _rule_line(design: Design, layout: Layout, name: str, index: int) -> str:
    layers = rule_layers(design, index, layout.dbu)
    widths = " ".join(f"{word(layer)} {width / layout.dbu}" for layer, width, _ in layers)
    spacings = " ".join(f"{word(layer)} {spacing / layout.dbu}" for layer, _, spacing in layers)
    return f"{word(name)} {{{widths}}} {{{spacings}}}"


def _ties(changes: Changes) -> Iterator[tuple[str, Pin]]:
    """A DEF's `( * VDD )` ties only the cells that are there when it is read, so new ones need their own."""
    listed = {pin: name for name, pins in changes.clock.supplies.items() for pin in pins}
    yield from ((name, pin) for pin, name in listed.items())
    for net in changes.read.special_nets:
        for name in (pin.name for pin in net.pins if pin.instance == "*"):
            pins = (Pin(i.name, name) for i in changes.added if name in i.master.pins)
            yield from ((net.name, pin) for pin in pins if pin not in listed)


def _cell_line(instance: Instance) -> str:
    return f"{word(instance.name)} {word(instance.master.name)} {_place(instance)}"


def eco_text(design: Design, context: Context) -> str:
    assert design.layout is not None
    changes, live = find_changes(design, context.netlist()), design.layout
    layout, gone, netlist, rewired = changes.read, changes.removed, changes.clock, _rewired(changes)
    rebuilt = changes.rebuilt | {net.name for net in rewired if net.name in layout.nets}
    old_nets = [layout.nets[name] for name in sorted(rebuilt)]
    old_number = {
        pin: k
        for k, net in enumerate(old_nets)
        for pin in net.pins
        if pin.is_port or pin.instance not in gone
    }
    use = "SIGNAL" if design.signals else "CLOCK"
    nets = [(net.name, use, net.rule, net.pins) for net in netlist.nets if not net.tree.frozen]
    for net in (net for net in rewired if net.pins):
        pins = sorted(
            net.named_pins, key=lambda pin: pin.instance in design.new_gates or not live.drives(pin)
        )
        nets.append((net.name, layout.use_of(net), net.rule, pins))
    loose = (pin for pin in old_number if pin not in live.net_of)
    tables: dict[str, Iterable[str]] = {
        "old_nets": (f"{word(net.name)} {len(net.pins)}" for net in old_nets),
        "old_cells": map(word, sorted(gone)),
        "altered_cells": map(_cell_line, changes.altered),
        "new_cells": (f"{_cell_line(i)} {'DIST' if i.master.is_filler else 'TIMING'}" for i in changes.added),
        "members": (f"{word(name)} {word(f.group)} {word(f.name)}" for name, f in netlist.fences.items()),
        "rules": (_rule_line(design, layout, name, index) for name, index in netlist.rules.items()),
        "nets": (_net_line(*net, old_number) for net in nets),
        "loose_pins": (_pin_words(pin, old_number) for pin in loose),
        "ties": (f"{word(net)} {word(pin.instance)} {word(pin.name)}" for net, pin in _ties(changes)),
        "wires": wire_rows(design, context.netlist()),
        "shields": shield_rows(design),
    }
    facts = (
        f"design {word(layout.name)} dbu {layout.dbu} cell_count {len(layout.instances)}",
        f"placement_sum {_placement_sum(layout.instances.values())}",
        f"propagate {int(context.builds_tree and not design.signals)}",
    )
    scripts = [_PROCEDURES, *([_PROCEDURES.with_name("eco_wires.tcl")] if design.routes else [])]
    lines = [
        *(script.read_text(encoding="ascii") for script in scripts),
        f"::clockwright::begin {{{' '.join(facts)}}}",
    ]
    # One command a row: OpenROAD reads a script line by line, in time quadratic in a command's length.
    lines += [f"::clockwright::row {name} {{{row}}}" for name, rows in tables.items() for row in rows]
    return "\n".join([*lines, "::clockwright::apply_eco\n"])


ECO = Writer("eco", "eco.tcl", eco_text, needs_layout=True, aside=True)
