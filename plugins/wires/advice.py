"""What makes a wire slow, and what each cure would gain and cost."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from . import physics
from .checks import positive
from .line import Buffer, Line, Supply, switched_c
from .metal import Crosstalk, Metal
from .repeaters import plan_repeaters, whole_steps
from .widths import DrivenWire, best_taper, best_width

_WIDEST = 8  # times the least width, unless the caller knows better
_TAPER_STEPS = 50


class Cure(NamedTuple):
    name: str
    how: str
    delay_ps: float
    worst_delay_ps: float  # with both neighbours switching against the wire
    energy_fj: float  # for one transition
    area_um2: float  # tracks and cells
    inductive_ratio: float  # ω·l/r at the widest point; from 1 up, the delay is not to be trusted


class Advice(NamedTuple):
    dominated_by: Literal["driver", "rc"]
    driver_delay_ps: float
    wire_delay_ps: float
    as_is: Cure
    cures: list[Cure]  # the fastest first


def _chain_delay(line: Line, driver: Buffer, cell: Buffer, count: np.ndarray | int) -> np.ndarray:
    """`count` of `cell` in place of the driver. What feeds them is taken to be as strong as it."""
    feeding = driver.r * max(cell.c - driver.c, 0.0)
    repeater_inputs = (count - 1) * cell.c * (cell.r + line.r / count)
    loaded = (feeding + cell.r * line.driven + repeater_inputs) / 1000
    return np.asarray(loaded + count * cell.delay + line.own_delay / count)


def advise(
    metal: Metal,
    length: float,
    driver: Buffer,
    load: float,
    supply: Supply | None = None,
    *,
    cells: Sequence[Buffer] = (),
    crosstalk: Crosstalk = "quiet",
    max_width: float | None = None,
    rise: float | None = None,
    inductance: float = physics.USUAL_INDUCTANCE,
) -> Advice:
    """Try each cure alone on a wire at minimum pitch. With no `cells`, buffers are multiples of `driver`."""
    positive(
        least_width=metal.min_width, least_spacing=metal.min_spacing, rise_time=rise, inductance=inductance
    )
    power, narrow, gap = supply or Supply(), metal.min_width, metal.min_spacing
    cases: tuple[Crosstalk, ...] = (crosstalk, "worst")
    line, worst = (metal.line(length, load, crosstalk=case) for case in cases)
    max_width = max_width or _WIDEST * narrow

    def ratio(width: float, cell: Buffer, section: float, loop: float = inductance) -> float:
        # A driver starts its edge into the near half of its section.
        edge = rise or math.log(9) * (cell.r * section / 2 / 1000) + cell.delay
        frequency = physics.fastest_frequency(power.frequency, edge)
        return physics.inductive_ratio(metal.sheet / width, loop, frequency)

    def chained(
        name: str,
        how: str,
        cell: Buffer = driver,
        count: int = 1,
        lines: Sequence[Line] = (line, worst),
        pitch: float = narrow + gap,
        loop: float = inductance,
    ) -> Cure:
        delay, slowest = (float(_chain_delay(case, driver, cell, count)) for case in lines)
        energy = power.energy(switched_c(lines[0], cell, 1, count))
        area = length * pitch + count * cell.area
        return Cure(name, how, delay, slowest, energy, area, ratio(narrow, cell, lines[0].c / count, loop))

    def widened(name: str, how: str, widths: np.ndarray) -> Cure:
        own, slow = (DrivenWire(metal, length, driver.r, load, case, None).profile(widths) for case in cases)
        energy = power.energy(own.switched_ff + driver.switched)
        area = own.area_um2 + gap * length + driver.area
        reactance = ratio(float(widths.max()), driver, own.switched_ff - load)
        return Cure(
            name, how, driver.delay + own.delay_ps, driver.delay + slow.delay_ps, energy, area, reactance
        )

    choices = {cell.name: cell for cell in cells} or {
        f"size {size:g}": driver.scaled(size)
        for size in whole_steps(math.sqrt(line.driven / driver.c)).tolist()
    }
    cures = []
    if stronger := [name for name, cell in choices.items() if cell.r < driver.r]:
        best = min(stronger, key=lambda name: float(_chain_delay(line, driver, choices[name], 1)))
        cures.append(chained("bigger driver", best, choices[best]))
    chains = []
    for name, cell in choices.items():
        counts = np.arange(2, 2 * int(plan_repeaters(line, cell, size=1).integer.count) + 3)
        delays = _chain_delay(line, driver, cell, counts)
        chains.append((float(delays.min()), name, int(counts[delays.argmin()])))
    _, best, count = min(chains)
    cures.append(chained("repeaters", f"{count} sections, each behind {best}", choices[best], count))

    wide = best_width(metal, length, driver.r, load, max_width=max_width, crosstalk=crosstalk).widths
    taper = best_taper(
        metal, length, driver.r, load, steps=_TAPER_STEPS, max_width=max_width, crosstalk=crosstalk
    ).widths
    if wide[0] > narrow:
        cures.append(widened("wider wire", f"{wide[0] / narrow:.3g} times the width", wide))
    if taper[0] > taper[-1]:
        how = f"from {taper[0] / narrow:.3g} to {taper[-1] / narrow:.3g} times the width"
        cures.append(widened("tapered wire", how, taper))
    if metal.coupling_c:
        spaced = [metal.line(length, load, spacing=2 * gap, crosstalk=case) for case in cases]
        cures.append(
            chained("more spacing", "twice the gap on each side", lines=spaced, pitch=narrow + 3 * gap)
        )
        quiet, loop = metal.line(length, load), min(inductance, physics.loop_inductance(narrow / 2, gap) / 2)
        how = "on the next track on each side"
        cures.append(chained("shields", how, lines=(quiet, quiet), pitch=3 * (narrow + gap), loop=loop))
    driver_delay = driver.r * line.driven / 1000
    return Advice(
        "driver" if driver_delay >= line.own_delay else "rc",
        driver_delay,
        line.own_delay,
        chained("as it is", ""),
        sorted(cures, key=lambda cure: cure.delay_ps),
    )
