"""Library cells: their timing (Liberty) and their shapes (LEF)."""

import re
from collections.abc import Container, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Box: TypeAlias = tuple[float, float, float, float]
RuleLayers: TypeAlias = dict[str, tuple[float, float]]  # layer -> width and spacing in µm; 0 if not given
RISE, FALL = 0, 1
_DELAY_CELL = re.compile(r"dly|delay|(?:^|_)del|^hb\d", re.I)  # Liberty has no mark for these
_FILLER, _TAP = re.compile("fill|decap", re.I), re.compile("tap|tie|endcap", re.I)


def _weights(axis: Array, points: Array) -> Array:
    """The matrix that takes values on `axis` to values at `points`, extrapolating linearly."""
    weights = np.zeros((len(points), len(axis)))
    if len(axis) == 1:
        return weights + 1
    low = np.clip(np.searchsorted(axis, points) - 1, 0, len(axis) - 2)
    share = (points - axis[low]) / (axis[low + 1] - axis[low])
    weights[np.arange(len(points)), low] = 1 - share
    weights[np.arange(len(points)), low + 1] = share
    return weights


class Table(NamedTuple):
    """Values over input slew (ps) and load (fF)."""

    slews: Array
    loads: Array
    values: Array

    def on_grid(self, slews: Array, loads: Array) -> Array:
        return np.asarray(_weights(self.slews, slews) @ self.values @ _weights(self.loads, loads).T)

    def at(self, slew: float, load: float) -> float:
        return float(self.on_grid(np.array([slew]), np.array([load]))[0, 0])


@dataclass(frozen=True)
class Arc:
    """One edge at an input causing one edge at an output."""

    source: str
    target: str
    in_edge: int
    out_edge: int
    registered: bool  # it leads through a flip-flop or a latch
    delay: Table
    slew: Table
    when: str = ""


@dataclass
class CellPin:
    direction: str
    cap: float = 0.0
    edge_caps: tuple[float, float] = (0.0, 0.0)
    least_edge_caps: tuple[float, float] = (0.0, 0.0)  # less, where the library gives a range
    max_load: float = np.inf
    max_slew: float = np.inf
    max_fanout: float = np.inf
    is_clock: bool = False
    function: str = ""
    floats_when: str = ""  # of a tristate output
    checked_against: str = ""  # the clock pin of its setup or hold check
    is_asynchronous: bool = False  # it presets or clears
    inner_latency: Table | None = None  # a macro's own clock tree
    # For a high and a low pulse, tables over the slews of its first and its last edge. It must outlast them all.
    min_pulse_widths: tuple[list[Table], list[Table]] = field(default_factory=lambda: ([], []))


class Thresholds(NamedTuple):
    """Where a library measures, as shares of the swing. A table's slew times `derate` is the real one."""

    low: float = 0.2
    middle: float = 0.5
    high: float = 0.8
    derate: float = 1.0

    @property
    def wire_slew(self) -> float:
        """The slew that one ps of Elmore delay adds, in quadrature."""
        return float(np.log((1 - self.low) / (1 - self.high)) / self.derate)


class Subcircuit(NamedTuple):
    """A cell's transistors, for SPICE."""

    name: str
    ports: tuple[str, ...]  # in its own order: the cell's pins, and supplies
    files: tuple[Path, ...]  # to include: its models, and itself
    copies: int = 1  # in parallel


@dataclass
class Cell:
    name: str
    pins: dict[str, CellPin]
    arcs: list[Arc]
    energy: list[Table] = field(default_factory=list)  # fJ; their sum is one rise and one fall
    area: float = 0.0
    volts: float = 1.0
    thresholds: Thresholds = field(default_factory=Thresholds)
    footprint: str = ""
    threshold_group: str = ""
    gate_kind: str = ""  # of an integrated clock gate
    is_latch: bool = False
    dont_use: bool = False
    special: bool = False  # a pad, level shifter, isolation or always-on cell
    subcircuit: Subcircuit | None = None
    inner_cap: float = 0.0  # fF that `limits.capacitance` counts beside its input pin's

    @cached_property
    def inputs(self) -> list[str]:
        return [name for name, pin in self.pins.items() if pin.direction == "input"]

    @cached_property
    def outputs(self) -> list[str]:
        return [name for name, pin in self.pins.items() if pin.direction == "output"]

    @cached_property
    def is_repeater(self) -> bool:
        """A buffer or an inverter."""
        senses = {arc.in_edge == arc.out_edge for arc in self.arcs}
        plain = len(senses) == 1 and not any(arc.registered for arc in self.arcs)
        return plain and len(self.inputs) == len(self.outputs) == 1

    @property
    def is_ordinary(self) -> bool:
        """A repeater that has no other job."""
        delays = _DELAY_CELL.search(self.name) or _DELAY_CELL.search(self.footprint)
        return self.is_repeater and not (self.special or delays)

    @cached_property
    def inverts(self) -> bool:
        return self.is_repeater and self.arcs[0].in_edge != self.arcs[0].out_edge

    def can_replace(self, other: "Cell") -> bool:
        """Whether the two have the same pins and compute the same."""

        def behaviour(cell: Cell) -> object:
            pins = {
                n: (p.direction, p.function.replace(" ", ""))
                for n, p in cell.pins.items()
                if p.direction != "internal"
            }
            arcs = {(a.source, a.target, a.in_edge, a.out_edge, a.registered) for a in cell.arcs}
            return pins, cell.gate_kind, arcs

        return behaviour(self) == behaviour(other)

    def is_register_clock(self, pin: str) -> bool:
        """A clock gate's clock pin is not."""
        return pin in self.pins and self.pins[pin].is_clock and not self.passes(pin)

    def trigger(self, pin: str) -> int:
        """The edge at this clock pin that sets the outputs."""
        edges = {arc.in_edge for arc in self.arcs if arc.source == pin and arc.registered}
        return FALL if edges == {FALL} else RISE

    def passes(self, pin: str) -> list[str]:
        """The outputs that `pin` reaches without a register."""
        return sorted({arc.target for arc in self.arcs if arc.source == pin and not arc.registered})


