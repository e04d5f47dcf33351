"""Drawn wires, in database units. A level counts the LEF's routing layers from 0."""

from dataclasses import dataclass, field
from typing import NamedTuple

from .cells import Array


class RoutePoint(NamedTuple):
    """The end of a straight wire, or of a via, from the point's parent."""

    x: int
    y: int
    level: int
    parent: int  # -1 at the first point
    width: int = 0  # of the wire
    via: str = ""

    def place(self, axis: int) -> int:
        return self.y if axis else self.x


@dataclass(frozen=True)
class Route:
    """A tree of wires and vias, parents first. A net's begins on its driver's pin."""

    points: list[RoutePoint]
    loads: dict[int, int] = field(default_factory=dict)  # node of the clock tree -> the point on its pin
    patches: list[tuple[int, int, int, int, int]] = field(default_factory=list)  # level and corners

    def lengths(self) -> list[int]:
        """Of the wire into each point."""
        above = (self.points[max(point.parent, 0)] for point in self.points)
        return [abs(p.x - q.x) + abs(p.y - q.y) for p, q in zip(self.points, above, strict=True)]


@dataclass(frozen=True, eq=False)
class Routes:
    """Never edited: a change makes a new one, which is how the timer knows of it."""

    nets: dict[tuple[int, int], Route]  # by tree and driving node
    vias: dict[str, Array]  # the rectangles of each via, as in `Metal`
    shields: list[Route] = field(default_factory=list)
    ground: str = ""  # the net that the shields belong to
