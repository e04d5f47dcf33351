"""A timed network in flat arrays, with the names that findings use."""

from functools import cached_property

import numpy as np

from clockwright.flow import Context
from clockwright.flow.db import Array, Design, Kind, Network, joined
from clockwright.flow.formats import plain_name


class Survey:
    """Nodes are numbered as in `Network`."""

    def __init__(self, design: Design, context: Context) -> None:
        self.design, self.context, self.timing = design, context, context.timing()
        self.network = network = Network(design.trees)
        self.fanout = np.bincount(network.driver[network.pins], minlength=network.size)
        self.caps = joined(map(design.input_caps, design.trees), float)

    def worst(self, figure: str) -> Array:
        """Each node's `slew` or `load`, the greatest of all views."""
        views = (joined((getattr(t, figure) for t in view.trees), float) for view in self.timing.views)
        return np.asarray(np.nan_to_num(np.fmax.reduce(list(views))))

    @cached_property
    def wire_delay(self) -> Array:
        """From its driver to each pin, by Elmore."""
        wiring = self.context.timed_wires.draw_all(self.network)
        return np.asarray(np.append(wiring.elmore(self.caps)[0], 0.0)[wiring.node_of])

    @cached_property
    def is_leaf(self) -> Array:
        """At each driver, whether its net has a sink."""
        return np.isin(np.arange(self.network.size), self.network.driver[self.network.kind == Kind.SINK])

    def _place(self, node: int) -> tuple[int, int]:
        index = int(self.network.tree_of(np.array(node)))
        return index, int(node - self.network.roots[index])

    def name(self, node: int) -> str:
        index, own = self._place(node)
        pins = self.design.trees[index].pins
        return plain_name(str(pins[own]) if own < len(pins) else self.context.netlist().names[index, own])

    def cell(self, node: int) -> str:
        """Empty for a port."""
        index, own = self._place(node)
        tree = self.design.trees[index]
        if own >= len(tree.pins):
            return self.design.repeaters[int(tree.cell[own])].name
        pin = tree.pins[own]
        return (
            self.design.instance(pin.instance).master.name if self.design.layout and not pin.is_port else ""
        )
