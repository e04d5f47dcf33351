"""The wire models that know the router's layers, vias and grid."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from clockwright.flow.db import Array, Tree, WireRC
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
_DOUBT = 0.1  # real nets' capacitance scatters by 5 to 13% about their length times the layer's figure
_SHORTCUT = 5.0
_JOGS = 1.2
_HOP = 4.0  # gcells of a leaf's wire for each via, when its sinks are not yet known
_UNGUIDED = 0.25  # what skew counts for in a flow that does not take our routes


class LayeredWires(EstimatedWires):
    """The router owns the wires. It puts leaf nets on the lowest signal layers, and trunks on the clock layers."""

    name = "layered"
    unmirrors = True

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
            RouterShape(_ALPHA, tile, metal=AT_PINS, doubt=2 * _DOUBT, shortcut=_SHORTCUT, jogs=_JOGS),
            RouterShape(_ALPHA, tile, metal=ON_GRID),
            RouterShape(0.0, tile, metal=ON_GRID),
        ]

    @cached_property
    def _drawings(self) -> Sequence[RouterShape]:
        return self._on_layers() if self.has_layers else super().shapes

    @property
    def drawings(self) -> Sequence[RouterShape]:
        return self._drawings

    @property
    def shapes(self) -> Sequence[RouterShape]:
        return [shape for shape in self.drawings if shape.weight == 1]

    def leaf_rc(self) -> WireRC:
        if not self.has_layers:
            return super().leaf_rc()
        stack, (r, c) = self.stack, self.design.wire_rc()
        lowest = stack.layers[stack.tiers[0, :2]]
        vias = (1 + _JOGS) * np.ptp(lowest[:, 2]) / (_HOP * stack.tile)
        return WireRC(float(r * lowest[:, 0].mean() + vias), float(c * lowest[:, 1].mean()))

    def as_built(self, tree: Tree) -> Tree:
        """Without bends and vias, which would triple the nodes."""
        if not self.has_layers:
            return super().as_built(tree)
        return self._tree_of(tree, self.estimate(tree, self.shapes[0]._replace(metal=0, shift=0.0)))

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
    doubt = 0.3

    def _on_layers(self) -> list[RouterShape]:
        """As the detailed router will draw our routes, as the global router holds them, and without them."""
        alone = RouterShape(_ALPHA, self.stack.tile, metal=ON_GRID)
        ours = alone._replace(patience=_PATIENCE * typical_slew(self.design))
        detailed = ours._replace(metal=AT_PINS, doubt=_DOUBT, shortcut=_SHORTCUT, jogs=_JOGS)
        return [detailed, ours, alone._replace(weight=_UNGUIDED)]

    def global_routes(self, tree: Tree) -> Wiring:
        return self.estimate(tree, self._drawings[1])
