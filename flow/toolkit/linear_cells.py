"""Liberty cells as straight lines: delay and slew against load."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..db.cells import Arc, Array, Cell
from ..errors import InputError

# A repeater on a wire drives from a few to some tens of times its own input.
_GAINS = np.array([2.0, 5.0, 10.0, 20.0])
_SETTLING_ROUNDS = 4


class LinearCell(NamedTuple):
    c: float  # at its input
    r: float
    delay: float
    slew_r: float  # Ω: how its slew grows with load
    slew: float
    energy: float  # internal, fJ for a rise and a fall


def edge_tables(arcs: Sequence[Arc], slew_in: float, loads: Array) -> tuple[Array, Array]:
    """Delay and slew as [output edge, load], each the worst of the arcs that make that edge."""
    groups = [[arc for arc in arcs if arc.out_edge == edge] for edge in sorted({a.out_edge for a in arcs})]
    at = np.array([slew_in])
    delay = [np.max([arc.delay.on_grid(at, loads)[0] for arc in group], axis=0) for group in groups]
    slew = [np.max([arc.slew.on_grid(at, loads)[0] for arc in group], axis=0) for group in groups]
    return np.array(delay), np.array(slew)


def straight_line(loads: Array, values: Array) -> tuple[float, float]:
    """The slope in Ω and the value with no load, neither below zero."""
    slope, base = np.polyfit(loads, values, 1)
    return max(1000 * float(slope), 1e-3), max(float(base), 0.0)


def fit_repeater(cell: Cell, slew_in: float | None = None) -> LinearCell:
    """Delay is the mean of both edges and slew the worse. By default the input slew is the cell's own."""
    if not cell.is_repeater or cell.pins[cell.inputs[0]].cap <= 0:
        raise InputError(f"{cell.name} is not a buffer or an inverter with an input capacitance")
    c = cell.pins[cell.inputs[0]].cap
    loads = _GAINS * c
    if slew_in is None:
        slew_in = 0.0
        for _ in range(_SETTLING_ROUNDS):
            slew_in = float(edge_tables(cell.arcs, slew_in, loads)[1].mean())
    delay, slew = edge_tables(cell.arcs, slew_in, loads)
    energy = max(sum(table.at(slew_in, float(loads.mean())) for table in cell.energy), 0.0)
    return LinearCell(
        c, *straight_line(loads, delay.mean(axis=0)), *straight_line(loads, slew.max(axis=0)), energy
    )
