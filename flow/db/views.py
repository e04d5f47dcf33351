"""Trees for people to look at: their sinks as a table, and a picture."""

import io
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from .cells import Array
from .layout import Layout
from .network import joined
from .tree import Kind, Tree

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CELLS = 100_000  # more would only make the picture grey


def sink_table(trees: Sequence[Tree], skew_groups: Sequence[str]) -> dict[str, Array]:
    """Columns of one length, with a row for each balanced sink."""
    rows = [(tree, node) for tree in trees for node in tree.sinks.tolist()]
    texts = {
        "name": [str(tree.pins[node]) for tree, node in rows],
        "clock": [" ".join(tree.clocks) for tree, _ in rows],
        "skew_group": [skew_groups[tree.group[node]] for tree, node in rows],
    }
    columns = {"x_um": "x", "y_um": "y", "cap_ff": "cap", "offset_ps": "offset"}
    return {name: np.array(values, object) for name, values in texts.items()} | {
        name: joined((getattr(tree, array)[tree.sinks] for tree in trees), float)
        for name, array in columns.items()
    }


def draw_trees(
    title: str,
    trees: Sequence[Tree],
    layout: Layout | None,
    obstacles: BaseGeometry,
    arrival: Array | None = None,
) -> "Figure":
    """`arrival` colours the sinks, in the order of `sink_table`. A tree that is not built yet has no wires."""
    from matplotlib.collections import LineCollection, PolyCollection
    from matplotlib.figure import Figure

    figure = Figure((7, 6), layout="constrained")
    axes = figure.subplots()
    edges = [obstacles, *([layout.die] if layout else [])]
    rings = map(shapely.get_coordinates, shapely.get_rings(shapely.get_parts(edges)))
    axes.add_collection(LineCollection(list(rings), colors="0.4", linewidths=0.8))
    if layout and len(layout.instances) <= _MOST_CELLS:
        boxes = layout.boxes([i for i in layout.instances.values() if i.status != "UNPLACED"]) / layout.dbu
        corners = boxes[:, [0, 1, 2, 1, 2, 3, 0, 3]].reshape(-1, 4, 2)
        axes.add_collection(PolyCollection(list(corners), facecolors="0.9", linewidths=0, zorder=0))
    wires = [tree.path(node) for tree in trees for node in np.flatnonzero(tree.length > 0).tolist() if node]
    axes.add_collection(LineCollection(wires, colors="tab:blue", linewidths=0.6))

    def places(kind: Kind) -> list[Array]:
        return [joined((getattr(t, axis)[t.kind == kind] for t in trees), float) for axis in "xy"]

    x, y = places(Kind.SINK)
    size = float(np.clip(3e4 / (len(x) + 1), 0.3, 25))
    dots = axes.scatter(x, y, size, "tab:green" if arrival is None else arrival, linewidths=0, zorder=3)
    if arrival is not None and len(x):
        figure.colorbar(dots, label="Arrival (ps)", shrink=0.7)
    for kind, colour, label in (
        (Kind.BUFFER, "tab:orange", "buffer"),
        (Kind.ROOT, "tab:red", "source or gate"),
    ):
        x, y = places(kind)
        axes.scatter(x, y, size + 6, colour, marker="s", linewidths=0, zorder=4, label=label)
    axes.set(aspect="equal", xlabel="µm", ylabel="µm")
    axes.set_title(title.encode("utf-8", "replace").decode(), parse_math=False)
    axes.autoscale()
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def png_of(figure: "Figure") -> bytes:
    figure.savefig(content := io.BytesIO(), format="png", dpi=100)
    return content.getvalue()
