"""Whether the designer's clock circuits came through: diodes, rings, tristate buses, macros and stops.

It shares nothing with the clock tracer.
"""

from collections.abc import Iterator

import numpy as np

from clockwright.flow.db import Design, Kind, Layout, Net, Pin


def _diodes(layout: Layout, net: Net) -> list[Pin]:
    owners = ((pin, layout.instances.get(pin.instance)) for pin in net.pins)
    lone = (pin for pin, owner in owners if owner and len(owner.master.signal_pins) == 1)
    return [pin for pin in lone if not layout.drives(pin)]


def _as_read(layout: Layout, pin: Pin) -> tuple[float, float, float]:
    """Where the input had the pin, and how far from there its cell may reach."""
    x, y = layout.pin_point(pin) or (np.inf, np.inf)
    if pin.is_port:
        return x, y, 0.0
    owner = layout.instances[pin.instance]
    reach = 0.0 if pin.instance in layout.macros else sum(owner.size)
    return x + (owner.as_read[0] - owner.x) / layout.dbu, y + (owner.as_read[1] - owner.y) / layout.dbu, reach


def _diode_faults(design: Design, before: Layout, after: Layout, net: Net) -> Iterator[str]:
    """A diode may guard any pin that is about as near as the nearest, so it must be on the net of one of those."""
    from scipy.spatial import KDTree

    diodes = set(_diodes(before, net))
    others = [pin for pin in net.named_pins if pin not in diodes and (pin.is_port or not before.drives(pin))]
    if not others:
        return
    places = np.array([_as_read(before, pin) for pin in others])
    index, reach = KDTree(places[:, :2]), places[:, 2]
    for diode in sorted(diodes - design.constraints.stop_pins):
        *at, own = _as_read(before, diode)
        least, first = index.query(at, p=1)
        slack = least + own + reach[first]
        around = index.query_ball_point(at, slack + reach.max(), p=1)
        near = [others[k] for k in around if np.abs(places[k, :2] - at).sum() <= slack + reach[k]]
        now = after.net_of.get(diode)
        if not any(pin.instance in design.replaced_instances or after.net_of.get(pin) is now for pin in near):
            yield f"diode {diode.instance} has left the net of {others[first]}, which it guards"


def _rings(design: Design, layout: Layout) -> dict[Pin, set[Pin]]:
    """For each clock source on a cell, the outputs that it leads to and that lead back to it."""
    clocks = design.constraints.clocks.values()
    sources = {pin for clock in clocks for pin in clock.sources if pin.instance in layout.instances}
    if not sources:
        return {}
    import networkx as nx

    graph: nx.DiGraph[Pin] = nx.DiGraph()
    graph.add_nodes_from(sources)
    pending = list(sources)
    while pending:
        pin = pending.pop()
        if layout.drives(pin):
            ahead = [load for load in layout.pins_with(pin) if not (load.is_port or layout.drives(load))]
        else:
            cell = design.library.cells.get(layout.instances[pin.instance].master.name)
            ahead = [Pin(pin.instance, output) for output in (cell.passes(pin.name) if cell else ())]
        pending += [other for other in ahead if other not in graph]
        nx.add_star(graph, [pin, *ahead])
    return {pin: loop for loop in nx.strongly_connected_components(graph) for pin in loop & sources}


def _parted_drivers(before: Layout, after: Layout, net: Net) -> Iterator[str]:
    drivers = [pin for pin in net.named_pins if before.drives(pin)]
    for other in drivers[1:]:
        if after.net_of.get(other) is not after.net_of.get(drivers[0]):
            yield f"the drivers {drivers[0]} and {other} are no longer on one net"


def circuit_faults(design: Design, before: Layout, after: Layout) -> Iterator[str]:
    for net in (before.nets[name] for name in sorted(design.replaced_nets)):
        yield from _parted_drivers(before, after, net)
        if _diodes(before, net):
            yield from _diode_faults(design, before, after, net)
    was, now = _rings(design, before), _rings(design, after)
    for source, ring in sorted(was.items()) if not design.signals else ():
        if len(ring) > 1 and (changed := ring ^ now.get(source, set())):
            yield f"the ring of {source} has gained or lost {min(changed).instance}"


def balance_faults(design: Design) -> Iterator[str]:
    """Whether a macro's registers were left out of the balance, or a branch with no clock was taken into it."""
    rules = design.constraints
    for tree in design.trees:
        for node in np.flatnonzero(tree.kind == Kind.GATE).tolist():
            pin, stops = tree.pins[node], rules.clock_stops.get(tree.pins[node], set())
            cell = design.cell_of(pin)
            if cell and cell.pins[pin.name].inner_latency and pin not in rules.excluded_pins:
                yield f"{pin} has an inner latency, but is no sink"
            if tree.served[node] and (None in stops or (stops and stops.issuperset(tree.clocks))):
                yield f"sinks are balanced through {pin}, where every clock stops"
