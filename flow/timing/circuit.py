"""The clock network as flat arrays of nets and load pins, and the kernels that time one net of it.

A *view* is a scenario without its edge. A *group* is the sinks of one clock and skew group that one edge of the
source triggers; each tree has a *slot* for every group that it carries. So both edges share a pass.
"""

from typing import NamedTuple

import numpy as np

from ..db.cells import Array
from ..kernels import kernel, subkernel
from .driver import drive, look_up
from .models import Models
from .steiner import Sketch, draw_net, new_sketch
from .wiring import Wiring

SIDE_INPUT = -1  # a gate's other input: it shapes the slew and carries no clock
OUTSIDE = -2  # the clock comes in here from something that is not timed
CAPS = 5  # of a pin: rising, falling, nominal, least rising, least falling

# Columns of `state`: the net's own, then a block for each edge, then a block for each slot.
_LENGTH, _LOAD, _ENERGY, _EDGES = range(4)
_NEAR, _R, _FAR, _ELMORE, _EFFECTIVE, _GAIN, _SLEW, _DELAY_1, _DELAY_2, _SLEW_1, _SLEW_2, _EDGE_SIZE = range(
    12
)
_SLOTS = _EDGES + 2 * _EDGE_SIZE
_ARRIVAL, _EARLIEST, _LATEST, _SLOT_SIZE = 0, 2, 4, 6  # each for both edges


def state_size(slots: int) -> int:
    return _SLOTS + _SLOT_SIZE * slots


class Nets(NamedTuple):
    first: Array  # its first load pin, or -1; the rest follow through `Pins.next`
    x: Array  # the driver's output pin
    y: Array
    r: Array  # Ω/µm
    c: Array  # fF/µm
    tree: Array
    links: Array  # net n's driver hears links `links[n]:links[n + 1]`; with none it is ideal
    outside_slew: Array
    outside_edge: Array  # the edge that a rising clock from outside makes on this net
    outside_credit: Array  # [net, edge]: what a driving cell's delay would be with no load
    state: Array  # [net, view, private]; copy a net's row to be able to restore it


class Pins(NamedTuple):
    net: Array  # -1 while unused
    next: Array
    x: Array
    y: Array
    cap: Array  # [pin, corner, CAPS]
    early: Array  # added to the arrival: the delay behind the pin, less its target offset
    late: Array
    label: Array  # its skew group and triggering edge; -1 where it is not balanced
    feeds: Array  # pin p reaches the nets `fed[feeds[p]:feeds[p + 1]]`
    fed: Array
    elmore: Array  # [pin, view, edge]; copy a pin's row to be able to restore it


