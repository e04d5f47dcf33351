"""Lengthening a drawn wire with folds on the tracks beside it.

A fold leaves the wire, runs back on one track and forth on the next, and rejoins the wire a step on:

    +-----------+
    +-------+   |
            |   |
    --------+   +------
"""

from itertools import product

import numpy as np

from clockwright.flow.db import Array, Route, RoutePoint

from .board import Board
from .drawing import metal_of, tidy
from .kernels import BLOCKED, CLEAR, NO_LANE, NOBODY

_LONGEST_LEG = 150  # pitches
_PLACES = (0.5, 0.25, 0.75, 0.0, 1.0)  # along the wire
_MOST_FOLDS = 12
# Every fold that is tried: its place, side, direction, distance in tracks, and share of the wanted length.
_CHOICES = np.array(list(product(_PLACES, (1, -1), (1, -1), (0, 1, 2, 4), (1, 0.7, 0.45, 0.25, 0.1)))).T


def fold_step(board: Board, sizes: Array, level: int) -> int:
    """Between a fold's legs, in whole tracks. A shielded net's leave one for the shield that they share."""
    width, space, room, _ = sizes[level].tolist()
    pitch = board.pitch[level]
    return int(2 * -(-room // pitch) if room else -(-(width + space) // pitch)) * pitch


def can_fold(board: Board, sizes: Array, above: RoutePoint, point: RoutePoint) -> bool:
    along, (width, space, _, ours) = board.along[point.level], sizes[point.level].tolist()
    return bool(
        ours and point.width == width and abs(point.place(along) - above.place(along)) >= 4 * (width + space)
    )


def _best_fold(
    board: Board, sizes: Array, above: RoutePoint, point: RoutePoint, wanted: float
) -> Array | None:
    """Its six corners, as (along, across), in the order of the signal."""
    level, along, snap = point.level, board.along[point.level], board.rules.grid
    width, space = sizes[level, :2].tolist()
    step, half, gap = fold_step(board, sizes, level), width // 2, -(-(width + space) // snap) * snap
    low, high = sorted((above.place(along), point.place(along)))
    lane = point.place(1 - along)
    tracks = board.tracks[level]
    place, side, way, further, share = _CHOICES

    def track(near: Array) -> Array:
        return np.asarray(tracks[np.clip(np.searchsorted(tracks, near), 0, len(tracks) - 1)])

    inner = track(lane + side * (step + further * board.pitch[level]))
    outer = track(inner + side * step)
    turns = 2 * np.abs(outer - lane)
    leg = np.minimum((wanted - turns) / 2, _LONGEST_LEG * board.pitch[level]) * share // snap * snap
    middle = (low + 1.5 * gap + place * (high - low - 3 * gap)) // snap * snap
    leave = middle - way * (gap // (2 * snap) * snap)
    rejoin, turn, off = leave + way * gap, leave - way * leg, lane + side * (width + space)
    spans = [
        (leave, off, leave, inner),
        (leave, inner, turn, inner),
        (turn, inner, turn, outer),
        (turn, outer, rejoin, outer),
        (rejoin, outer, rejoin, off),
    ]
    ends = np.array(spans).transpose(2, 0, 1).reshape(-1, len(spans), 2, 2)[..., :: -1 if along else 1]
    rects = np.empty((*ends.shape[:2], 8), np.int64)
    rects[:] = 2 * level, 0, 0, 0, 0, NOBODY, space, NO_LANE
    rects[..., 1:3], rects[..., 3:5] = ends.min(axis=2) - half, ends.max(axis=2) + half
    verdicts = board.probe(rects).reshape(len(rects), -1)
    fits = (verdicts < BLOCKED).all(axis=1) & (verdicts[:, 1:4] == CLEAR).all(axis=1) & (leg >= 0)
    fits &= (side * (inner - lane) >= width + space) & (side * (outer - inner) >= width + space)
    if not fits.any():
        return None
    k = np.argmax(np.where(fits, 2 * leg + 0.5 * turns, -1))
    corners = [(leave[k], lane), *((a[k], b[k]) for a, b, _, _ in spans[1:]), (rejoin[k], lane)]
    return np.array(corners, np.int64)[:: 1 if way[k] * (point.place(along) - above.place(along)) > 0 else -1]


def lengthen(
    board: Board, owner: int, sizes: Array, route: Route, wishes: list[tuple[list[int], float]]
) -> tuple[Route, list[float]]:
    """Each wish is some wires, by their points, and the length to add among them. Also returns what each got."""
    points, rows, got = list(route.points), sizes.tolist(), []
    for wires, asked in wishes:
        hosts, folds, wanted = list(wires), 0, asked
        while hosts and folds < _MOST_FOLDS:
            at = hosts.pop(0)
            point, first = points[at], len(points)
            above = points[point.parent]
            if wanted < 4 * fold_step(board, sizes, point.level) or not can_fold(board, sizes, above, point):
                continue
            corners = _best_fold(board, sizes, above, point, wanted)
            if corners is None:
                continue
            steps, parent = np.abs(np.diff(corners, axis=0)).sum(), point.parent
            wanted, folds = wanted - steps + abs(corners[-1, 0] - corners[0, 0]), folds + 1
            for x, y in corners[:, :: -1 if board.along[point.level] else 1].tolist():
                points.append(RoutePoint(x, y, point.level, parent, point.width))
                parent = len(points) - 1
            points[at] = point._replace(parent=parent)
            board.add(metal_of(board, points, first + 1, rows, owner))
            # The legs, and the rest of the wire, can be folded too.
            hosts += [first + 2, first + 4, at, first]
        got.append(asked - wanted)
    # A wire that ends on no load leads to a diode, and stays.
    tips = set(range(len(route.points))) - {point.parent for point in route.points}
    kept, ends = tidy(points, {**route.loads, **{-1 - tip: tip for tip in sorted(tips)}})
    return Route(kept, {node: ends[node] for node in route.loads}, route.patches), got
