"""A cell driving an RC net: effective capacitance, and the waveform that reaches the loads.

Dartu, Menezes and Pileggi, "Performance computation for precharacterized CMOS gates with RC loads", 1996,
which OpenSTA also follows. The cell is a ramp behind a resistor, fitted to its tables; the net is a π load;
a load sees the driver's waveform through one pole at its Elmore delay. We depart in solving the fit by
substitution, from a table of the ramp's length, instead of Newton's method in three unknowns.
"""

from typing import NamedTuple

import numpy as np

from ..db.cells import Array, Thresholds
from ..kernels import subkernel

DELAY, SLEW = 0, 1
_FIT_POINTS = 400


class Probe(NamedTuple):
    """Where a driver's resistance is read: the delay's slope from one multiple of the load to another, plus some fF.

    A table's slope jumps at its points, by half on some cells, and the driver's slew follows it.
    """

    light: float
    heavy: float
    more: float
    factor: float


OPENSTA_3 = Probe(1.0, 1.0, 1.0, float(np.log(2)))
OPENSTA_2019 = Probe(0.75, 0.825, 0.0, 1.0)


class Tables(NamedTuple):
    """Liberty tables, padded to one size."""

    size: Array  # [table, axis]; axis 0 is slew and 1 is load
    axes: Array  # [table, axis, point]
    values: Array  # [table, slew point, load point, DELAY or SLEW]
    thresholds: Array  # [corner, as in Thresholds]
    ramps: Array  # [corner, point]: the ramp's length for each low-to-middle time, both in time constants
    probe: Probe = OPENSTA_3


@subkernel
def look_up(tables: Tables, table: int, slew: float, load: float) -> tuple[float, float]:
    """Both values, interpolated, and extrapolated past the table's edge."""
    axes, values = tables.axes, tables.values
    i, j = 0, 0
    while i < tables.size[table, 0] - 2 and slew > axes[table, 0, i + 1]:
        i += 1
    while j < tables.size[table, 1] - 2 and load > axes[table, 1, j + 1]:
        j += 1
    u = (slew - axes[table, 0, i]) / (axes[table, 0, i + 1] - axes[table, 0, i])
    v = (load - axes[table, 1, j]) / (axes[table, 1, j + 1] - axes[table, 1, j])
    a, b, c, d = (1 - u) * (1 - v), (1 - u) * v, u * (1 - v), u * v
    return (
        a * values[table, i, j, 0]
        + b * values[table, i, j + 1, 0]
        + c * values[table, i + 1, j, 0]
        + d * values[table, i + 1, j + 1, 0],
        a * values[table, i, j, 1]
        + b * values[table, i, j + 1, 1]
        + c * values[table, i + 1, j, 1]
        + d * values[table, i + 1, j + 1, 1],
    )


def _fit_step(thresholds: Thresholds) -> float:
    return 20 * (thresholds.middle - thresholds.low) / (_FIT_POINTS - 1)


def ramp_lengths(thresholds: Thresholds) -> Array:
    """For a ramp through one pole: its length, at even steps of the time from the low to the middle threshold."""
    ramps = np.geomspace(1e-3, 40, 2 * _FIT_POINTS)

    def crossing(level: float) -> Array:
        early, late = np.zeros_like(ramps), ramps + 20
        for _ in range(40):
            time = (early + late) / 2
            after = np.maximum(time - ramps, 0)
            below = (time + np.expm1(-time) - after - np.expm1(-after)) / ramps < level
            early, late = np.where(below, time, early), np.where(below, late, time)
        return early

    rises = np.maximum.accumulate(crossing(thresholds.middle) - crossing(thresholds.low))
    return np.asarray(np.interp(np.arange(_FIT_POINTS) * _fit_step(thresholds), rises, ramps))


@subkernel
def _ramp_length(tables: Tables, corner: int, swing_time: float, tau: float) -> float:
    """`swing_time` is the time that the table's slew would take over the whole swing."""
    at = swing_time / tau * (_FIT_POINTS - 1) / 20
    if at >= _FIT_POINTS - 1:
        return swing_time
    low = int(at)
    return float(
        tau * (tables.ramps[corner, low] * (1 - at + low) + tables.ramps[corner, low + 1] * (at - low))
    )


@subkernel
def _charge(tau: float, time: float) -> float:
    """The integral of a unit ramp less its response through one pole."""
    return float(tau * (time + tau * np.expm1(-time / tau)))


