"""How much of their path from the source two sinks share. What they share moves both alike."""

import numpy as np

from clockwright.flow.db import Array, sum_above
from clockwright.flow.toolkit import RCForest


def shared_path(network: RCForest, clock: str, first: Array, second: Array) -> Array:
    """For each pair of points, the delay to where their paths part, as a share of their mean delay."""
    is_driver = network.parent < 0
    above = np.where(is_driver, network.feed[clock][network.net], network.parent)
    own = np.where(
        is_driver, network.cell_delay[network.net], network.elmore - network.elmore[network.parent]
    )
    time = np.append(sum_above(above, own), 0)  # the last entry stands for what is above the source
    # What is above a point comes before it, so the later of two points is never where they meet.
    a, b = first.copy(), second.copy()
    while len(apart := np.flatnonzero(a != b)):
        a[apart], b[apart] = above[np.maximum(a[apart], b[apart])], np.minimum(a[apart], b[apart])
    mean = (time[first] + time[second]) / 2
    return np.asarray(np.divide(time[a], mean, out=np.ones(len(a)), where=mean > 0))
