"""How far each arrival moves, for a batch of dies at a time."""

import numpy as np

from clockwright.flow.db import Array, Variation, elmore_delays, sum_above
from clockwright.flow.toolkit import RCForest


def _factors(rng: np.random.Generator, things: int, dies: int, shared: float, own: float) -> Array:
    """Log-normal, so never negative, with a mean of 1 and these standard deviations."""
    shared, own = np.sqrt(np.log1p(np.square([shared, own]))).tolist()
    logs = own * rng.standard_normal((things, dies), np.float32)
    logs += shared * rng.standard_normal(dies, np.float32)
    return np.asarray(np.exp(logs - (shared**2 + own**2) / 2))


def stage_shifts(network: RCForest, r_factor: Array, c_factor: Array, cell_factor: Array) -> Array:
    """[point, die]: the change of delay from the input of the point's own driver.

    The wires' Elmore delay is found anew, and scaled as the timer scales the nominal one. A cell's delay follows
    its load along a straight line.
    """
    r, c = network.r[:, None] * r_factor, network.c[:, None] * c_factor
    elmore, below = elmore_delays(network.parent, r, c, network.load[:, None])
    added = network.drive_r[:, None] * (below[network.start[:-1]] - network.net_load[:, None]) / 1000
    cell = (network.cell_delay[:, None] + added) * cell_factor - network.cell_delay[:, None]
    felt = np.minimum(network.wire_delay / np.maximum(network.elmore, 1e-12), 1.0)
    return np.asarray(cell[network.net] + felt[:, None] * (elmore - network.elmore[:, None]))


def draw_shifts(network: RCForest, variation: Variation, rng: np.random.Generator, dies: int) -> Array:
    r, c = (_factors(rng, len(network.net), dies, variation.wire_global, variation.wire_local) for _ in "rc")
    cells = _factors(rng, len(network.tree), dies, variation.buffer_global, variation.buffer_local)
    # An ideal port has no delay to vary.
    return stage_shifts(network, r, c, np.where(network.drive_r[:, None] > 0, cells, 1.0))


def arrival_shifts(network: RCForest, clock: str, shifts: Array, points: Array) -> Array:
    """[point, die]: the change of this clock's arrival at these points."""
    feed = network.feed[clock]
    inherited = sum_above(np.where(feed < 0, -1, network.net[feed]), shifts[feed] * (feed >= 0)[:, None])
    return np.asarray(inherited[network.net[points]] + shifts[points])
