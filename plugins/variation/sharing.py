"""How much of their path from the source two sinks share. What they share moves both alike."""

import numpy as np

from clockwright.flow.db import Array
from clockwright.flow.toolkit import RCForest


def nearest_neighbours(x: Array, y: Array) -> Array:
    """For each of two or more sinks, the nearest other one."""
    from scipy.spatial import KDTree

    places = np.stack([x, y], axis=1)
    first, second = np.asarray(KDTree(places).query(places, k=2, p=1)[1]).T
    return np.asarray(np.where(first == np.arange(len(x)), second, first))


def shared_path(network: RCForest, clock: str, first: Array, second: Array) -> Array:
    """For each pair of points, the delay to where their paths part, as a share of their mean delay."""
    is_driver = network.parent < 0
    above = np.where(is_driver, network.feed[clock][network.net], network.parent)
    time = np.append(
        np.where(is_driver, network.cell_delay[network.net], network.elmore - network.elmore[network.parent]),
        0,
    )
    jump = np.append(above, -1)  # the last entry stands for what is above the source
    while (jump >= 0).any():
        time, jump = time + time[jump], jump[jump]
    # What is above a point comes before it, so the later of two points is never where they meet.
    a, b = first.copy(), second.copy()
    while len(apart := np.flatnonzero(a != b)):
        a[apart], b[apart] = above[np.maximum(a[apart], b[apart])], np.minimum(a[apart], b[apart])
    mean = (time[first] + time[second]) / 2
    return np.asarray(np.divide(time[a], mean, out=np.ones(len(a)), where=mean > 0))
