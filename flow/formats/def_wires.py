"""The clock nets' RC from the DEF's own wires, with the technology's figures for each layer and via."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from itertools import pairwise

import numpy as np
import shapely

from ..db.cells import Array
from ..db.design import Design
from ..db.tree import Tree
from ..errors import InputError, some_of
from ..timing.extracted import ExtractedWires
from ..timing.rc_graph import Branch, OpenNet, RCGraph
from ..timing.wiring import Wiring
from .def_metal import Metal, Piece
from .lef_rules import read_lef_rules

Point = tuple[int, int]


def _nearest_on(piece: Piece, x: int, y: int) -> Point:
    """The point of its centre line."""
    (x1, y1), (x2, y2) = piece.start, piece.end
    if x1 == x2 or y1 == y2:
        return min(max(x, x1), x2), min(max(y, y1), y2)
    return min(piece.start, piece.end, key=lambda end: abs(end[0] - x) + abs(end[1] - y))


def _touching(boxes: Array) -> Iterator[tuple[int, int]]:
    """The pairs of rows that meet on a plane."""
    shapes = shapely.box(*boxes[:, 1:].T.astype(float))
    one, other = shapely.STRtree(shapes).query(shapes)
    keep = (one < other) & (boxes[one, 0] == boxes[other, 0])
    return iter(sorted(zip(one[keep].tolist(), other[keep].tolist(), strict=True)))


class _Net:
    """Nodes are a plane and a point, or a pin's number. Pieces join where their centre lines meet.

    Metal that only overlaps joins too, but only what is not yet joined: else each corner would be a small loop.
    """

    def __init__(
        self, tree: Tree, pieces: list[Piece], pins: list[Array], rc: ExtractedWires, dbu: int
    ) -> None:
        from networkx.utils import UnionFind

        self.graph, self.pieces, self.rc, self.dbu = RCGraph(), pieces, rc, dbu
        self.joined: UnionFind[int] = UnionFind()
        self.stops: dict[int, set[Point]] = defaultdict(set)  # where each run is cut
        for node in range(len(tree.pins)):
            self.graph.node(node, (tree.x[node], tree.y[node]))
        # An owner is a piece by its number, or pin k as ~k.
        owned = [(k, box) for k, piece in enumerate(pieces) for box in piece.boxes if box[0] % 2 == 0]
        owned += [(~k, tuple(box)) for k, boxes in enumerate(pins) for box in boxes.tolist()]
        pairs = _touching(np.array([box for _, box in owned], np.int64).reshape(-1, 5))
        contacts = [(owned[a], owned[b]) for a, b in pairs if owned[a][0] != owned[b][0]]
        for (one, _), (other, _) in contacts:
            if min(one, other) >= 0:
                self._meet(one, other)
        for (one, a), (other, b) in contacts:
            x, y = ((max(a[k], b[k]) + min(a[k + 2], b[k + 2])) // 2 for k in (1, 2))
            self._overlap(one, other, a[0], x, y)
        for node in (node for node, boxes in enumerate(pins) if not len(boxes) and pieces):
            self._tie(node, round(tree.x[node] * dbu), round(tree.y[node] * dbu))
        self._add_branches()

    def _node(self, plane: int, point: Point) -> int:
        node = self.graph.node((plane, point), (point[0] / self.dbu, point[1] / self.dbu))
        self.graph.levels[node] = plane // 2
        return node

    def _meet(self, one: int, other: int) -> None:
        for first, second in ((one, other), (other, one)):
            for end in (self.pieces[first].start, self.pieces[first].end):
                if _nearest_on(self.pieces[second], *end) == end:
                    self.stops[second].add(end)
                    self.joined.union(one, other)

    def _contact(self, owner: int, plane: int, x: int, y: int) -> int:
        if owner < 0:
            return ~owner
        self.stops[owner].add(point := _nearest_on(self.pieces[owner], x, y))
        return self._node(plane, point)

    def _overlap(self, one: int, other: int, plane: int, x: int, y: int) -> None:
        if self.joined[one] != self.joined[other]:
            self.joined.union(one, other)
            ends = self._contact(one, plane, x, y), self._contact(other, plane, x, y)
            self.graph.branches += [Branch(*ends, 0.0)] if ends[0] != ends[1] else []

    def _tie(self, pin: int, x: int, y: int) -> None:
        """A pin with no shape is taken to be on the nearest wire."""
        points = np.array([_nearest_on(piece, x, y) for piece in self.pieces])
        nearest = int(np.abs(points - (x, y)).sum(axis=1).argmin())
        self._overlap(~pin, nearest, min(box[0] for box in self.pieces[nearest].boxes), x, y)

    def _add_branches(self) -> None:
        planes = [sorted({box[0] for box in piece.boxes if box[0] % 2 == 0}) for piece in self.pieces]
        levels = np.array([own[0] // 2 if own else 0 for own in planes], np.int64)
        r, c = np.array(self.rc.unit_rc(levels, np.array([piece.width for piece in self.pieces]))).tolist()
        found: dict[Hashable, Branch] = {}  # what is drawn twice counts once
        for k, piece in enumerate(self.pieces):
            for low, high in pairwise(planes[k]):
                ends = self._node(low, piece.start), self._node(high, piece.start)
                found[ends] = Branch(*ends, float(self.rc.via_r[low // 2 : high // 2].sum()))
            for near, far in pairwise(sorted({piece.start, piece.end, *self.stops[k]})):
                ends = self._node(planes[k][0], near), self._node(planes[k][0], far)
                length = float(np.hypot(near[0] - far[0], near[1] - far[1])) / self.dbu
                found[ends] = Branch(*ends, r[k] * length, c[k] * length, length)
        self.graph.branches += found.values()


def def_wirings(design: Design) -> tuple[dict[int, Wiring], list[InputError]]:
    """By `tree.index`, for trees that are one net each; and a fault for each net that is open.

    Both are empty if no clock net has wires.
    """
    layout, named = design.layout, defaultdict(list)
    assert layout is not None
    trees = [tree for tree in design.trees if len(tree.pins) > 1]
    for name in (tree.name for tree in trees if tree.name in layout.nets):
        named[name] = [(layout.nets[name], False)]
    for net in layout.special_nets:
        named[net.name].append((net, True))
    parts = [named[tree.name] for tree in trees]
    if not any(net.wiring for nets in parts for net, _ in nets):
        return {}, []
    metal, rc = Metal(layout, read_lef_rules(design.library, layout.dbu)), ExtractedWires(design)
    owners = {pin: tree.index for tree in trees for pin in tree.pins}
    cells = dict.fromkeys(pin.instance for pin in owners if not pin.is_port)
    shapes = metal.fixed((layout.instances[name] for name in cells), owners)[1]
    wirings, faults = {}, []
    for tree, nets in zip(trees, parts, strict=True):
        pieces = [piece for net in nets for piece in metal.pieces(*net) if piece.boxes]
        pins = [shapes.get(pin, np.zeros((0, 5), np.int64)) for pin in tree.pins]
        graph = _Net(tree, pieces, pins, rc, layout.dbu).graph
        try:
            wirings[tree.index] = graph.as_tree(0, tree.terminals.tolist(), tree.cap[1:])
        except OpenNet as error:
            cut_off = some_of((tree.pins[k + 1] for k in error.loads), 3)
            how = (
                f"no wire joins {tree.pins[0]} to {cut_off}"
                if pieces
                else "it has no wires, while others have"
            )
            faults.append(layout.error(f"clock net {tree.name} is open: {how}", nets[0][0]))
    return wirings, faults
