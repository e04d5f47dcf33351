"""Whether `tree.json` holds every sink once, in its place, under its root and with its polarity."""

from collections import defaultdict
from collections.abc import Iterator
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import shapely

from clockwright.flow.db import Design, Kind
from clockwright.flow.formats import read_tree_json

_TOLERANCE_UM = 1e-3


class _Node(NamedTuple):
    """Far smaller than a dict, which counts at a million sinks."""

    id: int
    parent: int | None
    x: float
    y: float
    length: float
    sink: str | None
    cell: str | None


def tree_file_faults(design: Design, path: Path) -> Iterator[str]:
    children = defaultdict(list)
    pick = itemgetter(*_Node._fields)
    for node in read_tree_json(path, lambda found: _Node._make(pick(found)))["nodes"]:
        children[node.parent].append(node)
    if len(children[None]) != len(design.trees):
        yield f"tree.json has {len(children[None])} roots, for {len(design.trees)} clock nets"
        return
    inverters = {repeater.name for repeater in design.repeaters if repeater.inverts}
    # A buffer's pins are up to half a cell from the centre that the file gives.
    slack = _TOLERANCE_UM + max((r.master.width + r.master.height for r in design.repeaters), default=0)
    buffers = []
    for tree, root in zip(design.trees, children[None], strict=True):
        columns = (tree.kind, tree.x, tree.y, tree.inverted)
        wanted = {
            str(pin): facts
            for pin, *facts in zip(tree.pins, *(c.tolist() for c in columns), strict=False)
            if facts[0] == Kind.SINK
        }
        pending = [(root, False)]
        while pending:
            above, inverted = pending.pop()
            for node in children.pop(above.id, ()):
                span = abs(node.x - above.x) + abs(node.y - above.y)
                if node.length < span - (slack if node.cell or above.cell else _TOLERANCE_UM):
                    yield f"the wire to node {node.id} is shorter than its span"
                if node.cell:
                    buffers.append(node)
                if (name := node.sink) is not None:
                    _, x, y, polarity = wanted.pop(name, (None, None, None, None))
                    if x is None:
                        yield f"sink {name} is in tree.json twice, or under the wrong root"
                    elif abs(node.x - x) + abs(node.y - y) > _TOLERANCE_UM or polarity != inverted:
                        yield f"sink {name} has another place or polarity in tree.json"
                pending.append((node, inverted != (node.cell in inverters)))
        yield from (f"sink {name} is missing from tree.json" for name in wanted)
    for node in buffers if design.layout is None else ():
        if shapely.contains_xy(design.placement_obstacles, node.x, node.y):
            yield f"the buffer at ({node.x:g}, {node.y:g}) is on a blockage"
