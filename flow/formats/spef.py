"""The clock nets' parasitics as SPEF (IEEE 1481)."""

import re
from collections.abc import Sequence

import numpy as np

from ..db.design import Design
from ..db.layout import Layout, Pin
from ..db.netlist import ClockNetlist, derive_netlist
from ..errors import FlowError
from ..timing.wiring import Wiring
from .names import bus_bit, plain_name
from .verilog import net_alias

_SECTION_UM = 20.0  # a longer wire is written as several π sections
_LEAST_OHM = 0.001  # a timer may drop a resistor of 0


def _escaped(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_]", r"\\\g<0>", plain_name(name))


def _bit(name: str, bus_chars: str) -> str:
    bit = bus_bit(name, bus_chars)
    return f"{_escaped(bit[0])}[{bit[1]}]" if bit else _escaped(name)


def _net_body(name: str, wiring: Wiring, nodes: range, labels: dict[int, str]) -> list[str]:
    caps = dict.fromkeys(labels.values(), 0.0)
    resistors = []

    def label(node: int | None) -> str:
        text = labels[node] if node in labels else f"{name}:{len(caps)}"
        caps.setdefault(text, 0.0)
        return text if node is None else labels.setdefault(node, text)

    for node in nodes[1:]:
        sections, near = int(wiring.length[node] // _SECTION_UM) + 1, label(int(wiring.parent[node]))
        for section in range(sections):
            far = label(node if section == sections - 1 else None)
            resistors.append(f"{near} {far} {max(wiring.r[node] / sections, _LEAST_OHM):.6f}")
            for end in (near, far):
                caps[end] += wiring.c[node] / sections / 2
            near = far
    lines = ["*CAP", *(f"{k} {node} {cap:.6f}" for k, (node, cap) in enumerate(caps.items(), 1))]
    return [*lines, "*RES", *(f"{k} {resistor}" for k, resistor in enumerate(resistors, 1))]


def net_lines(
    layout: Layout, net: str, pins: list[Pin], wiring: Wiring, number: int, points: list[int]
) -> list[str]:
    """Net `number` of a wiring. The driver is the first pin, and `points` are where the others are."""
    names = [
        _bit(p.name, layout.bus_chars) if p.is_port else f"{_escaped(p.instance)}:{_bit(p.name, '[]')}"
        for p in pins
    ]
    nodes, alias = range(wiring.start[number], wiring.start[number + 1]), net_alias(layout, net, pins)
    name = _bit(alias, layout.bus_chars) if alias in layout.ports else _escaped(alias)
    lines = ["", f"*D_NET {name} {wiring.c[nodes.start : nodes.stop].sum():.6f}", "*CONN"]
    for k, (pin, label) in enumerate(zip(pins, names, strict=True)):
        lines.append(f"*P {label} {'IO'[k > 0]}" if pin.is_port else f"*I {label} {'OI'[k > 0]}")
    return [
        *lines,
        *_net_body(name, wiring, nodes, dict(zip([nodes[0], *points], names, strict=True))),
        "*END",
    ]


def spef_text(design: Design, wirings: Sequence[Wiring], netlist: ClockNetlist | None = None) -> str:
    """`wirings` holds one drawing of each tree. Names match those of the Verilog."""
    if design.layout is None:
        raise FlowError("a list of sinks has no netlist")
    layout, netlist = design.layout, netlist or derive_netlist(design)
    title = re.sub(r'["\\]', "_", layout.name)
    lines = [
        '*SPEF "IEEE 1481-1998"', f'*DESIGN "{title}"', '*DATE ""', '*VENDOR ""', '*PROGRAM "clockwright"',
        '*VERSION ""', '*DESIGN_FLOW "PIN_CAP NONE"', "*DIVIDER /", "*DELIMITER :", "*BUS_DELIMITER [ ]",
        "*T_UNIT 1 PS", "*C_UNIT 1 FF", "*R_UNIT 1 OHM", "*L_UNIT 1 HENRY",
    ]  # fmt: skip
    for net in (net for net in netlist.nets if net.loads):
        wiring = wirings[net.tree.index]
        number = int(np.searchsorted(wiring.drivers, net.driver))
        lines += net_lines(layout, net.name, net.pins, wiring, number, wiring.node_of[net.loads].tolist())
    return "\n".join(lines) + "\n"
