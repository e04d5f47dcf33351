"""Drivers reduced to curves over load, for stages that plan before there are nets to time."""

from collections.abc import Iterable
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..db.cells import Array
from ..db.design import Design
from ..db.tree import Tree
from ..kernels import kernel
from .assembly import model_book, root_paths, side_path
from .driver import drive, look_up, source_resistance
from .models import ModelBook, Models, Path

_BEHIND_A_DRIVING_CELL = 4  # pins
_TYPICAL_SLEWS: WeakKeyDictionary[ModelBook, dict[float, float]] = WeakKeyDictionary()  # by limit


class Curves(NamedTuple):
    """Delay is at one corner, by default the first. Slew is the worst of the edges and corners."""

    delay: Array  # [driver, output edge, load]
    slew: Array  # [driver, load]
    energy: Array  # [driver, load]; internal only


_CURVES: WeakKeyDictionary[ModelBook, dict[object, Curves]] = WeakKeyDictionary()  # the last used come last
_KEPT_CURVES = 8


class DriveLimits(NamedTuple):
    load: float
    fanout: float


@kernel
def _trace(
    models: Models,
    model: int,
    timed: int,
    slew_in: float,
    loads: Array,
    delay: Array,
    slew: Array,
    energy: Array,
) -> None:
    tables = models.tables
    for k in range(len(loads)):
        for corner in range(models.arc.shape[1]):
            for edges in range(4):
                table = models.arc[model, corner, edges // 2, edges % 2]
                if table < 0:
                    continue
                here = look_up(tables, table, slew_in, loads[k])[0]
                # Just enough wire resistance for the slew to be that of a driven net.
                r = 4e-3 * source_resistance(tables, table, slew_in, loads[k])
                slew[k] = max(
                    slew[k], drive(tables, table, corner, slew_in, loads[k] / 2, r, loads[k] / 2, 0.0)[1]
                )
                if corner == timed:
                    delay[edges % 2, k] = max(delay[edges % 2, k], here)
        if models.energy[model, 0] >= 0:
            energy[k] = look_up(tables, models.energy[model, 0], slew_in, loads[k])[0]


def _blank(count: int, loads: Array) -> Curves:
    return Curves(
        np.zeros((count, 2, len(loads))), np.zeros((count, len(loads))), np.zeros((count, len(loads)))
    )


def _traced(design: Design, cells: Iterable[int], slew_in: float, loads: Array, corner: int = 0) -> Curves:
    """The other repeaters' curves are left at 0."""
    curves, models = _blank(len(design.repeaters), loads), model_book(design).packed()
    for k in cells:
        _trace(models, k, int(corner), float(slew_in), loads, *(rows[k] for rows in curves))
    return curves


def repeater_curves(design: Design, slew_in: float, loads: Array, corner: int = 0) -> Curves:
    """One driver for each of the design's repeaters."""
    book, key = model_book(design), (float(slew_in), loads.tobytes(), int(corner))
    known = _CURVES.setdefault(book, {})
    if (curves := known.pop(key, None)) is None:
        curves = _traced(design, range(len(design.repeaters)), slew_in, loads, corner)
    _CURVES[book] = dict([*known.items(), (key, curves)][-_KEPT_CURVES:])
    return Curves(*map(np.copy, curves))


def root_curves(design: Design, tree: Tree, slew_in: float, loads: Array) -> Curves:
    """The one driver at a tree's root: a gate, a port's driving cell, or an ideal edge."""
    book, curves, root = model_book(design), _blank(1, loads), tree.pins[0]
    if root.is_port and root.name in design.constraints.drives:
        curves.slew[:] = slew_in = design.constraints.drives[root.name].slew
    for path in root_paths(design, tree):
        model = book.number(path)
        _trace(
            book.packed(), model, 0, float(slew_in), loads, curves.delay[0], curves.slew[0], curves.energy[0]
        )
    if side := side_path(design, tree):
        model, unused = book.number(side), _blank(1, loads)
        _trace(book.packed(), model, 0, 0.0, loads, unused.delay[0], curves.slew[0], unused.energy[0])
    return curves


def _driving_paths(design: Design, tree: Tree) -> list[Path]:
    return root_paths(design, tree) or list(filter(None, [side_path(design, tree)]))


def source_fanout(design: Design, tree: Tree) -> float:
    """The pins that a clock's source may drive. An ideal one would be as fast with any load, so it gets one."""
    driven = bool(_driving_paths(design, tree))
    if (driven and not tree.pins[0].is_port) or (tree.frozen and not tree.served.any()):
        return np.inf
    return design.limits.source_fanout or (_BEHIND_A_DRIVING_CELL if driven else 1)


def drive_limits(design: Design, driver: Tree | int, exact: bool = False) -> DriveLimits:
    """The tightest of Liberty, SDC and recipe, for a tree's root or for a repeater by its index.

    Unless `exact`, the fan-out leaves room for antenna diodes, which are no nodes.
    """
    load, fanout = design.limits.load or np.inf, design.limits.fanout or np.inf
    for where in () if exact else (None, driver.pins[0] if isinstance(driver, Tree) else None):
        fanout = min(fanout, design.constraints.planned_fanout.get(where, np.inf))
    if isinstance(driver, Tree):
        own = design.constraints.pin_limits
        load = min(load, own.get(("load", driver.pins[0]), np.inf))
        fanout = max(
            1, min(fanout, own.get(("fanout", driver.pins[0]), np.inf), source_fanout(design, driver))
        )
        if not (paths := _driving_paths(design, driver)):
            return DriveLimits(load, fanout)
        name, output = paths[0].cell, paths[0].output
    else:
        name, output = design.repeaters[driver].name, design.repeaters[driver].output
    pins = [corner.cells[name].pins[output] for corner in design.library.corners]
    return DriveLimits(
        min(load, *(pin.max_load for pin in pins)), max(1, min(fanout, *(pin.max_fanout for pin in pins)))
    )


def typical_slew(design: Design, limit: float | None = None) -> float:
    """The slew to plan with where the real one is not known yet, under this limit or the design's."""
    limit = limit or design.limits.slew or np.inf
    if not design.repeaters:
        return 0.7 * limit if np.isfinite(limit) else 0.0
    known = _TYPICAL_SLEWS.setdefault(model_book(design), {})
    if limit not in known:
        known[limit] = _natural_slew(design, limit)
    return known[limit]


def _natural_slew(design: Design, limit: float) -> float:
    # A well-used cell is the one whose delay is least for the gain that it gives.
    slew, gains = 0.0, np.array([3.0, 5.0, 10.0, 20.0, 40.0])
    for _ in range(2):
        best = np.inf
        for k, repeater in enumerate(design.repeaters):
            curves = _traced(design, [k], slew, gains * repeater.cap)
            pace = curves.delay[k].mean(axis=0) / np.log(gains)
            if pace.min() < best:
                best, natural = pace.min(), float(curves.slew[k, pace.argmin()])
        slew = min(1.5 * natural, 0.7 * limit)
    return slew


def _slopes_at(loads: Array, curves: Array, load: Array) -> Array:
    """Of each curve over `loads`, how it rises for each fF about its own `load`."""
    low = np.clip(np.searchsorted(loads, 0.9 * load) - 1, 0, len(loads) - 2)
    high, rows = np.clip(np.searchsorted(loads, 1.1 * load), low + 1, len(loads) - 1), np.arange(len(load))
    return np.asarray(np.maximum(curves[rows, high] - curves[rows, low], 0) / (loads[high] - loads[low]))


def drive_slopes(design: Design, tree: Tree, load: Array) -> tuple[Array, Array]:
    """How the delay and the slew of the root and each buffer rise for each fF, about these loads."""
    slew, loads = typical_slew(design), np.geomspace(0.5 * load.min() + 0.01, 2 * load.max() + 1, 64)
    own, root = tree.cell[tree.buffers], root_curves(design, tree, slew, loads)
    cells = _traced(design, np.unique(own).tolist(), slew, loads)
    delays = np.vstack([root.delay[0].max(axis=0), cells.delay[own].mean(axis=1)])
    return _slopes_at(loads, delays, load), _slopes_at(loads, np.vstack([root.slew, cells.slew[own]]), load)
