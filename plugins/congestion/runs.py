"""The clock's straight runs of wire, each with the tracks that it keeps other nets off."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from clockwright.flow import Context
from clockwright.flow.db import Design, Layer, Layout
from clockwright.flow.formats import Metal, rule_layers

DIRECTIONS = ("horizontal", "vertical")


class Run(NamedTuple):
    """In µm."""

    layer: str  # or one of DIRECTIONS, for a wire that a router has yet to draw
    x1: float
    y1: float
    x2: float
    y2: float
    tracks: int


def pitch_of(layer: Layer) -> float:
    return layer.pitch or layer.width + layer.least_spacing


def _tracks(layer: Layer, width: float, spacing: float) -> int:
    """Its own, and on each side those on which a wire of the least width would be too close."""
    return max(2 * math.ceil(((width + layer.width) / 2 + spacing) / pitch_of(layer) - 1e-6) - 1, 1)


def drawn_runs(design: Design, layout: Layout, metal: Metal, nets: set[str]) -> Iterator[Run]:
    layers, dbu = design.library.routing_layers, layout.dbu
    for net in (layout.nets[name] for name in sorted(nets)):
        for piece in (piece for piece in metal.pieces(net) if piece.width):
            layer = layers[piece.boxes[0][0] // 2]
            spacing = layout.rules.get(net.rule, {}).get(layer.name, (0, 0))[1] or layer.least_spacing
            ends = (value / dbu for value in (*piece.start, *piece.end))
            yield Run._make((layer.name, *ends, _tracks(layer, piece.width / dbu, spacing)))
    for shield in design.routes.shields if design.routes else ():
        for point in (point for point in shield.points[1:] if not point.via):
            ends = (value / dbu for value in (*shield.points[point.parent][:2], point.x, point.y))
            yield Run._make((layers[point.level].name, *ends, 1))


def estimated_runs(design: Design, context: Context, dbu: int, drawn: set[str]) -> Iterator[Run]:
    """Of the trees that have a net which is not `drawn`. Rules count as on the clock's usual layer."""
    layer, tracks = design.clock_layer, []
    assert layer is not None
    for k, rule in enumerate(design.rules):
        _, width, spacing = next(row for row in rule_layers(design, k, dbu) if row[0] == layer.name)
        tracks.append(_tracks(layer, width / dbu, spacing / dbu) + 2 * rule.shielded)
    undrawn = {net.tree.index for net in context.netlist().nets if net.name not in drawn}
    for tree in (context.timed_wires.as_built(design.trees[k]) for k in sorted(undrawn)):
        rules = tree.rule[tree.drivers()]
        for node in range(1, len(tree)):
            for (x1, y1), (x2, y2) in pairwise(tree.path(node).tolist()):
                yield Run(DIRECTIONS[abs(y2 - y1) > abs(x2 - x1)], x1, y1, x2, y2, tracks[rules[node]])
