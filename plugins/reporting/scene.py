"""What is drawn of a design, in flat arrays: the report's viewer and `clockwright plot` both draw this."""

import base64
import json
from dataclasses import dataclass, field
from enum import IntEnum
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from clockwright.flow import Context
from clockwright.flow.db import Array, Design, Kind, Network, Tree, joined
from clockwright.flow.formats import plain_name, stamp, upgraded
from clockwright.flow.timing import Timing, TreeTiming, View

Outline = list[list[float]]


class Wire(IntEnum):
    LEAF = 0
    TRUNK = 1
    SPACED = 2
    SHIELDED = 3


@dataclass
class Scene:
    """Nodes are those of all trees as they get built. A pin is a node that is no Steiner point, in their order."""

    design: str
    x: Array
    y: Array
    parent: Array  # -1 at a root
    kind: Array
    wire: Array  # of the wire into each node
    paths: dict[str, Outline] = field(default_factory=dict)  # by node; any other wire goes across, then up
    die: Outline = field(default_factory=list)
    blockages: list[list[Outline]] = field(default_factory=list)  # each is an outline and its holes
    macros: dict[str, Outline] = field(default_factory=dict)
    pitch: float = 0.0
    names: list[str] = field(default_factory=list)  # by pin, as are the arrays below
    cell: Array = field(default_factory=lambda: np.zeros(0, np.int32))  # an index into `cells`
    inner: Array = field(default_factory=lambda: np.zeros(0, np.float32))  # the delay inside a sink
    cells: list[str] = field(default_factory=list)
    # Each has `first`, its root's pin; `sources`, its clocks; and `feeds`, the pins of the gate before it.
    # With `kept`, that gate is a buffer which the design came with.
    trees: list[dict[str, Any]] = field(default_factory=list)
    # Each has `name`, `slew`, `load`, and `arrivals`: an array for each place in a tree's `sources`.
    corners: list[dict[str, Any]] = field(default_factory=list)

    def marks(self) -> Array:
        """Each node's kind as it is drawn."""
        marks, roots = self.kind.copy(), np.flatnonzero(self.kind == Kind.ROOT)
        marks[[root for root, tree in zip(roots, self.trees, strict=False) if tree.get("kept")]] = Kind.BUFFER
        return marks

    def to_json(self) -> str:
        """Safe inside a script element."""

        def pack(array: Array) -> dict[str, str]:
            little = array.astype(array.dtype.newbyteorder("<"))
            return {"array": array.dtype.name, "base64": base64.b64encode(little.tobytes()).decode()}

        content = stamp("scene") | vars(self)
        return json.dumps(content, default=pack, separators=(",", ":")).replace("<", "\\u003c")

    @classmethod
    def from_json(cls, text: str, path: Path) -> "Scene":
        """Raises ValueError, TypeError or KeyError if it is not one."""

        def unpack(entry: dict[str, Any]) -> Any:
            if entry.keys() != {"array", "base64"}:
                return entry
            little = np.dtype(entry["array"]).newbyteorder("<")
            return np.frombuffer(base64.b64decode(entry["base64"]), little)

        content = upgraded("scene", json.loads(text, object_hook=unpack), path)
        del content["format"], content["version"]
        return cls(**content)


def widest_views(timing: Timing) -> list[View]:
    """For each corner, the drawing of the wires with the most skew: the one that the corner's figure is for."""
    corners: dict[str, list[View]] = {}
    for view in timing.views:
        corners.setdefault(view.corner, []).append(view)
    return [max(views, key=timing.skew) for views in corners.values()]


def _outline(shape: Any) -> Outline:
    points: Outline = shapely.get_coordinates(shape).round(3).tolist()
    return points


def _wires(design: Design, tree: Tree) -> Array:
    drivers = tree.drivers()
    plain = np.where(np.isin(drivers, drivers[tree.kind == Kind.SINK]), Wire.LEAF, Wire.TRUNK)
    by_rule = [
        Wire.SHIELDED if r.shielded else Wire.SPACED if r.spacing > 1 else Wire.LEAF for r in design.rules
    ]
    return np.asarray(np.maximum(plain, np.array(by_rule)[tree.rule[drivers]]))


