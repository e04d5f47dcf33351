"""Whether `tree.json` holds every sink once, in its place, under its root and with its polarity."""

from array import array
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import shapely

from clockwright.flow.db import Design, Kind
from clockwright.flow.formats import read_tree_json

_TOLERANCE_UM = 1e-3


class _Node(NamedTuple):
    id: int
    x: float
    y: float
    length: float
    sink: str | None
    cell: str | None


class _Nodes:
    """In columns, which take a third of the memory of an object for each. That counts at a million sinks."""

    def __init__(self, path: Path) -> None:
        self._ids, self._sizes, self._names = array("q"), array("d"), list[str | None]()
        self._last_child, self._elder = dict[int | None, int](), array("q")
        read_tree_json(path, self._add)

    def _add(self, node: dict[str, Any]) -> None:
        self._elder.append(self._last_child.get(node["parent"], -1))
        self._last_child[node["parent"]] = len(self._ids)
        self._ids.append(node["id"])
        self._sizes.extend((node["x"], node["y"], node["length"]))
        self._names += node["sink"], node["cell"]

    def take_children(self, parent: int | None) -> list[_Node]:
        """In the file's order, and only once."""
        found, row = [], self._last_child.pop(parent, -1)
        while row >= 0:
            x, y, length = self._sizes[3 * row : 3 * row + 3]
            sink, cell = self._names[2 * row : 2 * row + 2]
            found.append(_Node(self._ids[row], x, y, length, sink, cell))
            row = self._elder[row]
        return found[::-1]


def tree_file_faults(design: Design, path: Path) -> Iterator[str]:
    nodes = _Nodes(path)
    if len(roots := nodes.take_children(None)) != len(design.trees):
        yield f"tree.json has {len(roots)} roots, for {len(design.trees)} clock nets"
        return
    inverters = {repeater.name for repeater in design.repeaters if repeater.inverts}
    # A buffer's pins are up to half a cell from the centre that the file gives.
    slack = _TOLERANCE_UM + max((r.master.width + r.master.height for r in design.repeaters), default=0)
    buffers = []
    for tree, root in zip(design.trees, roots, strict=True):
        columns = (tree.kind, tree.x, tree.y, tree.inverted)
        wanted = {
            str(pin): facts
            for pin, *facts in zip(tree.pins, *(c.tolist() for c in columns), strict=False)
            if facts[0] == Kind.SINK
        }
        pending = [(root, False)]
        while pending:
            above, inverted = pending.pop()
            for node in nodes.take_children(above.id):
                span = abs(node.x - above.x) + abs(node.y - above.y)
                if node.length < span - (slack if node.cell or above.cell else _TOLERANCE_UM):
                    yield f"the wire to node {node.id} is shorter than its span"
                if node.cell:
                    buffers.append(node)
                if (name := node.sink) is not None:
                    _, x, y, polarity = wanted.pop(name, (None, None, None, None))
                    if x is None or y is None:
                        yield f"sink {name} is in tree.json twice, or under the wrong root"
                    elif abs(node.x - x) + abs(node.y - y) > _TOLERANCE_UM or polarity != inverted:
                        yield f"sink {name} has another place or polarity in tree.json"
                pending.append((node, inverted != (node.cell in inverters)))
        yield from (f"sink {name} is missing from tree.json" for name in wanted)
    for node in buffers if design.layout is None else ():
        if shapely.contains_xy(design.placement_obstacles, node.x, node.y):
            yield f"the buffer at ({node.x:g}, {node.y:g}) is on a blockage"