@subkernel
def _crossing(
    level: float,
    ramp: float,
    taus: tuple[float, float, float],
    shares: tuple[float, float, float],
    guess: float,
) -> float:
    """When a ramp through parallel poles reaches `level`: Newton's method, kept within a bracket."""
    early, late, time = 0.0, ramp + 12 * (taus[0] + taus[1] + taus[2]), guess
    for _ in range(40):
        value, slope = min(time, ramp), 1.0 if time < ramp else 0.0
        for k in range(3):
            if shares[k] != 0:
                decay = np.exp(-time / taus[k]) - (np.exp((ramp - time) / taus[k]) if time > ramp else 1.0)
                value += shares[k] * taus[k] * decay
                slope -= shares[k] * (decay + (0.0 if time > ramp else 1.0))
        step = (level * ramp - value) / max(slope, 1e-12)
        if abs(step) < 2e-3 * time:
            return time + step
        early, late = (time, late) if step > 0 else (early, time)
        time = time + step if early < time + step < late else (early + late) / 2
    return time


@subkernel
def source_resistance(tables: Tables, table: int, slew_in: float, load: float) -> float:
    """The resistor behind the ramp, in kΩ."""
    light, heavy = tables.probe.light * load, tables.probe.heavy * load + tables.probe.more
    gained = look_up(tables, table, slew_in, heavy)[DELAY] - look_up(tables, table, slew_in, light)[DELAY]
    return tables.probe.factor * abs(gained) / max(heavy - light, 1e-9)


@subkernel
def drive(
    tables: Tables, table: int, corner: int, slew_in: float, near: float, r: float, far: float, elmore: float
) -> tuple[float, float, float, float]:
    """Drive a π load (fF, kΩ, fF).

    Returns the effective capacitance and the driver's slew, then the wire delay and the slew at a load
    with this Elmore delay.
    """
    low = tables.thresholds[corner, 0]
    middle = tables.thresholds[corner, 1]
    high = tables.thresholds[corner, 2]
    derate, total = tables.thresholds[corner, 3], near + far
    slew = look_up(tables, table, slew_in, total)[SLEW]
    source = source_resistance(tables, table, slew_in, total)
    if source < 1e-5 or r < 1e-3 * source or far <= 1e-3 * near or slew <= 0:
        return total, slew, elmore, slew  # the wire is no more than a capacitor
    zero, near = r * far, max(near, 1e-4 * far)
    mean = zero + source * (near + far)
    slow = (mean + np.sqrt(mean * mean - 4 * source * near * zero)) / 2
    fast = source * near * zero / slow
    share = (slow - zero) / (slow - fast)
    tau, ramp = source * total, 0.0
    for _ in range(12):
        swing_time = max(slew, 1e-6) * derate / (high - low)
        ramp = _ramp_length(tables, corner, swing_time, tau)
        time = min(swing_time, 1.4 * ramp)
        wanted = share * _charge(slow, time) + (1 - share) * _charge(fast, time)
        decay = np.exp(-time / tau)
        step = (wanted - tau * (time + tau * (decay - 1))) / (time * (1 + decay) + 2 * tau * (decay - 1))
        tau = min(max(tau + step, source * near, tau / 3), source * total)
        slew = look_up(tables, table, slew_in, tau / source)[SLEW]
        if abs(step) < 1e-3 * tau:
            break
    swing_time = max(slew, 1e-6) * derate / (high - low)
    ramp = _ramp_length(tables, corner, swing_time, tau)
    if min(abs(elmore - slow), abs(elmore - fast)) < 1e-3 * elmore:
        elmore *= 1.003  # equal poles have no such expansion
    taus, shares = (slow, fast, max(elmore, 1e-9)), (share, 1 - share, 0.0)
    t_middle = _crossing(middle, ramp, taus, shares, middle * ramp + 0.75 * tau)
    t_low = _crossing(low, ramp, taus, shares, max(t_middle - (middle - low) * swing_time, 0.3 * t_middle))
    t_high = _crossing(high, ramp, taus, shares, t_middle + (high - middle) * swing_time)
    slew = (t_high - t_low) / derate
    if elmore < 1e-3 * slew:
        return tau / source, slew, elmore, slew
    first, second = share * slow / (slow - elmore), (1 - share) * fast / (fast - elmore)
    shares = (first, second, 1 - first - second)
    wire_delay = _crossing(middle, ramp, taus, shares, t_middle + elmore) - t_middle
    far_rise = _crossing(high, ramp, taus, shares, t_high + elmore) - _crossing(
        low, ramp, taus, shares, t_low + 0.8 * elmore
    )
    return tau / source, slew, wire_delay, max(far_rise / derate, slew)
