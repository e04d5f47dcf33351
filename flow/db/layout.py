"""The placed design. Placed things are in integer database units; shapely geometry is in µm."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..errors import InputError
from .cells import Array, Master, RuleLayers

PORT = "PIN"
ORIENTATIONS = ("N", "FN", "FS", "S", "W", "E", "FW", "FE")
# Each orientation as (a, b, c, d), for x' = a·x + b·y and y' = c·x + d·y. Among the first four,
# bit 0 of the index mirrors x and bit 1 mirrors y.
TURNS = np.array(
    [(1, 0, 0, 1), (-1, 0, 0, 1), (1, 0, 0, -1), (-1, 0, 0, -1),
     (0, -1, 1, 0), (0, 1, -1, 0), (0, 1, 1, 0), (0, -1, -1, 0)]
)  # fmt: skip
Span = tuple[int, int]
_STAMPS = count(1)
_USE = re.compile(r"\+\s+USE\s+(\w+)", re.I)


class Pin(NamedTuple):
    """An instance's pin, or a port if `instance` is "PIN". Names are as the DEF spells them."""

    instance: str
    name: str

    @property
    def is_port(self) -> bool:
        return self.instance == PORT

    def __str__(self) -> str:
        return self.name if self.is_port else f"{self.instance}/{self.name}"


@dataclass(slots=True)
class Instance:
    name: str
    master: Master
    status: str  # PLACED, FIXED, COVER or UNPLACED
    x: int
    y: int
    orient: int  # an index into ORIENTATIONS
    fenced: bool = False  # in a region or group, and nothing else would keep it there
    _span: Span = (0, 0)
    as_read: tuple[int, int, int] = (0, 0, 0)  # its x, y and orientation in the DEF

    @property
    def size(self) -> tuple[float, float]:
        """Width and height as placed, in µm."""
        master = self.master
        return (master.width, master.height) if self.orient < 4 else (master.height, master.width)

    @property
    def movable(self) -> bool:
        return self.status == "PLACED" and not self.fenced and self.master.kind == "CORE"

    @property
    def moved(self) -> bool:
        return (self.x, self.y, self.orient) != self.as_read

    @property
    def is_new(self) -> bool:
        """The DEF does not have it."""
        return self._span == (0, 0)

    def unmoved(self) -> "Instance":
        """A copy, where the DEF has it."""
        return replace(self, x=self.as_read[0], y=self.as_read[1], orient=self.as_read[2])


@dataclass(slots=True)
class Port:
    name: str
    net: str
    direction: str = ""
    use: str = "SIGNAL"
    point: tuple[float, float] | None = None  # µm
    _span: Span = (0, 0)


@dataclass(slots=True)
class Net:
    name: str
    pins: list[Pin]
    _span: Span = (0, 0)
    _pins_end: int = 0
    wiring: str = ""  # ROUTED if it has wires, and FIXED if any of them may not be changed
    rule: str = ""  # its non-default rule
    shield: str = ""  # its SHIELDNET

    @property
    def named_pins(self) -> list[Pin]:
        """Without wildcards such as `( * VDD )`."""
        return [pin for pin in self.pins if pin.instance != "*"]


@dataclass
class Group:
    name: str
    listed: list[str]  # names, and patterns that end in *
    region: str = ""
    _span: Span = (0, 0)
    _listed_end: int = 0


@dataclass(eq=False)
class Fence:
    """A region that holds its members, and nothing else."""

    name: str
    shape: BaseGeometry
    members: set[str] = field(default_factory=set)
    group: str = ""  # the one that a new cell joins; with none, the cell names the region itself


class Row(NamedTuple):
    x: int
    y: int
    orient: int
    sites: int
    step: int
    height: int
    site: str = ""

    def takes(self, master: Master, dbu: int) -> bool:
        """Whether a new cell may go on this row."""
        fits = self.height == round(master.height * dbu) and master.site in ("", self.site)
        return fits and self.orient < 4


@dataclass
class Journal:
    """The cells and nets that were edited, as the DEF has them; None for those that it lacks."""

    instances: dict[str, Instance | None] = field(default_factory=dict)
    nets: dict[str, Net | None] = field(default_factory=dict)
    on_clock: int = 0  # how many pins have joined or left a clock net
    stamp: int = 0  # another after every edit

    def __bool__(self) -> bool:
        return bool(self.instances or self.nets)

    def advance(self) -> None:
        self.stamp = next(_STAMPS)


