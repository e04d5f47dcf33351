"""Whether a written design computes what the input did. It shares nothing with the clock tracer."""

from collections.abc import Iterator
from operator import attrgetter

from clockwright.flow.db import Cell, ClockNetlist, Design, Layout, Pin

_Origins = dict[Pin, tuple[Pin, bool]]


def _cell(design: Design, layout: Layout, name: str) -> Cell | None:
    instance = layout.instances.get(name)
    return design.library.cells.get(instance.master.name) if instance else None


def _origins(design: Design, layout: Layout, transparent: set[str]) -> _Origins:
    """Each pin on the clock -> the root behind it and whether inverted since, through the `transparent` cells."""
    origins: _Origins = {}
    pending, seen = [(tree.pins[0], tree.pins[0], False) for tree in design.trees], set()
    while pending:
        driver, root, inverted = pending.pop()
        net = layout.net_of.get(driver)
        if net is None or driver in seen:
            continue
        seen.add(driver)
        for pin in (pin for pin in net.pins if pin != driver):
            if pin.instance in transparent:
                cell = _cell(design, layout, pin.instance)
                if cell and cell.is_repeater and pin.name == cell.inputs[0]:
                    pending.append((Pin(pin.instance, cell.outputs[0]), root, inverted != cell.inverts))
            origins[pin] = _as_in_input(design, root), inverted
    return origins


def _as_in_input(design: Design, pin: Pin) -> Pin:
    gate = design.new_gates.get(pin.instance)
    return Pin(gate.original, pin.name) if gate else pin


def _gate_faults(design: Design, before: Layout, after: Layout) -> Iterator[str]:
    """A new gate must compute what its original did, from the same nets."""
    for name, gate in design.new_gates.items():
        cell, original = _cell(design, after, name), _cell(design, before, gate.original)
        if not (cell and original and cell.can_replace(original)):
            yield f"gate {name} is lost, or computes something else than {gate.original}"
            continue
        for pin in cell.inputs:
            was, now = before.net_of.get(Pin(gate.original, pin)), after.net_of.get(Pin(name, pin))
            rebuilt = was and was.name in design.replaced_nets and now
            if not rebuilt and (was and was.name) != (now and now.name):
                yield f"pin {pin} of gate {name} is on another net than that of {gate.original}"


def connection_faults(design: Design, before: Layout, after: Layout) -> Iterator[str]:
    gates = design.new_gates.keys()
    gone = design.replaced_instances - gates
    new = after.instances.keys() - (before.instances.keys() - gone) - gates
    for name, instance in before.instances.items():
        if name not in gone and name not in after.instances:
            yield f"instance {name} is lost"
        elif name not in design.replaced_instances and after.instances[name].master is not instance.master:
            yield f"instance {name} changed its cell"
    yield from _gate_faults(design, before, after)
    was, now = _origins(design, before, gone), _origins(design, after, new)
    for name in sorted(new):
        cell = _cell(design, after, name)
        if not (cell and cell.is_repeater and Pin(name, cell.inputs[0]) in now):
            yield f"new instance {name} is not a buffer or inverter on the clock"
    yield from (f"{pin} has lost its clock" for pin in was if pin.instance not in gone and pin not in now)
    for pin, origin in now.items():
        old = was.get(_as_in_input(design, pin))
        if pin.instance not in new and old is None:
            yield f"{pin} was not on the clock, and now is"
        elif pin.instance not in new and old and old != origin:
            yield f"{pin} has another clock {'source' if old[0] != origin[0] else 'polarity'}"

    def other_pins(layout: Layout, name: str, on_clock: _Origins, ours: set[str]) -> list[Pin]:
        pins = layout.nets[name].pins if name in layout.nets else []
        is_clock = any(pin in on_clock for pin in pins[:2])
        return [] if is_clock else [pin for pin in pins if pin.instance not in ours and pin not in supplies]

    cells = (i for i in before.instances.values() if i.is_new)
    supplies = {Pin(i.name, pin) for i in cells for pin in i.master.pins.keys() - i.master.signal_pins.keys()}

    removed, added = gone | gates, new | gates
    for name in sorted(before.nets.keys() | after.nets.keys()):
        same = name in before.nets and name in after.nets and before.nets[name].pins == after.nets[name].pins
        if not same and other_pins(before, name, was, removed) != other_pins(after, name, now, added):
            yield f"net {name} changed"
    for name, port in after.ports.items():
        pin = Pin("PIN", name)
        if pin in now and port.net != after.net_of[pin].name and port.net != before.ports[name].net:
            yield f"port {name} names another net than the one that lists it"


def netlist_faults(netlist: ClockNetlist, after: Layout) -> Iterator[str]:
    for net in (net for net in netlist.nets if not net.tree.frozen):
        if net.name not in after.nets or set(after.nets[net.name].pins) != set(net.pins):
            yield f"net {net.name} is not the net that was timed"
    what_and_where = attrgetter("master", "x", "y", "orient")
    for cell in netlist.instances:
        found = after.instances.get(cell.name)
        if not found or what_and_where(found) != what_and_where(cell):
            yield f"{cell.name} is not the cell that was timed"


def edit_faults(design: Design, after: Layout) -> Iterator[str]:
    """Whether the cells and nets that stages edited are written as they left them."""
    assert design.layout is not None
    live, facts = design.layout, attrgetter("master", "status", "x", "y", "orient")
    gone = design.replaced_instances | design.floorplan.fillers
    for name in (name for name in live.journal.instances if name not in live.instances):
        if (
            name in after.instances
            and not after.instances[name].master.is_filler
            and name not in design.new_gates
        ):
            yield f"{name} was removed, but is written"
    for cell in (i for i in live.instances.values() if i.moved or i.name in live.journal.instances):
        if cell.name not in gone and facts(after.instances[cell.name]) != facts(cell):
            yield f"{cell.name} is not written as it was placed"
    for name in live.journal.nets.keys() & after.nets.keys() & live.nets.keys() - design.replaced_nets:
        if after.nets[name].wiring and not live.nets[name].wiring and not design.routes:
            yield f"net {name} was unrouted, but has wires"


def supply_faults(before: Layout, after: Layout) -> Iterator[str]:
    listed = {pin.name for net in before.special_nets for pin in net.pins if not pin.is_port}
    for name, instance in after.instances.items():
        if name not in before.instances:
            for pin in (p for p, facts in instance.master.pins.items() if facts.is_supply and p in listed):
                if Pin(name, pin) not in after.net_of and Pin("*", pin) not in after.net_of:
                    yield f"supply pin {name}/{pin} is on no net"
