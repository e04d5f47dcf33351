"""Running ngspice on our decks."""

import re
from collections.abc import Sequence
from pathlib import Path

from clockwright.flow import InputError
from clockwright.flow.toolkit.spice import complaint, run_ngspice

from .checks import positive
from .line import Buffer, Line
from .spice import line_deck, pulse
from .transistors import Transistors

_TIME_LIMIT_S = 600
_MEASURE = re.compile(r"^(\w+)\s*=\s*([-+]?\d[\d.]*e[-+]\d+)", re.M)


def run_deck(deck: str, wanted: Sequence[str], blame: Path | str | None = None) -> list[float]:
    """The values of these measures, in SI units."""
    log, _ = run_ngspice(deck, blame, _TIME_LIMIT_S)
    found = dict(_MEASURE.findall(log))
    if missing := [name for name in wanted if name not in found]:
        raise InputError(f"ngspice could not measure {missing[0]}: {complaint(log)}", blame)
    return [float(found[name]) for name in wanted]


def simulate_line(
    line: Line,
    buffer: Buffer,
    size: float,
    count: int,
    vdd: float = 1.0,
    transistors: Transistors | None = None,
) -> float:
    """ngspice's 50% delay of `line_deck` in ps, as the mean of both edges."""
    deck = line_deck(line, buffer, size, count, vdd, transistors)
    return sum(run_deck(deck, ["delay1", "delay2"], transistors.card if transistors else None)) / 2 * 1e12


def measure_buffer(transistors: Transistors, vdd: float = 1.0, taper: float = 1.0, stages: int = 2) -> Buffer:
    """A buffer's straight line, from ngspice.

    Its input capacitance comes from the charge that it takes. Its delay is that of the third of a chain of
    like buffers, at two loads, so that the input slew grows with the load as it does on a line.
    """
    positive(supply=vdd)
    head = ["* clockwright buffer", transistors.include()]
    unit = Buffer(1.0, 1.0, taper=taper, stages=stages)  # checks both
    # A generous guess at one stage's delay, from the gate length, to scale the time axis.
    wait = 4000 * transistors.length * unit.stages * max(taper, 3.0)
    charged = [*transistors.cards("b", "in", "out", 1, taper, stages), *pulse(vdd, wait / 20, wait, [])]
    charge = f".measure tran charge INTEG i(Vin) FROM=0 TO={wait:.6g}p"
    deck = "\n".join([*head, *charged, charge, ".end\n"])
    c = -run_deck(deck, ["charge"], transistors.card)[0] / vdd * 1e15
    loads = [gain * c * taper ** (stages - 1) for gain in (1.0, 5.0)]
    cards, measured = [], []
    for chain, load in zip("ab", loads, strict=True):
        for k in range(5):
            start, end = f"{chain}{k}" if k else "in", f"{chain}{k + 1}"
            cards += transistors.cards(f"x{end}", start, end, 1, taper, stages)
            cards.append(f"C{end} {end} 0 {load:.6g}f")
        measured.append((f"delay_{chain}", f"{chain}2", f"{chain}3"))
    deck = "\n".join([*head, *cards, *pulse(vdd, wait / 20, 3 * wait, measured), ".end\n"])
    times = run_deck(deck, [f"delay_{chain}{k}" for chain in "ab" for k in (1, 2)], transistors.card)
    light, heavy = sum(times[:2]) / 2 * 1e12, sum(times[2:]) / 2 * 1e12
    slope = (heavy - light) / (loads[1] - loads[0])
    return Buffer(1000 * slope, c, max(light - slope * (loads[0] + c), 0.0), taper, stages)
