"""SPICE decks for lines and RC trees, in ngspice's dialect. Nodes are numbered; names go in comments only."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from clockwright.flow import InputError
from clockwright.flow.db import elmore_delays
from clockwright.flow.toolkit.spice import LEAST_R, analysis, pi_sections, two_edges

from .checks import not_negative, positive
from .line import Buffer, Line, line_delay
from .transistors import Transistors

MOST_SIMULATED_SECTIONS = 1000
_PIECES = 4  # π sections for one wire of a tree
_LINE_PIECES = 8  # for one section of a line
TIME_STEPS = 1500


def comment(text: str) -> str:
    """One comment line, whatever the text holds."""
    return "* " + re.sub(r"[^\w\[\]/.:,()<>=+ -]", "_", text, flags=re.ASCII)


def switch(name: str, start: str, end: str, r: float, delay: float, vdd: float) -> list[str]:
    """A buffer as a switch at half the supply, with no input load and a delay of `delay` + `r`·load."""

    def flip(node: str) -> str:
        return f"V={vdd / 2:.8g}*(1+tanh({60 / vdd:.8g}*(v({node})-{vdd / 2:.8g})))"

    return [
        f"B{name}_i {name}_a 0 {flip(start)}",
        f"R{name}_d {name}_a {name}_b 1000",
        f"C{name}_d {name}_b 0 {max(delay, 1e-3) / math.log(2):.8g}f",
        f"B{name}_o {name}_c 0 {flip(f'{name}_b')}",
        f"R{name}_o {name}_c {end} {max(r / math.log(2), LEAST_R):.8g}",
    ]


def step_source(rise: float) -> str:
    return f"Vin in 0 PWL(0 0 {rise:.8g}p 1)"


def load_card(name: int, node: str, load: float) -> list[str]:
    return [f"Cload{name} {node} 0 {load:.8g}f"] if load else []


def delay_measure(name: str, start: str, end: str, vdd: float, crossing: int = 1) -> str:
    at = f"VAL={vdd / 2:.8g} CROSS={crossing}"
    return f".measure tran {name} TRIG v({start}) {at} TARG v({end}) {at}"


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
    cards = [
        "* clockwright RC tree",
        step_source(slowest / 1000),
        *pi_sections("drive", "in", "n0", driver, 0, 1),
    ]
    for point in range(len(parent)):
        if point:
            cards += pi_sections(f"w{point}", f"n{parent[point]}", f"n{point}", r[point], c[point], _PIECES)
        cards += load_card(point, f"n{point}", load[point])
    for point, name in probes.items():
        cards += [comment(f"n{point} is {name}")] if name else []
        cards += [
            delay_measure(f"delay{point}", "in", f"n{point}", 1.0),
            f"Elag{point} lag{point} 0 in n{point} 1",
            f".measure tran moment{point} INTEG v(lag{point})",
        ]
    return "\n".join([*cards, analysis(3 * slowest / TIME_STEPS, 12 * slowest), ".end\n"])


def pulse(vdd: float, edge: float, wait: float, measured: Sequence[tuple[str, str, str]]) -> list[str]:
    """A rise and, `wait` later, a fall. Each (name, from, to) gets the measures `<name>1` and `<name>2`."""
    stop = 2 * wait + 2 * edge
    return [
        f"Vdd vdd 0 {vdd:.8g}",
        two_edges("in", 0, vdd, edge, (edge, 2 * edge + wait)),
        *(delay_measure(f"{name}{k}", start, end, vdd, k) for name, start, end in measured for k in (1, 2)),
        analysis(stop / TIME_STEPS, stop),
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
        start = f"n{k}" if k else "in"
        if transistors:
            cards += transistors.cards(f"b{k}", start, f"o{k}", size, buffer.taper, buffer.stages)
        else:
            cards.append(f"Cb{k}_in {start} 0 {buffer.c * size:.8g}f")
            cards += switch(f"b{k}", start, f"o{k}", buffer.r / size, buffer.delay, vdd)
        if k < count:
            c = (line.c + line.miller) / count
            cards += pi_sections(f"w{k}", f"o{k}", f"n{k + 1}", line.r / count, c, _LINE_PIECES)
            cards += load_card(k, f"n{k + 1}", line.load / count)
    # The first edge is the same for every design, so that they compare. Each section has time to settle.
    wait = total * (1.5 + 4 / count)
    stimulus = pulse(vdd, 2 * buffer.unloaded_delay, wait, [("delay", "in", f"n{count}")])
    return "\n".join([*cards, *stimulus, ".end\n"])
