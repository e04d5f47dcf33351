"""Named signal nets, made ready for the clock tracer: each starts at its driver and stops at its loads."""

from ..errors import InputError
from .constraints import Clock
from .design import Design
from .layout import Layout, Pin
from .trace import is_delay_cell


def _drives(layout: Layout, pin: Pin) -> bool:
    if pin.is_port:
        return layout.ports[pin.name].direction == "INPUT"
    known = layout.instances[pin.instance].master.pins.get(pin.name) if pin.instance != "*" else None
    return bool(known and known.direction == "OUTPUT")


def _through(design: Design, layout: Layout, pin: Pin) -> Pin | None:
    """The output of a buffer or inverter that is to be replaced along with the net."""
    cell, rules = design.cell_of(pin), design.constraints
    if not (cell and cell.is_repeater and pin.name == cell.inputs[0]) or cell.special or is_delay_cell(cell):
        return None
    output = Pin(pin.instance, cell.outputs[0])
    net = layout.net_of.get(output)
    kept = (
        rules.keep_existing
        or pin.instance in rules.kept_instances
        or not layout.instances[pin.instance].movable
    )
    return None if kept or not net or len(net.pins) < 2 or net.name in rules.kept_nets else output


def select_signal_nets(design: Design, layout: Layout, names: list[str]) -> None:
    """The design's clocks are dropped: in their place, arrivals count from each net's driver."""
    rules, roots, inner = design.constraints, dict[Pin, str](), set[Pin]()
    for net in (layout.nets[name] for name in names):
        drivers = [pin for pin in net.pins if _drives(layout, pin)]
        if len(drivers) == 1 and len(net.pins) > 1:
            roots[drivers[0]] = net.name
    if not roots:
        net = layout.nets[names[0]]
        raise InputError(
            f"signal net {net.name} needs one driver and a load", layout.path, layout.line_of(net)
        )
    if skipped := sorted(set(names) - set(roots.values())):
        design.warnings.append(
            f"{len(skipped)} signal nets lack one driver or a load: {', '.join(skipped[:5])}"
        )
    pending = list(roots)
    while pending:
        driver = pending.pop()
        for pin in (pin for pin in layout.net_of[driver].pins if pin != driver and pin.instance != "*"):
            if (output := _through(design, layout, pin)) is None:
                rules.stop_pins.add(pin)
            elif output not in inner:
                inner.add(output)
                pending.append(output)
    rules.offsets.clear()
    rules.clocks = {name: Clock(name, None, [root]) for root, name in roots.items() if root not in inner}
    design.signals = True
    design.technology.clock_wire = design.technology.signal_wire or design.technology.clock_wire
