"""What a technology says beyond its LEF and Liberty: wire RC, and which cells may be used."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .cells import Array

# The share of a minimum wire's capacitance that grows with its width.
AREA_SHARE = 0.25


class WireRC(NamedTuple):
    r: float  # Ω/µm
    c: float  # fF/µm, with quiet neighbours at minimum pitch


class LayerPair(NamedTuple):
    """The layers of planned wires. Pins and forks are on the horizontal one, so a vertical run has two vias."""

    horizontal: str
    vertical: str
    via_r: float = 0.0  # Ω
    via_c: float = 0.0  # fF


@dataclass(frozen=True)
class WireRule:
    """A way to draw a whole net. Width and spacing are multiples of each layer's minimum."""

    width: float = 1.0
    spacing: float = 1.0
    shielded: bool = False
    # How much of the coupling that extra spacing removes the timer may count on, from 0 to 1.
    trust: float = 1.0
    name: str = ""  # of a rule that the design brought along; its sizes are then those on the clock layer

    def rc(self, wire: WireRC, coupling_share: float) -> WireRC:
        saved = self.trust * coupling_share * (1 - 1 / self.spacing)
        return WireRC(wire.r / self.width, wire.c * (1 + AREA_SHARE * (self.width - 1) - saved))


@dataclass
class Technology:
    name: str
    clock_wire: WireRC
    signal_wire: WireRC | None = None
    layers: dict[str, WireRC] = field(default_factory=dict)
    vias: dict[str, float] = field(default_factory=dict)  # cut layer -> Ω
    min_clock_layer: str | None = None
    max_clock_layer: str | None = None
    coupling_share: float = 0.5  # of c; an assumption, as open PDKs do not split it
    dont_use: list[str] = field(default_factory=list)
    max_slew: float | None = None
    lef: list[Path] = field(default_factory=list)
    lib: list[Path] = field(default_factory=list)
    clock_pair: LayerPair | None = None  # without it, planned wires are `clock_wire` both ways
    # The only kinds of planned wire that exist, by name. Without them, a wire may have any width.
    wire_types: dict[str, WireRC] = field(default_factory=dict)
    clock_slew: float | None = None  # as `max_slew`, for clock nets alone
    min_signal_layer: str | None = None  # by default the second
    max_signal_layer: str | None = None

    def type_widths(self) -> dict[str, float]:
        """Each wire type's `tree.width`, narrowest first: its conductance against that of `clock_wire`."""
        widths = {name: self.clock_wire.r / wire.r for name, wire in self.wire_types.items()}
        return dict(sorted(widths.items(), key=lambda item: item[1]))

    def cap_at_width(self, width: Array) -> Array:
        """A planned wire's capacitance against that at width 1."""
        if not (widths := self.type_widths()):
            return np.asarray(1 + AREA_SHARE * (width - 1))
        caps = [self.wire_types[name].c / self.clock_wire.c for name in widths]
        return np.asarray(np.interp(width, list(widths.values()), caps))
