"""Which edge of its clock's source triggers each sink."""

from functools import cache

import numpy as np

from ..db.cells import FALL
from ..db.design import Design


def mark_triggers(design: Design) -> None:
    @cache
    def on_falling_pin(master: str, pin: str) -> bool:
        arcs = design.library.cells[master].arcs if master in design.library.cells else []
        return {arc.in_edge for arc in arcs if arc.registered and arc.source == pin} == {FALL}

    clocks = design.constraints.clocks
    # Behind a divider, one edge of the source makes both of the clock's.
    for tree in (tree for tree in design.trees if not any(clocks[name].divides for name in tree.clocks)):
        pins = (tree.pins[node] for node in tree.sinks)
        falls = [
            not pin.is_port and on_falling_pin(design.instance(pin.instance).master.name, pin.name)
            for pin in pins
        ]
        tree.on_fall[tree.sinks] = np.array(falls, bool) ^ tree.inverted[tree.sinks] ^ tree.falling
