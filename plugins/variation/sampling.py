"""How far each arrival moves, for a batch of dies at a time."""

import numpy as np

from clockwright.flow import kernel
from clockwright.flow.db import Array, Variation
from clockwright.flow.toolkit import RCForest


@kernel
def _elmore(parent: Array, r: Array, c: Array, below: Array, delay: Array) -> None:
    """All arrays but `parent` are [point, die]. `below` comes in as each point's own load."""
    for point in range(len(parent) - 1, -1, -1):
        if parent[point] >= 0:
            for die in range(r.shape[1]):
                below[parent[point], die] += below[point, die] + c[point, die]
    for point in range(len(parent)):
        if parent[point] >= 0:
            for die in range(r.shape[1]):
                own = r[point, die] * (c[point, die] / 2 + below[point, die]) / 1000
                delay[point, die] = delay[parent[point], die] + own


@kernel
def _hand_down(feed: Array, net: Array, shift: Array, inherited: Array) -> None:
    for k in range(len(feed)):
        if feed[k] >= 0:
            for die in range(shift.shape[1]):
                inherited[k, die] = inherited[net[feed[k]], die] + shift[feed[k], die]


def _factors(rng: np.random.Generator, things: int, dies: int, shared: float, own: float) -> Array:
    """Log-normal, so never negative, with a mean of 1 and these standard deviations."""
    shared, own = np.sqrt(np.log1p(np.square([shared, own]))).tolist()
    logs = own * rng.standard_normal((things, dies), np.float32) + shared * rng.standard_normal(
        dies, np.float32
    )
    return np.asarray(np.exp(logs - (shared**2 + own**2) / 2))


def stage_shifts(network: RCForest, r_factor: Array, c_factor: Array, cell_factor: Array) -> Array:
    """[point, die]: the change of delay from the input of the point's own driver.

    The wires' Elmore delay is found anew, and scaled as the timer scales the nominal one. A cell's delay follows
    its load along a straight line.
    """
    below, elmore = np.repeat(network.load[:, None], r_factor.shape[1], axis=1), np.zeros(r_factor.shape)
    _elmore(network.parent, network.r[:, None] * r_factor, network.c[:, None] * c_factor, below, elmore)
    nominal_load = np.add.reduceat(network.c + network.load, network.start[:-1])
    added = network.drive_r[:, None] * (below[network.start[:-1]] - nominal_load[:, None]) / 1000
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
    inherited = np.zeros((len(network.tree), shifts.shape[1]))
    _hand_down(network.feed[clock], network.net, shifts, inherited)
    return np.asarray(inherited[network.net[points]] + shifts[points])
