"""The clock nets' parasitics as SPEF (IEEE 1481)."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ..db.design import Design
from ..db.layout import Layout, Pin
from ..db.netlist import ClockNetlist
from ..db.riders import rider_wire
from ..db.technology import WireRC
from ..timing.wiring import Wiring
from .names import bus_bit, plain_name
from .verilog import net_alias, written_wire_names

_SECTION_UM = 20.0  # a longer wire is written as several π sections
_SPELLABLE = re.compile(r"[A-Za-z_][\w\[\]/.$-]*", re.A)
_ESCAPES = {ord(char): f"\\{char}" for char in "[]/.$-"}
_LEAST_OHM = 0.001  # a timer may drop a resistor of 0


class SpefNames:
    """Names as the Verilog has them. One that SPEF has no spelling for goes in the name map, as a string."""

    def __init__(self, layout: Layout, renamed: Mapping[str, str]) -> None:
        self.layout, self._renamed = layout, renamed
        self._mapped: dict[str, str] = {}

    def _spelt(self, name: str, bus_chars: str | None = None) -> str:
        bit = bus_bit(name, bus_chars) if bus_chars else None
        plain, index = (plain_name(bit[0]), f"[{bit[1]}]") if bit else (plain_name(name), "")
        if _SPELLABLE.fullmatch(plain):
            return plain.translate(_ESCAPES) + index
        # A timer takes the string as its own spelling of the name, in which these are escaped.
        own = re.sub(r"[\[\]/\\]", r"\\\g<0>", plain) + index
        return self._mapped.setdefault(own, f"*{len(self._mapped) + 1}")

    def pin(self, pin: Pin) -> str:
        if pin.is_port:
            return self._spelt(pin.name, self.layout.bus_chars)
        return f"{self._spelt(pin.instance)}:{self._spelt(pin.name, '[]')}"

    def net(self, name: str, pins: list[Pin]) -> str:
        if any(pin.is_port for pin in pins):
            return self._spelt(net_alias(self.layout, name, pins), self.layout.bus_chars)
        return self._spelt(self._renamed.get(name, name))

    def adopt(self, text: str) -> None:
        """Go on from the name map of a file that we wrote."""
        for index, name in re.findall(r'^(\*\d+) "(.*)"$', text, re.M):
            self._mapped[plain_name(name)] = index

    def map_lines(self) -> list[str]:
        quoted = {index: re.sub(r'["\\]', r"\\\g<0>", name) for name, index in self._mapped.items()}
        return ["", "*NAME_MAP", *(f'{index} "{name}"' for index, name in quoted.items())] if quoted else []


def _net_body(
    name: str, wiring: Wiring, nodes: range, labels: dict[int, str], stubs: list[tuple[str, str, WireRC]]
) -> list[str]:
    caps = dict.fromkeys(labels.values(), 0.0)
    resistors = []

    def label(node: int | None) -> str:
        text = labels[node] if node in labels else f"{name}:{len(caps)}"
        caps.setdefault(text, 0.0)
        return text if node is None else labels.setdefault(node, text)

    columns = (wiring.parent, wiring.length, wiring.r, wiring.c)
    wires = (column[nodes.start + 1 : nodes.stop].tolist() for column in columns)
    for node, parent, length, r, c in zip(nodes[1:], *wires, strict=True):
        sections, near = int(length // _SECTION_UM) + 1, label(parent)
        for section in range(sections):
            far = label(node if section == sections - 1 else None)
            resistors.append(f"{near} {far} {max(r / sections, _LEAST_OHM):.6f}")
            for end in (near, far):
                caps[end] += c / sections / 2
            near = far
    for near, far, wire in stubs:
        resistors.append(f"{near} {far} {max(wire.r, _LEAST_OHM):.6f}")
        caps[near], caps[far] = caps[near] + wire.c / 2, wire.c / 2
    lines = ["*CAP", *(f"{k} {node} {cap:.6f}" for k, (node, cap) in enumerate(caps.items(), 1))]
    return [*lines, "*RES", *(f"{k} {resistor}" for k, resistor in enumerate(resistors, 1))]


def net_lines(
    spelling: SpefNames,
    net: str,
    pins: list[Pin],
    wiring: Wiring,
    number: int,
    points: list[int],
    riders: Sequence[tuple[Pin, Pin, WireRC]] = (),
) -> list[str]:
    """Net `number` of a wiring. The driver is the first pin, and `points` are where the next ones are.

    The last pins are `riders`, each with the pin that it hangs on and the wire between.
    """
    name, names = spelling.net(net, pins), [spelling.pin(pin) for pin in pins]
    nodes = range(wiring.start[number], wiring.start[number + 1])
    stubs = [(spelling.pin(host), spelling.pin(rider), wire) for rider, host, wire in riders]
    total = wiring.c[nodes.start : nodes.stop].sum() + sum(wire.c for _, _, wire in stubs)
    lines = ["", f"*D_NET {name} {total:.6f}", "*CONN"]
    for k, (pin, label) in enumerate(zip(pins, names, strict=True)):
        is_load = k > 0 and not (pin.instance in spelling.layout.instances and spelling.layout.drives(pin))
        lines.append(f"*P {label} {'IO'[is_load]}" if pin.is_port else f"*I {label} {'OI'[is_load]}")
    labels = dict(zip([nodes[0], *points], names[: len(pins) - len(riders)], strict=True))
    return [*lines, *_net_body(name, wiring, nodes, labels, stubs), "*END"]


def spef_file(spelling: SpefNames, nets: list[str]) -> str:
    """`nets` are the lines of `net_lines`."""
    title = re.sub(r'["\\]', "_", spelling.layout.name)
    header = [
        '*SPEF "IEEE 1481-1998"', f'*DESIGN "{title}"', '*DATE ""', '*VENDOR ""', '*PROGRAM "clockwright"',
        '*VERSION ""', '*DESIGN_FLOW "PIN_CAP NONE"', "*DIVIDER /", "*DELIMITER :", "*BUS_DELIMITER [ ]",
        "*T_UNIT 1 PS", "*C_UNIT 1 FF", "*R_UNIT 1 OHM", "*L_UNIT 1 HENRY",
    ]  # fmt: skip
    return "\n".join([*header, *spelling.map_lines(), *nets, ""])


def spef_text(design: Design, wirings: Sequence[Wiring], netlist: ClockNetlist) -> str:
    """`wirings` holds one drawing of each tree. Names match those of the Verilog."""
    assert design.layout is not None
    lines = []
    spelling = SpefNames(design.layout, written_wire_names(design, netlist))
    for net in (net for net in netlist.nets if net.loads):
        wiring = wirings[net.tree.index]
        number = int(np.searchsorted(wiring.drivers, net.driver))
        hosts = ((pin, net.tree.riders[pin]) for pin in net.pins[len(net.loads) + 1 :])
        riders = [(pin, host, rider_wire(design, pin, host)) for pin, host in hosts]
        points = wiring.node_of[net.loads].tolist()
        lines += net_lines(spelling, net.name, net.pins, wiring, number, points, riders)
    return spef_file(spelling, lines)
