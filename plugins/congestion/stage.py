"""The `track_use` stage."""

import csv
import io
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
from pydantic import Field

from clockwright.flow import Context, InputError, Length, Options, Stage
from clockwright.flow.db import Array, Design, Layer
from clockwright.flow.formats import Metal, read_lef_rules, track_coordinates, write_text

from .runs import DIRECTIONS, Run, drawn_runs, estimated_runs, pitch_of

_FILE = "track_use.csv"
_COLUMNS = ("left_um", "bottom_um", "right_um", "top_um", "layer", "taken_um", "offered_um", "share")
_MOST_ACROSS = 1000


def _taken(runs: Iterable[Run], edges: list[Array]) -> dict[str, Array]:
    """By layer, the µm of track in each region, as [column, row]."""
    found = defaultdict[str, Array](lambda: np.zeros([len(cuts) - 1 for cuts in edges]))
    for run in runs:
        spans = sorted((run.x1, run.x2)), sorted((run.y1, run.y2))
        along = int(spans[1][1] - spans[1][0] > spans[0][1] - spans[0][0])
        lane = np.searchsorted(edges[1 - along][1:-1], spans[1 - along][0], "right")
        grid = found[run.layer] if along else found[run.layer].T
        grid[lane] += run.tracks * np.diff(np.clip(edges[along], spans[along][0], spans[along][1]))
    return found


def _offered(layer: Layer, tracks: dict[tuple[str, str], Array], edges: list[Array], dbu: int) -> Array:
    """The µm of the DEF's tracks that run in the layer's own direction; without any, as many as its pitch allows."""
    vertical = layer.direction == "VERTICAL"
    across, along = edges if vertical else edges[::-1]
    stated = tracks.get((layer.name, "X" if vertical else "Y"))
    count = np.diff(across) / pitch_of(layer) if stated is None else np.histogram(stated / dbu, across)[0]
    lengths = np.outer(count, np.diff(along))
    return lengths if vertical else lengths.T


def _layers_for(design: Design, name: str) -> list[Layer]:
    """A direction stands for all the clock's layers that run that way."""
    if name not in DIRECTIONS:
        return [design.library.layers[name]]
    layers, technology = design.library.routing_layers, design.technology
    level: dict[str | None, int] = {layer.name: k for k, layer in enumerate(layers)}
    usable = layers[
        level.get(technology.min_clock_layer, 1) : level.get(technology.max_clock_layer, len(layers)) + 1
    ]
    return [layer for layer in usable if (layer.direction == "VERTICAL") == (name == "vertical")]


class TrackUseOptions(Options):
    region: Length | None = Field(
        None, gt=0, description="The side of a region, about; by default an eighth of the die's longer side"
    )


class TrackUse(Stage):
    """Writes track_use.csv: the routing tracks that the clock's wires, rules and shields take in each region."""

    name = "track_use"
    kind = "congestion"
    files = (_FILE,)
    Options = TrackUseOptions
    options: TrackUseOptions

    def run(self, design: Design, context: Context) -> None:
        layout = context.written_layout()
        if design.clock_layer is None:
            raise InputError("tracks cannot be counted, as no LEF defines a routing layer")
        low, high = np.reshape(layout.die.bounds, (2, 2))
        counts = np.maximum(np.rint((high - low) / (self.options.region or max(high - low) / 8)), 1)
        if counts.max() > _MOST_ACROSS:
            raise InputError(
                f"the `region` of stage 'track_use' is too small: at most {_MOST_ACROSS} fit across a die"
            )
        edges = [np.linspace(low[k], high[k], int(counts[k]) + 1) for k in (0, 1)]
        metal = Metal(layout, read_lef_rules(design.library, layout.dbu))
        names = {net.name for net in context.netlist().nets if net.name in layout.nets}
        drawn, tracks = {name for name in names if layout.nets[name].wiring}, track_coordinates(layout)
        runs = [
            *drawn_runs(design, layout, metal, drawn),
            *estimated_runs(design, context, layout.dbu, drawn),
        ]
        taken, rows = _taken(runs, edges), list[list[Any]]()
        for name, grid in sorted(taken.items()):
            offered = sum(
                (_offered(each, tracks, edges, layout.dbu) for each in _layers_for(design, name)), 0 * grid
            )
            for i, j in np.argwhere(grid > 0).tolist():
                box = [round(float(value), 3) for k in (0, 1) for value in (edges[0][i + k], edges[1][j + k])]
                share = round(float(grid[i, j] / offered[i, j]), 6) if offered[i, j] else None
                rows.append([*box, name, round(float(grid[i, j]), 3), round(float(offered[i, j]), 3), share])
        csv.writer(text := io.StringIO(), lineterminator="\n").writerows([_COLUMNS, *rows])
        write_text(context.folder / _FILE, text.getvalue())
        context.metrics["taken_um"] = {name: float(grid.sum()) for name, grid in sorted(taken.items())}
        if worst := max((row for row in rows if row[-1]), key=lambda row: row[-1], default=None):
            context.metrics["worst"] = dict(zip(_COLUMNS, worst, strict=True))
            context.metrics["summary"] = (
                f"the clock takes at most {worst[-1]:.1%} of a region's tracks: {worst[4]}, "
                f"from ({worst[0]:g}, {worst[1]:g}) to ({worst[2]:g}, {worst[3]:g})"
            )
