"""What tuning pays for: as a linear program's costs, and as a timed tree's score."""

import numpy as np

from clockwright.flow.db import Array, Design, Kind
from clockwright.flow.timing import Timing, check_limits, drive_limits
from clockwright.flow.toolkit import Linear, Prices, Program

from .freedom import Step
from .network import Chained
from .response import Response, loads_at

_SLEW_AIM = 0.985  # of the limit, at the shortest stride; another simulator's time steps differ
_SLEW_ROOM = 0.04  # more, at the full stride
_SLEW_WATCHED = 0.8
_FAR_OVER = 1.03
_LOAD_AIM = 0.99
_CAPACITANCE_AIM = 0.9995
_FINE = 20.0  # ps of skew and latency that one ps over a limit costs


def score(design: Design, timing: Timing, prices: Prices) -> tuple[float, float]:
    """How far the limits are passed, and the cost. Less is better."""
    figures = timing.overall
    checks = check_limits(design, timing)
    aims = ((c, c.limit * ((1 + _SLEW_AIM) / 2 if c.name == "slew" else 1)) for c in checks)
    excess = sum(max(c.value - aim, 0) / max(aim, 1.0) * (1e-3 if c.name == "skew" else 1) for c, aim in aims)
    cost = prices.skew * figures["skew_ps"] + prices.range * timing.latency_range
    cost += prices.latency * figures["latency_ps"] + prices.energy * prices.volts**2 * timing.capacitance
    return excess, cost


def too_slow(network: Chained, timing: Timing) -> Array:
    """Whether each node drives a pin whose slew is well over the limit."""
    slews = np.fmax.reduce([np.concatenate([tree.slew for tree in view.trees]) for view in timing.views])
    over = network.pins[slews[network.pins] > _FAR_OVER * (network.design.limits.slew or np.inf)]
    return np.isin(np.arange(network.size), network.driver[over])


def _arrival_changes(step: Step, program: Program, delay: Linear) -> Linear:
    """At each pin."""
    network = step.freedom.network
    pins, heard = network.pins, network.heard[network.driver[network.pins]]
    relays = np.isin(pins, heard)
    at_relays = program.variables(len(pins), np.where(relays, -np.inf, 0), np.where(relays, np.inf, 0))
    change = delay + at_relays[np.searchsorted(pins, np.maximum(heard, 0))] * (1.0 * (heard >= 0))
    program.zero((change - at_relays)[np.flatnonzero(relays)])
    return change


def _each(single: Linear, like: Array) -> Linear:
    return single[np.zeros(len(like), np.int64)]


def pose_goals(step: Step, program: Program, timing: Timing, prices: Prices, pace: float) -> None:
    network = step.freedom.network
    design, pins, limits = network.design, network.pins, network.design.limits
    fine = _FINE * (prices.skew + prices.range + prices.latency + 1e-9)
    corners = {corner.name: (corner, loads_at(step, corner)) for corner in design.library.corners}
    skew, latency, spread = (program.variables(1, 0) for _ in range(3))
    program.pay(skew * prices.skew + latency * prices.latency + spread * prices.range)
    clock = np.repeat([(tree.sources or [""])[0] for tree in design.trees], np.diff(network.first))[pins]
    group = np.unique(clock, return_inverse=True)[1] * len(design.skew_groups) + network.column("group")[pins]
    group, inside = np.unique(group, return_inverse=True)[1], network.column("late")[pins]
    groups = np.arange(group.max() + 1)
    first, last = (program.variables(len(groups)) for _ in range(2))
    program.at_most_zero(last - first - _each(spread, groups))
    offset, slews = network.column("offset")[pins], []
    for view in timing.views:
        response = Response(step, *corners.get(view.corner, next(iter(corners.values()))), view)
        sinks = np.flatnonzero((network.kind[pins] == Kind.SINK) & np.isfinite(response.arrival))
        arrival = (_arrival_changes(step, program, response.delay) + response.arrival + inside)[sinks]
        early, late = (program.variables(len(groups)) for _ in range(2))
        # Each sink has a variable, so that its long row is stated once.
        lag = program.variables(len(sinks), 0)
        program.zero(arrival - offset[sinks] - early[group[sinks]] - lag)
        program.at_most_zero(lag + (early - late)[group[sinks]])
        for rows in (late - early - _each(skew, groups), first - early, late - last):
            program.at_most_zero(rows)
        latest = np.full(len(groups), -np.inf)
        np.maximum.at(latest, group[sinks], offset[sinks])
        timed = np.flatnonzero(np.isfinite(latest))
        program.at_most_zero((late - _each(latency, groups))[timed] + latest[timed])
        slews.append(response.slew)
    if limits.slew:
        worst, aim = np.max([slew.value for slew in slews], axis=0), _SLEW_AIM - _SLEW_ROOM * pace
        for slew in slews:
            watched = (slew.value > _SLEW_WATCHED * limits.slew) & (slew.value > 0.99 * worst)
            program.fine_above_zero(slew[np.flatnonzero(watched)] - aim * limits.slew, fine)
    for figure, limit in ((skew, limits.skew), (latency, limits.latency)):
        if limit is not None:
            program.fine_above_zero(figure - _LOAD_AIM * limit, fine / 10)
    _pose_loads(step, program, timing, prices, next(iter(corners.values()))[1].net, fine)


def _pose_loads(
    step: Step, program: Program, timing: Timing, prices: Prices, load: Linear, fine: float
) -> None:
    network, menu = step.freedom.network, step.freedom.menu
    design, most = network.design, np.full(network.size, np.inf)
    most[network.buffers] = menu.max_load[network.column("cell")[network.buffers]]
    most[network.first[:-1]] = [drive_limits(design, tree).load for tree in design.trees]
    near = np.flatnonzero(load.value > most / 2)
    program.fine_above_zero(load[near] * (1 / most[near]) - _LOAD_AIM, fine * menu.typical_slew)
    inner = step.by_cell(np.array([repeater.cell.inner_cap for repeater in design.repeaters]))
    total = (load + inner).total().change() + timing.capacitance
    # A trifle, so that wire that does nothing is given up.
    program.pay(total * (prices.energy * prices.volts**2 + 1e-3 * fine * prices.pace / timing.capacitance))
    if limit := design.limits.capacitance:
        program.fine_above_zero(total * (1000 / limit) - 1000 * _CAPACITANCE_AIM, fine)
