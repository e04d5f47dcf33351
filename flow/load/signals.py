"""Named signal nets, made ready for the clock tracer: each starts at its driver and stops at its loads."""

from ..db.constraints import Clock
from ..db.design import Design
from ..db.layout import Layout, Pin
from ..db.passage import Passage
from ..errors import InputError, some_of
from .repeaters import may_replace


def _through(design: Design, layout: Layout, pin: Pin) -> Pin | None:
    """The output of a buffer or inverter that is to be replaced along with the net."""
    cell, rules = design.cell_of(pin), design.constraints
    if not (cell and may_replace(design, pin) and pin.name == cell.inputs[0]):
        return None
    output = Pin(pin.instance, cell.outputs[0])
    net = layout.net_of.get(output)
    kept = not net or len(net.pins) < 2 or net.name in rules.kept_nets or net.wiring == "FIXED"
    return None if kept else output


def _clock_nets(design: Design, layout: Layout) -> set[str]:
    """Those marked as clocks, and those that lead to a clock pin. Only with the clocks known is an enable not one."""
    passage, real = Passage(design), [clock for clock in design.constraints.clocks.values() if clock.sources]
    clocked = {
        layout.net_of[pin].name for clock in real for pin in passage.reach(clock) if pin in layout.net_of
    }
    found = {net.name for net in layout.nets.values() if layout.use_of(net) == "CLOCK"}
    pending = [
        pin
        for instance in layout.instances.values()
        for name in design.library.clock_pins(instance.master.name)
        if (pin := Pin(instance.name, name)) in layout.net_of
    ]
    seen = set()
    while pending:
        if (net := layout.net_of[pending.pop()]).name in seen:
            continue
        seen.add(net.name)
        for driver in filter(layout.drives, net.pins):
            if cell := design.cell_of(driver):
                inputs = (Pin(driver.instance, n) for n in cell.inputs if driver.name in cell.passes(n))
                for pin in (pin for pin in inputs if pin in layout.net_of):
                    if cell.is_repeater or not real or layout.net_of[pin].name in clocked:
                        pending.append(pin)
    return found | seen


def select_signal_nets(design: Design, layout: Layout, names: list[str], keep_buffers: bool) -> None:
    """The design's clocks are dropped: in their place, arrivals count from each net's driver."""
    rules, roots, inner = design.constraints, dict[Pin, str](), set[Pin]()
    clock_nets = _clock_nets(design, layout)
    if left := [name for name in names if name in clock_nets]:
        if len(left) == len(names):
            raise InputError(f"signal_nets matches only clock nets, which are left alone: {some_of(left)}")
        design.warnings.append(
            f"{len(left)} of signal_nets are clock nets, and are left alone: {some_of(left)}"
        )
        names = [name for name in names if name not in clock_nets]
    for net in (layout.nets[name] for name in names):
        drivers = [pin for pin in net.pins if layout.drives(pin)]
        if len(drivers) == 1 and len(net.pins) > 1:
            roots[drivers[0]] = net.name
    if not roots:
        net = layout.nets[names[0]]
        raise layout.error(f"signal net {net.name} needs one driver and a load", net)
    if skipped := sorted(set(names) - set(roots.values())):
        design.warnings.append(
            f"{len(skipped)} signal nets lack one driver or a load: {', '.join(skipped[:5])}"
        )
    pending = list(roots)
    while pending:
        for pin in layout.pins_with(pending.pop()):
            output = None if keep_buffers else _through(design, layout, pin)
            if output is None or layout.net_of[output].name in clock_nets:
                rules.stop_pins.add(pin)
            elif output not in inner:
                inner.add(output)
                pending.append(output)
    rules.offsets, rules.latencies, rules.clock_stops = {}, {}, {}
    rules.clocks = {name: Clock(name, None, [root]) for root, name in roots.items() if root not in inner}
    design.signals = True
    design.technology.clock_wire = design.technology.signal_wire or design.technology.clock_wire
