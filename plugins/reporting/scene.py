"""What is drawn of a design, in flat arrays: the report's viewer and `clockwright plot` both draw this."""

import base64
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from clockwright.flow import Context
from clockwright.flow.db import Array, Design, Kind, joined
from clockwright.flow.formats import plain_name, stamp, upgraded
from clockwright.flow.toolkit.markup import printable

from .pins import Pins
from .times import timed_corners
from .wires import drawn_shields, drawn_tree

Outline = list[list[float]]


def _nothing() -> Array:
    return np.zeros(0, np.int32)


def _pack(array: Array) -> dict[str, Any]:
    """An array that is mostly 0 or NaN holds only its other entries."""
    for fill, rest in ((0, array != 0), (None, ~np.isnan(array))):
        if 3 * rest.sum() < len(array):
            at, values = np.flatnonzero(rest).astype(np.int32), array[rest]
            return {"size": len(array), "fill": fill, "at": _dense(at), "values": _dense(values)}
    return _dense(array)


def _dense(array: Array) -> dict[str, Any]:
    little = array.astype(array.dtype.newbyteorder("<"))
    return {"array": array.dtype.name, "base64": base64.b64encode(little.tobytes()).decode()}


def _unpack(entry: dict[str, Any]) -> Any:
    if entry.keys() == {"array", "base64"}:
        return np.frombuffer(base64.b64decode(entry["base64"]), np.dtype(entry["array"]).newbyteorder("<"))
    if entry.keys() == {"size", "fill", "at", "values"}:
        array = np.full(entry["size"], np.nan if entry["fill"] is None else 0, entry["values"].dtype)
        array[entry["at"]] = entry["values"]
        return array
    return entry


@dataclass
class Scene:
    """Nodes are those of all trees as they get built. A pin is a node that is no Steiner point, in their order."""

    design: str
    x: Array
    y: Array
    parent: Array  # -1 at a root
    kind: Array
    wire: Array  # the `Wire` into each node
    paths: dict[str, Outline] = field(default_factory=dict)  # by node; any other wire goes across, then up
    style: Array = field(default_factory=_nothing)  # of the wire into each node: an index into `styles`
    # Each is a level, the wire's width, the gap that it keeps, and the width of its planned shields.
    styles: list[list[float]] = field(default_factory=list)
    layers: list[str] = field(default_factory=list)  # by level
    shields: Array = field(default_factory=_nothing)  # see `drawn_shields`
    routed: bool = False
    die: Outline = field(default_factory=list)
    blockages: list[list[Outline]] = field(default_factory=list)  # each is an outline and its holes
    macros: dict[str, Outline] = field(default_factory=dict)
    pitch: float = 0.0
    buffers: int | None = None  # as the summary counts them
    names: list[str] = field(default_factory=list)  # by pin, as are the arrays below
    cell: Array = field(default_factory=_nothing)  # an index into `cells`
    driver: Array = field(default_factory=_nothing)  # the root or buffer whose net it is on
    inner: Array = field(default_factory=_nothing)  # the delay inside a sink
    offset: Array = field(default_factory=_nothing)
    group: Array = field(default_factory=_nothing)  # an index into `groups`
    on_fall: Array = field(default_factory=_nothing)
    cells: list[str] = field(default_factory=list)
    groups: list[str] = field(default_factory=list)
    # Each has `first`, its root's pin; `sources` and `clocks`; and `feeds`, the pins of the gate before it.
    # With `kept`, that gate is a buffer which the design came with.
    trees: list[dict[str, Any]] = field(default_factory=list)
    # Each has `name`, `slew`, `load`, `length`, and `arrivals` and `departures`: an array for each place in a
    # tree's `sources`. Those two are on a sink's triggering edge, and may come again under `other_edge`.
    corners: list[dict[str, Any]] = field(default_factory=list)

    def marks(self) -> Array:
        """Each node's kind as it is drawn."""
        marks, roots = self.kind.copy(), np.flatnonzero(self.kind == Kind.ROOT)
        marks[[root for root, tree in zip(roots, self.trees, strict=False) if tree.get("kept")]] = Kind.BUFFER
        return marks

    def to_json(self) -> str:
        """Safe inside a script element."""
        content = stamp("scene") | vars(self)
        return json.dumps(content, default=_pack, separators=(",", ":")).replace("<", "\\u003c")

    @classmethod
    def from_json(cls, text: str, path: Path) -> "Scene":
        """Raises ValueError, TypeError or KeyError if it is not one."""
        content = upgraded("scene", json.loads(text, object_hook=_unpack), path)
        del content["format"], content["version"]
        return cls(**content)


