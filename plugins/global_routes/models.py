"""The wire models that know the router's layers, vias and grid."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from clockwright.flow.db import Array, Tree
from clockwright.flow.timing import (
    AT_PINS,
    ON_GRID,
    EstimatedWires,
    RouterShape,
    Stack,
    Wiring,
    typical_slew,
)

from .grid import make_stack

_PIN_TRACKS = 2.0  # of wire that a detailed router adds for each pin
_ALPHA = 0.3
_PATIENCE = 0.005  # of the typical slew
_DOUBT = 0.1


class LayeredWires(EstimatedWires):
    """The router owns the wires. It puts leaf nets on the lowest signal layers, and trunks on the clock layers."""

    name = "layered"

    @cached_property
    def _stack(self) -> Stack | None:
        return make_stack(self.design, _PIN_TRACKS)

    @property
    def has_layers(self) -> bool:
        """Or else the wires are those of `estimated`."""
        return self._stack is not None

    @property
    def stack(self) -> Stack:
        return self._stack or super().stack

    def _on_layers(self) -> list[RouterShape]:
        tile = self.stack.tile
        return [
            RouterShape(0.3, tile, metal=AT_PINS, doubt=2 * _DOUBT),
            RouterShape(0.3, tile, metal=ON_GRID),
            RouterShape(0.0, tile, metal=ON_GRID),
            RouterShape(0.4, metal=ON_GRID),
        ]

    @cached_property
    def shapes(self) -> Sequence[RouterShape]:
        return self._on_layers() if self.has_layers else super().shapes

    def as_built(self, tree: Tree) -> Tree:
        """Without bends and vias, which would triple the nodes."""
        return self._tree_of(tree, self.estimate(tree, RouterShape(*self.shapes[0][:3])))

    def allowed_currents(self, tree: Tree, wiring: Wiring) -> Array:
        if wiring.level is None:
            return super().allowed_currents(tree, wiring)
        design = self.design
        of_level = np.array([layer.width * layer.rms_current for layer in design.library.routing_layers])
        widths = np.array([rule.width for rule in design.rules])[tree.rule[wiring.drivers]]
        # The last stretch to a pin, and one with no known way, are on layers of the router's choice.
        limits = np.where(wiring.level > 0, of_level[wiring.level], 0.0)
        return np.asarray(limits * np.repeat(widths, np.diff(wiring.start)))


class GuidedWires(LayeredWires):
    """We make the clock's global routes, and `after_global_route.tcl` hands them to the router."""

    name = "guided"

    def _on_layers(self) -> list[RouterShape]:
        """As the detailed router will draw our routes, and as the global router holds them."""
        shape = RouterShape(_ALPHA, self.stack.tile, patience=_PATIENCE * typical_slew(self.design))
        return [shape._replace(metal=AT_PINS, doubt=_DOUBT), shape._replace(metal=ON_GRID)]

    def global_routes(self, tree: Tree) -> Wiring:
        return self.draw(tree, 1)
