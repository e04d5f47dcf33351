"""What the SDC and the recipe ask for."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .layout import Pin
from .waveforms import Derivation, Waveform


@dataclass
class Clock:
    name: str
    period: float | None  # ps
    sources: list[Pin]  # none for a virtual clock
    generated: bool = False
    divides: bool = False
    master: str | None = None
    master_pin: Pin | None = None
    adds: bool = False  # it shares its source with the clocks already there
    expected_latency: float | None = None  # the SDC's estimates, to report beside the result
    expected_slew: float | None = None
    in_sdc: bool = True  # or else the recipe gives it
    derivation: Derivation | None = None  # of a generated clock
    waveform: Waveform | None = None  # where its period is known; a generated clock's too, once it is traced

    @property
    def high(self) -> float | None:
        """The time for which it is high at its source, in ps; of several pulses, the shortest."""
        return min(self.waveform.pulses[::2]) if self.waveform else None

    @property
    def low(self) -> float | None:
        return min(self.waveform.pulses[1::2]) if self.waveform else None


class Drive(NamedTuple):
    """What drives an input port: a library cell, or else an ideal edge of this slew."""

    cell: str | None = None
    pin: str | None = None
    from_pin: str | None = None
    slew: float = 0.0


class Item(NamedTuple):
    """An object that a constraint names."""

    # port, pin, cell, net, clock, lib_cell, lib_pin, design or module_pin. Or a bare `name`, or a `query` that
    # is left to a timer.
    kind: str
    value: Any


class Command(NamedTuple):
    """A constraint as the SDC's program gave it. A word is text, or a collection."""

    name: str
    words: tuple[str | tuple[Item, ...], ...]


@dataclass
class Limits:
    """ps and fF. None means no limit."""

    skew: float | None = None
    slew: float | None = None
    fanout: int | None = None
    load: float | None = None
    latency: float | None = None
    source_fanout: int | None = None  # by default 1 on an ideal source, and 4 behind a driving cell
    jitter: float | None = None
    capacitance: float | None = None  # of the whole network
    duty: float | None = None
    power: float | None = None  # mW
    area: float | None = None  # µm², of the new buffers
    target_latency: Mapping[str, float] = field(default_factory=dict)  # by clock


class Weights(NamedTuple):
    """What a 1% change of each figure is worth, against the others."""

    skew: float = 0.35
    latency: float = 1.0
    energy: float = 1.2
    range: float = 0.0
    duty: float = 0.0
    others: Mapping[str, float] = {}  # of the terms that plugins offer

    def by_name(self) -> dict[str, float]:
        own = {"latency": self.latency, "energy": self.energy, "skew": self.skew, "range": self.range}
        return {name: weight for name, weight in {**own, "duty": self.duty, **self.others}.items() if weight}


class Variation(NamedTuple):
    """Standard deviations: shares of the nominal value, and ps for the jitter."""

    wire_global: float = 0.05
    wire_local: float = 0.03
    buffer_global: float = 0.05
    buffer_local: float = 0.03
    stage_jitter: float = 1.0
    beta: float = 0.0  # how many deviations of latency count beside its mean


@dataclass
class Constraints:
    clocks: dict[str, Clock] = field(default_factory=dict)
    limits: Limits = field(default_factory=Limits)  # the SDC's own; the design holds those in force
    drives: dict[str, Drive] = field(default_factory=dict)  # by port
    loads: dict[str, float] = field(default_factory=dict)  # by port, fF
    offsets: dict[Pin, float] = field(default_factory=dict)  # ps later than the other sinks
    # Pin -> clock, or None for any -> its latency there, which replaces that of the clock.
    latencies: dict[Pin, dict[str | None, float]] = field(default_factory=dict)
    pin_limits: dict[tuple[str, Pin], float] = field(default_factory=dict)  # by slew, load or fanout, and pin
    # ps, by pin, cell, clock or None for the design, and by the edge that begins the pulse.
    min_pulse_widths: dict[tuple[Item | None, int], float] = field(default_factory=dict)
    # What the fan-out limit leaves beside antenna diodes, at a root or with None on any net.
    planned_fanout: dict[Pin | None, float] = field(default_factory=dict)
    clock_stops: dict[Pin, set[str | None]] = field(default_factory=dict)  # clocks ending there; None is all
    kept_networks: set[Pin] = field(default_factory=set)  # all on the clock behind these stays as it is
    unheeded: list[tuple[Item, str]] = field(default_factory=list)  # what to say if that is on the clock
    constants: dict[Pin, bool] = field(default_factory=dict)
    disabled_pins: set[Pin] = field(default_factory=set)
    disabled_arcs: set[tuple[str, str, str]] = field(default_factory=set)  # instance, from, to; "" is any
    kept_instances: set[str] = field(default_factory=set)
    kept_nets: set[str] = field(default_factory=set)
    dont_use: set[str] = field(default_factory=set)
    clock_groups: list[list[list[str]]] = field(default_factory=list)  # unrelated groups of clocks
    skew_groups: dict[Pin, str] = field(default_factory=dict)
    stop_pins: set[Pin] = field(default_factory=set)  # balanced, and not traced through
    excluded_pins: set[Pin] = field(default_factory=set)  # clocked, but not balanced
    inner_latency: dict[Pin, float] = field(default_factory=dict)  # instead of the library's
    use_inner_latency: bool = True
    keep_existing: bool = False
    ignored: Counter[str] = field(default_factory=Counter)  # SDC commands that say nothing about the tree