def _outline(shape: Any) -> Outline:
    points: Outline = shapely.get_coordinates(shape).round(3).tolist()
    return points


def _indices(values: Any) -> Array:
    array = np.asarray(values)
    return array.astype(
        next(t for t in (np.int8, np.int16, np.int32) if array.max(initial=0) <= np.iinfo(t).max)
    )


def _add_pins(scene: Scene, design: Design, context: Context) -> None:
    pins, layout, trees, cells = Pins(design, context), design.layout, design.trees, []
    for tree in trees:
        cells += [
            design.instance(p.instance).master.name if layout and not p.is_port else "" for p in tree.pins
        ]
        cells += [design.repeaters[cell].name for cell in tree.cell[tree.buffers]]
        feeds = [pins.first[feed.tree] + feed.node for feed in tree.feeds]
        clocks = {key: list(map(printable, getattr(tree, key))) for key in ("sources", "clocks")}
        scene.trees.append({"first": pins.first[tree.index], "feeds": feeds} | clocks)
        if feeds and (root := design.cell_of(tree.pins[0])) and root.is_repeater:
            scene.trees[-1]["kept"] = True
    number = {name: k for k, name in enumerate(dict.fromkeys(cells))}
    scene.names, scene.cells, scene.cell = (
        pins.names,
        list(number),
        _indices([number[name] for name in cells]),
    )
    drivers = (pins.first[t.index] + np.searchsorted(pins.nodes[t.index], t.drivers()) for t in trees)
    scene.driver = _indices(pins.gather(drivers, np.int32))
    scene.inner = pins.gather(np.where(tree.kind == Kind.SINK, tree.late, 0) for tree in trees)
    scene.offset = pins.gather(np.where(tree.kind == Kind.SINK, tree.offset, 0) for tree in trees)
    scene.group, scene.groups = pins.gather((tree.group for tree in trees), np.int16), design.skew_groups
    scene.on_fall = pins.gather((tree.on_fall for tree in trees), np.int8)
    scene.corners = timed_corners(design, context, pins)


def _encloses(ring: shapely.LinearRing, scene: Scene) -> bool:
    return bool(shapely.intersects_xy(shapely.Polygon(ring), scene.x, scene.y).all())


def _add_floor(scene: Scene, design: Design) -> None:
    blocked = shapely.union_all([design.placement_obstacles, design.routing_obstacles.get("*")])
    for rings in map(shapely.get_rings, shapely.get_parts(blocked)):
        if design.layout is None and len(rings) == 2 and _encloses(rings[1], scene):
            scene.die = _outline(rings[1])  # a list of sinks gives its die as a frame round it
        else:
            scene.blockages.append(list(map(_outline, rings)))
    if design.layout:
        scene.die = _outline(design.layout.die.exterior)
        scene.macros = {plain_name(name): _outline(shape) for name, shape in design.layout.macros.items()}


def make_scene(design: Design, context: Context) -> Scene:
    """The design must have a tree."""
    parts = [drawn_tree(design, tree, context.wires) for tree in design.trees]
    roots = np.cumsum([0, *(len(part.x) for part in parts)]).tolist()
    x, y = (joined(getattr(part, axis) for part in parts).astype(np.float32) for axis in "xy")
    kind, wire = joined(part.kind for part in parts), joined(part.wire for part in parts)
    parent = joined(part.parent + root for part, root in zip(parts, roots, strict=False))
    parent = np.where(kind == Kind.ROOT, -1, parent).astype(np.int32)
    scene = Scene(design.name, x, y, parent, kind.astype(np.int8), wire.astype(np.int8))
    for part, root in zip(parts, roots, strict=False):
        scene.paths |= {str(root + node): path.round(3).tolist() for node, path in part.paths.items()}
    styles, style = np.unique(joined(part.style for part in parts).round(3), axis=0, return_inverse=True)
    scene.styles, scene.style = styles.tolist(), _indices(style.ravel())
    scene.layers, scene.pitch = [layer.name for layer in design.library.routing_layers], design.track_pitch
    scene.shields, scene.routed = drawn_shields(design), design.routes is not None
    scene.buffers = context.summary()["buffers"]
    _add_floor(scene, design)
    _add_pins(scene, design, context)
    return scene
