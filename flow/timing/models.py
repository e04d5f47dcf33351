"""Cells' Liberty arcs, packed into arrays for the kernels."""

from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ..db.cells import FALL, RISE, Array, Table
from ..db.design import Design
from ..errors import InputError
from .driver import Tables, ramp_lengths

_ramp_lengths = cache(ramp_lengths)


class Path(NamedTuple):
    """The arcs of a cell from some of its inputs to one output."""

    cell: str
    inputs: tuple[str, ...]
    output: str


class Models(NamedTuple):
    tables: Tables
    arc: Array  # [model, corner, input edge, output edge] -> table, or -1
    energy: Array  # [model, corner] -> table, or -1
    registered: Array  # [model]; a clock that it generates is timed by its rising edge
    volts: Array  # [corner]


def _grid(tables: Sequence[Table]) -> tuple[Array, Array]:
    """Axes that hold every table's points, with at least two points each."""
    axes = [np.unique(np.concatenate([table[axis] for table in tables])) for axis in (0, 1)]
    slews, loads = (axis if len(axis) > 1 else np.append(axis, axis[0] + 1) for axis in axes)
    return slews, loads


class ModelBook:
    """Numbers each path once. The design's repeaters come first, so a repeater's index is its model's."""

    def __init__(self, design: Design) -> None:
        self._design = design
        self._numbers: dict[Path, int] = {}
        self._tables: list[tuple[Array, Array, Array]] = []
        self._arc: list[Array] = []
        self._energy: list[list[int]] = []
        self._registered: list[bool] = []
        self._packed: Models | None = None
        for repeater in design.repeaters:
            self.number(Path(repeater.name, (repeater.input,), repeater.output))

    def _add(self, slews: Array, loads: Array, first: Array, second: Array) -> int:
        self._tables.append((slews, loads, np.stack([first, second], axis=2)))
        return len(self._tables) - 1

    def number(self, path: Path) -> int:
        if path in self._numbers:
            return self._numbers[path]
        corners = self._design.library.corners
        arc, energy, registered = np.full((len(corners), 2, 2), -1, np.int64), [], True
        for k, corner in enumerate(corners):
            if path.cell not in corner.cells:
                raise InputError(
                    f"corner '{corner.name}' has no cell {path.cell}, which is on the clock", corner.files[0]
                )
            cell = corner.cells[path.cell]
            arcs = [a for a in cell.arcs if a.source in path.inputs and a.target == path.output]
            registered = all(a.registered for a in arcs)
            for edges in product((RISE, FALL), repeat=2):
                # Conditional arcs are merged into their worst, as a timer would with no condition known.
                if same := [a for a in arcs if (a.in_edge, a.out_edge) == edges]:
                    grid = _grid([table for a in same for table in (a.delay, a.slew)])
                    delay = np.max([a.delay.on_grid(*grid) for a in same], axis=0)
                    arc[k, *edges] = self._add(
                        *grid, delay, np.max([a.slew.on_grid(*grid) for a in same], axis=0)
                    )
            energy.append(-1)
            if cell.energy:
                grid = _grid(cell.energy)
                total = np.sum([table.on_grid(*grid) for table in cell.energy], axis=0)
                energy[-1] = self._add(*grid, total, total)
        self._arc.append(arc)
        self._energy.append(energy)
        self._registered.append(registered)
        self._packed = None
        return self._numbers.setdefault(path, len(self._numbers))

    def packed(self) -> Models:
        if self._packed is None:
            corners, repeaters = self._design.library.corners, self._design.repeaters
            size = np.array([(len(slews), len(loads)) for slews, loads, _ in self._tables], np.int64).reshape(
                -1, 2
            )
            most = int(size.max(initial=2))
            axes, values = np.zeros((len(size), 2, most)), np.zeros((len(size), most, most, 2))
            for k, (slews, loads, table) in enumerate(self._tables):
                axes[k, 0, : len(slews)] = slews
                axes[k, 1, : len(loads)] = loads
                values[k, : len(slews), : len(loads)] = table
            # The clock's own cells say which thresholds and supply hold on it.
            cells = [c.cells[repeaters[0].name if repeaters else next(iter(c.cells))] for c in corners]
            thresholds = np.array([cell.thresholds for cell in cells])
            tables = Tables(
                size, axes, values, thresholds, np.array([_ramp_lengths(cell.thresholds) for cell in cells])
            )
            arc = np.array(self._arc, np.int64).reshape(-1, len(corners), 2, 2)
            energy = np.array(self._energy, np.int64).reshape(-1, len(corners))
            self._packed = Models(
                tables,
                arc,
                energy,
                np.array(self._registered, bool),
                np.array([cell.volts for cell in cells]),
            )
        return self._packed
