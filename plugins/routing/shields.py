"""Ground wires on the tracks beside the chosen nets, each piece tied to the ground grid."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from clockwright.flow.db import Array, Route, RoutePoint
from clockwright.flow.timing import ExtractedWires

from .board import Board
from .drawing import Drawing
from .kernels import BLOCKED, NO_LANE, NOBODY
from .nets import layer_prices
from .shapes import wire_box

_TIE_PLACES = (0.5, 0.2, 0.8, 0.0, 1.0)  # along a piece, in the order in which they are tried
_TIE_EVERY_UM = 100.0
_WINDOW = 8  # of ground metal in which a tie may land, each way, in the lowest clock layer's pitch
_SHORTEST = 3  # pitches

Lane = tuple[int, int]  # a level, and a track's coordinate


class Ground(NamedTuple):
    owner: int
    shapes: Array


class Piece(NamedTuple):
    level: int
    track: int
    stops: Array  # indices along it
    owner: int = NOBODY  # each has its own, so that ties keep their spacing from other pieces and the grid


class Shields(NamedTuple):
    routes: list[Route]
    both: list[float]  # for each net, the length that has one on both sides
    length: int  # without the ties
    untied: list[tuple[int, int, int, int]]  # the level, place and length of each piece left out


def _runs(board: Board, route: Route, sizes: Array) -> Iterator[tuple[int, int, list[Lane]]]:
    """Each wire along a track: its span, and the tracks beside it."""
    for point in route.points[1:]:
        level, along = point.level, board.along[point.level]
        low, high = sorted((route.points[point.parent].place(along), point.place(along)))
        if low < high and sizes[level, 3]:
            tracks, centre = board.tracks[level], point.place(1 - along)
            least = (point.width + board.width[level]) // 2 + sizes[level, 1]
            sides = (
                np.searchsorted(tracks, centre - least, side="right") - 1,
                np.searchsorted(tracks, centre + least),
            )
            yield low, high, [(level, int(tracks[k]) if 0 <= k < len(tracks) else NO_LANE) for k in sides]


def _free_pieces(board: Board, level: int, track: int, spans: list[tuple[int, int]]) -> Iterator[Piece]:
    """The parts of a track, beside these spans, where a wire has room. They are put on the board by the caller."""
    along, half, stops = board.along[level], board.width[level] // 2, board.stops[level]
    at, wanted = board.grid.coords[along, stops], np.zeros(len(stops) - 1, bool)
    for low, high in spans:
        wanted[max(np.searchsorted(at, low, side="right") - 1, 0) : np.searchsorted(at, high)] = True
    steps = np.flatnonzero(wanted)
    rects = np.tile(board.metal(level, [track - half] * 2 + [track + half] * 2, NOBODY), (len(steps), 1))
    rects[:, 1 + along], rects[:, 3 + along] = at[steps] - half, at[steps + 1] + half
    wanted[steps] = board.probe(rects) < BLOCKED
    joined = -np.inf
    for first, last in np.flatnonzero(np.diff(wanted, prepend=False, append=False)).reshape(-1, 2):
        while first < last and at[first] - joined < 2 * half + board.space[2 * level]:
            first += 1  # keep the spacing from the piece before
        if at[last] - at[first] >= _SHORTEST * board.pitch[level]:
            joined = at[last]
            yield Piece(level, track, stops[first : last + 1])


def _landings(board: Board, ground: Ground, x: int, y: int, level: int) -> Iterator[Array]:
    """The ways onto the ground metal nearest to a place, for the two nearest shapes."""
    shapes, pitch = ground.shapes, board.pitch[board.levels[0]]
    nearest = np.clip((x, y), shapes[:, 1:3], shapes[:, 3:5])
    distance = np.abs(nearest - (x, y)).sum(axis=1) + pitch * np.abs(shapes[:, 0] - 2 * level)
    for k in np.argsort(distance, kind="stable")[:2]:
        window = shapes[k : k + 1].copy()
        window[0, 1:3] = np.maximum(window[0, 1:3], nearest[k] - _WINDOW * pitch)
        window[0, 3:5] = np.minimum(window[0, 3:5], nearest[k] + _WINDOW * pitch)
        ways = board.accesses(window, ground.owner)
        if len(ways := ways[ways[:, 4] >= 0]):
            yield ways


def _tied(board: Board, ground: Ground, piece: Piece, sizes: Array, prices: Array) -> Route | None:
    along, drawing = board.along[piece.level], Drawing(board, piece.owner, sizes)
    nodes = np.full((len(piece.stops), 4), piece.level)
    nodes[:, 1 + along], nodes[:, 3] = piece.stops, 0
    nodes[:, 2 - along] = np.searchsorted(board.grid.coords[1 - along], piece.track)
    places = np.column_stack([board.grid.coords[0, nodes[:, 1]], board.grid.coords[1, nodes[:, 2]]]).tolist()
    drawing.points.append(RoutePoint(places[0][0], places[0][1], piece.level, -1))
    ends = [drawing.follow(0, nodes[:, :3])]
    sections = int((places[-1][along] - places[0][along]) / board.dbu // _TIE_EVERY_UM) + 1
    for section in np.array_split(np.arange(len(nodes)), min(sections, len(nodes))):
        spots = (places[section[round(share * (len(section) - 1))]] for share in _TIE_PLACES)
        for ways in (ways for x, y in spots for ways in _landings(board, ground, x, y, piece.level)):
            zones = [board.bounds(ways), board.bins.frame[:4], board.bins.frame[:4]]
            if found := board.connect(nodes[section], ways, sizes, prices, zones, piece.owner, tries=1):
                path, source, target = found
                ends.append(drawing.enter_pin(drawing.follow(int(section[source]), path), ways[target]))
                drawing.keep_clear()
                break
    return drawing.finish(dict(enumerate(ends))) if len(ends) > 1 else None


def draw_shields(
    board: Board, wires: ExtractedWires, ground: Ground, nets: list[Route], rules: list[int]
) -> Shields:
    """The board must have its shield tracks released."""
    runs = [list(_runs(board, route, board.sizes(rule))) for route, rule in zip(nets, rules, strict=True)]
    wanted: dict[Lane, list[tuple[int, int]]] = defaultdict(list)
    for low, high, lanes in (run for own in runs for run in own) if len(ground.shapes) else ():
        for lane in (lane for lane in lanes if lane[1] != NO_LANE):
            wanted[lane].append((low, high))
    ground = ground._replace(shapes=ground.shapes[ground.shapes[:, 0] % 2 == 0])
    pieces: list[tuple[Piece, int, int, int, int]] = []
    for (level, track), spans in wanted.items():
        along = board.along[level]
        for piece in list(_free_pieces(board, level, track, spans)):
            low, high = board.grid.coords[along, piece.stops[[0, -1]]].tolist()
            first, last = ((track, end) if along else (end, track) for end in (low, high))
            owner = ground.owner + 1 + len(pieces)
            board.add(board.metal(level, wire_box(first, last, board.width[level]), owner))
            pieces.append((piece._replace(owner=owner), low, high, first[0], first[1]))
    sizes, routes, untied = board.sizes(0), [], []
    prices, laid = layer_prices(board, wires, sizes, 0.0), defaultdict[Lane, list[tuple[int, int]]](list)
    prices[:, 0] = 1.0  # a tie may use any layer
    for piece, low, high, x, y in pieces:
        if route := _tied(board, ground, piece, sizes, prices):
            routes.append(route)
            laid[piece.level, piece.track].append((low, high))
        else:
            untied.append((piece.level, x, y, high - low))
    both = [0.0] * len(nets)
    for k, own in enumerate(runs):
        for low, high, lanes in own:
            one, other = (np.clip(np.array(laid[lane]).reshape(-1, 2), low, high) for lane in lanes)
            overlap = np.minimum(one[:, 1:], other[:, 1]) - np.maximum(one[:, :1], other[:, 0])
            both[k] += float(np.maximum(overlap, 0).sum())
    return Shields(routes, both, sum(b - a for spans in laid.values() for a, b in spans), untied)
