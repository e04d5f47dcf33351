"""The cells to choose from as curves, and a forecast of the tree that they will make."""

from typing import NamedTuple

import numpy as np

from ..db.cells import Array
from ..db.design import Design
from ..db.tree import Kind
from ..timing.curves import Curves, drive_limits, repeater_curves, typical_slew

# The skew of a good tree as a share of its latency. It turns "1% of skew" into picoseconds.
_USUAL_SKEW = 0.13
_LOAD_POINTS = 48
_SLOW_INPUT = 0.8  # of the slew limit
_STUB_ROWS = 4.0  # the wire that any cell adds, to reach its site and its pins


class Prices(NamedTuple):
    """The cost of one ps or fJ, and of each of the design's repeaters."""

    skew: float
    latency: float
    energy: float
    range: float
    cells: Array
    change: float  # of altering one buffer
    fine: float  # of one ps over a limit


class Forecast(NamedTuple):
    """Prices, with what planning needs beside them."""

    skew: float
    latency: float
    energy: float
    range: float
    cells: Array
    served: float  # the load of all sinks, fF
    pace: float  # ps that the best cell needs to multiply its load by e
    volts: float
    stage: float  # the cost of one more cell on the longest path, for the spread and jitter that it adds


class Guess(NamedTuple):
    figures: tuple[float, ...]  # skew, latency, energy, range and duty-cycle error
    cell_load: float  # of all cells' inputs
    served: float
    pace: float
    risk: float  # the ps that one more cell adds to β·σ


class Menu(NamedTuple):
    """The design's repeaters, as curves over `loads`."""

    loads: Array
    curves: Curves  # at the typical input slew
    worst_slew: Array  # [cell, load], at a slow input
    slew_pull: Array  # [cell]: delay for each ps of input slew
    cap: Array
    inverts: Array
    width: Array
    max_load: Array
    max_fanout: Array
    typical_slew: float
    slew_limit: float
    wire_slew: float  # slew that one ps of Elmore delay adds, in quadrature
    drift: Array  # [cell, load]: its delay at the slowest corner less that at the fastest, or else between its edges
    cap_drift: Array  # [cell]: the same for its input capacitance


def worst_slews(menu: Menu, loads: Array, elmores: Array) -> Array:
    """[cell, net]: the slew at each net's farthest pin; infinite for a load past the menu's."""
    at_driver = [np.interp(loads, menu.loads, curve, right=np.inf) for curve in menu.worst_slew]
    return np.asarray(np.hypot(at_driver, menu.wire_slew * elmores))


def load_grid(design: Design) -> Array:
    """Evenly spaced in the logarithm, so that a kernel finds its place without a search."""
    tops = [min(r.cell.arcs[0].delay.loads[-1], r.cell.pins[r.output].max_load) for r in design.repeaters]
    return np.geomspace(
        design.repeaters[0].cap / 4, max(1.5 * max(tops), 8 * design.repeaters[-1].cap), _LOAD_POINTS
    )


def _drifts(design: Design, slew: float, loads: Array) -> tuple[Array, Array]:
    cells, corners = design.repeaters, design.library.corners
    delays = np.array(
        [repeater_curves(design, slew, loads, k).delay.mean(axis=1) for k in range(len(corners))]
    )
    caps = np.array([[corner.cells[r.name].pins[r.input].cap for r in cells] for corner in corners])
    fast, slow = np.argsort(delays.sum(axis=(1, 2)), kind="stable")[[0, -1]]
    return delays[slow] - delays[fast], caps[slow] - caps[fast]


