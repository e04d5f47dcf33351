"""Estimated parasitics for every net that is not the clock's."""

import numpy as np

from ..db.design import Design
from ..db.layout import Layout, Pin
from ..formats.spef import net_lines
from ..timing.steiner import RouterShape
from ..timing.wiring import estimate_nets


def _drives(layout: Layout, pin: Pin) -> bool:
    if pin.is_port:
        return layout.ports[pin.name].direction == "INPUT"
    known = layout.instances[pin.instance].master.pins.get(pin.name)
    return known is not None and known.direction == "OUTPUT"


def signal_spef_lines(design: Design, layout: Layout) -> list[str]:
    """`*D_NET` sections, to follow those of the clock nets. Nets with no driver, or several, get none."""
    clock_nets, nets = {tree.name for tree in design.trees} | design.replaced_nets, []
    for net in (net for net in layout.nets.values() if net.name not in clock_nets):
        timed = [pin for pin in net.pins if pin.instance != "*" and (pin.is_port or design.cell_of(pin))]
        places = {pin: point for pin in timed if (point := layout.pin_point(pin))}
        drivers = [pin for pin in places if _drives(layout, pin)]
        if len(drivers) == 1 and len(places) > 1:
            nets.append((net.name, {drivers[0]: places[drivers[0]], **places}))
    if not nets:
        return []
    points = [list(places.values()) for _, places in nets]
    sources, loads = (
        np.array([row[0] for row in points]),
        np.array([point for row in points for point in row[1:]]),
    )
    counts = np.array([len(row) - 1 for row in points])
    wire = design.technology.signal_wire or design.technology.clock_wire
    wiring = estimate_nets(RouterShape(0.3), sources, counts, loads, np.tile(wire, (len(nets), 1)))
    lines = []
    for k, ((name, places), at) in enumerate(
        zip(nets, np.split(wiring.node_of, np.cumsum(counts)[:-1]), strict=True)
    ):
        lines += net_lines(layout, name, list(places), wiring, k, at.tolist())
    return lines
