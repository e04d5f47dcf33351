"""The data paths, as pairs of clock pins: how slack follows from the clock's arrivals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from .cells import Array


class SlackFigures(NamedTuple):
    """In ps, negative where a check fails. With no such check, the worst is infinite."""

    worst: float
    total_negative: float
    hold_worst: float
    hold_total_negative: float

    @classmethod
    def of(cls, endpoint_slacks: Array) -> "SlackFigures":
        worst = endpoint_slacks.min(axis=1, initial=np.inf).tolist()
        total = np.minimum(endpoint_slacks, 0).sum(axis=1).tolist()
        return cls(worst[0], total[0], worst[1], total[1])


class _TimedTree(Protocol):
    arrival: dict[str, Array]


@dataclass(frozen=True, eq=False)
class Paths:
    """A value: a stage puts a new one in its place. Times are in ps.

    Its nodes are the *pins*, which are every tree's terminals in order, and after them the *outside*: one node for
    each of `clocks`, and a last one for a path's end that has no clock. A pin's arrival is at the pin itself,
    without the delay inside a macro.
    """

    clocks: Array  # names
    period: float  # the shortest of the clocks that reach a sink

    # For each pin.
    tree: Array
    node: Array
    clock: Array  # the source clock whose arrival counts
    is_sink: Array
    timed: Array  # its arrival when the paths were last timed
    home: Array  # its `tree.offset` before any schedule
    # The schedule, as offsets from `home`: the target, and the window in which it costs no slack.
    target: Array
    earliest: Array
    latest: Array

    level: Array  # how much later than its clock's mean it would arrive with no skew
    reach: Array  # [early or late, pin]: the offsets that it must stay within
    margins: Array  # the setup and the hold slack under which the schedule counts a check as failing
    # For each outside node: it arrives at the mean of this clock's sinks, or with -1, at 0.
    follows: Array

    # For each pair. Its slack is `base` + (capture - launch) for setup, and `base` - (capture - launch) for hold.
    launch: Array
    capture: Array
    hold: Array
    endpoint: Array
    base: Array

    endpoints: Array  # names
    balanced: (
        Array  # [setup or hold, endpoint], the slacks of the first timing; later endpoints are not in it
    )
    timings: int = 0  # of the trees that led to this one
    derate: float = 0.0  # half the difference between the SDC's late and early derates

    @property
    def is_scheduled(self) -> bool:
        return bool((self.earliest < self.latest).any() or self.target.any())

    def pin_arrivals(self, trees: Sequence[_TimedTree]) -> Array:
        """From the `trees` of a timing's view."""
        found = np.zeros(len(self.tree))
        starts = np.searchsorted(self.tree, np.arange(len(trees) + 1))
        for timed, start, end in zip(trees, starts[:-1], starts[1:], strict=True):
            if start < end and (arrival := timed.arrival.get(self.clocks[self.clock[start]])) is not None:
                found[start:end] = arrival[self.node[start:end]]
        return np.nan_to_num(found)

    def outside(self, arrivals: Array) -> Array:
        """The outside nodes' arrivals, from the pins'."""
        clock, size = (
            self.clock[self.is_sink],
            len(self.clocks) + 1,
        )  # the last has no sink, and stands for -1
        sums, counts = np.bincount(clock, arrivals[self.is_sink], size), np.bincount(clock, minlength=size)
        return np.asarray((sums / np.maximum(counts, 1))[self.follows])

    def slacks(self, arrivals: Array) -> Array:
        """Each pair's, from the pins' arrivals."""
        at = np.concatenate([arrivals, self.outside(arrivals)])
        return np.asarray(self.base + np.where(self.hold, -1, 1) * (at[self.capture] - at[self.launch]))

    def endpoint_slacks(self, arrivals: Array) -> Array:
        """[setup or hold, endpoint]; infinite where there is no such check."""
        worst = np.full((2, len(self.endpoints)), np.inf)
        np.minimum.at(worst, (self.hold.astype(int), self.endpoint), self.slacks(arrivals))
        return worst

    def figures(self, arrivals: Array) -> SlackFigures:
        return SlackFigures.of(self.endpoint_slacks(arrivals))

    def shortfalls(self, arrivals: Array) -> tuple[float, float, float, float]:
        """Against the margins: the worst of setup, the totals of setup and of hold; and the total off the windows."""
        setup, hold = self.margins[:, None] - self.endpoint_slacks(arrivals)
        sinks, size = self.is_sink, len(self.clocks)
        means = np.bincount(self.clock, arrivals * sinks, size) / np.bincount(self.clock, sinks, size).clip(1)
        shift = arrivals - means[self.clock] - self.level
        off = np.maximum(self.earliest - shift, shift - self.latest)[sinks]
        return float(setup.max()), *(float(each.clip(0).sum()) for each in (setup, hold, off))  # type: ignore[return-value]

    def described(self, figures: SlackFigures) -> Mapping[str, float]:
        """Under their names in `metrics.json`."""
        named = {f"{name}_ps": value for name, value in figures._asdict().items()}
        return {"period_ps": self.period - figures.worst, **named}

    def summary(self, trees: Sequence[_TimedTree]) -> dict[str, Any]:
        arrivals = self.pin_arrivals(trees)
        return {
            **self.described(self.figures(arrivals)),
            "as_timed": np.allclose(arrivals, self.timed, 0, 1e-3),
            "balanced": self.described(SlackFigures.of(self.balanced)),
        }
