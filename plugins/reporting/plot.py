"""A finished run as a PNG or an SVG."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.patches import PathPatch, Polygon
from matplotlib.path import Path as Shape

from clockwright.flow import InputError, ResultFolder
from clockwright.flow.db import Array, Kind
from clockwright.flow.formats import read_text, read_tree_json
from clockwright.flow.toolkit.markup import drawing, image, printable, save

from .palette import COLOURS, arrival_colours
from .picture import SCENE_TAG
from .scene import Scene
from .wires import Wire

_MOST_VECTOR_SINKS = 20_000  # beyond it, an SVG holds the sinks and their wires as an image
# Kind, colour, label, and how much larger than a sink.
_MARKS = ((Kind.BUFFER, "buffer", "buffer", 1.2), (Kind.ROOT, "root", "source or gate", 3))


def _from_tree_file(path: Path) -> Scene:
    document = read_tree_json(path)
    nodes = document["nodes"]
    x, y = (np.array([node[axis] for node in nodes], float) for axis in "xy")
    parent = np.array([-1 if node["parent"] is None else node["parent"] for node in nodes], int)
    kind = np.array([Kind[node["kind"].upper()] for node in nodes], int)
    driver, drives = np.maximum(parent, 0), (kind == Kind.BUFFER) | (parent < 0)
    for _ in range(len(nodes).bit_length()):
        driver = np.where(drives[driver], driver, driver[driver])
    wire = np.where(np.isin(driver, driver[kind == Kind.SINK]), Wire.LEAF, Wire.TRUNK)
    paths = {str(node["id"]): node["path"] for node in nodes if node["path"]}
    return Scene(document["design"], x, y, parent, kind, wire, paths)


def read_scene(source: Path) -> Scene:
    """A folder's report if it has a layout, and else its tree.json, which has no macros and no arrivals."""
    ResultFolder(source).refuse_incomplete()
    files = [source / "report.html", source / "tree.json"] if source.is_dir() else [source]
    for path in (path for path in files if path.exists()):
        try:
            if path.suffix == ".json":
                return _from_tree_file(path)
            if text := read_text(path).partition(SCENE_TAG)[2]:
                return Scene.from_json(text.partition("</script>")[0], path)
        except (ValueError, TypeError, LookupError, AttributeError) as error:
            raise InputError(f"its tree cannot be read: {error}", path) from None
    raise InputError(
        "there is no tree here; give the folder of a run, or its report.html or tree.json", source
    )


def _lines(scene: Scene, chosen: Array) -> list[Any]:
    nodes = np.flatnonzero(chosen & (scene.parent >= 0))
    above = scene.parent[nodes]
    across, along = scene.x[np.c_[above, nodes, nodes]], scene.y[np.c_[above, above, nodes]]
    bends = np.stack([across, along], axis=2)
    return [scene.paths.get(str(node), bend) for node, bend in zip(nodes.tolist(), bends, strict=True)]


def _draw_floor(axes: Any, scene: Scene) -> None:
    for rings in filter(None, scene.blockages):
        shape = Shape.make_compound_path(*(Shape(ring, closed=True) for ring in rings))
        axes.add_patch(PathPatch(shape, facecolor=COLOURS["blockage"], linewidth=0))
    filled = [(scene.die, "none"), *((outline, COLOURS["macro"]) for outline in scene.macros.values())]
    for outline, fill in filled:
        if outline:
            axes.add_patch(Polygon(outline, facecolor=fill, edgecolor=COLOURS["die"], linewidth=0.6))


def _draw_wires(axes: Any, scene: Scene, dot: float, as_image: bool) -> None:
    for chosen, key, label, width, order in (
        (scene.wire == Wire.LEAF, "leaf", "leaf wire", min(dot / 4, 0.6), 1),
        (scene.wire == Wire.SPACED, "spaced", "extra spacing", min(dot + 1, 3.5), 2),
        (scene.wire == Wire.SHIELDED, "shielded", "shields", min(dot + 1, 3.5), 2),
        (scene.wire > Wire.LEAF, "trunk", "trunk wire", min(dot / 3, 0.9), 4),
    ):
        if lines := _lines(scene, chosen):
            wires = LineCollection(lines, colors=COLOURS[key], linewidths=width, zorder=order, label=label)
            axes.add_collection(wires).set_rasterized(as_image and key == "leaf")


def _arrivals(scene: Scene) -> Array | None:
    """At each sink, at the first corner and from the first clock that reaches it."""
    if not scene.corners or not (slots := scene.corners[0]["arrivals"]):
        return None
    arrival = slots[0]
    for other in slots[1:]:
        arrival = np.where(np.isnan(arrival), other, arrival)
    return np.asarray((arrival + scene.inner)[scene.kind[scene.kind != Kind.STEINER] == Kind.SINK])


def plot_scene(scene: Scene, out: Path) -> None:
    sinks = scene.kind == Kind.SINK
    dot = float(np.clip(170 / np.sqrt(sinks.sum() + 1), 0.5, 5))
    as_image = bool(sinks.sum() > _MOST_VECTOR_SINKS)
    extent = np.ptp(np.vstack([np.c_[scene.x, scene.y], *scene.die]), axis=0) + 1 if len(scene.x) else (1, 1)
    with drawing(9, 1.2 + 7.3 * float(np.clip(extent[1] / extent[0], 0.3, 1.3))) as figure:
        axes = figure.subplots()
        _draw_floor(axes, scene)
        _draw_wires(axes, scene, dot, as_image)
        squares = partial(axes.scatter, marker="s", linewidths=0)
        arrival = _arrivals(scene)
        ramp = ListedColormap(arrival_colours(256))
        colour: dict[str, Any] = {"c": "#21918c"} if arrival is None else {"c": arrival, "cmap": ramp}
        dots = squares(scene.x[sinks], scene.y[sinks], dot**2, zorder=3, rasterized=as_image, **colour)
        if arrival is not None and len(arrival):
            figure.colorbar(dots, label="Arrival (ps)", shrink=0.6, aspect=30)
        for kind, key, label, more in _MARKS:
            if (at := scene.marks() == kind).any():
                squares(scene.x[at], scene.y[at], (dot + more) ** 2, COLOURS[key], zorder=5, label=label)
        buffers = (scene.marks() == Kind.BUFFER).sum() if scene.buffers is None else scene.buffers
        which = "buffers" if scene.names else "new buffers"  # tree.json does not tell a kept one from a gate
        title = f"{printable(scene.design)}: {sinks.sum():,} sinks, {buffers:,} {which}"
        axes.set(aspect="equal", xlabel="µm", ylabel="µm", title=title)
        axes.margins(0.01)
        if len(scene.x):
            figure.legend(loc="outside lower center", ncols=6, frameon=False)
        save(out, image(figure, out, 150), make_folder=True)
