"""The rails and straps of a DEF. A supply grid is mostly vias, which are passed over unread."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..db.cells import Array
from ..db.layout import Layout
from .def_reader import _points, blank_comments

_POINT = r"\s+(?:MASK\s+\d+\s+)?\([^()]*\)"
_WIRE = re.compile(
    r"\s(?:(?:ROUTED|FIXED|COVER|NEW|SHIELD\s+\S+)\s+(\S+)\s+(\d+)(?:\s+\+\s+\w+\s+\w+)*+|(?:RECT|POLYGON)\s+(\S+)"
    rf"(?:\s+\+\s+MASK\s+\d+)?)((?:{_POINT}){{2,}})",
    re.I,
)
_BETWEEN_POINTS = re.compile(r"\)\s+(?:(?i:MASK)\s+\d+\s+)?\(")


def _wires(text: str) -> Iterator[tuple[str, ...]]:
    """The groups of each `_WIRE`. Two points in a row are far quicker to look for."""
    at = 0
    while (pair := _BETWEEN_POINTS.search(text, at)) and (
        wire := _WIRE.search(text, max(text.rfind(" )", at, pair.start()), at))
    ):
        yield wire.groups("")
        at = wire.end()


def supply_wires(layout: Layout) -> dict[tuple[str, str], Array]:
    """Boxes in µm, by special net and layer. A polygon counts as its bounding box."""
    found = defaultdict(list)
    for net in layout.special_nets:
        for layer, width, shape_layer, path in _wires(
            blank_comments(layout._text[net._pins_end : net._span[1]])
        ):
            try:
                points = _points(path.split())
            except (ValueError, IndexError):
                raise layout.error(
                    f"cannot read the wire {' '.join(path.split())[:60]} of net {net.name}", net
                ) from None
            if shape_layer:
                found[net.name, shape_layer].append((*np.min(points, axis=0), *np.max(points, axis=0)))
                continue
            for (x1, y1), (x2, y2) in pairwise(points):
                dx, dy = int(width) / 2 * (y1 != y2), int(width) / 2 * (x1 != x2)
                found[net.name, layer].append(
                    (min(x1, x2) - dx, min(y1, y2) - dy, max(x1, x2) + dx, max(y1, y2) + dy)
                )
    return {key: np.array(boxes, float) / layout.dbu for key, boxes in found.items()}
