"""Where an RC model of a net does not hold."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from clockwright.flow.db import Array, Design, Tree, elmore_delays, sum_above
from clockwright.flow.timing import Timing, WireModel, Wiring, typical_slew


class Stretch(NamedTuple):
    """The wire from a net's driver to one of its loads."""

    driver: int
    load: int
    length_um: float
    edge_ps: float
    flight_ps: float
    damping: float

    @property
    def ratio(self) -> float:
        """Over 1 if the edge is shorter than the round trip, and the resistance too low to damp the echo."""
        return 1 / max(self.edge_ps / (2 * self.flight_ps), self.damping, 1e-6)


def flight_and_damping(wiring: Wiring, caps: Array, inductance: float) -> tuple[Array, Array]:
    """At each point, with `inductance` in pH/µm. On a bare line they are √(LC) in ps, and R/2·√(C/L)."""
    loads = wiring.at_points(caps)
    flight = np.sqrt(2 * elmore_delays(wiring.parent, inductance * wiring.length, wiring.c, loads)[0])
    delay = elmore_delays(wiring.parent, wiring.r, wiring.c, loads)[0]
    return flight, np.divide(delay, flight, out=np.full(len(flight), np.inf), where=flight > 0)


def worst_stretches(
    design: Design, wires: WireModel, timing: Timing, tree: Tree, inductance: float
) -> Iterator[Stretch]:
    """One for each net that has any wire."""
    wiring, loads = wires.draw(tree), tree.loads
    points, driver = wiring.node_of[loads], tree.drivers()[loads]
    flight, damping = (at[points] for at in flight_and_damping(wiring, design.input_caps(tree), inductance))
    length = sum_above(wiring.parent, wiring.length)[points]
    # The sharpest edge on a net, in any view, is the nearest to the one that its driver launches.
    edge = np.full(len(tree), np.inf)
    for view in timing.views:
        np.fmin.at(edge, driver, view.trees[tree.index].slew[loads])
    if design.repeaters and tree.pins[0].is_port and tree.pins[0].name not in design.constraints.drives:
        edge[0] = max(
            edge[0], typical_slew(design)
        )  # a port is timed as a step, which nothing outside can give
    wired = np.flatnonzero((flight > 0) & np.isfinite(edge[driver]))
    ranked = wired[np.argsort(np.maximum(edge[driver[wired]] / (2 * flight[wired]), damping[wired]))]
    for k in ranked[np.unique(driver[ranked], return_index=True)[1]].tolist():
        figures = length[k], edge[driver[k]], flight[k], damping[k]
        yield Stretch(int(driver[k]), int(loads[k]), *map(float, figures))
