"""SPICE decks for lines and RC trees, in ngspice's dialect. Nodes are numbered; names go in comments only."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from clockwright.flow import InputError
from clockwright.flow.db import elmore_delays

from .checks import not_negative, positive
from .line import Buffer, Line, line_delay
from .transistors import Transistors

MOST_SIMULATED_SECTIONS = 1000
_LEAST_R = 1e-4  # SPICE has no resistor of 0 Ω
_PIECES = 4  # π sections for one wire of a tree
_LINE_PIECES = 8  # for one section of a line
_TIME_STEPS = 1500


def comment(text: str) -> str:
    """One comment line, whatever the text holds."""
    return "* " + re.sub(r"[^\w\[\]/.:,()<>=+ -]", "_", text, flags=re.ASCII)


def wire(name: str, start: str, end: str, r: float, c: float, pieces: int = _PIECES) -> list[str]:
    """A uniform line as π sections, which keep its Elmore delay exactly."""
    pieces = pieces if r * c > 0 else 1
    nodes = [start, *(f"{name}_{k}" for k in range(1, pieces)), end]
    cards = [f"R{name}_{k} {nodes[k]} {nodes[k + 1]} {max(r / pieces, _LEAST_R):.8g}" for k in range(pieces)]
    shares = [0.5, *[1.0] * (pieces - 1), 0.5] if c else []
    return cards + [f"C{name}_{k} {nodes[k]} 0 {c * share / pieces:.8g}f" for k, share in enumerate(shares)]


def switch(name: str, start: str, end: str, r: float, delay: float, vdd: float) -> list[str]:
    """A buffer as a switch at half the supply, with no input load and a delay of `delay` + `r`·load."""

    def flip(node: str) -> str:
        return f"V={vdd / 2:.8g}*(1+tanh({60 / vdd:.8g}*(v({node})-{vdd / 2:.8g})))"

    return [
        f"B{name}_i {name}_a 0 {flip(start)}",
        f"R{name}_d {name}_a {name}_b 1000",
        f"C{name}_d {name}_b 0 {max(delay, 1e-3) / math.log(2):.8g}f",
        f"B{name}_o {name}_c 0 {flip(f'{name}_b')}",
        f"R{name}_o {name}_c {end} {max(r / math.log(2), _LEAST_R):.8g}",
    ]


def step_source(vdd: float, rise: float) -> str:
    return f"Vin in 0 PWL(0 0 {rise:.8g}p {vdd:.8g})"


def delay_measure(name: str, start: str, end: str, vdd: float, crossing: int = 1) -> str:
    at = f"VAL={vdd / 2:.8g} CROSS={crossing}"
    return f".measure tran {name} TRIG v({start}) {at} TARG v({end}) {at}"


def transient(stop: float, steps: int = _TIME_STEPS) -> str:
    return f".tran {stop / steps:.6g}p {stop:.6g}p 0 {stop / steps:.6g}p"


def tree_deck(
    parent: Any, r: Any, c: Any, load: Any, driver: float = 0.0, probes: Mapping[int, str] | None = None
) -> str:
    """A 1 V step through `driver` Ω into an RC tree. Point 0 is the root, and parents come first.

    The wire into point k is a uniform line of `r[k]` Ω and `c[k]` fF, ending in `load[k]` fF. For each
    point in `probes`, by default the leaves, ngspice prints `delay<k>` (50%) and `moment<k>` (Elmore).
    """

    not_negative(driver_resistance=driver)
    parent, r, c, load = np.array(parent, np.int64), *(np.array(column, float) for column in (r, c, load))
    if not (parent.ndim == 1 and parent.size and parent.shape == r.shape == c.shape == load.shape):
        raise InputError("a tree needs one parent, resistance, capacitance and load for each point")
    if ((parent[1:] < 0) | (parent[1:] >= np.arange(1, len(parent)))).any():
        raise InputError("each point's parent must come before it")
    if not (np.isfinite([r, c, load]).all() and np.min([r, c, load]) >= 0):
        raise InputError("no resistance or capacitance may be negative or infinite")
    parent[0] = -1
    if probes is None:
        probes = dict.fromkeys(np.setdiff1d(np.arange(len(parent)), parent).tolist(), "")
    if outside := [point for point in probes if not 0 <= point < len(parent)]:
        raise InputError(f"there is no point {outside[0]} to probe")
    elmore, below = elmore_delays(parent, r, c, load)
    slowest = max(float(elmore.max() + driver * below[0] / 1000), 1e-3)
    cards = ["* clockwright RC tree", step_source(1.0, slowest / 1000), *wire("drive", "in", "n0", driver, 0)]
    for point in range(len(parent)):
        cards += wire(f"w{point}", f"n{parent[point]}", f"n{point}", r[point], c[point]) if point else []
        cards += [f"Cload{point} n{point} 0 {load[point]:.8g}f"] if load[point] else []
    for point, name in probes.items():
        cards += [comment(f"n{point} is {name}")] if name else []
        cards += [
            delay_measure(f"delay{point}", "in", f"n{point}", 1.0),
            f"Elag{point} lag{point} 0 in n{point} 1",
            f".measure tran moment{point} INTEG v(lag{point})",
        ]
    return "\n".join([*cards, transient(12 * slowest, 4 * _TIME_STEPS), ".end\n"])


def buffer_cards(
    name: str,
    start: str,
    end: str,
    buffer: Buffer,
    size: float,
    vdd: float,
    transistors: Transistors | None,
) -> list[str]:
    if transistors:
        return transistors.cards(name, start, end, size, buffer.taper, buffer.stages)
    own = f"C{name}_in {start} 0 {buffer.c * size:.8g}f"
    return [own, *switch(name, start, end, buffer.r / size, buffer.delay, vdd)]


def two_edges(vdd: float, edge: float, wait: float, measured: Sequence[tuple[str, str, str]]) -> list[str]:
    """A rise and, `wait` later, a fall. Each (name, from, to) gets the measures `<name>1` and `<name>2`."""
    return [
        f"Vdd vdd 0 {vdd:.8g}",
        f"Vin in 0 PULSE(0 {vdd:.8g} {edge:.6g}p {edge:.6g}p {edge:.6g}p {wait:.6g}p {4 * wait:.6g}p)",
        *(delay_measure(f"{name}{k}", start, end, vdd, k) for name, start, end in measured for k in (1, 2)),
        transient(2 * wait + 2 * edge),
    ]


def line_deck(
    line: Line,
    buffer: Buffer,
    size: float,
    count: int,
    vdd: float = 1.0,
    transistors: Transistors | None = None,
) -> str:
    """`count` sections, each with its share of the load, ending in a like buffer's input.

    ngspice prints `delay1` and `delay2`, for the two edges. Without `transistors` the buffers are switches.
    """
    positive(size=size, supply=vdd)
    if count not in range(1, MOST_SIMULATED_SECTIONS + 1):
        raise InputError(
            f"a deck has a whole number of sections up to {MOST_SIMULATED_SECTIONS}, not {count:g}"
        )
    count = int(count)
    total = float(line_delay(line, buffer, size, count))
    cards = [f"* clockwright line: {count} sections, buffers of size {size:g}"]
    cards += [transistors.include()] if transistors else []
    for k in range(count + 1):
        cards += buffer_cards(f"b{k}", f"n{k}" if k else "in", f"o{k}", buffer, size, vdd, transistors)
        if k < count:
            c = (line.c + line.miller) / count
            cards += wire(f"w{k}", f"o{k}", f"n{k + 1}", line.r / count, c, _LINE_PIECES)
            cards += [f"Cload{k} n{k + 1} 0 {line.load / count:.8g}f"] if line.load else []
    # The first edge is the same for every design, so that they compare. Each section has time to settle.
    wait = total * (1.5 + 4 / count)
    stimulus = two_edges(vdd, 2 * buffer.unloaded_delay, wait, [("delay", "in", f"n{count}")])
    return "\n".join([*cards, *stimulus, ".end\n"])
