"""What routing reports in `metrics.json`."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from clockwright.flow.db import Array, Route, elmore_delays
from clockwright.flow.timing import ExtractedWires

from .board import Board
from .nets import PlannedNet
from .shields import Shields


def wire_figures(board: Board, routes: Iterable[Route]) -> dict[str, Any]:
    layers, lengths, vias = board.design.library.routing_layers, Counter[int](), 0
    for route in routes:
        for point, length in zip(route.points, route.lengths(), strict=True):
            lengths[point.level] += length
            vias += bool(point.via)
    by_layer = {layers[level].name: length / board.dbu for level, length in sorted(lengths.items()) if length}
    return {"wire_um": sum(by_layer.values()), "layers_um": by_layer, "vias": vias}


def _crosstalk(plan: PlannedNet, parent: Array, r: Array, c: Array, coupling: Array) -> Array:
    """The delay added, and the noise as a share of the supply, if all this coupling is to aggressors."""
    caps = np.zeros(len(c))
    # Elmore delay is linear in capacitance, and a neighbour switching the other way doubles its coupling.
    delay = elmore_delays(parent, r, coupling, caps)[0].max() + plan.delay_per_ff * coupling.sum()
    return np.array([delay, coupling.sum() / max(c.sum() + plan.caps.sum(), 1e-9)])


def shield_figures(
    board: Board, wires: ExtractedWires, nets: list[PlannedNet], chosen: list[PlannedNet], shields: Shields
) -> dict[str, Any]:
    assert board.design.routes is not None
    routes, layers, dbu = board.design.routes.nets, board.design.library.routing_layers, board.dbu
    length = sum(sum(routes[plan.key].lengths()) for plan in chosen)
    without = guarded = np.zeros(2)
    for plan in chosen:
        parent, _, _, _, r, c = wires.extract(routes[plan.key])
        bare, to_shields, added = wires.shield_caps(routes[plan.key])
        without = np.maximum(without, _crosstalk(plan, parent, r, c - added, bare + to_shields - added))
        guarded = np.maximum(guarded, _crosstalk(plan, parent, r, c, bare))
    totals = sum((np.sum(wires.shield_caps(route), axis=1) for route in routes.values()), np.zeros(3))
    return {
        "nets": [plan.net.name for plan in chosen],
        "trunk_um": sum(sum(routes[plan.key].lengths()) for plan in nets if plan.is_trunk) / dbu,
        "chosen_um": length / dbu,
        "coverage": sum(shields.both) / length if length else 0.0,
        "pieces": len(shields.routes),
        "shield_um": shields.length / dbu,
        "cap_ff": totals[1],
        "cap_change_ff": totals[2],
        "track_um": wire_figures(board, shields.routes)["layers_um"],
        "left_out": [
            {"layer": layers[level].name, "x": x / dbu, "y": y / dbu, "length_um": span / dbu}
            for level, x, y, span in shields.untied
        ],
        "crosstalk_delay_ps": {"without": without[0], "with": guarded[0]},
        "crosstalk_noise": {"without": without[1], "with": guarded[1]},
    }
