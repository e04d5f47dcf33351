"""When a clock rises and falls, and how a generated clock's edges follow from its master's. Times are in ps."""

from itertools import pairwise
from typing import NamedTuple


class Waveform(NamedTuple):
    period: float
    edges: tuple[float, ...]  # within one period: a rise, a fall, and so on

    def edge(self, number: int) -> float:
        """Counted from 1, on through later periods."""
        periods, k = divmod(number - 1, len(self.edges))
        return self.edges[k] + periods * self.period

    @property
    def pulses(self) -> list[float]:
        """How long it is high, then low, and so on."""
        return [end - start for start, end in pairwise((*self.edges, self.edges[0] + self.period))]

    def inverted(self) -> "Waveform":
        return Waveform(self.period, (*self.edges[1:], self.edges[0] + self.period))


class Derivation(NamedTuple):
    """The flags of `create_generated_clock`."""

    ratio: float = 1.0  # of its period to its master's
    duty: float | None = None  # the share of the period for which it is high
    edges: tuple[int, ...] = ()  # of the master; the last begins the next period
    shifts: tuple[float, ...] = ()  # of those
    inverts: bool = False
    inverts_master: bool = False

    def of(self, master: Waveform) -> Waveform:
        """As in OpenSTA, dividing by a power of two gives a square wave; other ratios keep the master's shape."""
        master = master.inverted() if self.inverts_master else master
        period, rise = master.period * self.ratio, master.edges[0]
        if self.edges:
            times = [master.edge(edge) + shift for edge, shift in zip(self.edges, self.shifts, strict=True)]
            own = Waveform(times[-1] - times[0], tuple(times[:-1]))
        elif self.duty is not None:
            own = Waveform(period, (rise * self.ratio, rise * self.ratio + period * self.duty))
        elif self.ratio > 1 and self.ratio.is_integer() and int(self.ratio).bit_count() == 1:
            own = Waveform(period, (rise, rise + period / 2))
        else:
            own = Waveform(period, tuple(edge * self.ratio for edge in master.edges))
        return own.inverted() if self.inverts else own
