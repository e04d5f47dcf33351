"""The best size and count of repeaters on a line, and the front of delay against energy."""

import math
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from clockwright.flow import InputError

from .checks import positive
from .line import Buffer, Line, Risk, Supply, line_delay, switched_c

MOST_SECTIONS = 1_000_000
_FRONT_STEPS = 400  # sizes or counts; beyond that they are spaced in proportion
_ROUNDING = 1 + 1e-12  # a budget that is exactly a design's power admits it


class Choice(NamedTuple):
    size: float
    count: float  # type: ignore[assignment]  # sections; the first driver counts
    delay_ps: float
    power_uw: float | None
    energy_fj: float  # for one transition
    sigma_ps: float


class RepeaterPlan(NamedTuple):
    continuous: Choice
    integer: Choice
    budget_binds: bool
    method: Literal["closed form", "numeric"]


@dataclass(frozen=True)
class _Problem:
    line: Line
    buffer: Buffer
    supply: Supply
    risk: Risk
    room: float = math.inf  # the most that size times count may be
    fixed_size: float | None = None

    @property
    def free_size(self) -> float:
        return self.fixed_size or math.sqrt(self.buffer.r * self.line.driven / (self.line.r * self.buffer.c))

    @property
    def free_count(self) -> float:
        return math.sqrt(self.line.own_delay / self.buffer.unloaded_delay)

    @property
    def most_sections(self) -> float:
        """No optimum has more: only the wire's own spread can make a further section pay."""
        most = self.free_count * math.sqrt(1 + self.risk.beta * self.risk.wire_sigma)
        if most > MOST_SECTIONS:
            raise InputError(f"this line wants {most:.3g} repeaters; check the units of its values")
        return most

    def cost(self, size: Any, count: Any) -> Any:
        spread = self.risk.beta * self.risk.sigma(self.line, count)
        return line_delay(self.line, self.buffer, size, count) + spread

    def choice(self, size: float, count: float) -> Choice:
        switched = switched_c(self.line, self.buffer, size, count)
        return Choice(
            size,
            count,
            line_delay(self.line, self.buffer, size, count),
            self.supply.power(switched),
            self.supply.energy(switched),
            float(self.risk.sigma(self.line, count)),
        )

    def closed_form(self) -> tuple[float, float]:
        line, buffer, room = self.line, self.buffer, self.room
        if self.free_size * self.free_count <= room:
            return self.free_size, self.free_count
        if self.fixed_size:
            return self.fixed_size, room / self.fixed_size
        # On the budget, size = room/count, and the delay is a·count + b/count.
        a = buffer.unloaded_delay + buffer.r * line.driven / room / 1000
        b = line.own_delay + line.r * buffer.c * room / 1000
        return room / math.sqrt(b / a), math.sqrt(b / a)

    def numeric(self) -> tuple[float, float]:
        """For any count the best size is known, so the search is over the count alone."""
        from scipy.optimize import minimize_scalar

        def size_at(count: Any) -> Any:
            return self.fixed_size or np.minimum(self.free_size, self.room / count)

        top = min(self.most_sections, self.room / self.fixed_size if self.fixed_size else math.inf)
        # The spread is not convex near one section, so find the right valley first.
        counts = np.geomspace(min(top, self.room, 1.0) / 1000, top, 2000)
        at = int(np.argmin(self.cost(size_at(counts), counts)))
        bounds = counts[max(at - 1, 0)], counts[min(at + 1, len(counts) - 1)]
        found = minimize_scalar(
            lambda count: self.cost(size_at(count), count), bounds=bounds, options={"xatol": 1e-10}
        )
        return float(size_at(found.x)), float(found.x)

    def whole(self) -> tuple[float, int]:
        room = self.room * _ROUNDING
        counts = np.arange(1, int(min(self.most_sections + 1, room / (self.fixed_size or 1))) + 1)
        if self.fixed_size:
            return self.fixed_size, int(counts[np.argmin(self.cost(self.fixed_size, counts))])
        near = np.array([[math.floor(self.free_size)], [math.ceil(self.free_size)]], float)
        sizes = np.maximum(np.minimum(near, np.floor(room / counts)), 1)
        side, at = np.unravel_index(np.argmin(self.cost(sizes, counts)), sizes.shape)
        return int(sizes[side, at]), int(counts[at])


def least_power(line: Line, buffer: Buffer, supply: Supply, size: float = 1.0) -> float:
    """µW of the line behind one buffer."""
    if supply.frequency is None:
        raise InputError("a power budget needs a frequency")
    return float(supply.power(switched_c(line, buffer, size, 1)))


def budget_room(line: Line, buffer: Buffer, supply: Supply, max_power: float) -> float:
    """The most that size times count may be."""
    return float((max_power / supply.power(1.0) - line.c - line.load) / buffer.switched)


def plan_repeaters(
    line: Line,
    buffer: Buffer,
    supply: Supply | None = None,
    *,
    max_power: float | None = None,
    size: float | None = None,
    risk: Risk | None = None,
) -> RepeaterPlan:
    """The fastest size and count within `max_power`, as real and as whole numbers. `size` fixes the size."""
    positive(power_budget=max_power, size=size)
    supply, risk, room = supply or Supply(), risk or Risk(), math.inf
    if max_power is not None:
        least = least_power(line, buffer, supply, size or 1.0)
        if max_power * _ROUNDING < least:
            raise InputError(
                f"a budget of {max_power:g} uW is too small: the least possible power is {least:.6g} uW, "
                f"with one buffer of size {size or 1:g}"
            )
        room = max(budget_room(line, buffer, supply, max_power), size or 1.0)
    problem = _Problem(line, buffer, supply, risk, room, size)
    numeric = risk.beta > 0 or (buffer.stages > 2 and max_power is not None)
    best = problem.numeric() if numeric else problem.closed_form()
    return RepeaterPlan(
        problem.choice(*best),
        problem.choice(*problem.whole()),
        best[0] * best[1] > room * (1 - 1e-6),
        "numeric" if numeric else "closed form",
    )


def whole_steps(most: float) -> Any:
    top = max(math.ceil(most), 1)
    if top <= _FRONT_STEPS:
        return np.arange(1.0, top + 1)
    return np.unique(np.rint(np.geomspace(1, top, _FRONT_STEPS)))


def repeater_front(
    line: Line, buffer: Buffer, supply: Supply | None = None, *, size: float | None = None
) -> list[Choice]:
    """The whole-number designs that no other beats in both delay and energy, the most frugal first."""
    positive(size=size)
    problem = _Problem(line, buffer, supply or Supply(), Risk(), fixed_size=size)
    grid = np.meshgrid([size] if size else whole_steps(problem.free_size), whole_steps(problem.most_sections))
    sizes, counts = (axis.ravel() for axis in grid)
    delays = line_delay(line, buffer, sizes, counts)
    order = np.lexsort((delays, sizes * counts))
    best_before = np.append(np.inf, np.minimum.accumulate(delays[order])[:-1])
    return [problem.choice(size or int(sizes[k]), int(counts[k])) for k in order[delays[order] < best_before]]
