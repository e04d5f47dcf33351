"""How to tie a gate's other inputs so that the clock passes. ngspice is asked, so latches need no logic."""

from functools import cache
from itertools import product
from pathlib import Path

import numpy as np

from clockwright.flow import InputError
from clockwright.flow.db import Subcircuit
from clockwright.flow.toolkit.spice import call, includes, model_files, transient, two_edges

_MOST_INPUTS = 6
_EDGE_PS, _WAIT_PS = 100.0, 5000.0


@cache
def _levels(cards: tuple[str, ...], count: int, volts: float, blame: Path, _models: int) -> list[list[bool]]:
    """Whether each copy's output is high before, between and after the edges. `_models` tells an edited file."""
    times, waves = transient(cards, [f"v(o{k}_0)" for k in range(count)], _EDGE_PS / 2, 3 * _WAIT_PS, blame)
    high = waves[:, np.searchsorted(times, np.array([0.95, 1.95, 2.95]) * _WAIT_PS)] > volts / 2
    return list(high.tolist())


def open_gate(
    subcircuit: Subcircuit,
    pins: tuple[str, ...],
    others: tuple[str, ...],
    falls: tuple[bool, bool],
    volts: float,
) -> dict[str, str]:
    """The rail for each of the other inputs.

    `pins` are the clock's input and output, then any further outputs. `falls` says of the first two whether
    the source's rising edge falls there.
    """
    settings = list(product(("vdd", "0"), repeat=len(others))) if len(others) <= _MOST_INPUTS else []
    rest, starts = volts * falls[0], (_WAIT_PS, 2 * _WAIT_PS)
    cards = [
        *includes([subcircuit]),
        f"Vdd vdd 0 {volts:g}",
        two_edges("in", rest, volts - rest, _EDGE_PS, starts),
    ]
    for k, rails in enumerate(settings):
        outputs = {pin: f"o{k}_{j}" for j, pin in enumerate(pins[1:])}
        cards.append(
            call(str(k), subcircuit, {pins[0]: "in", **outputs, **dict(zip(others, rails, strict=True))})
        )
        cards += [f"C{node} {node} 0 1f" for node in outputs.values()]
    if settings:
        models = tuple(text for file in subcircuit.files for text in model_files(file).values())
        levels = _levels(tuple(cards), len(settings), volts, subcircuit.files[-1], hash(models))
        for rails, seen in zip(settings, levels, strict=True):
            if seen == [falls[1], not falls[1], falls[1]]:
                return dict(zip(others, rails, strict=True))
    raise InputError(
        f"no steady values on the other inputs of {subcircuit.name} let the clock pass from {pins[0]} to "
        f"{pins[1]}, so it cannot be simulated; if it divides the clock, name its input in `pins.stop`",
        subcircuit.files[-1],
    )
