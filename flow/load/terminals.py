"""What a pin on the clock is to its tree: its load, the delay inside it, and its controls."""

from ..db.cells import CellPin
from ..db.design import Design
from ..db.layout import Layout, Pin
from ..db.riders import rider_wire
from ..db.tree import Kind, Tree
from ..errors import InputError, some_of
from .diodes import is_diode


def pin_error(layout: Layout, cause: str, pin: Pin) -> InputError:
    return layout.error(cause, layout.ports[pin.name] if pin.is_port else layout.instances[pin.instance])


def is_tristate(design: Design, pin: Pin) -> bool:
    cell = design.cell_of(pin)
    return cell is not None and pin.name in cell.outputs and bool(cell.pins[pin.name].floats_when)


def clocks_its_macro(design: Design, pin: Pin) -> bool:
    """Whether there are registers behind this pin, whatever else its macro does with the clock."""
    cell = design.cell_of(pin)
    if cell is None or cell.gate_kind or pin.name not in cell.pins:
        return False
    if cell.pins[pin.name].inner_latency:
        return True
    launches = any(arc.source == pin.name and arc.registered for arc in cell.arcs)
    captures = any(other.checked_against == pin.name for other in cell.pins.values())
    is_block = design.instance(pin.instance).master.kind == "BLOCK"
    return is_block and bool(cell.passes(pin.name)) and (launches or captures)


def _pin_cap(design: Design, pin: Pin) -> float:
    cell = design.cell_of(pin)
    return cell.pins[pin.name].cap if cell and pin.name in cell.pins else 0.0


def _liberty_pin(design: Design, pin: Pin) -> CellPin | None:
    cell = design.cell_of(pin)
    return cell.pins.get(pin.name) or cell.pins.get(pin.name.partition("[")[0]) if cell else None


def require_liberty(design: Design, layout: Layout, pin: Pin) -> None:
    """Without it, there is no telling whether this pin of the clock is a register's."""
    rules = design.constraints
    excused = pin.is_port or pin in rules.stop_pins or pin in rules.excluded_pins
    if not (excused or _liberty_pin(design, pin) or is_diode(layout, pin)):
        files = ", ".join(path.name for path in design.library.corners[0].files)
        master = layout.instances[pin.instance].master.name
        cause = f"the clock reaches {pin}, but no Liberty file ({files}) describes that pin of {master}"
        raise pin_error(layout, cause, pin)


def _describe_terminal(design: Design, layout: Layout, tree: Tree, node: int) -> None:
    pin, rules = tree.pins[node], design.constraints
    known = _liberty_pin(design, pin)
    tree.offset[node] = rules.offsets.get(pin, 0.0)
    if pin.is_port:
        tree.cap[node] = rules.loads.get(pin.name, 0.0)
    elif known:
        tree.cap[node] = known.cap
        if known.inner_latency and rules.use_inner_latency:
            tree.early[node] = tree.late[node] = known.inner_latency.at(known.inner_latency.slews[0], 0)
    elif not tree.frozen:
        require_liberty(design, layout, pin)
    if pin in rules.inner_latency:
        tree.early[node] = tree.late[node] = rules.inner_latency[pin]
    tree.served[node] = max(tree.cap[node], 0.1) if tree.kind[node] == Kind.SINK else 0.0


def describe_pins(design: Design, layout: Layout, tree: Tree) -> None:
    """Fill in the arrays for the root and the terminals, whose kinds are known."""
    rules = design.constraints
    for node, pin in enumerate(tree.pins):
        point = layout.pin_point(pin)
        if point is None:
            raise pin_error(layout, f"{pin} is on the clock, but is not placed", pin)
        tree.x[node], tree.y[node] = point
        if node:
            _describe_terminal(design, layout, tree, node)
        if pin in rules.skew_groups:
            tree.group[node] = design.skew_groups.index(rules.skew_groups[pin])
    node_of = {pin: node for node, pin in enumerate(tree.pins)} if tree.riders or tree.on_root else {}
    for rider, host in tree.riders.items():
        tree.cap[node_of[host]] += _pin_cap(design, rider) + rider_wire(design, rider, host).c
    # A tristate output loads itself too, and the timer knows only terminals' loads.
    for pin in sorted(pin for pin in tree.on_root if is_tristate(design, pin))[:1]:
        tree.cap[node_of[pin]] += _pin_cap(design, tree.pins[0])
    tree.length[:] = tree.spans() if tree.frozen else tree.length


def find_unreached(design: Design, layout: Layout) -> None:
    reached = {pin for tree in design.trees for pin in tree.pins}
    reached.update(pin for clock in design.constraints.clocks.values() for pin in clock.sources)
    library = design.library
    clock_pins = {
        name: [pin for pin in library.clock_pins(name) if library.cells[name].is_register_clock(pin)]
        for name in {instance.master.name for instance in layout.instances.values()}
    }
    pins = (Pin(name, pin) for name, i in layout.instances.items() for pin in clock_pins[i.master.name])
    design.unreached = [pin for pin in pins if pin not in reached]
    if design.unreached:
        design.warnings.append(
            f"{len(design.unreached)} clock pins are reached by no clock: {some_of(design.unreached)}"
        )
