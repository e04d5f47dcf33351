"""The pins that are not balanced, and why."""

from collections import defaultdict
from collections.abc import Iterator
from html import escape

from clockwright.flow import Context
from clockwright.flow.db import Design, Kind, Pin, Tree
from clockwright.flow.formats import plain_name
from clockwright.flow.toolkit.markup import Link, anchor

from .pins import Pins, link

_MOST_OPEN = 12  # a longer list starts folded


def _is_cut(design: Design, pin: Pin) -> bool:
    rules, cell = design.constraints, design.cell_of(pin)
    outputs = [Pin(pin.instance, name) for name in cell.passes(pin.name)] if cell else []
    arcs = any(
        instance == pin.instance and source in ("", pin.name) for instance, source, _ in rules.disabled_arcs
    )
    return arcs or not rules.disabled_pins.isdisjoint([pin, *outputs])


def _reason(design: Design, tree: Tree, pin: Pin, roots: set[str]) -> str:
    rules, cell = design.constraints, design.cell_of(pin)
    if pin in rules.excluded_pins:
        gates = [design.trees[feed.tree].pins[feed.node] for feed in tree.feeds]
        if gates and rules.excluded_pins.issuperset(gates):
            return f"Behind {plain_name(str(gates[0]))}, which is excluded"
        return "Listed in pins.exclude"
    if pin.is_port:
        return "An output port"
    if cell is None or pin.name not in cell.pins:
        return "No Liberty file describes the pin"
    if any(Pin(pin.instance, name) in rules.clock_stops for name in (pin.name, *cell.passes(pin.name))):
        return "The SDC stops the clock here (set_sense)"
    if pin.name in cell.outputs:
        return "Another driver of the clock's net"
    if not cell.passes(pin.name):
        return "Not a clock pin: the clock is used as data"
    if _is_cut(design, pin):
        return "The SDC cuts the path through the cell (set_disable_timing)"
    if pin.instance in roots:
        return "The cell passes another clock, as a constant selects or the SDC defines it there"
    if cell.is_repeater:
        return "A buffer that drives no clock pin, such as a dummy load"
    return "The clock reaches no register through this cell"


def _excluded(design: Design, pins: Pins) -> Iterator[tuple[str, Link | str]]:
    listed, roots = design.constraints.excluded_pins, {tree.pins[0].instance for tree in design.trees}
    for tree in design.trees:
        for node, kind in enumerate(tree.kind[: len(tree.pins)].tolist()):
            if kind == Kind.STOP or (kind == Kind.GATE and tree.pins[node] in listed):
                name = pins.name(tree, node)
                yield _reason(design, tree, tree.pins[node], roots), link(name, name)
        for diode in tree.riders:
            yield "An antenna diode, which counts as load on the pin that it guards", plain_name(str(diode))
    for pin in design.unreached:
        net = design.layout.net_of.get(pin) if design.layout else None
        on = f"on net {net.name}" if net else "not connected"
        yield "No clock reaches it", plain_name(f"{pin} ({on})")


def excluded(design: Design, context: Context) -> str:
    by_reason = defaultdict(list)
    for reason, pin in _excluded(design, Pins(design, context)):
        by_reason[reason].append(anchor(pin) if isinstance(pin, Link) else escape(pin))
    lists = (
        f"<details{' open' * (len(pins) <= _MOST_OPEN)}><summary>{escape(reason)}: {len(pins):,}</summary>"
        f"<p>{', '.join(pins)}</p></details>\n"
        for reason, pins in by_reason.items()
    )
    lead = "These pins are not balanced, and count in no skew or latency." if by_reason else "None."
    return f'<div id="excluded"><p>{lead}</p>\n{"".join(lists)}</div>' if design.trees or by_reason else ""
