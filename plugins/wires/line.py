"""A line cut into equal sections, each behind a buffer: its delay, energy and spread.

The model is that of L. Gaioni, Electronics 13, 4368, 2024. `count` includes the first driver, and every
section ends in the input of a like buffer. Sizes and counts may be arrays.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from clockwright.flow import InputError

from .checks import not_negative, positive

if TYPE_CHECKING:
    from clockwright.flow.db import Cell

MOST_STAGES = 16


@dataclass(frozen=True)
class Line:
    """Totals. The Elmore delay is the same whether `load` is at the far end or at the end of each section."""

    r: float
    c: float  # with quiet neighbours
    load: float = 0.0
    miller: float = 0.0  # what switching neighbours add to `c`; it costs delay, but on the mean no energy

    def __post_init__(self) -> None:
        positive(line_resistance=self.r, line_capacitance=self.c)
        positive(capacitance_under_crosstalk=self.c + self.miller)
        not_negative(load=self.load)

    @property
    def driven(self) -> float:
        """The capacitance that its drivers see, in all."""
        return self.c + self.miller + self.load

    @property
    def own_delay(self) -> float:
        """The Elmore delay behind an ideal driver."""
        return self.r * ((self.c + self.miller) / 2 + self.load) / 1000


@dataclass(frozen=True)
class Buffer:
    """The buffer of size 1: delay = `delay` + `r`·load. Each inner stage is `taper` times the one before."""

    r: float
    c: float
    delay: float = 0.0
    taper: float = 1.0
    stages: int = 2
    area: float = 0.0  # µm²; 0 if unknown
    name: str = ""

    def __post_init__(self) -> None:
        positive(buffer_resistance=self.r, buffer_capacitance=self.c)
        not_negative(buffer_delay=self.delay, taper=self.taper, buffer_area=self.area)
        if self.stages not in range(1, MOST_STAGES + 1):
            raise InputError(f"a buffer has 1 to {MOST_STAGES} stages, not {self.stages}")

    @classmethod
    def from_cell(cls, cell: "Cell") -> "Buffer":
        """A Liberty buffer or inverter, as a straight line. `taper` stands for its internal energy."""
        from clockwright.flow.toolkit import fit_repeater

        fit = fit_repeater(cell)
        return cls(fit.r, fit.c, fit.delay, fit.energy / (fit.c * cell.volts**2), 2, cell.area, cell.name)

    @property
    def switched(self) -> float:
        """The capacitance that it switches, its input included."""
        return self.c * sum(self.taper**stage for stage in range(self.stages))

    @property
    def unloaded_delay(self) -> float:
        """Its delay into a like buffer, whatever their size."""
        return self.delay + self.r * self.c / 1000

    def scaled(self, size: float) -> "Buffer":
        return replace(self, r=self.r / size, c=self.c * size, area=self.area * size)


@dataclass(frozen=True)
class Supply:
    vdd: float = 1.0
    frequency: float | None = None  # of full cycles, each a rise and a fall

    def __post_init__(self) -> None:
        positive(supply=self.vdd, frequency=self.frequency)

    def energy(self, capacitance: Any) -> Any:
        """fJ for one transition."""
        return capacitance * self.vdd**2 / 2

    def power(self, capacitance: Any) -> Any:
        """µW; None with no frequency."""
        return None if self.frequency is None else capacitance * self.vdd**2 * self.frequency / 1000


@dataclass(frozen=True)
class Risk:
    """Minimise the mean delay plus `beta` standard deviations."""

    beta: float = 0.0
    buffer_sigma: float = 0.0  # ps, for each repeater on its own
    wire_sigma: float = 0.0  # a share of the wire's own delay

    def __post_init__(self) -> None:
        not_negative(beta=self.beta, buffer_sigma=self.buffer_sigma, wire_sigma=self.wire_sigma)

    def sigma(self, line: Line, count: Any) -> Any:
        repeaters = np.maximum(count - 1, 0)
        return np.sqrt(repeaters * self.buffer_sigma**2 + (self.wire_sigma * line.own_delay / count) ** 2)


def line_delay(line: Line, buffer: Buffer, size: Any, count: Any) -> Any:
    across = (buffer.r * line.driven / size + line.r * buffer.c * size) / 1000
    return across + count * buffer.unloaded_delay + line.own_delay / count


def switched_c(line: Line, buffer: Buffer, size: Any, count: Any) -> Any:
    return line.c + line.load + count * size * buffer.switched
