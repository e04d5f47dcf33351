"""Gaioni's line (Electronics 13, 4368, 2024): the theory, and ngspice over size and count beside it.

Run `python -m clockwright.designs.gaioni.reproduce [--model-card FILE]`.
"""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

from clockwright.flow import InputError
from clockwright.plugins.wires import (
    Buffer,
    Line,
    Supply,
    Transistors,
    measure_buffer,
    plan_repeaters,
    simulate_line,
)
from clockwright.plugins.wires.line import line_delay, switched_c

LINE, BUFFER = Line(r=220, c=6000, load=16 * 25), Buffer(r=35, c=67, delay=25)
SUPPLY, BUDGET = Supply(vdd=0.8, frequency=40), 230.0
SIZES, COUNTS = range(1, 7), range(1, 8)
_PMOS_RATIO = 1.46


def theory() -> None:
    cases = [("no budget", BUFFER, None), ("no budget, D_B = 60 ps", replace(BUFFER, delay=60), None)]
    print("case                      size   count   delay ps   whole   delay ps")
    for name, buffer, budget in (
        *cases,
        *((f"230 uW, F = {f}", replace(BUFFER, taper=f), BUDGET) for f in (1, 2, 3, 4)),
    ):
        real, whole, _, _ = plan_repeaters(LINE, buffer, SUPPLY, max_power=budget)
        print(
            f"{name:<24}{real.size:7.4f} {real.count:7.4f} {real.delay_ps:9.2f}   "
            f"({whole.size}, {whole.count}) {whole.delay_ps:9.2f}"
        )


def grid(buffer: Buffer, transistors: Transistors | None) -> None:
    points = [(size, count) for count in COUNTS for size in SIZES]
    spice = {point: simulate_line(LINE, buffer, *point, SUPPLY.vdd, transistors) for point in points}
    allowed = [point for point in points if SUPPLY.power(switched_c(LINE, buffer, *point)) <= BUDGET]
    print(f"theory / ngspice in ps; * is within {BUDGET:g} uW")
    print("count" + "".join(f"{f'size {size}':>13}" for size in SIZES))
    for count in COUNTS:
        cells = (
            f"{line_delay(LINE, buffer, size, count):.0f} / {spice[size, count]:.0f}"
            + " *"[(size, count) in allowed]
            for size in SIZES
        )
        print(f"{count:5} " + "".join(f"{cell:>13}" for cell in cells))
    for name, budget, among in (("no budget", None, points), (f"{BUDGET:g} uW", BUDGET, allowed)):
        plan, best = (
            plan_repeaters(LINE, buffer, SUPPLY, max_power=budget).integer,
            min(among, key=spice.__getitem__),
        )
        loss = (
            simulate_line(LINE, buffer, plan.size, int(plan.count), SUPPLY.vdd, transistors) / spice[best] - 1
        )
        print(
            f"{name}: theory picks {plan.size, plan.count} and ngspice {best}; simulated, that loses {loss:.1%}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model-card", type=Path, help="SPICE models, for a second grid with transistors")
    parser.add_argument("--gate-length", type=float, default=0.045, help="of those transistors, in um")
    parser.add_argument("--taper", type=float, default=3.0, help="F for the grids; the paper gives none")
    options = parser.parse_args()
    theory()
    print(f"\nThe paper's buffer as a switch, F = {options.taper:g}")
    grid(replace(BUFFER, taper=options.taper), None)
    if options.model_card:
        # Only the input capacitance can be matched to the paper's; resistance and delay are then the card's.
        trial = Transistors(options.model_card, 10.0, 10.0 * _PMOS_RATIO, options.gate_length)
        width = trial.nmos_width * BUFFER.c / measure_buffer(trial, SUPPLY.vdd, options.taper).c
        transistors = replace(trial, nmos_width=width, pmos_width=width * _PMOS_RATIO)
        buffer = measure_buffer(transistors, SUPPLY.vdd, options.taper)
        print(f"\nTransistors: R_B {buffer.r:.1f} ohm, C_B {buffer.c:.1f} fF, D_B {buffer.delay:.1f} ps")
        grid(buffer, transistors)


if __name__ == "__main__":
    try:
        main()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
