"""Growing a route path by path, and turning it into metal."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import compress

import numpy as np

from clockwright.flow.db import Array, Route, RoutePoint

from .board import Board, Rect
from .kernels import BLOCKED, FOREIGN, KEPT_FREE, LANE, NO_LANE, OWNER
from .shapes import via_boxes, wire_box

_FILL_ROUNDS = 3


def _via_rects(board: Board, point: RoutePoint, owner: int) -> list[Rect]:
    """The lower pad, the cut and the upper pad. A net's cuts need their spacing from each other too."""
    return [
        (on, *box, FOREIGN if on % 2 else owner, board.space[on], NO_LANE)
        for on, *box in via_boxes(board.via_rows[point.via], point.x, point.y)
    ]


def metal_of(
    board: Board, points: list[RoutePoint], first: int, sizes: list[list[int]], owner: int
) -> list[Rect]:
    """The rectangles of the points from `first` on, and the tracks to keep free for their shields."""
    rects: list[Rect] = []
    for point in points[max(first, 1) :]:
        above, level = points[point.parent], point.level
        if point.via:
            rects += _via_rects(board, point, owner)
            continue
        (left, bottom, right, top), along = wire_box(above, point, point.width), board.along[level]
        width, space, room, _ = sizes[level]
        on_track = point.place(1 - along) == above.place(1 - along)
        lane = point.place(1 - along) if on_track and width > board.width[level] else NO_LANE
        space = space if on_track and point.width == width else board.space[2 * level]
        rects.append((2 * level, left, bottom, right, top, owner, space, lane))
        if room and on_track:
            dx, dy = (room, 0) if along else (0, room)
            rects.append((2 * level, left - dx, bottom - dy, right + dx, top + dy, KEPT_FREE, 0, NO_LANE))
    return rects


def tidy(points: list[RoutePoint], loads: Mapping[int, int]) -> tuple[list[RoutePoint], dict[int, int]]:
    """Parents first, with straight wires in one piece, and without what leads to no load."""
    children: list[list[int]] = [[] for _ in points]
    needed, ends = {0}, set(loads.values())
    for at in loads.values():
        while at not in needed:
            needed.add(at)
            children[points[at].parent].append(at)
            at = points[at].parent
    kept, number, waiting = list[RoutePoint](), {}, [(0, -1)]
    while waiting:
        at, parent = waiting.pop()
        point = points[at]
        if parent >= 0 and len(children[at]) == 1 and at not in ends and not point.via:
            above, below = kept[parent], points[children[at][0]]
            straight = above.x == point.x == below.x or above.y == point.y == below.y
            if straight and not below.via and below.width == point.width:
                waiting.append((children[at][0], parent))
                continue
        number[at] = len(kept)
        kept.append(RoutePoint(point.x, point.y, point.level, parent, point.width, point.via))
        waiting += [(child, number[at]) for child in children[at]]
    return kept, {node: number[at] for node, at in loads.items()}


def _area_patches(board: Board, points: list[RoutePoint], pins: Iterable[int]) -> Iterator[Rect]:
    """For each island of metal between vias that is under its layer's least area, a via's longer pad."""
    island, area, landing = [0], {0: 0}, {}
    for at, point in enumerate(points[1:], 1):
        above = points[point.parent]
        island.append(at if point.via else island[point.parent])
        if point.via:
            area[at] = 0
            for end, other, which in ((point, above, at), (above, point, island[point.parent])):
                landing[which] = end, point.via, 0 if end.level < other.level else 2
        else:
            along = board.along[point.level]
            length = abs(point.place(along) - above.place(along))
            area[island[at]] = max(area[island[at]], length * point.width)
    on_pins = {island[at] for at in pins}
    for which, ((x, y, level, *_), via, part) in landing.items():
        if which not in on_pins and area[which] < board.rules.area.get(2 * level, 1):
            left, bottom, right, top = land = board.lands[via][part].tolist()
            if land != board.via_rows[via][part][1:]:
                yield level, x + left, y + bottom, x + right, y + top


