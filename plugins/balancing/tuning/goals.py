"""What a step pays for, as its linear program's costs."""

import numpy as np

from clockwright.flow.db import Array
from clockwright.flow.timing import Timing, drive_limits
from clockwright.flow.toolkit import Linear, Objective, Prices, Program, pay_for_arrivals

from .freedom import Step
from .network import Chained
from .response import Response, loads_at

SLEW_KEPT = 0.98  # of the limit; where another simulator's time steps fall can move a slew by 1.5%
_SLEW_AIM = SLEW_KEPT - 0.0075  # at the shortest stride
_SLEW_ROOM = 0.04  # more, at the full stride
_SLEW_WATCHED = 0.8
_FAR_OVER = 1.03
_LOAD_AIM = 0.99
_TRIFLE = 3e-4
_CAPACITANCE_AIM = 0.9995


def too_slow(network: Chained, timing: Timing, limit: float | None) -> Array:
    """Whether each node drives a pin whose slew is well over the limit."""
    slews = np.fmax.reduce([np.concatenate([tree.slew for tree in view.trees]) for view in timing.views])
    over = network.pins[slews[network.pins] > _FAR_OVER * (limit or np.inf)]
    return np.isin(np.arange(network.size), network.driver[over])


def pose_goals(step: Step, program: Program, objective: Objective, pace: float) -> None:
    timing, prices = objective.run.timing(), objective.prices()
    corners = {corner.name: (corner, loads_at(step, corner)) for corner in objective.design.library.corners}
    main = next(iter(corners.values()))
    responses = [Response(step, *corners.get(view.corner, main), view) for view in timing.views]
    pay_for_arrivals(program, objective, [response.delay for response in responses])
    if limit := objective.limits.slew:
        worst = np.max([response.slew.value for response in responses], axis=0)
        for slew in (response.slew for response in responses):
            watched = np.flatnonzero((slew.value > _SLEW_WATCHED * limit) & (slew.value > 0.99 * worst))
            program.fine_above_zero(slew[watched] - (_SLEW_AIM - _SLEW_ROOM * pace) * limit, prices.fine)
    _pose_loads(step, program, timing, prices, main[1].net)


def _pose_loads(step: Step, program: Program, timing: Timing, prices: Prices, load: Linear) -> None:
    network, menu, fine = step.freedom.network, step.freedom.menu, prices.fine
    design, most = network.design, np.full(network.size, np.inf)
    most[network.buffers] = menu.max_load[network.column("cell")[network.buffers]]
    most[network.first[:-1]] = [drive_limits(design, tree).load for tree in design.trees]
    near = np.flatnonzero(load.value > most / 2)
    program.fine_above_zero(load[near] * (1 / most[near]) - _LOAD_AIM, fine * menu.typical_slew)
    inner = step.by_cell(np.array([repeater.cell.inner_cap for repeater in design.repeaters]))
    total = (load + inner).total().change() + timing.capacitance
    # A trifle, so that wire that does nothing is given up.
    program.pay(total * (_TRIFLE * fine * menu.typical_slew / timing.capacitance))
    program.pay(load * (prices.energy * design.repeaters[0].cell.volts ** 2))
    program.pay(step.by_cell(prices.cells + prices.energy * menu.curves.energy[:, 0]))
    if limit := design.limits.capacitance:
        program.fine_above_zero(total * (1000 / limit) - 1000 * _CAPACITANCE_AIM, fine)
