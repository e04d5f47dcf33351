"""How short a pulse a clock pin can take."""

from bisect import bisect_left
from collections.abc import Iterable

from .cells import FALL, RISE, Array, Table
from .constraints import Item
from .design import Design
from .layout import Pin


def _weights(axis: Array, point: float) -> list[tuple[int, float]]:
    if len(points := axis.tolist()) == 1:
        return [(0, 1.0)]
    low = min(max(bisect_left(points, point) - 1, 0), len(points) - 2)
    share = (point - points[low]) / (points[low + 1] - points[low])
    return [(low, 1 - share), (low + 1, share)]


def _width(table: Table, opening: float, closing: float) -> float:
    """As `table.at`, which is too slow to call for every sink."""
    across = _weights(table.loads, closing)
    return float(
        sum(a * b * table.values.item(i, j) for i, a in _weights(table.slews, opening) for j, b in across)
    )


def least_pulse_widths(
    design: Design, pin: Pin, slews: tuple[float, float], corner: int = 0, clocks: Iterable[str] = ()
) -> tuple[float, float]:
    """The least time, in ps, for which this pin must be high, and low; 0 if nothing asks for one.

    `slews` are those of its rising and its falling edge, and `clocks` are those that reach it. The greater counts of
    the library's figure and the SDC's, which is that for the pin, or else its cell, its clocks or the design.
    """
    cell, stated = design.cell_of(pin, corner), design.constraints.min_pulse_widths
    tables = cell.pins[pin.name].min_pulse_widths if cell and pin.name in cell.pins else ([], [])
    own = Item("port" if pin.is_port else "pin", pin), Item("cell", pin.instance)
    scopes = [(*own, Item("clock", clock), None) for clock in (*clocks,) or ("",)] if stated else []

    def least(edge: int) -> float:
        asked = (next((stated[key, edge] for key in scope if (key, edge) in stated), 0.0) for scope in scopes)
        return max([0.0, *asked, *(_width(table, slews[edge], slews[1 - edge]) for table in tables[edge])])

    return least(RISE), least(FALL)
