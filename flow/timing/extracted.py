"""The wire model of a routed design: each layer's RC, at the lengths and widths that were drawn, beside its shields."""

from collections.abc import Sequence

import numpy as np

from ..db.cells import Array
from ..db.design import Design
from ..db.routes import Route
from ..db.technology import WireRC, WireRule
from ..db.tree import Tree
from ..errors import FlowError
from .planned import PlannedWires
from .shielding import shield_map
from .steiner import RouterShape
from .wiring import EstimatedWires, Wiring

_VIA_OHM = 5.0  # where the technology gives no figure


def metal_rc(design: Design) -> tuple[Array, Array]:
    """By level: a minimum wire's r and c, which are the nearest layer's if it has none, and the Ω of the via above."""
    technology, layers = design.technology, design.library.routing_layers
    known = {k: technology.layers[on.name] for k, on in enumerate(layers) if on.name in technology.layers}
    known = known or {0: technology.clock_wire}
    wires = [known[min(known, key=lambda other: abs(other - level))] for level in range(len(layers))]
    vias, level = np.full(len(layers), _VIA_OHM), -1
    for layer in design.library.layers.values():
        level += layer.kind == "ROUTING"
        if level >= 0 and layer.name in technology.vias:
            vias[level] = technology.vias[layer.name]
    return np.array(wires, float).reshape(-1, 2), vias


class ExtractedWires(EstimatedWires):
    """Reads `design.routes`. A tree that has none, being wired already, is estimated."""

    name = "extracted"
    honours = PlannedWires.honours
    doubt = 0.0

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        (wires, self.via_r), layers = metal_rc(design), design.library.routing_layers
        self.layer_rc = [WireRC(*wire) for wire in wires.tolist()]
        self._dbu = design.layout.dbu if design.layout else 1
        self._least = np.array([max(round(layer.width * self._dbu), 1) for layer in layers])
        self._space = np.array([max(round(layer.least_spacing * self._dbu), 1) for layer in layers])
        self._pitch = np.maximum(
            [round(layer.pitch * self._dbu) for layer in layers], self._least + self._space
        )

    @property
    def shapes(self) -> Sequence[RouterShape]:
        return super().shapes[:1]

    def unit_rc(self, level: Array, width: Array) -> WireRC:
        """Arrays of Ω/µm and fF/µm. Neighbours count as quiet, and as near as at minimum pitch."""
        r, c = np.array(self.layer_rc)[level].T
        return WireRule(width=np.maximum(width / self._least[level], 1)).rc(WireRC(r, c), 0.0)

    def _shields_beside(self, route: Route) -> tuple[Array, Array]:
        if (routes := self.design.routes) and routes.shields:
            return shield_map(routes).beside(route, self._least, self._space, self._pitch)
        return np.zeros(len(route.points)), np.zeros(len(route.points))

    def shield_caps(self, route: Route) -> tuple[Array, Array, Array]:
        """The fF from the wire into each point: to the neighbours that are assumed, to its shields, and what those add.

        A shield takes the place of the neighbour on its side, and coupling falls as 1/gap.
        """
        faced, weighted = self._shields_beside(route)
        level = np.array([point.level for point in route.points])
        per_um = np.array(self.layer_rc)[level, 1] * self.design.technology.coupling_share
        coupling = per_um * route.lengths() / self._dbu
        return coupling * (1 - faced), coupling * weighted, coupling * (weighted - faced)

    def unshielded_coupling(self, tree: Tree) -> Array | None:
        """For each point of `draw(tree)`, the fF to neighbours that may switch; None if the tree is estimated."""
        routes = self.design.routes
        if routes is None or (tree.index, 0) not in routes.nets:
            return None
        nets = (routes.nets[tree.index, driver] for driver in [0, *tree.buffers.tolist()])
        return np.concatenate([self.shield_caps(route)[0] for route in nets])

    def extract(self, route: Route) -> tuple[Array, ...]:
        """Each point's parent, x and y, and the length, resistance and capacitance up to its parent."""
        x, y, level, parent, width = np.array([point[:5] for point in route.points]).T
        above = np.maximum(parent, 0)
        length = (np.abs(x - x[above]) + np.abs(y - y[above])) / self._dbu
        r, c = self.unit_rc(level, width)
        via = np.where(level != level[above], self.via_r[np.minimum(level, level[above])], 0.0)
        added = self.shield_caps(route)[2] if self.design.routes and self.design.routes.shields else 0.0
        return parent, x / self._dbu, y / self._dbu, length, r * length + via, c * length + added

    def draw(self, tree: Tree, shape: int = 0) -> Wiring:
        routes, drivers = self.design.routes, np.concatenate([[0], tree.buffers])
        if routes is None or (tree.index, 0) not in routes.nets:
            return super().draw(tree)
        nets = [routes.nets.get((tree.index, driver)) for driver in drivers.tolist()]
        start, node_of, parts, feeding = [0], np.full(len(tree), -1, np.int32), [], tree.drivers()
        for driver, route in zip(drivers.tolist(), nets, strict=True):
            if route is None or any(node >= len(tree) or feeding[node] != driver for node in route.loads):
                raise FlowError(f"tree {tree.name} was changed after its wires were drawn")
            parent, *rest = self.extract(route)
            parts.append((np.where(parent < 0, -1, parent + start[-1]).astype(np.int32), *rest))
            node_of[list(route.loads)] = [point + start[-1] for point in route.loads.values()]
            start.append(start[-1] + len(parent))
        parent, x, y, length, r, c = map(np.concatenate, zip(*parts, strict=True))
        return Wiring(drivers, np.array(start), parent, x, y, length, r, c, node_of)

    def allowed_currents(self, tree: Tree, wiring: Wiring) -> Array:
        routes = self.design.routes
        if routes is None or (tree.index, 0) not in routes.nets:
            return super().allowed_currents(tree, wiring)
        points = (
            point for driver in wiring.drivers.tolist() for point in routes.nets[tree.index, driver].points
        )
        level, width = np.array([(point.level, point.width) for point in points]).T
        density = np.array([layer.rms_current for layer in self.design.library.routing_layers])
        return np.asarray(density[level] * np.maximum(width, self._least[level]) / self._dbu)

    def as_built(self, tree: Tree) -> Tree:
        # A wire ends anywhere on its pin, which may be nearer than the pin's middle.
        built = super().as_built(tree)
        built.length = np.maximum(built.length, built.spans())
        return built

    def built_lengths(self, tree: Tree) -> Array:
        return tree.length
