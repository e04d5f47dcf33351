"""The width of one wire between a driver and a load: uniform, or tapered."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from clockwright.flow import InputError

from .checks import not_negative, positive
from .metal import Crosstalk, Metal

MOST_STEPS = 100_000


class Profile(NamedTuple):
    widths: Any  # of equal steps, from the driver to the load
    delay_ps: float  # Elmore, with the driver's resistance
    switched_ff: float  # the wire with quiet neighbours, and the load
    area_um2: float  # of metal


@dataclass(frozen=True)
class DrivenWire:
    """Its methods take the widths of equal steps, from the driver to the load."""

    metal: Metal
    length: float
    driver: float
    load: float
    crosstalk: Crosstalk
    max_width: float | None

    def __post_init__(self) -> None:
        positive(length=self.length, driver_resistance=self.driver, greatest_width=self.max_width)
        not_negative(load=self.load)
        if self.max_width and self.max_width < self.metal.min_width:
            raise InputError(f"the greatest width is below the least, {self.metal.min_width:g} um")
        if not self.load + self.fixed_c:
            raise InputError("with no load and only area capacitance, a narrower wire is always faster")

    @property
    def fixed_c(self) -> float:
        """fF/µm that no width removes."""
        return float(self.metal.c(0.0, crosstalk=self.crosstalk))

    def legal(self, widths: Any) -> Any:
        widths = np.clip(widths, self.metal.min_width, self.max_width or np.inf)
        if not np.isfinite(widths).all():
            raise InputError(
                "with no area capacitance a wider wire is always faster; limit the width or area"
            )
        return widths

    def sides(self, widths: Any) -> tuple[Any, Any, Any, Any]:
        """Each step's R and C, the resistance before it and the capacitance behind it."""
        r, c = self.metal.steps(self.length, widths, self.crosstalk)
        return r, c, self.driver + np.cumsum(r) - r, self.load + np.cumsum(c[::-1])[::-1] - c

    def profile(self, widths: Any) -> Profile:
        r, c, _, behind = self.sides(widths)
        delay = (self.driver * (c.sum() + self.load) + r @ (c / 2 + behind)) / 1000
        mean = float(widths.mean())
        return Profile(widths, float(delay), self.metal.c(mean) * self.length + self.load, mean * self.length)

    def settle(self, widths: Any, price: float) -> Any:
        """Give each step its best width for the others' as they stand, until none moves.

        `price` is the Lagrange multiplier of the area. Widening a step never narrows another's best width,
        and the problem is convex in the logarithms, so this finds the optimum.
        """
        own = self.fixed_c * self.length / len(widths) / 2
        for _ in range(2000):
            _, _, before, behind = self.sides(widths)
            with np.errstate(divide="ignore"):
                best = np.sqrt(self.metal.sheet * (behind + own) / (self.metal.area_c * before + price))
            widths, last = self.legal(best), widths
            if np.abs(widths / last - 1).max() < 1e-10:
                break
        return widths


def best_width(
    metal: Metal,
    length: float,
    driver: float,
    load: float,
    *,
    max_width: float | None = None,
    crosstalk: Crosstalk = "quiet",
) -> Profile:
    """The uniform width of least delay behind a driver of `driver` Ω."""
    wire = DrivenWire(metal, length, driver, load, crosstalk, max_width)
    far = wire.fixed_c * length / 2 + load
    width = math.sqrt(metal.sheet * far / (driver * metal.area_c)) if metal.area_c else math.inf
    return wire.profile(wire.legal(np.array([width])))


def energy_delay_width(
    metal: Metal,
    length: float,
    driver: float,
    load: float,
    *,
    max_width: float | None = None,
    crosstalk: Crosstalk = "quiet",
) -> Profile:
    """The uniform width of least energy times delay."""
    wire = DrivenWire(metal, length, driver, load, crosstalk, max_width)
    if not metal.area_c:
        return wire.profile(wire.legal(np.array([math.inf])))
    # Energy is a·w + b and delay is p·w + q + s/w, so the product's slope is zero at a cubic's root.
    a, b, fixed = metal.area_c * length, metal.c(0.0) * length + load, wire.fixed_c * length
    p, q = driver * a, driver * (fixed + load) + metal.sheet * length * a / 2
    s = metal.sheet * length * (fixed / 2 + load)
    width = np.roots([2 * a * p, a * q + b * p, 0, -b * s]).real.max()
    return wire.profile(wire.legal(np.array([width])))


def best_taper(
    metal: Metal,
    length: float,
    driver: float,
    load: float,
    *,
    steps: int = 200,
    max_area: float | None = None,
    max_width: float | None = None,
    crosstalk: Crosstalk = "quiet",
) -> Profile:
    """The widths of least delay, in `steps` equal steps, using at most `max_area` µm² of metal."""
    positive(area_limit=max_area)
    if not 1 <= steps <= MOST_STEPS:
        raise InputError(f"a taper has 1 to {MOST_STEPS} steps, not {steps}")
    wire, start = DrivenWire(metal, length, driver, load, crosstalk, max_width), np.ones(steps)
    if max_area is None:
        return wire.profile(wire.settle(start, 0.0))
    if max_area < metal.min_width * length * (1 - 1e-12):
        raise InputError(
            f"the area limit is below that of the narrowest wire, {metal.min_width * length:g} um2"
        )
    low, high = -80.0, 80.0  # the logarithm of the area's price
    for _ in range(60):
        middle = (low + high) / 2
        start = wire.settle(start, math.exp(middle))
        low, high = (middle, high) if start.mean() * length > max_area else (low, middle)
    return wire.profile(wire.settle(start, math.exp(high)))