class Shape(NamedTuple):
    layer: str
    box: Box  # µm


@dataclass
class MasterPin:
    direction: str = "INPUT"
    use: str = "SIGNAL"
    shapes: list[Shape] = field(default_factory=list)  # a polygon counts as its bounding box

    @property
    def is_supply(self) -> bool:
        return self.use in ("POWER", "GROUND")

    @cached_property
    def point(self) -> tuple[float, float] | None:
        if not self.shapes:
            return None
        left, bottom, right, top = np.mean([shape.box for shape in self.shapes], axis=0)
        return float(left + right) / 2, float(bottom + top) / 2


@dataclass
class Master:
    """A LEF macro, in µm from its lower left corner."""

    name: str
    kind: str = "CORE"
    width: float = 0.0
    height: float = 0.0
    pins: dict[str, MasterPin] = field(default_factory=dict)
    obstructions: list[Shape] = field(default_factory=list)
    site: str = ""  # without one, it goes on any row of its height
    subclass: str = ""  # such as SPACER or WELLTAP

    @cached_property
    def is_filler(self) -> bool:
        """A filler or a decap. Not every LEF marks them, and some call a tap a filler."""
        marked = self.subclass == "SPACER" or (not self.subclass and _FILLER.search(self.name))
        return self.kind == "CORE" and bool(marked) and not self.signal_pins and not _TAP.search(self.name)

    @property
    def takes_sites(self) -> bool:
        """A seal ring or a bump lies over the rows, not on them."""
        return self.kind != "COVER"

    @cached_property
    def signal_pins(self) -> dict[str, MasterPin]:
        return {name: pin for name, pin in self.pins.items() if not pin.is_supply}

    def pin_offset(self, pin: str) -> tuple[float, float]:
        """From the cell's centre, in orientation N."""
        point = self.pins[pin].point if pin in self.pins else None
        return (point[0] - self.width / 2, point[1] - self.height / 2) if point else (0.0, 0.0)


@dataclass
class Layer:
    """A LEF layer, in µm. A figure that the LEF does not give is 0."""

    name: str
    kind: str = ""
    direction: str = ""
    width: float = 0.0
    spacing: float = 0.0
    pitch: float = 0.0
    thickness: float = 0.0
    resistance: float = 0.0  # Ω a square, or Ω a cut
    area_cap: float = 0.0  # fF/µm²
    edge_cap: float = 0.0  # fF/µm, each edge
    rms_current: float = 0.0  # mA/µm; the least of a table

    @property
    def least_spacing(self) -> float:
        return self.spacing or max(self.pitch - self.width, 0) or self.width


@dataclass
class Corner:
    """The Liberty files of one operating corner."""

    name: str
    cells: Mapping[str, Cell]
    files: list[Path] = field(default_factory=list)
    time_unit: float = 1000.0  # ps; SDC numbers are in the first file's units
    cap_unit: float = 1000.0  # fF
    resistance_unit: float = 1000.0  # Ω
    volts: float = 1.0  # the first file's
    clocked: Container[str] = frozenset()  # cells that may have a clock pin
    small: frozenset[str] = frozenset()  # cells that may be repeaters
    temperature: float | None = None  # °C
    warnings: list[str] = field(default_factory=list)


@dataclass
class Library:
    corners: list[Corner] = field(default_factory=list)
    masters: Mapping[str, Master] = field(default_factory=dict)
    layers: dict[str, Layer] = field(default_factory=dict)
    sites: dict[str, tuple[float, float]] = field(default_factory=dict)
    lef_files: list[Path] = field(default_factory=list)
    rules: dict[str, RuleLayers] = field(default_factory=dict)  # the LEF's non-default rules
    warnings: list[str] = field(default_factory=list)

    @property
    def cells(self) -> Mapping[str, Cell]:
        """The first corner's cells."""
        return self.corners[0].cells if self.corners else {}

    def clock_pins(self, cell: str) -> list[str]:
        """A cell that shows no sign of one is not parsed."""
        pins = self.cells[cell].pins if cell in self.corners[0].clocked else {}
        return [name for name, pin in pins.items() if pin.is_clock]

    @property
    def routing_layers(self) -> list[Layer]:
        return [layer for layer in self.layers.values() if layer.kind == "ROUTING"]


@dataclass(frozen=True, eq=False)
class Repeater:
    """A buffer or inverter that stages may add."""

    cell: Cell
    master: Master

    @property
    def name(self) -> str:
        return self.cell.name

    @property
    def inverts(self) -> bool:
        return self.cell.inverts

    @property
    def input(self) -> str:
        return self.cell.inputs[0]

    @property
    def output(self) -> str:
        return self.cell.outputs[0]

    @property
    def cap(self) -> float:
        return self.cell.pins[self.input].cap
