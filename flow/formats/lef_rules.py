"""What only a router needs of a LEF: vias, area and spacing rules, and polygons as they really are."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import shapely

from ..db.cells import Array, Library, Master
from .lef import _read_file, _read_macro, _read_shapes, _Words
from .text import finite, read_text

_BLOCK = re.compile(r"^[ \t]*(LAYER|VIA)[ \t]+([^\s;]+)[^;\n]*$(.*?)^\s*END\s+\2(?!\S)", re.M | re.S | re.I)
_POLYGON = re.compile(r"\bPOLYGON\s+(?:MASK\s+\d+\s+)?([-+.\d\s()eE]+);", re.I)


def rectangles(shape: Any) -> list[tuple[float, ...]]:
    """A shapely geometry in horizontal slices. Where an edge is slanted they cover a little more."""
    rings = shapely.get_rings(shapely.get_parts(shapely.get_parts(shape)))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    starts, ends = (side[ring[:-1] == ring[1:]] for side in (points[:-1], points[1:]))
    heights = np.unique(points[:, 1])
    first, last = np.sort(np.searchsorted(heights, [starts[:, 1], ends[:, 1]]), axis=0)
    # Each edge, once for every slice that it crosses. From left to right, they enter and leave the shape in turn.
    edge = np.repeat(np.arange(len(first)), last - first)
    level = first[edge] + np.arange(len(edge)) - np.searchsorted(edge, edge)
    (x, y), (dx, dy) = starts[edge].T, (ends - starts)[edge].T
    crossings = x + (heights[np.array([level, level + 1])] - y) * dx / dy
    order = np.lexsort((crossings.sum(axis=0), level))
    enter, leave = order[::2], order[1::2]
    left, right = crossings[:, enter].min(axis=0), crossings[:, leave].max(axis=0)
    boxes = np.column_stack([left, heights[level[enter]], right, heights[level[enter] + 1]])
    return list(map(tuple, boxes.tolist()))


def _as_rects(polygon: re.Match[str]) -> str:
    corners = np.array([finite(word) for word in re.findall(r"[^\s()]+", polygon[1])]).reshape(-1, 2)
    boxes = rectangles(shapely.make_valid(shapely.Polygon(corners))) if len(corners) > 2 else []
    return " ".join(f"RECT {' '.join(map(str, box))} ;" for box in boxes)


@dataclass
class LefRules:
    """In database units. Planes number the layers: routing layer k is 2k, and the cut above it 2k + 1."""

    library: Library
    dbu: int
    grid: int = 1  # the manufacturing grid
    planes: dict[str, int] = field(default_factory=dict)
    vias: dict[str, Array] = field(default_factory=dict)
    area: dict[int, float] = field(default_factory=dict)  # by plane
    wide_spacing: list[tuple[int, int, int]] = field(default_factory=list)  # plane, from this width, spacing
    _macros: dict[str, Any] = field(default_factory=dict)

    def boxes(self, shapes: Iterable[tuple[str, Sequence[float]]]) -> Array:
        """Rows of plane, left, bottom, right and top. Shapes on wells and implants are dropped."""
        rows = [
            (self.planes[layer], *(round(value * self.dbu) for value in box))
            for layer, box in shapes
            if layer in self.planes
        ]
        return np.array(rows, np.int64).reshape(-1, 5)

    def spacings(self) -> Array:
        """Each plane's minimum spacing."""
        found = np.zeros(2 * len(self.library.routing_layers), np.int64)
        for name, plane in self.planes.items():
            layer = self.library.layers[name]
            found[plane] = round((layer.spacing or max(layer.pitch - layer.width, 0)) * self.dbu)
        return found

    def exact(self, master: Master) -> Master:
        """The master with its polygons cut into rectangles, where the library has only their bounds."""
        name, path, text, start, end = self._macros[master.name].args
        body, count = _POLYGON.subn(_as_rects, text[start:end])
        return _read_macro(name, path, body, 0, len(body)) if count else replace(master)

    def _layer(self, plane: int, body: _Words) -> None:
        for key, rest in body.statements():
            words = [word.upper() for word in rest]
            wide = []
            if key == "AREA":
                self.area[plane] = finite(words[0]) * self.dbu**2
            elif key == "SPACING" and words[1:2] == ["RANGE"]:
                wide = [[words[2], words[0]]]
            elif key == "SPACINGTABLE" and words[:1] == ["PARALLELRUNLENGTH"]:
                wide = [row.split() for row in " ".join(words).split("WIDTH")[1:]]
            for width, *_, spacing in wide:  # that for the longest parallel run
                self.wide_spacing.append((plane, *(round(finite(w) * self.dbu) for w in (width, spacing))))  # type: ignore[arg-type]


def read_lef_rules(library: Library, dbu: int) -> LefRules:
    rules, level = LefRules(library, dbu), -1
    for layer in library.layers.values():
        level += layer.kind == "ROUTING"
        if level >= 0 and layer.kind in ("ROUTING", "CUT"):
            rules.planes[layer.name] = 2 * level + (layer.kind == "CUT")
    for path in library.lef_files:
        _read_file(path, Library(), rules._macros)
        text = read_text(path)
        if grid := re.search(r"^\s*MANUFACTURINGGRID\s+([\d.]+)", text, re.M | re.I):
            rules.grid = max(round(float(grid[1]) * dbu), 1)
        for block in _BLOCK.finditer(text):
            words = _Words(path, text, *block.span(3))
            with _Words(path, text, block.start(), block.end()).located():
                if block[1].upper() == "VIA":
                    body = _POLYGON.sub(_as_rects, " ".join(iter(words.next, ""))) + " END"
                    rules.vias[block[2]] = rules.boxes(_read_shapes(_Words(path, body, 0, len(body))))
                elif block[2] in rules.planes:
                    rules._layer(rules.planes[block[2]], words)
    return rules
