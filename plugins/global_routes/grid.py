"""The global router's view of a layout: its gcells, the layers that a clock may take, and what blocks them."""

from statistics import median
from typing import Any

import numpy as np
import shapely

from clockwright.flow.db import ALL_LAYERS, Array, Design, Layer, Layout
from clockwright.flow.formats import rectangles, track_pitches
from clockwright.flow.timing import Stack, metal_rc

_TRACKS_A_GCELL = 15  # OpenROAD's, at the median pitch of the second to the fourth layer
_LEAST_TRACKS = 3  # in a gcell; a coarser layer is for supplies
_BETTER = 0.8  # a tier is worth its vias with this share of the resistance
_STRIPS = 8  # across a lane, to measure how much of it is free
_LEAST_FREE = 0.25  # of a lane, and never less than two tracks


def _gcell_size(layout: Layout, layers: list[Layer]) -> float:
    tracks = track_pitches(layout)
    pitches = (
        tracks.get((layer.name, "Y" if layer.direction == "HORIZONTAL" else "X"))
        or round((layer.pitch or layer.width + layer.least_spacing) * layout.dbu)
        for layer in layers[1:4]
    )
    return _TRACKS_A_GCELL * median(pitch - pitch % 2 for pitch in pitches) / layout.dbu


def _usable_levels(design: Design, tile: float) -> list[list[int]]:
    """The horizontal ones, and the vertical ones."""
    technology, layers = design.technology, design.library.routing_layers
    level = {layer.name: k for k, layer in enumerate(layers)}
    lowest = level.get(technology.min_signal_layer or "", 1)
    highest = min(
        level.get(name or "", len(layers))
        for name in (technology.max_signal_layer, technology.max_clock_layer)
    )
    usable = [
        k
        for k, layer in enumerate(layers)
        if lowest <= k <= highest and layer.name in technology.layers and _LEAST_TRACKS * layer.pitch <= tile
    ]
    return [[k for k in usable if layers[k].direction == way] for way in ("HORIZONTAL", "VERTICAL")]


def _tiers(ladders: list[list[int]], ohms: Array) -> Array:
    pairs = np.array(
        [[rungs[min(k, len(rungs) - 1)] for rungs in ladders] for k in range(max(map(len, ladders)))]
    )
    r = ohms[pairs].mean(axis=1)
    better = [next((j for j in range(k + 1, len(r)) if r[j] <= _BETTER * r[k]), k) for k in range(len(r))]
    return np.column_stack([pairs, better]).astype(np.int64)


def _obstacles(design: Design, layer: Layer) -> Array:
    """Macros, routing blockages and supply wires, as boxes."""
    shapes = (design.routing_obstacles.get(name) for name in (layer.name, ALL_LAYERS))
    parts = shapely.get_parts([shape for shape in shapes if shape is not None and not shape.is_empty])
    solid = shapely.area(parts) >= 0.8 * shapely.area(shapely.envelope(parts))
    boxes: list[Any] = [shapely.bounds(parts[solid]), *map(rectangles, parts[~solid])]
    boxes += [wires for (_, on), wires in design.floorplan.wires.items() if on == layer.name]
    return np.vstack([np.reshape(each, (-1, 4)) for each in boxes])


def _blockages(boxes: Array, layer: Layer, tile: float, lanes: int) -> Array:
    """Rows of a lane, and the first and the last gcell of a blocked stretch. The boxes run along x, in gcells."""
    margin = layer.least_spacing / tile
    first, last = np.ceil(boxes[:, 0]).astype(int) - 1, np.floor(boxes[:, 2]).astype(int)
    low, high = (
        np.rint((boxes[:, side] + grown) * _STRIPS).astype(int).clip(0, lanes * _STRIPS)
        for side, grown in ((1, -margin), (3, margin))
    )
    ends = np.unique([first, last])
    covers = np.zeros((lanes * _STRIPS + 1, len(ends)), np.int32)
    for strip, end, sign in ((low, first, 1), (low, last, -1), (high, first, -1), (high, last, 1)):
        np.add.at(covers, (strip, np.searchsorted(ends, end)), sign)
    is_free = covers.cumsum(axis=0, out=covers).cumsum(axis=1, out=covers)[:-1] == 0
    free = is_free.reshape(lanes, _STRIPS, len(ends)).mean(axis=1)
    changes = np.diff(free < max(_LEAST_FREE, 2 * layer.pitch / tile), axis=1, prepend=False)
    lane, at = np.nonzero(changes)
    return np.column_stack([lane[::2], ends[at[::2]], ends[at[1::2]]])


def make_stack(design: Design, pin_tracks: float) -> Stack | None:
    """None without a layout, or without a layer of known RC in each direction.

    A detailed router takes `pin_tracks` pitches of wire to reach a pin.
    """
    layout, layers = design.layout, design.library.routing_layers
    if layout is None or len(layers) < 2 or not (tile := _gcell_size(layout, layers)):
        return None
    if not all(ladders := _usable_levels(design, tile)):
        return None
    (wires, vias), (left, bottom, right, top) = metal_rc(design), layout.die.bounds
    figures = np.column_stack([wires / design.technology.clock_wire, np.cumsum(vias) - vias])
    tiers, names = _tiers(ladders, wires[:, 0]), [layer.name for layer in layers]
    clock_level = names.index(name) if (name := design.technology.min_clock_layer) in names else 0
    trunk_tier = min(int((tiers[:, :2].min(axis=1) < clock_level).sum()), len(tiers) - 1)
    counts = [max(int(side / tile + 1e-9), 1) for side in (right - left, top - bottom)]
    lanes, found = np.zeros((len(layers), max(counts) + 1), np.int64), np.zeros((0, 3), np.int64)
    for axis, level in ((axis, level) for axis, ladder in enumerate(ladders) for level in ladder):
        boxes = (_obstacles(design, layers[level]) - (left, bottom, left, bottom)) / tile
        rows = _blockages(boxes[:, [1, 0, 3, 2]] if axis else boxes, layers[level], tile, counts[1 - axis])
        lanes[level] = len(found) + np.searchsorted(rows[:, 0], np.arange(lanes.shape[1]))
        found = np.vstack([found, rows])
    pin_cap = pin_tracks * tile / _TRACKS_A_GCELL * float(wires[tiers[0, :2], 1].mean())
    return Stack(
        figures,
        tiers,
        trunk_tier,
        left,
        bottom,
        tile,
        counts[0],
        counts[1],
        lanes,
        found[:, 1:].copy(),
        pin_cap,
    )
