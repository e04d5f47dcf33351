"""Clock power: each net's energy for one cycle, at the frequency of the clock that it carries."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from ..db.cells import Array
from ..db.design import Design
from ..db.network import Network, joined
from .results import Timing, View

_BATCH = 256  # a table is read on a grid, of which only the diagonal is wanted


def _inner_energy(design: Design, network: Network, view: View, load: Array) -> Array:
    """Inside the cell at each node, by its Liberty tables."""
    slew, energy = np.nan_to_num(joined((t.slew for t in view.trees), float)), np.zeros(network.size)
    by_cell = defaultdict(list)
    for tree, root in zip(network.trees, network.roots.tolist(), strict=True):
        if tree.feeds and (cell := design.cell_of(tree.pins[0])):
            slew[root] = max(slew[network.roots[feed.tree] + feed.node] for feed in tree.feeds)
            by_cell[cell.name].append(root)
        for node in tree.buffers.tolist():
            by_cell[design.repeaters[tree.cell[node]].name].append(root + node)
    for name, nodes in by_cell.items():
        for table in design.library.corners[view.scenario.corner].cells[name].energy:
            for batch in (nodes[k : k + _BATCH] for k in range(0, len(nodes), _BATCH)):
                energy[batch] += table.on_grid(slew[batch], load[batch]).diagonal()
    return energy


def driver_energy(design: Design, network: Network, view: View) -> tuple[Array, Array]:
    """At each node that drives a net, the fJ that charge the net and those inside the cell.

    A view holds only the sum, which these add up to whichever timer made it.
    """
    load = np.nan_to_num(joined((timed.load for timed in view.trees), float))
    inner = _inner_energy(design, network, view, load)
    return load * (view.energy_fj - inner.sum()) / (load.sum() or 1), inner


def hungriest_views(timing: Timing) -> dict[str, View]:
    """For each corner, its view with the most energy."""
    return {view.corner: view for view in sorted(timing.views, key=lambda view: view.energy_fj)}


def tree_frequencies(design: Design, periods: Mapping[str, float]) -> Array:
    """In 1/ps, of the fastest clock on each tree; NaN where none has a period. Times fJ, that is mW."""
    fastest = (min((periods[c] for c in t.clocks if c in periods), default=np.nan) for t in design.trees)
    return np.asarray(1 / np.fromiter(fastest, float))


def clock_power(design: Design, view: View, periods: Mapping[str, float]) -> tuple[float, dict[str, float]]:
    """In mW: of the whole network, NaN if a period is unknown; and of each clock that has one, on all its nets."""
    if not periods or not design.trees:
        return np.nan, {}
    if len({tuple(tree.clocks) for tree in design.trees}) == 1:  # then any split will do
        energy = np.full(len(design.trees), view.energy_fj / len(design.trees))
    else:
        network = Network(design.trees)
        energy = np.add.reduceat(np.add(*driver_energy(design, network, view)), network.roots)
    own: dict[str, float] = defaultdict(float)
    for tree, spent in zip(design.trees, energy.tolist(), strict=True):
        for name in (name for name in tree.clocks if name in periods):
            own[name] += spent / periods[name]
    return float(energy @ tree_frequencies(design, periods)), dict(own)
