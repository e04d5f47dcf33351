"""`after_global_route.tcl`: our global routes of the clock nets, for OpenROAD."""

from pathlib import Path

import numpy as np

from clockwright.flow import Context, Writer
from clockwright.flow.db import ClockNet, Design
from clockwright.flow.formats import tcl_word
from clockwright.flow.timing import Wiring

from .models import GuidedWires

_PROCEDURES = Path(__file__).with_name("procedures.tcl")
ROUTER_STATE = Path(__file__).with_name("router_state.tcl")


def _plan(net: ClockNet, wiring: Wiring) -> str | None:
    """None if part of the net has no free way, which leaves it to the router."""
    assert wiring.level is not None
    number = int(np.searchsorted(wiring.drivers, net.driver))
    driver, end = wiring.start[number : number + 2].tolist()
    if (wiring.level[driver:end] < 0).any():
        return None
    # A pin is a point of its own, off the grid. The point before it is in its gcell.
    loads = wiring.node_of[net.loads]
    points, taps = (
        np.setdiff1d(np.arange(driver + 1, end), loads),
        {driver + 1, *wiring.parent[loads].tolist()},
    )
    parents = np.searchsorted(points, wiring.parent[points])
    return " ".join(
        f"{parent} {wiring.x[point]:.3f} {wiring.y[point]:.3f} {wiring.level[point]} {int(point in taps)}"
        for point, parent in zip(points.tolist(), parents.tolist(), strict=True)
    )


def script_text(design: Design, context: Context) -> str | None:
    wires = context.timed_wires
    if not (design.layout and isinstance(wires, GuidedWires) and wires.has_layers):
        return None
    layers = " ".join(tcl_word(layer.name) for layer in design.library.routing_layers)
    horizontal, vertical = wires.stack.tiers[0, :2]
    facts = f"{tcl_word(design.layout.name)} {{{layers}}} {horizontal} {vertical}"
    lines = [file.read_text(encoding="ascii") for file in (_PROCEDURES, ROUTER_STATE)]
    lines.append(f"::clockwright::begin_routes {facts}")
    wirings = [wires.global_routes(tree) for tree in design.trees]
    routed = (
        context.netlist().same_nets if wires.reads_spef else ()
    )  # they keep the routes that were measured
    for net in (net for net in context.netlist().nets if net.loads and net.name not in routed):
        if plan := _plan(net, wirings[net.tree.index]):
            lines.append(f"::clockwright::plan_route {tcl_word(net.name)} {{{plan}}}")
    return "\n".join([*lines, "::clockwright::apply_routes\n"])


GLOBAL_ROUTES = Writer("global_routes", "after_global_route.tcl", script_text, needs_layout=True, aside=True)
