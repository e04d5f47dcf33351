"""Whether a written design computes what the input did. It shares nothing with the clock tracer."""

from collections.abc import Iterator

from clockwright.flow.db import ClockNetlist, Design, Layout, Pin


def _origins(design: Design, layout: Layout, transparent: set[str]) -> dict[Pin, tuple[Pin, bool]]:
    """Each pin on the clock -> the root behind it and whether inverted since, through the `transparent` cells."""
    origins: dict[Pin, tuple[Pin, bool]] = {}
    pending, seen = [(tree.pins[0], tree.pins[0], False) for tree in design.trees], set()
    while pending:
        driver, root, inverted = pending.pop()
        net = layout.net_of.get(driver)
        if net is None or driver in seen:
            continue
        seen.add(driver)
        for pin in (pin for pin in net.pins if pin != driver):
            cell = (
                design.library.cells.get(layout.instances[pin.instance].master.name)
                if pin.instance in transparent
                else None
            )
            if cell and cell.is_repeater and pin.name == cell.inputs[0]:
                pending.append((Pin(pin.instance, cell.outputs[0]), root, inverted != cell.inverts))
            origins[pin] = root, inverted
    return origins


def connection_faults(design: Design, before: Layout, after: Layout) -> Iterator[str]:
    gone = design.replaced_instances
    new = after.instances.keys() - (before.instances.keys() - gone)
    for name, instance in before.instances.items():
        if name not in gone and name not in after.instances:
            yield f"instance {name} is lost"
        elif name not in gone and after.instances[name].master.name != instance.master.name:
            yield f"instance {name} changed its cell"
    was, now = _origins(design, before, gone), _origins(design, after, new)
    for name in sorted(new):
        cell = design.library.cells.get(after.instances[name].master.name)
        if not (cell and cell.is_repeater and Pin(name, cell.inputs[0]) in now):
            yield f"new instance {name} is not a buffer or inverter on the clock"
    old_pins, new_pins = (
        {pin for pin in was if pin.instance not in gone},
        {pin for pin in now if pin.instance not in new},
    )
    for pin in sorted(old_pins | new_pins):
        if pin not in new_pins:
            yield f"{pin} has lost its clock"
        elif pin not in old_pins:
            yield f"{pin} was not on the clock, and now is"
        elif was[pin] != now[pin]:
            yield f"{pin} has another clock {'source' if was[pin][0] != now[pin][0] else 'polarity'}"

    def other_pins(
        layout: Layout, name: str, on_clock: dict[Pin, tuple[Pin, bool]], ours: set[str]
    ) -> list[Pin]:
        pins = layout.nets[name].pins if name in layout.nets else []
        return (
            []
            if any(pin in on_clock for pin in pins[:2])
            else [pin for pin in pins if pin.instance not in ours]
        )

    for name in sorted(before.nets.keys() | after.nets.keys()):
        same = name in before.nets and name in after.nets and before.nets[name].pins == after.nets[name].pins
        if not same and other_pins(before, name, was, gone) != other_pins(after, name, now, new):
            yield f"net {name} changed"
    for name, port in after.ports.items():
        pin = Pin("PIN", name)
        if pin in now and port.net != after.net_of[pin].name and port.net != before.ports[name].net:
            yield f"port {name} names another net than the one that lists it"


def netlist_faults(netlist: ClockNetlist, after: Layout) -> Iterator[str]:
    for net in netlist.nets:
        if not net.tree.frozen and (
            net.name not in after.nets or set(after.nets[net.name].pins) != set(net.pins)
        ):
            yield f"net {net.name} is not the net that was timed"
    for cell in netlist.instances:
        found = after.instances.get(cell.name)
        if not found or (found.master, found.x, found.y, found.orient) != (
            cell.master,
            cell.x,
            cell.y,
            cell.orient,
        ):
            yield f"{cell.name} is not the cell that was timed"


def supply_faults(before: Layout, after: Layout) -> Iterator[str]:
    listed = {pin.name for net in before.special_nets for pin in net.pins if not pin.is_port}
    for name, instance in after.instances.items():
        if name not in before.instances:
            for pin in (
                pin for pin, facts in instance.master.pins.items() if facts.is_supply and pin in listed
            ):
                if Pin(name, pin) not in after.net_of and Pin("*", pin) not in after.net_of:
                    yield f"supply pin {name}/{pin} is on no net"
