"""Which drawn wires have a shield beside them, and how near."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from ..db.cells import Array
from ..db.routes import Route, Routes


class Runs(NamedTuple):
    """The straight wires into some points, in database units."""

    low: Array  # [wire, axis]
    high: Array
    level: Array
    width: Array

    @classmethod
    def of(cls, route: Route) -> "Runs":
        x, y, level, parent, width = np.array([point[:5] for point in route.points]).T
        end = np.column_stack([x, y])
        start = end[np.maximum(parent, 0)]
        return cls(np.minimum(start, end), np.maximum(start, end), level, width)

    def boxes(self, margin: Array | float = 0.0) -> Array:
        return np.asarray(shapely.box(*(self.low.T - margin), *(self.high.T + margin)))


class ShieldMap:
    """The shields of one `Routes`, ties included."""

    def __init__(self, routes: Routes) -> None:
        self._runs = Runs(*map(np.concatenate, zip(*map(Runs.of, routes.shields), strict=True)))
        self._index = shapely.STRtree(self._runs.boxes())

    def beside(self, route: Route, least: Array, space: Array, pitch: Array) -> tuple[Array, Array]:
        """For the wire into each point: the share of its two sides that faces a shield, and the same with each part
        weighted by how much nearer it is than a wire at the least pitch. The arrays are the layers' sizes."""
        own, theirs = Runs.of(route), self._runs
        width = np.maximum(own.width, least[own.level])
        # From here on, a track lies between the two. Wide metal keeps a wider spacing.
        reach = pitch[own.level] + space[own.level] * width / least[own.level]
        wire, shield = self._index.query(own.boxes(reach + width))
        along, level = (own.high - own.low).argmax(axis=1)[wire], own.level[wire]
        across = 1 - along
        overlap = np.minimum(own.high[wire, along], theirs.high[shield, along]) - np.maximum(
            own.low[wire, along], theirs.low[shield, along]
        )
        offset = theirs.low[shield, across] - own.low[wire, across]
        gap = np.abs(offset) - (width[wire] + np.maximum(theirs.width[shield], least[level])) / 2
        faces = (theirs.level[shield] == level) & (overlap > 0) & (gap > 0) & (gap < reach[wire])
        wire, level, side = wire[faces], level[faces], (2 * wire + (offset > 0))[faces]
        share = overlap[faces] / (own.high - own.low).sum(axis=1)[wire]
        share = share / np.maximum(np.bincount(side, share), 1)[side] / 2  # one shield may lie behind another
        nearness = (pitch - least)[level] / gap[faces]
        return np.bincount(wire, share, len(width)), np.bincount(wire, share * nearness, len(width))


shield_map = lru_cache(maxsize=1)(ShieldMap)