@dataclass(repr=False)
class Layout:
    """The DEF's cells and nets, with the edits that stages made through an `Editor`."""

    name: str
    dbu: int  # database units in a µm
    die: shapely.Polygon
    rows: list[Row] = field(default_factory=list)
    instances: dict[str, Instance] = field(default_factory=dict)
    ports: dict[str, Port] = field(default_factory=dict)
    nets: dict[str, Net] = field(default_factory=dict)
    special_nets: list[Net] = field(default_factory=list)
    blockages: list[shapely.Polygon] = field(default_factory=list)  # hard ones, and halos
    fences: list[Fence] = field(default_factory=list)
    groups: list[Group] = field(default_factory=list)
    routing_blockages: dict[str, list[shapely.Polygon]] = field(default_factory=dict)
    rules: dict[str, RuleLayers] = field(default_factory=dict)  # non-default ones, the LEF's too
    bus_chars: str = "[]"
    path: Path = field(default_factory=Path)
    _text: str = ""
    _sections: dict[str, tuple[Span, int]] = field(default_factory=dict)  # its header, and where it ends
    journal: Journal = field(default_factory=Journal)

    def __repr__(self) -> str:
        return (
            f"<Layout {self.name}: {len(self.instances)} cells, {len(self.nets)} nets, {len(self.rows)} rows>"
        )

    def as_read(self) -> "Layout":
        """Without the edits, but for moves: an instance has its own `as_read`."""
        if not self.journal:
            return self
        cells = filter(None, (self.instances | self.journal.instances).values())
        nets = filter(None, (self.nets | self.journal.nets).values())
        instances = {cell.name: cell for cell in sorted(cells, key=lambda cell: cell._span)}
        return replace(self, instances=instances, nets={net.name: net for net in nets}, journal=Journal())

    @cached_property
    def net_of(self) -> Mapping[Pin, Net]:
        return {pin: net for net in (*self.special_nets, *self.nets.values()) for pin in net.pins}

    @cached_property
    def _listings(self) -> dict[str, set[str]]:
        return {}

    def nets_listing(self, pin: str) -> set[str]:
        """The nets that list a cell's pin of this name."""
        if pin not in self._listings:
            nets = (*self.special_nets, *self.nets.values())
            self._listings[pin] = {n.name for n in nets for p in n.pins if p.name == pin and not p.is_port}
        return self._listings[pin]

    @cached_property
    def macros(self) -> dict[str, shapely.Polygon]:
        """The outline of everything placed that is no standard cell."""
        blocks = [i for i in self.instances.values() if i.master.kind in ("BLOCK", "PAD")]
        blocks = [block for block in blocks if block.status != "UNPLACED"]
        return {
            i.name: shapely.box(*box / self.dbu) for i, box in zip(blocks, self.boxes(blocks), strict=True)
        }

    def boxes(self, instances: list[Instance]) -> Array:
        """Left, bottom, right and top of each, in database units."""
        places = [i.x for i in instances], [i.y for i in instances], [i.orient for i in instances]
        sizes = [i.master.width for i in instances], [i.master.height for i in instances]
        x, y, orient = (np.fromiter(column, np.int64) for column in places)
        size = np.array([np.fromiter(column, float) for column in sizes])
        across, up = np.rint(np.where(orient < 4, size, size[::-1]) * self.dbu)
        return np.column_stack([x, y, x + across, y + up]).astype(np.int64)

    def outlines(self, instances: list[Instance], inset: float = 0.0) -> Array:
        """A shapely box for each, in µm, drawn in by `inset` on every side."""
        return np.asarray(
            shapely.box(*(self.boxes(instances) / self.dbu + inset * np.array([1, 1, -1, -1])).T)
        )

    def pin_shapes(self, instance: Instance, pin: str) -> list[tuple[str, shapely.Polygon]]:
        """Each layer and box of a pin's metal, in µm."""
        dx, dy = instance.master.width / 2, instance.master.height / 2
        return [
            (
                on,
                shapely.box(
                    *self.to_die(instance, x1 - dx, y1 - dy), *self.to_die(instance, x2 - dx, y2 - dy)
                ),
            )
            for on, (x1, y1, x2, y2) in instance.master.pins[pin].shapes
        ]

    def fence_numbers(self, instances: list[Instance]) -> Array:
        """For each, the index of the fence that its centre is in, or -1."""
        boxes, found = self.boxes(instances) / self.dbu, np.full(len(instances), -1)
        for k, fence in enumerate(self.fences):
            found[shapely.contains_xy(fence.shape, *((boxes[:, :2] + boxes[:, 2:]) / 2).T)] = k
        return found

    def supply_net(self, instance: str, pin: str) -> str:
        """The net that lists this pin, by name or else as `( * VDD )`; empty if none does."""
        net = self.net_of.get(Pin(instance, pin)) or self.net_of.get(Pin("*", pin))
        return net.name if net else ""

    def to_die(self, instance: Instance, dx: float, dy: float) -> tuple[float, float]:
        """Where a point given from the master's centre lies, in µm."""
        a, b, c, d = TURNS[instance.orient].tolist()
        width, height = instance.size
        x, y = instance.x / self.dbu + width / 2, instance.y / self.dbu + height / 2
        return x + a * dx + b * dy, y + c * dx + d * dy

    def pin_point(self, pin: Pin) -> tuple[float, float] | None:
        """In µm; None if it is not placed."""
        if pin.is_port:
            return self.ports[pin.name].point
        instance = self.instances[pin.instance]
        if instance.status == "UNPLACED":
            return None
        return self.to_die(instance, *instance.master.pin_offset(pin.name))

    def drives(self, pin: Pin) -> bool:
        """Whether it is an input port, or a cell's output."""
        if pin.is_port:
            return self.ports[pin.name].direction == "INPUT"
        known = self.instances[pin.instance].master.pins.get(pin.name) if pin.instance != "*" else None
        return known is not None and known.direction == "OUTPUT"

    def pins_with(self, pin: Pin) -> list[Pin]:
        """The other pins on its net, if it has one."""
        net = self.net_of.get(pin)
        return [other for other in net.named_pins if other != pin] if net else []

    def use_of(self, net: Net) -> str:
        use = _USE.search(self._text, net._pins_end, net._span[1])
        return use[1].upper() if use else "SIGNAL"

    def error(self, cause: str, item: Instance | Port | Net) -> InputError:
        """At the line that defines this item."""
        return InputError(cause, self.path, self._text.count("\n", 0, item._span[0]) + 1)