class Circuit(NamedTuple):
    nets: Nets
    pins: Pins
    link_pin: Array
    link_model: Array  # for a buffer, its index among the design's repeaters
    slot_group: Array  # [tree, slot], or -1
    slot_starts: Array  # [tree, slot]: the clock starts at this tree's root
    slot_edge: Array  # [tree, slot]
    slot_window: Array  # [tree, slot]: groups with the same one are balanced against each other; or -1
    group_label: Array
    view_corner: Array
    view_shape: Array  # [view, as in RouterShape]
    view_wire: Array  # [view, as in WireCorner]
    view_light: Array
    models: Models
    sketch: Sketch
    work: Array  # [point, r or c or three admittance moments]
    point_pin: Array

    def with_room(self, points: int) -> "Circuit":
        """The same circuit, able to take a net of so many points. The kernels check no bounds."""
        if points <= len(self.work):
            return self
        sketch = new_sketch(points // 3)
        return self._replace(
            sketch=sketch, work=np.zeros((len(sketch.x), 5)), point_pin=np.full(len(sketch.x), -1, np.int64)
        )


@subkernel
def _reduce(circuit: Circuit, net: int, view: int, count: int, order: Array, parent: Array) -> None:
    """The π model (O'Brien and Savarino, 1989) and each pin's Elmore delay, from `work` and `point_pin`."""
    state, work, point_pin = circuit.nets.state[net, view], circuit.work, circuit.point_pin
    cap, corner = circuit.pins.cap, circuit.view_corner[view]
    state[_LOAD] = 0.0
    for point in range(count):
        work[point, 0] *= circuit.view_wire[view, 0]
        work[point, 1] *= circuit.view_wire[view, 1]
        state[_LOAD] += work[point, 1] + (cap[point_pin[point], corner, 2] if point_pin[point] >= 0 else 0.0)
    for edge in range(2):
        which = edge + 3 * circuit.view_light[view]
        for point in range(count):
            work[point, 2] = cap[point_pin[point], corner, which] if point_pin[point] >= 0 else 0.0
            work[point, 3], work[point, 4] = 0.0, 0.0
        for at in range(count - 1, 0, -1):
            point = order[at]
            r = work[point, 0]
            c = work[point, 1]
            y1 = work[point, 2]
            y2 = work[point, 3]
            above = parent[point]
            work[above, 2] += y1 + c
            work[above, 3] += y2 - r * (y1 * (y1 + c) + c * c / 3)
            cubic = y1 * (y1 * (y1 + c * (4 / 3)) + c * c * (2 / 3)) + c * c * c * (2 / 15)
            work[above, 4] += work[point, 4] - r * y2 * (2 * y1 + c) + r * r * cubic
        y1, y2, y3, block = work[0, 2], work[0, 3], work[0, 4], _EDGES + edge * _EDGE_SIZE
        far, r = (y2 * y2 / y3, -y3 * y3 / (y2 * y2 * y2)) if y2 < -1e-30 else (0.0, 0.0)
        state[block + _NEAR], state[block + _R], state[block + _FAR] = y1 - far, r, far
        worst, work[0, 3] = 0.0, 0.0
        for at in range(1, count):
            point = order[at]
            elmore = work[point, 3] = work[parent[point], 3] + work[point, 0] * (
                work[point, 1] / 2 + work[point, 2]
            )
            if point_pin[point] >= 0:
                circuit.pins.elmore[point_pin[point], view, edge], worst = elmore, max(worst, elmore)
        state[block + _ELMORE] = worst


@kernel
def load_wiring(circuit: Circuit, view: int, wiring: Wiring, nets: Array, pin: Array) -> None:
    """Take the RC of these nets from a wiring. `pin` is the load pin at each of its points, or -1."""
    _, start, parent, _, _, length, r, c, _ = wiring
    order, local_parent = circuit.sketch.order, circuit.sketch.parent
    for k in range(len(nets)):
        base, count, total = start[k], start[k + 1] - start[k], 0.0
        for point in range(count):
            order[point], local_parent[point] = point, parent[base + point] - base
            circuit.work[point, 0], circuit.work[point, 1] = r[base + point] / 1000, c[base + point]
            circuit.point_pin[point] = pin[base + point]
            total += length[base + point]
        circuit.nets.state[nets[k], view, _LENGTH] = total
        _reduce(circuit, nets[k], view, count, order, local_parent)


@subkernel
def redraw_net(circuit: Circuit, net: int, view: int) -> None:
    """Estimate a net's wires anew from where its pins are. It may have `len(sketch.x) // 3 - 2` loads at most."""
    nets, pins, sketch, shape = circuit.nets, circuit.pins, circuit.sketch, circuit.view_shape[view]
    sketch.x[0], sketch.y[0], circuit.point_pin[0] = nets.x[net], nets.y[net], -1
    pin, count = nets.first[net], 1
    while pin >= 0:
        sketch.x[count], sketch.y[count], circuit.point_pin[count] = pins.x[pin], pins.y[pin], pin
        pin, count = pins.next[pin], count + 1
    used, total = draw_net(sketch, count, shape[0], shape[1], shape[2]), 0.0
    circuit.point_pin[count:used], circuit.work[0, 1] = -1, 0.0
    for point in range(1, used):
        above = sketch.parent[point]
        length = abs(sketch.x[point] - sketch.x[above]) + abs(sketch.y[point] - sketch.y[above])
        circuit.work[point, 0], circuit.work[point, 1] = nets.r[net] * length / 1000, nets.c[net] * length
        total += length
    nets.state[net, view, _LENGTH] = total
    _reduce(circuit, net, view, used, sketch.order, sketch.parent)


@subkernel
def _wire_delay(state: Array, edge: int, elmore: float) -> float:
    block = _EDGES + edge * _EDGE_SIZE
    return float(elmore * (state[block + _DELAY_1] + elmore * state[block + _DELAY_2]))


@subkernel
def _load_slew(state: Array, edge: int, elmore: float) -> float:
    block = _EDGES + edge * _EDGE_SIZE
    return float(
        np.sqrt(
            state[block + _SLEW] ** 2 + elmore * (state[block + _SLEW_1] + elmore * state[block + _SLEW_2])
        )
    )


@subkernel
def _fit_waveform(
    circuit: Circuit, state: Array, edge: int, corner: int, table: int, slew_in: float, keep: bool
) -> float:
    """Solve one arc exactly for the farthest load, and return the driver's slew.

    With `keep`, this becomes the net's waveform. Nearer loads lie on a parabola in their Elmore delay.
    """
    block, tables = _EDGES + edge * _EDGE_SIZE, circuit.models.tables
    elmore = max(state[block + _ELMORE], 1e-9)
    effective, slew, delay, far_slew = drive(
        tables, table, corner, slew_in, state[block + _NEAR], state[block + _R], state[block + _FAR], elmore
    )
    if keep:
        state[block + _EFFECTIVE] = effective
        state[block + _DELAY_1], state[block + _DELAY_2] = 1.0, (delay - elmore) / elmore**2
        state[block + _SLEW_1], state[block + _SLEW_2] = 0.0, (far_slew**2 - slew**2) / elmore**2
    return slew


@subkernel
def _time_ideal_source(state: Array, edge: int, slew: float, thresholds: Array) -> None:
    """Each load is one pole behind the port."""
    block = _EDGES + edge * _EDGE_SIZE
    spread = np.log((1 - thresholds[0]) / (1 - thresholds[2])) / thresholds[3]
    state[block + _SLEW], state[block + _SLEW_1], state[block + _SLEW_2] = slew, 2 * slew * spread, spread**2
    state[block + _DELAY_1], state[block + _DELAY_2] = -np.log(1 - thresholds[1]), 0.0


@subkernel
def _gather_sinks(circuit: Circuit, net: int, view: int) -> None:
    state = circuit.nets.state[net, view]
    pins = circuit.pins
    groups = circuit.slot_group[circuit.nets.tree[net]]
    for slot in range(len(groups)):
        label = circuit.group_label[groups[slot]] if groups[slot] >= 0 else -2
        for edge in range(2):
            earliest, latest, pin = np.inf, -np.inf, circuit.nets.first[net]
            column = _SLOTS + slot * _SLOT_SIZE + edge
            while pin >= 0:
                if pins.label[pin] == label:
                    delay = _wire_delay(state, edge, pins.elmore[pin, view, edge])
                    earliest = min(earliest, delay + pins.early[pin])
                    latest = max(latest, delay + pins.late[pin])
                pin = pins.next[pin]
            state[column + _EARLIEST], state[column + _LATEST] = earliest, latest


@subkernel
def time_net(circuit: Circuit, net: int, view: int, exact: bool) -> None:
    """Time a net from the nets that feed it.

    Unless `exact`, the waveform's shape is kept from the last exact call and only the tables are read
    again. That is close if the net's wires, loads and cell are the same as then.
    """
    nets, pins, models = circuit.nets, circuit.pins, circuit.models
    state, corner, tree = nets.state[net, view], circuit.view_corner[view], nets.tree[net]
    slots, first_link, slowest_input = circuit.slot_group.shape[1], nets.links[net], 0.0
    is_root = net == tree  # the trees' roots are the first nets
    for edge in range(2):
        block, first_arc, fitted_slew, table_slew = _EDGES + edge * _EDGE_SIZE, True, 0.0, 0.0
        for slot in range(slots):
            arrives = edge == nets.outside_edge[net] ^ circuit.slot_edge[tree, slot]
            starts = is_root and circuit.slot_starts[tree, slot] and arrives
            state[_SLOTS + slot * _SLOT_SIZE + edge] = 0.0 if starts else -np.inf
        for link in range(first_link, nets.links[net + 1]):
            pin, model = circuit.link_pin[link], circuit.link_model[link]
            above = nets.state[pins.net[pin], view] if pin >= 0 else state
            for in_edge in range(2):
                table = models.arc[model, corner, in_edge, edge]
                if table < 0:
                    continue
                elmore = pins.elmore[pin, view, in_edge] if pin >= 0 else 0.0
                slew_in = (
                    _load_slew(above, in_edge, elmore)
                    if pin >= 0
                    else nets.outside_slew[net]
                    if pin == OUTSIDE
                    else 0.0
                )
                slowest_input = max(slowest_input, slew_in)
                if exact:  # every arc, as each has its own resistance and so its own tail
                    slew = _fit_waveform(circuit, state, edge, corner, table, slew_in, first_arc)
                    first_arc, fitted_slew = False, max(fitted_slew, slew)
                delay, slew_out = look_up(models.tables, table, slew_in, state[block + _EFFECTIVE])
                table_slew = max(table_slew, slew_out)
                if pin == SIDE_INPUT or (edge and models.registered[model]):
                    continue
                for slot in range(slots):
                    column = _SLOTS + slot * _SLOT_SIZE
                    if pin == OUTSIDE:
                        if edge == nets.outside_edge[net] ^ circuit.slot_edge[tree, slot]:
                            state[column + edge] = max(
                                state[column + edge], delay - nets.outside_credit[net, edge]
                            )
                        continue
                    for other in range(slots):
                        if (
                            circuit.slot_group[nets.tree[pins.net[pin]], other]
                            == circuit.slot_group[tree, slot]
                        ):
                            arrival = above[_SLOTS + other * _SLOT_SIZE + in_edge] + _wire_delay(
                                above, in_edge, elmore
                            )
                            state[column + edge] = max(state[column + edge], arrival + delay)
        if exact:
            state[block + _GAIN] = fitted_slew / max(table_slew, 1e-9)
        state[block + _SLEW] = table_slew * state[block + _GAIN]
        if first_link == nets.links[net + 1]:
            _time_ideal_source(state, edge, nets.outside_slew[net], models.tables.thresholds[corner])
    state[_ENERGY] = models.volts[corner] ** 2 * state[_LOAD]
    if first_link < nets.links[net + 1] and circuit.link_pin[first_link] >= 0:
        table = models.energy[circuit.link_model[first_link], corner]
        state[_ENERGY] += look_up(models.tables, table, slowest_input, state[_LOAD])[0] if table >= 0 else 0.0
    if exact:
        _gather_sinks(circuit, net, view)


@subkernel
def net_window(state: Array, slot: int) -> tuple[float, float]:
    """The earliest and latest arrival at a net's own sinks; (inf, -inf) if it has none in this slot."""
    column = _SLOTS + slot * _SLOT_SIZE
    rising, falling = state[column], state[column + 1]
    if max(rising, falling) == -np.inf or state[column + _LATEST] == -np.inf:
        return np.inf, -np.inf
    column += 0 if rising >= falling else 1
    return state[column] + state[column + _EARLIEST], state[column] + state[column + _LATEST]


@subkernel
def net_figures(state: Array) -> tuple[float, float, float, float]:
    """From a net's row of `state` in one view: its slowest edge at any load, load, energy and wire delay."""
    rising, falling = state[_EDGES + _ELMORE], state[_EDGES + _EDGE_SIZE + _ELMORE]
    return (
        max(_load_slew(state, 0, rising), _load_slew(state, 1, falling)),
        state[_LOAD],
        state[_ENERGY],
        rising,
    )


@kernel
def time_all(circuit: Circuit, order: Array, redraw: bool) -> None:
    """Time these nets exactly in every view; each must come after the nets that feed it."""
    for net in order:
        for view in range(len(circuit.view_corner)):
            if redraw:
                redraw_net(circuit, net, view)
            time_net(circuit, net, view, order[0] >= 0)


@kernel
def read_pins(circuit: Circuit, view: int, arrival: Array, slew: Array, figures: Array) -> None:
    """Fill each pin's arrival by slot and its slew, and each net's length, load and energy."""
    nets, pins = circuit.nets, circuit.pins
    for net in range(len(nets.first)):
        for column in (_LENGTH, _LOAD, _ENERGY):
            figures[net, column] = nets.state[net, view, column]
    for pin in range(len(pins.net)):
        if pins.net[pin] >= 0:
            state = nets.state[pins.net[pin], view]
            rising = pins.elmore[pin, view, 0]
            falling = pins.elmore[pin, view, 1]
            slew[pin] = max(_load_slew(state, 0, rising), _load_slew(state, 1, falling))
            for slot in range(arrival.shape[1]):
                column = _SLOTS + slot * _SLOT_SIZE
                arrival[pin, slot] = max(
                    state[column] + _wire_delay(state, 0, rising),
                    state[column + 1] + _wire_delay(state, 1, falling),
                )