def _gap_patches(board: Board, rects: Array, fresh: int) -> Iterator[Rect]:
    """Metal where one of a net's last `fresh` shapes faces another of them closer than the spacing."""
    for plane in (plane for plane in np.unique(rects[-fresh:, 0]).tolist() if plane % 2 == 0):
        rows, space = np.flatnonzero(rects[:, 0] == plane), board.space[plane]
        rows = rows[np.argsort(rects[rows, 1], kind="stable")]
        boxes = rects[rows, 1:5]
        # Each box is paired with the later ones that begin before it ends.
        counts = np.searchsorted(boxes[:, 0], boxes[:, 2] + space) - np.arange(len(boxes)) - 1
        one = np.repeat(np.arange(len(boxes)), counts)
        other = one + 1 + np.arange(len(one)) - np.repeat(np.cumsum(counts) - counts, counts)
        low, high = np.maximum(boxes[one, :2], boxes[other, :2]), np.minimum(boxes[one, 2:], boxes[other, 2:])
        gap = low - high
        facing = (gap.max(axis=1) > 0) & (gap.max(axis=1) < space) & (gap.min(axis=1) < 0)
        facing &= np.maximum(rows[one], rows[other]) >= len(rects) - fresh
        fills = np.unique(np.hstack([np.minimum(low, high), np.maximum(low, high)])[facing], axis=0)
        covered = ((boxes - fills[:, None]) * (1, 1, -1, -1) <= 0).all(axis=2).any(axis=1)
        yield from ((plane // 2, *fill) for fill in fills[~covered].tolist())


class Drawing:
    """One net, or one shield, while it is being routed."""

    def __init__(self, board: Board, owner: int, sizes: Array) -> None:
        self.board, self.owner, self.sizes = board, owner, sizes
        self._size_rows: list[list[int]] = sizes.tolist()
        self.points: list[RoutePoint] = []
        self.nodes = np.zeros((0, 4), np.int64)  # those on the grid, each with its point
        self._start, self._stored = board.mark(), 0

    def _go(self, parent: int, x: int, y: int, level: int, width: int = 0, via: str = "") -> int:
        if not via and self.points[parent][:3] == (x, y, level):
            return parent
        self.points.append(RoutePoint(x, y, level, parent, width, via))
        return len(self.points) - 1

    def _stub(self, access: Array) -> tuple[list[tuple[int, int]], int, int, str]:
        """Its corners from the node to the pin, its level, the pin's level, and the via."""
        level, i, j, _, via, px, py, on = access.tolist()
        x, y = self.board.coords[0][i], self.board.coords[1][j]
        bend = (x, py) if self.board.along[level] else (px, y)
        return [(x, y), bend, (px, py)], level, on, self.board.via_names[via] if via >= 0 else ""

    def leave_pin(self, access: Array) -> int:
        """Begin on a pin. Stubs at pins have the least width, whatever the net's rule."""
        corners, level, on, via = self._stub(access)
        self.points.append(RoutePoint(*corners[-1], on, -1))
        at = self._go(0, *corners[-1], level, via=via)
        for corner in corners[1::-1]:
            at = self._go(at, *corner, level, self.board.width[level])
        self.nodes = np.array([[*access[:3], at]])
        return at

    def enter_pin(self, at: int, access: Array) -> int:
        corners, level, on, via = self._stub(access)
        for corner in corners[1:]:
            at = self._go(at, *corner, level, self.board.width[level])
        self.points.append(RoutePoint(*corners[-1], on, at, 0 if via else self.board.width[on], via))
        return len(self.points) - 1

    def follow(self, at: int, path: Array, squeezed: bool = False) -> int:
        """Add a path that begins at point `at`, and return the point at its end.

        A `squeezed` path was found at the least width, and has its net's own only where there is room.
        """
        (xs, ys), first = self.board.coords, len(self.points)
        for level, i, j in path[1:].tolist():
            before = self.points[at].level
            via = self.board.track_via[min(level, before)] if level != before else ""
            width = 0 if via else self._size_rows[level][0]
            self.points.append(RoutePoint(xs[i], ys[j], level, at, width, via))
            at = len(self.points) - 1
            if squeezed and not via:
                wire = metal_of(self.board, self.points, at, self._size_rows, self.owner)[0]
                if self.board.probe(wire)[0] == BLOCKED:
                    self.points[at] = self.points[at]._replace(width=self.board.width[level])
        self.nodes = np.vstack([self.nodes, np.column_stack([path[1:], np.arange(first, len(self.points))])])
        return at

    def keep_clear(self) -> None:
        """Let later paths see the cuts and wide wires drawn so far, which even their own net must avoid."""
        wide = any(row[0] > least for row, least in zip(self._size_rows, self.board.width, strict=True))
        fresh = self.points[self._stored :]
        if wide:
            rects = metal_of(self.board, self.points, self._stored, self._size_rows, self.owner)
            self.board.add([rect for rect in rects if rect[LANE] != NO_LANE])
        self.board.add([_via_rects(self.board, point, self.owner)[1] for point in fresh if point.via])
        self._stored = len(self.points)

    def finish(self, loads: Mapping[int, int], pins: Iterable[Array] = ()) -> Route:
        """Put the wires that lead to the loads on the board. `pins` are the shapes that they end on."""
        board, (points, ends) = self.board, tidy(self.points, loads)
        board.forget(self._start)
        rects = metal_of(board, points, 0, self._size_rows, self.owner)

        def stored(patches: Iterable[Rect]) -> list[Rect]:
            return [board.metal(level, box, self.owner) for level, *box in patches]

        patches = list(_area_patches(board, points, [0, *ends.values()]))
        own = np.array([rect[:5] for rect in rects + stored(patches) if rect[OWNER] == self.owner])
        own, fresh = np.vstack([*pins, own]), len(own)
        for _ in range(_FILL_ROUNDS):  # a patch may itself leave a notch
            fills = list(_gap_patches(board, own, fresh))
            fills = list(compress(fills, board.probe(stored(fills)) < BLOCKED))
            if not fills:
                break
            patches += fills
            own, fresh = np.vstack([own, np.array(stored(fills))[:, :5]]), len(fills)
        board.add(rects + stored(patches))
        return Route(points, ends, [(level, a, b, c, d) for level, a, b, c, d in patches])