def make_menu(
    design: Design, slew_limit: float | None = None, drifts: bool = False, both_edges: bool = False
) -> Menu:
    cells, loads, slew = design.repeaters, load_grid(design), typical_slew(design, slew_limit)
    limit = slew_limit or design.limits.slew or np.inf
    slow = min(_SLOW_INPUT * limit, 2 * slew)
    typical, slower = repeater_curves(design, slew, loads), repeater_curves(design, slow, loads)
    drift, cap_drift = np.zeros((len(cells), len(loads))), np.zeros(len(cells))
    if drifts:
        drift, cap_drift = _drifts(design, slow, loads)
    elif both_edges:
        drift = np.abs(typical.delay[:, 0] - typical.delay[:, 1])
    stub = design.wire_rc().c * _STUB_ROWS * cells[0].master.height
    typical.energy[:] += stub * cells[0].cell.volts ** 2
    busy = np.array([min(np.searchsorted(typical.slew[k], slew), len(loads) - 1) for k in range(len(cells))])
    pull = (slower.delay - typical.delay).mean(axis=1)[np.arange(len(cells)), busy] / max(slow - slew, 1e-9)
    max_load, max_fanout = np.array([drive_limits(design, k) for k in range(len(cells))], float).T
    return Menu(
        loads, typical, slower.slew, np.clip(pull, 0, 1), np.array([r.cap for r in cells]),
        np.array([r.inverts for r in cells]), np.array([r.master.width for r in cells], float), max_load.copy(),
        max_fanout.copy(), float(slew), float(limit), cells[0].cell.thresholds.wire_slew,
        drift, cap_drift,
    )  # fmt: skip


def _stage_risk(design: Design, latency: float, pace: float) -> float:
    """The ps that one more cell adds to β·σ, where σ² = cells·σ_cell² + (σ_wire·T_wire)²."""
    variation, stage_delay = design.variation, 2 * pace
    own = variation.stage_jitter**2 + (variation.buffer_local * stage_delay) ** 2
    # On a well-repeated wire, about a quarter of the delay is the wire's own.
    sigma = np.sqrt(max(latency / stage_delay, 1) * own + (variation.wire_global * latency / 4) ** 2)
    return float(variation.beta * own / (2 * sigma))


def most_stages(design: Design) -> float:
    """The cells that a path may have within `limits.jitter`."""
    limit = design.limits.jitter
    return np.inf if limit is None else float(np.floor((limit / design.variation.stage_jitter) ** 2 + 1e-9))


def rough_wire(pins: int, x: Array, y: Array) -> float:
    """The length of a Steiner tree on this many pins, spread as these are."""
    return float(0.7 * np.sqrt(pins * np.ptp(x) * np.ptp(y)) + (np.ptp(x) + np.ptp(y)) / 2)


def guess_tree(design: Design, menu: Menu, skew_limit: float | None) -> Guess:
    gains = np.maximum(menu.loads / menu.cap[:, None], 1.0001)
    pace = float((menu.curves.delay.mean(axis=1).clip(1e-3) / np.log(gains))[gains > 2].min())
    r, c = design.wire_rc()
    served = switched = latency = 0.0
    for tree in design.trees:
        x, y, count = tree.x[: len(tree.pins)], tree.y[: len(tree.pins)], len(tree.pins)
        served += tree.served[tree.kind == Kind.SINK].sum()
        switched += tree.cap.sum() + c * rough_wire(count, x, y)
        reach = (np.abs(x - x[0]) + np.abs(y - y[0])).max()
        latency = max(latency, reach * np.sqrt(r * c * pace / 1000) + 4 * pace * tree.level)
    latency += 1.3 * pace * max(np.log(max(switched, 1e-3) / np.median(menu.cap)), 2)
    skew = _USUAL_SKEW * latency if skew_limit is None else max(skew_limit, 0.02 * latency)
    figures = (
        skew,
        latency,
        1.8 * design.repeaters[0].cell.volts ** 2 * max(switched, 1e-3),
        _USUAL_SKEW * latency,
        _USUAL_SKEW * latency,
    )
    return Guess(figures, 0.15 * switched, float(max(served, 1e-3)), pace, _stage_risk(design, latency, pace))


def repeater_spacing(menu: Menu, r: float, c: float) -> float:
    """The length of wire for one cell: the fastest, or less if the slew limit says so. r is in kΩ/µm."""
    lengths = np.geomspace(1, 1e5, 200)
    best_pace, spacing = np.inf, 1.0
    for cell, cap in enumerate(menu.cap):
        loads, elmore = c * lengths + cap, r * lengths * (c * lengths / 2 + cap)
        slew = worst_slews(menu, loads, elmore)[cell]
        pace = (np.interp(loads, menu.loads, menu.curves.delay[cell].mean(axis=0)) + elmore) / lengths
        pace[(slew > min(menu.slew_limit, 1e30)) | (loads > menu.max_load[cell])] = np.inf
        if pace.min() < best_pace:
            best_pace, spacing = pace.min(), lengths[pace.argmin()]
    return float(spacing)
