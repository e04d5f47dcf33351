"""The die as the router sees it: tracks, vias, and everything that is in the way."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import shapely

from clockwright.flow import InputError
from clockwright.flow.db import Array, Design, Layout
from clockwright.flow.formats import Metal, rectangles, rule_layers, track_coordinates

from .kernels import (
    FOREIGN,
    KEPT_FREE,
    NO_LANE,
    OWNER,
    SPACE,
    Bins,
    Grid,
    Request,
    Work,
    find_accesses,
    insert,
    probe_all,
    search,
)

_VIAS_A_LEVEL = 6
_BIN_PITCHES, _MOST_BINS = 8, 1000  # a bin's side, and bins along the die's longer side
_ENTRIES = 1 << 21
_MOST_ACCESSES = 600
_EFFORTS = ((1.25, 20_000), (2.0, 60_000), (4.0, 400_000))  # A*'s greed, and the nodes that it may close

Rect = tuple[int, ...]  # a row of the board's store


def _clock_levels(design: Design) -> range:
    names, technology = [layer.name for layer in design.library.routing_layers], design.technology
    for name in (technology.min_clock_layer, technology.max_clock_layer):
        if name and name not in names:
            raise InputError(f"the clock layer '{name}' is no routing layer of the LEF: {', '.join(names)}")
    lowest = names.index(technology.min_clock_layer) if technology.min_clock_layer else 1
    highest = names.index(technology.max_clock_layer) if technology.max_clock_layer else len(names) - 1
    return range(max(lowest, 1), highest + 1)  # the first layer is the cells' own


class Board:
    def __init__(self, design: Design, layout: Layout, metal: Metal) -> None:
        self.design, self.dbu, self.rules = design, layout.dbu, metal.rules
        layers, tracks = design.library.routing_layers, track_coordinates(metal.layout)
        self.along = [int(layer.direction == "VERTICAL") for layer in layers]
        self.width = [round(layer.width * self.dbu) for layer in layers]
        self.space: list[int] = self.rules.spacings().tolist()
        self.tracks = [
            tracks.get((layer.name, "YX"[along]), np.zeros(0, np.int64))[: None if level else 0]
            for level, (layer, along) in enumerate(zip(layers, self.along, strict=True))
        ]
        self.levels = [level for level in _clock_levels(design) if len(self.tracks[level]) > 1]
        if len({self.along[level] for level in self.levels}) < 2:
            raise InputError(
                "routing needs TRACKS on a horizontal and on a vertical layer, from the technology's "
                "min_clock_layer to its max_clock_layer",
                layout.path,
            )
        self.pitch = [int(np.median(np.diff(at))) if len(at) > 1 else 1 for at in self.tracks]
        self.grid = self._make_grid()
        self.coords: list[list[int]] = self.grid.coords.tolist()
        die = np.rint(np.array(layout.die.bounds) * self.dbu).astype(np.int64)
        self._die: list[int] = die.tolist()
        side = max(_BIN_PITCHES * self.pitch[self.levels[0]], int((die[2:] - die[:2]).max()) // _MOST_BINS)
        head = np.zeros((len(self.space), *((die[2:] - die[:2]) // side + 1)), np.int32)
        stored, links = np.zeros((1024, 8), np.int32), np.zeros((1024, 2), np.int32)
        self.bins = Bins(stored, head, links, np.array([0, 1]), np.append(die, side))
        for box in rectangles(shapely.box(*layout.die.bounds).difference(layout.die)):
            corners = [round(value * self.dbu) for value in box]
            self.add([(2 * level, *corners, FOREIGN, 0, NO_LANE) for level in range(len(layers))])
        self._work = Work(
            np.zeros((_ENTRIES, 5), np.int64),
            np.zeros((_ENTRIES, 2)),
            np.zeros(_ENTRIES, np.int64),
            np.zeros((_ENTRIES // 4, 2), np.int64),
            np.zeros((_ENTRIES // 4, 3), np.int64),
        )
        self._searches, self._found = 0, np.zeros((_MOST_ACCESSES, 8), np.int64)

    def _landing(self, pad: Array) -> Array:
        """The pad, grown to the layer's least width, and then along its track to the least area."""
        plane, land, snap = int(pad[0]), pad[1:].copy(), self.rules.grid
        along, half = self.along[plane // 2], self.width[plane // 2] // 2
        land[:2], land[2:] = np.minimum(land[:2], -half), np.maximum(land[2:], half)
        least_length = self.rules.area.get(plane, 0) / (land[3 - along] - land[1 - along])
        lacking = least_length - land[2 + along] + land[along]
        land[[along, 2 + along]] += np.array([-1, 1]) * snap * max(int(np.ceil(lacking / 2 / snap - 1e-9)), 0)
        return np.asarray(land)

    def _vias_above(self, level: int) -> list[tuple[str, Array]]:
        """Single cuts, those first whose pads are narrowest across their tracks."""

        def bulk(via: tuple[str, Array]) -> tuple[int, ...]:
            size = via[1][:, 3:] - via[1][:, 1:3]
            across = size[0, 1 - self.along[level]] + size[2, 1 - self.along[level + 1]]
            return across, size.prod(axis=1).sum(), np.abs(via[1][:, 3:] + via[1][:, 1:3]).sum()

        planes = [2 * level, 2 * level + 1, 2 * level + 2]
        vias = [(name, boxes[np.argsort(boxes[:, 0])]) for name, boxes in self.rules.vias.items()]
        return sorted((via for via in vias if via[1][:, 0].tolist() == planes), key=bulk)[:_VIAS_A_LEVEL]

    def _make_grid(self) -> Grid:
        count = len(self.tracks)
        runs = list(zip(self.tracks, self.along, strict=True))
        axes = [np.unique(np.concatenate([at for at, along in runs if along != axis])) for axis in (0, 1)]
        most = max(map(len, axes))
        is_track, step = np.zeros((count, most), bool), np.full((count, 2, most), -1)
        self.stops = []  # by level, the indices at which a neighbouring level crosses it
        for level, along in enumerate(self.along):
            is_track[level, np.searchsorted(axes[1 - along], self.tracks[level])] = True
            crossing = [
                self.tracks[k] for k in (level - 1, level + 1) if 0 <= k < count and self.along[k] != along
            ]
            stops = np.searchsorted(axes[along], np.unique(np.concatenate([np.zeros(0, int), *crossing])))
            padded = np.append(stops, -1)
            step[level, 0] = padded[np.searchsorted(stops, np.arange(most)) - 1]
            step[level, 1] = padded[np.searchsorted(stops, np.arange(most), side="right")]
            self.stops.append(stops)
        by_level = [self._vias_above(level) for level in range(count)]
        if not any(by_level):
            raise InputError("routing needs the LEF's VIA definitions, and there is none with a single cut")
        self.vias = dict(via for vias in by_level for via in vias)
        self.via_names = list(self.vias)
        self.track_via = [vias[0][0] if vias else "" for vias in by_level]
        self.lands = {
            name: np.array([self._landing(boxes[0]), boxes[1, 1:], self._landing(boxes[2])])
            for name, boxes in self.vias.items()
        }
        self.via_rows = {name: boxes.tolist() for name, boxes in self.vias.items()}
        # After the vias' pads, from the back, comes the end of a wire on each level.
        ends = [np.tile(np.array([-1, -1, 1, 1]) * (width // 2), (3, 1)) for width in self.width[::-1]]
        return Grid(
            np.array([np.pad(axis, (0, most - len(axis)), mode="edge") for axis in axes]),
            np.array([len(axis) for axis in axes]),
            np.array(self.along),
            is_track,
            step,
            np.array(self.width),
            np.array(self.space),
            np.cumsum([0, *map(len, by_level)]),
            np.array([*(boxes[:, 1:] for boxes in self.vias.values()), *ends]),
            np.array(list(self.lands.values())),
        )

    def spacing_of(self, plane: int, width: int) -> int:
        wide = (space for on, least, space in self.rules.wide_spacing if on == plane and width >= least)
        return max([self.space[plane], *wide])

    def sizes(self, rule: int) -> Array:
        """For a net under this rule, by level: width, spacing, room for a shield, and whether it is a clock layer."""
        rows, shielded = [], self.design.rules[rule].shielded
        for level, (_, width, space) in enumerate(rule_layers(self.design, rule, self.dbu)):
            space, ours = max(space, self.spacing_of(2 * level, width)), level in self.levels
            pitch, least = self.pitch[level], self.width[level]
            offset = -(-((width + least) // 2 + space) // pitch) * pitch
            rows.append((width, space, offset + (least - width) // 2 if shielded and ours else 0, ours))
        return np.array(rows, np.int64)

    def metal(self, level: int, box: Iterable[int], owner: int) -> Rect:
        """A shape that keeps the layer's least spacing."""
        return 2 * level, *box, owner, self.space[2 * level], NO_LANE

    def add(self, rows: Any) -> None:
        rects = np.array(rows, np.int32).reshape(-1, 8)
        while len(rects := rects[insert(self.bins, rects) :]):
            stored, links = (
                np.pad(part, ((0, len(part) // 2 + more), (0, 0)))
                for part, more in ((self.bins.rects, len(rects)), (self.bins.links, 2 * len(rects)))
            )
            self.bins = self.bins._replace(rects=stored, links=links)

    def add_fixed(self, shapes: Array) -> None:
        """Rows of plane, corners and owner. Wide metal gets the wider spacing that the LEF asks for."""
        rects = np.full((len(shapes), 8), NO_LANE, np.int32)
        rects[:, :6], rects[:, SPACE] = shapes, self.grid.space[shapes[:, 0]]
        rects[shapes[:, 0] % 2 == 1, OWNER] = FOREIGN  # cuts keep their spacing within a net too
        width = np.minimum(shapes[:, 3] - shapes[:, 1], shapes[:, 4] - shapes[:, 2])
        for plane, least, space in self.rules.wide_spacing:
            if space > self.space[plane]:
                wide = np.flatnonzero((shapes[:, 0] == plane) & (width >= least))
                rects[wide, SPACE] = np.maximum(rects[wide, SPACE], space)
        self.add(rects)

    def mark(self) -> int:
        return int(self.bins.used[0])

    def forget(self, start: int, end: int | None = None) -> None:
        """Take out what was added between two marks, by moving it far off the die."""
        self.bins.rects[start : end or self.mark(), 1:5] = -(2**30)

    @contextmanager
    def shield_tracks_released(self) -> Iterator[None]:
        """Afterwards they are kept free again, and what was drawn meanwhile is off the board."""
        start = self.mark()
        kept = np.flatnonzero(self.bins.rects[:start, OWNER] == KEPT_FREE)
        places = self.bins.rects[kept, 1:5]
        self.bins.rects[kept, 1:5] = -(2**30)
        yield
        self.forget(start)
        self.bins.rects[kept, 1:5] = places

    def probe(self, rows: Any) -> Array:
        rects = np.ascontiguousarray(rows, np.int64).reshape(-1, 8)
        verdicts = np.zeros(len(rects), np.int64)
        probe_all(self.bins, rects, verdicts)
        return verdicts

    def _within_die(self, shape: list[int], level: int) -> list[int]:
        """A port may straddle the die's edge. A wire then ends just inside, over what there is of it."""
        plane, *box = shape
        least = self.width[level] if plane == 2 * level else 0
        for axis in (0, 1):
            (low, high), (start, end) = box[axis::2], self._die[axis::2]
            if low < start < high:
                low, high = start, max(high, start + least)
            if low < end < high:
                low, high = min(low, end - least), end
            box[axis::2] = low, high
        return [plane, *box]

    def accesses(self, shapes: Array, owner: int) -> Array:
        """Rows as `find_accesses` makes them."""
        ways = [
            (*self._within_die(shape, level), level)
            for shape in shapes.tolist()
            for level in range(max(shape[0] // 2 - 1, 1), min(shape[0] // 2 + 2, len(self.tracks)))
            if shape[0] % 2 == 0 and len(self.tracks[level])
        ]
        rows = np.array(ways, np.int64).reshape(-1, 6)
        count = find_accesses(self.bins, self.grid, rows, owner, self.rules.grid, self._found)
        return self._found[:count].copy()

    def bounds(self, nodes: Array) -> list[int]:
        low, high = nodes[:, 1:3].min(axis=0).tolist(), nodes[:, 1:3].max(axis=0).tolist()
        return [self.coords[axis][corner[axis]] for corner in (low, high) for axis in (0, 1)]

    def connect(
        self,
        sources: Array,
        targets: Array,
        sizes: Array,
        prices: Array,
        zones: Any,
        owner: int,
        tries: int = 3,
    ) -> tuple[Array, int, int] | None:
        """The nodes from a source to a target, and which those are. `prices` are those of wires and vias."""
        goal = list(set(targets[:, 0].tolist())) or self.levels
        height = np.cumsum(prices[:, 1]) - prices[:, 1]
        prices = np.column_stack([prices, np.abs(height[:, None] - height[goal]).min(axis=1)])
        ends = np.ascontiguousarray(sources[:, :4]), np.ascontiguousarray(targets[:, :4])
        request = Request(*ends, sizes, prices, np.array(zones, np.int64), owner)
        for greed, budget in _EFFORTS[:tries]:
            self._searches += 1
            length, source, target = search(
                self.bins, self.grid, self._work, request, greed, budget, self._searches
            )
            if length:
                return self._work.path[:length][::-1].copy(), source, target
        return None
