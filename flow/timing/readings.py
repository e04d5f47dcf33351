"""Reading a timed circuit, pin by pin."""

from typing import NamedTuple

import numpy as np

from ..db.cells import Array
from ..kernels import kernel, subkernel
from .circuit import Circuit, departures, load_slew, net_stretch, net_totals, wire_delay


class Readings(NamedTuple):
    """One view, in ps. A last row of NaN answers for a pin or a net of -1."""

    arrival: Array  # [pin, slot]
    stretch: Array  # [pin, slot]: as `net_stretch`
    slew: Array  # [pin]
    departure: Array  # [net, slot]
    figures: Array  # [net, as `net_totals`]


@subkernel
def net_departure(circuit: Circuit, view: int, net: int, slot: int) -> float:
    rising, falling = departures(circuit.nets.state[net, view], slot)
    return max(rising, falling)


@subkernel
def pin_arrival(circuit: Circuit, view: int, pin: int, slot: int) -> float:
    """-inf where that clock does not arrive."""
    state, elmore = circuit.nets.state[circuit.pins.net[pin], view], circuit.pins.elmore[pin, view]
    rising, falling = departures(state, slot)
    return max(rising + wire_delay(state, 0, elmore[0]), falling + wire_delay(state, 1, elmore[1]))


@kernel
def _read(circuit: Circuit, view: int, found: Readings) -> None:
    nets, pins, slots = circuit.nets, circuit.pins, found.arrival.shape[1]
    for net in range(len(nets.first)):
        for column, figure in enumerate(net_totals(nets.state[net, view])):
            found.figures[net, column] = figure
        for slot in range(slots):
            found.departure[net, slot] = net_departure(circuit, view, net, slot)
    for pin in range(len(pins.net)):
        if pins.net[pin] >= 0:
            state, rising, falling = (
                nets.state[pins.net[pin], view],
                pins.elmore[pin, view, 0],
                pins.elmore[pin, view, 1],
            )
            found.slew[pin] = max(load_slew(state, 0, rising), load_slew(state, 1, falling))
            in_wire = wire_delay(state, 1, falling) - wire_delay(state, 0, rising)
            for slot in range(slots):
                found.arrival[pin, slot] = pin_arrival(circuit, view, pin, slot)
                found.stretch[pin, slot] = net_stretch(state, slot) + in_wire


def read_pins(circuit: Circuit, view: int) -> Readings:
    pins, nets, slots = len(circuit.pins.net) + 1, len(circuit.nets.first) + 1, circuit.slot_group.shape[1]
    shapes = (pins, slots), (pins, slots), pins, (nets, slots), (nets, 4)
    _read(circuit, view, found := Readings(*(np.full(shape, np.nan) for shape in shapes)))
    return found
