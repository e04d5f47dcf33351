"""The buffering problem on one net, in plain arrays, and the figures of any answer to it."""

from typing import NamedTuple

import numpy as np

from clockwright.flow.db import Array

NO_CELL = -1


class Drivers(NamedTuple):
    """The cells, and last the net's own driver. Delay and slew are straight lines over load; r is in kΩ."""

    c: Array
    r: Array
    delay: Array
    slew_r: Array
    slew: Array
    energy: Array  # fJ a cycle, its input included
    inverts: Array
    max_load: Array
    max_fanout: Array


class Net(NamedTuple):
    """Node 0 is the driver, and parents come first. A cell at a node drives all that is at and below it."""

    parent: Array
    length: Array  # of the wire into each node
    load: Array
    required: Array  # infinite where there is no sink
    inverted: Array  # the sinks that want the complement
    # [node, cell]: the wire to the nearest legal site, and as much back; infinite if there is none.
    stub: Array
    r: float  # kΩ/µm
    c: float
    drivers: Drivers
    volts: float = 1.0
    slew_limit: float = np.inf
    wire_slew: float = float(np.log(9))  # the slew that one ps of Elmore delay adds, in quadrature

    def without_limits(self) -> "Net":
        free = np.full(len(self.drivers.c), np.inf)
        return self._replace(slew_limit=np.inf, drivers=self.drivers._replace(max_load=free, max_fanout=free))


class Buffering(NamedTuple):
    slack: float
    energy: float  # what its cells and stubs add, fJ a cycle
    cell: Array  # at each node, or NO_CELL


def slack_of(net: Net, cell: Array) -> float:
    """The worst slack with these cells, whatever the limits."""
    load, time, drivers = net.load.astype(float), net.required.astype(float), net.drivers

    def climb(node: int, length: float) -> None:
        time[node] -= net.r * length * (net.c * length / 2 + load[node])
        load[node] += net.c * length

    for node in range(len(load) - 1, 0, -1):
        if (k := cell[node]) != NO_CELL:
            climb(node, net.stub[node, k])
            time[node], load[node] = time[node] - drivers.delay[k] - drivers.r[k] * load[node], drivers.c[k]
            climb(node, net.stub[node, k])
        climb(node, net.length[node])
        above = net.parent[node]
        load[above], time[above] = load[above] + load[node], min(time[above], time[node])
    return float(time[0] - drivers.delay[-1] - drivers.r[-1] * load[0])