def _arrival(tree: Tree, timed: TreeTiming, slot: int) -> Array:
    """Of the clock at this place in the tree's `sources`."""
    never = np.full(len(tree), np.nan)
    return timed.arrival.get(tree.sources[slot], never) if slot < len(tree.sources) else never


def _add_pins(scene: Scene, design: Design, context: Context) -> None:
    names, layout = context.netlist().names, design.layout
    pins = [np.flatnonzero(tree.kind != Kind.STEINER) for tree in design.trees]
    firsts, cells = np.cumsum([0, *map(len, pins)]).tolist(), []
    for tree in design.trees:
        scene.names += [plain_name(str(pin)) for pin in tree.pins]
        cells += [
            design.instance(p.instance).master.name if layout and not p.is_port else "" for p in tree.pins
        ]
        scene.names += [names[tree.index, node] for node in tree.buffers.tolist()]
        cells += [design.repeaters[cell].name for cell in tree.cell[tree.buffers]]
        feeds = [firsts[feed.tree] + feed.node for feed in tree.feeds]
        scene.trees.append({"first": firsts[tree.index], "sources": tree.sources, "feeds": feeds})
        if feeds and (root := design.cell_of(tree.pins[0])) and root.is_repeater:
            scene.trees[-1]["kept"] = True
    number = {name: k for k, name in enumerate(dict.fromkeys(cells))}
    scene.cells, scene.cell = list(number), np.array([number[name] for name in cells], np.int32)

    def by_pin(columns: Any) -> Array:
        return joined(column[at] for column, at in zip(columns, pins, strict=True)).astype(np.float32)

    scene.inner = by_pin(np.where(tree.kind == Kind.SINK, tree.late, 0) for tree in design.trees)
    slots = range(max((len(tree.sources) for tree in design.trees), default=0))
    for view in widest_views(context.timing()):
        both = list(zip(design.trees, view.trees, strict=True))
        arrivals = [by_pin(_arrival(tree, timed, slot) for tree, timed in both) for slot in slots]
        slew, load = by_pin(t.slew for t in view.trees), by_pin(t.load for t in view.trees)
        scene.corners.append({"name": view.corner, "slew": slew, "load": load, "arrivals": arrivals})


def _encloses(ring: shapely.LinearRing, scene: Scene) -> bool:
    return bool(shapely.intersects_xy(shapely.Polygon(ring), scene.x, scene.y).all())


def make_scene(design: Design, context: Context) -> Scene:
    built = [context.wires.as_built(tree) for tree in design.trees]
    network = Network(built)
    x, y = (network.column(axis).astype(np.float32) for axis in "xy")
    parent = np.where(network.kind == Kind.ROOT, -1, network.numbered(tree.parent for tree in built))
    wire = joined(_wires(design, tree) for tree in built).astype(np.int8)
    scene = Scene(design.name, x, y, parent.astype(np.int32), network.kind, wire, pitch=design.track_pitch)
    for tree, root in zip(built, network.roots, strict=True):
        scene.paths |= {str(root + node): path.round(3).tolist() for node, path in tree.paths.items()}
    blocked = shapely.union_all([design.placement_obstacles, design.routing_obstacles.get("*")])
    for rings in map(shapely.get_rings, shapely.get_parts(blocked)):
        if design.layout is None and len(rings) == 2 and _encloses(rings[1], scene):
            scene.die = _outline(rings[1])  # a list of sinks gives its die as a frame round it
        else:
            scene.blockages.append(list(map(_outline, rings)))
    if design.layout:
        scene.die = _outline(design.layout.die.exterior)
        scene.macros = {plain_name(name): _outline(shape) for name, shape in design.layout.macros.items()}
    _add_pins(scene, design, context)
    return scene
