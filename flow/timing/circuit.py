"""The clock network as flat arrays of nets and load pins, and the kernels that time one net of it.

A *view* is a scenario without its edge. A *group* is the sinks of one clock and skew group that one edge of the
source triggers; each tree has a *slot* for every group that it carries. So both edges share a pass.
"""

from typing import NamedTuple

import numpy as np

from ..db.cells import Array
from ..kernels import kernel, subkernel
from .driver import drive, look_up
from .layers import FARAD, LENGTH, LOAD, OHM, PARENT, Stack, lay_net
from .models import Models
from .steiner import POINTS_A_PIN, RouterShape, Sketch, new_sketch
from .wiring import Wiring

SIDE_INPUT = -1  # a gate's other input: it shapes the slew and carries no clock
OUTSIDE = -2  # the clock comes in here from something that is not timed
CAPS = 5  # of a pin: rising, falling, nominal, least rising, least falling

# Columns of `state`: the net's own, then a block for each edge, then a block for each slot.
_LENGTH, _LOAD, _ENERGY, _WIRE_CAP, _OWN_DOUBT, _VARIANCE, _HIDDEN_STRETCH, _EDGES = range(8)
_NEAR, _R, _FAR, _ELMORE, _EFFECTIVE, _GAIN, _SLEW, _DELAY_1, _DELAY_2, _SLEW_1, _SLEW_2, _EDGE_SIZE = range(
    12
)
_SLOTS = _EDGES + 2 * _EDGE_SIZE
# Each is there for both edges. _OPPOSITE is the arrival of the source's other edge.
_ARRIVAL, _EARLIEST, _LATEST, _OPPOSITE, _SLOT_SIZE = 0, 2, 4, 6, 8
_DOUBT = RouterShape._fields.index("doubt")
_WIRE_DOUBT = 2.0  # a wire's delay is so many times less sure than its capacitance, as its way may differ too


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
    stack: Stack
    sketch: Sketch
    work: Array  # [point, r or c or three admittance moments]
    point_pin: Array

    def with_room(self, points: int) -> "Circuit":
        """The same circuit, able to take a net of so many points. The kernels check no bounds."""
        if points <= len(self.work):
            return self
        sketch = new_sketch(points // POINTS_A_PIN)
        room = len(sketch.wires)
        return self._replace(sketch=sketch, work=np.zeros((room, 5)), point_pin=np.full(room, -1, np.int64))


@subkernel
def _reduce(circuit: Circuit, net: int, view: int, count: int) -> None:
    """The π model (O'Brien and Savarino, 1989) and each pin's Elmore delay, from the sketch and `point_pin`."""
    state, work, point_pin = circuit.nets.state[net, view], circuit.work, circuit.point_pin
    cap, corner = circuit.pins.cap, circuit.view_corner[view]
    wires, joints = circuit.sketch.wires, circuit.sketch.joints
    state[_LENGTH] = state[_LOAD] = state[_WIRE_CAP] = 0.0
    for point in range(count):
        work[point, 0] = wires[point, OHM] * circuit.view_wire[view, 0] / 1000
        work[point, 1] = wires[point, FARAD] * circuit.view_wire[view, 1]
        state[_LENGTH] += wires[point, LENGTH]
        state[_WIRE_CAP] += work[point, 1]
        state[_LOAD] += work[point, 1] + (cap[point_pin[point], corner, 2] if point_pin[point] >= 0 else 0.0)
    for edge in range(2):
        which = edge + 3 * circuit.view_light[view]
        for point in range(count):
            work[point, 2] = cap[point_pin[point], corner, which] if point_pin[point] >= 0 else 0.0
            work[point, 3], work[point, 4] = 0.0, 0.0
        for point in range(count - 1, 0, -1):
            r = work[point, 0]
            c = work[point, 1]
            y1 = work[point, 2]
            y2 = work[point, 3]
            above = joints[point, PARENT]
            work[above, 2] += y1 + c
            work[above, 3] += y2 - r * (y1 * (y1 + c) + c * c / 3)
            cubic = y1 * (y1 * (y1 + c * (4 / 3)) + c * c * (2 / 3)) + c * c * c * (2 / 15)
            work[above, 4] += work[point, 4] - r * y2 * (2 * y1 + c) + r * r * cubic
        y1, y2, y3, block = work[0, 2], work[0, 3], work[0, 4], _EDGES + edge * _EDGE_SIZE
        far, r = (y2 * y2 / y3, -y3 * y3 / (y2 * y2 * y2)) if y2 < -1e-30 else (0.0, 0.0)
        state[block + _NEAR], state[block + _R], state[block + _FAR] = y1 - far, r, far
        worst, work[0, 3] = 0.0, 0.0
        for point in range(1, count):
            elmore = work[point, 3] = work[joints[point, PARENT], 3] + work[point, 0] * (
                work[point, 1] / 2 + work[point, 2]
            )
            if point_pin[point] >= 0:
                circuit.pins.elmore[point_pin[point], view, edge], worst = elmore, max(worst, elmore)
        state[block + _ELMORE] = worst


@kernel
def _load_nets(
    circuit: Circuit, view: int, nets: Array, start: Array, parent: Array, wires: Array, pin: Array
) -> None:
    for k in range(len(nets)):
        if nets[k] < 0:
            continue
        base, count = start[k], start[k + 1] - start[k]
        for point in range(count):
            circuit.sketch.joints[point, PARENT] = parent[base + point] - base
            circuit.point_pin[point] = pin[base + point]
            for column in range(3):
                circuit.sketch.wires[point, LENGTH + column] = wires[column, base + point]
        _reduce(circuit, nets[k], view, count)


def load_wiring(circuit: Circuit, wiring: Wiring, nets: Array, pin: Array) -> None:
    """Take these nets' RC from a wiring, but not for a net of -1. `pin` is the load pin at each point, or -1."""
    wires = np.stack([wiring.length, wiring.r, wiring.c])
    for view in range(len(circuit.view_corner)):
        _load_nets(circuit, view, nets, wiring.start, wiring.parent, wires, pin)


@subkernel
def redraw_net(circuit: Circuit, net: int, view: int) -> None:
    """Estimate a net's wires anew from where its pins are. It may have `len(sketch.x) // 3 - 2` loads at most."""
    nets, pins, sketch, row = circuit.nets, circuit.pins, circuit.sketch, circuit.view_shape[view]
    sketch.x[0], sketch.y[0], sketch.load[0] = nets.x[net], nets.y[net], 0.0
    pin, count, is_leaf = nets.first[net], 1, False
    while pin >= 0:
        sketch.x[count], sketch.y[count], sketch.load[count] = pins.x[pin], pins.y[pin], pins.cap[pin, 0, 2]
        circuit.point_pin[count], is_leaf = pin, is_leaf or pins.label[pin] >= 0
        pin, count = pins.next[pin], count + 1
    shape = RouterShape(row[0], row[1], row[2], row[3], row[4], row[5], row[6], row[7], row[8])
    used = lay_net(sketch, circuit.stack, count, shape, nets.r[net], nets.c[net], is_leaf)
    for point in range(count):
        sketch.order[point] = circuit.point_pin[point]
    for point in range(used):
        load = sketch.joints[point, LOAD]
        circuit.point_pin[point] = sketch.order[load] if load > 0 else -1
    _reduce(circuit, net, view, used)


@subkernel
def wire_delay(state: Array, edge: int, elmore: float) -> float:
    block = _EDGES + edge * _EDGE_SIZE
    return float(elmore * (state[block + _DELAY_1] + elmore * state[block + _DELAY_2]))


@subkernel
def load_slew(state: Array, edge: int, elmore: float) -> float:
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
    groups, state[_HIDDEN_STRETCH] = circuit.slot_group[circuit.nets.tree[net]], 0.0
    for slot in range(len(groups)):
        label = circuit.group_label[groups[slot]] if groups[slot] >= 0 else -2
        for edge in range(2):
            earliest, latest, pin = np.inf, -np.inf, circuit.nets.first[net]
            column = _SLOTS + slot * _SLOT_SIZE + edge
            while pin >= 0:
                if pins.label[pin] == label:
                    delay = wire_delay(state, edge, pins.elmore[pin, view, edge])
                    earliest = min(earliest, delay + pins.early[pin])
                    latest = max(latest, delay + pins.late[pin])
                pin = pins.next[pin]
            state[column + _EARLIEST], state[column + _LATEST] = earliest, latest


@subkernel
def _pass_arrivals(
    circuit: Circuit, net: int, view: int, link: int, in_edge: int, edge: int, delay: float
) -> None:
    """Through one arc of a net's driver."""
    nets, pins, pin = circuit.nets, circuit.pins, circuit.link_pin[link]
    state, tree, slots = nets.state[net, view], nets.tree[net], circuit.slot_group.shape[1]
    if pin == OUTSIDE:
        for slot in range(slots):
            opposite = edge != nets.outside_edge[net] ^ circuit.slot_edge[tree, slot]
            column = _SLOTS + slot * _SLOT_SIZE + _OPPOSITE * opposite + edge
            state[column] = max(state[column], delay - nets.outside_credit[net, edge])
        return
    above, registered = nets.state[pins.net[pin], view], circuit.models.registered[circuit.link_model[link]]
    delay += wire_delay(above, in_edge, pins.elmore[pin, view, in_edge])
    for slot in range(slots):
        for other in range(slots):
            if circuit.slot_group[nets.tree[pins.net[pin]], other] != circuit.slot_group[tree, slot]:
                continue
            # One edge of a register's clock makes both of its output's, and the rising one is balanced.
            for part in range(1 if registered else 2):
                source = _SLOTS + other * _SLOT_SIZE + _OPPOSITE * part + in_edge
                column = _SLOTS + slot * _SLOT_SIZE + _OPPOSITE * (edge if registered else part) + edge
                state[column] = max(state[column], above[source] + delay)


@subkernel
def _add_doubt(circuit: Circuit, net: int, view: int) -> None:
    """The variance of a net's arrivals against other sinks'. What lies before the first fork moves them all alike."""
    nets, state = circuit.nets, circuit.nets.state[net, view]
    inherited, first = 0.0, nets.first[net]
    for link in range(nets.links[net], nets.links[net + 1]):
        if circuit.link_pin[link] >= 0:
            inherited = max(inherited, nets.state[circuit.pins.net[circuit.link_pin[link]], view, _VARIANCE])
    forks = first >= 0 and circuit.pins.next[first] >= 0
    in_wires = _WIRE_DOUBT * circuit.view_shape[view, _DOUBT] * state[_EDGES + _ELMORE]
    state[_VARIANCE] = inherited + (inherited > 0) * state[_OWN_DOUBT] ** 2 + forks * (in_wires**2 + 1e-12)


@subkernel
def time_net(circuit: Circuit, net: int, view: int, exact: bool) -> None:
    """Time a net from the nets that feed it.

    Unless `exact`, the waveform's shape is kept from the last exact call and only the tables are read
    again. That is close if the net's wires, loads and cell are the same as then.
    """
    nets, pins, models = circuit.nets, circuit.pins, circuit.models
    state, corner, tree = nets.state[net, view], circuit.view_corner[view], nets.tree[net]
    slots, first_link, slowest_input = circuit.slot_group.shape[1], nets.links[net], 0.0
    is_root, doubt = net == tree, circuit.view_shape[view, _DOUBT]  # the trees' roots are the first nets
    for edge in range(2):
        block, first_arc, fitted_slew, table_slew = _EDGES + edge * _EDGE_SIZE, True, 0.0, 0.0
        for slot in range(slots):
            column, starts = _SLOTS + slot * _SLOT_SIZE + edge, is_root and circuit.slot_starts[tree, slot]
            arrives = edge == nets.outside_edge[net] ^ circuit.slot_edge[tree, slot]
            state[column] = 0.0 if starts and arrives else -np.inf
            state[column + _OPPOSITE] = 0.0 if starts and not arrives else -np.inf
        for link in range(first_link, nets.links[net + 1]):
            pin, model = circuit.link_pin[link], circuit.link_model[link]
            for in_edge in range(2):
                table = models.arc[model, corner, in_edge, edge]
                if table < 0:
                    continue
                slew_in = nets.outside_slew[net] if pin == OUTSIDE else 0.0
                if pin >= 0:
                    slew_in = load_slew(
                        nets.state[pins.net[pin], view], in_edge, pins.elmore[pin, view, in_edge]
                    )
                slowest_input = max(slowest_input, slew_in)
                if exact:  # every arc, as each has its own resistance and so its own tail
                    slew = _fit_waveform(circuit, state, edge, corner, table, slew_in, first_arc)
                    first_arc, fitted_slew = False, max(fitted_slew, slew)
                delay, slew_out = look_up(models.tables, table, slew_in, state[block + _EFFECTIVE])
                table_slew = max(table_slew, slew_out)
                if exact and doubt and not edge:
                    heavier = state[block + _EFFECTIVE] + doubt * state[_WIRE_CAP]
                    state[_OWN_DOUBT] = look_up(models.tables, table, slew_in, heavier)[0] - delay
                if pin != SIDE_INPUT:
                    _pass_arrivals(circuit, net, view, link, in_edge, edge, delay)
        if exact:
            state[block + _GAIN] = fitted_slew / max(table_slew, 1e-9)
        state[block + _SLEW] = table_slew * state[block + _GAIN]
        if first_link == nets.links[net + 1]:
            _time_ideal_source(state, edge, nets.outside_slew[net], models.tables.thresholds[corner])
    if doubt:
        _add_doubt(circuit, net, view)
    state[_ENERGY] = models.volts[corner] ** 2 * state[_LOAD]
    if first_link < nets.links[net + 1] and circuit.link_pin[first_link] >= 0:
        table = models.energy[circuit.link_model[first_link], corner]
        state[_ENERGY] += look_up(models.tables, table, slowest_input, state[_LOAD])[0] if table >= 0 else 0.0
    if exact:
        _gather_sinks(circuit, net, view)


@subkernel
def net_window(state: Array, slot: int) -> tuple[float, float]:
    """The earliest and latest arrival at a net's own sinks; (inf, -inf) if it has none in this slot.

    It is widened by the doubt in the wires that lead there.
    """
    column = _SLOTS + slot * _SLOT_SIZE
    rising, falling = state[column], state[column + 1]
    if max(rising, falling) == -np.inf or state[column + _LATEST] == -np.inf:
        return np.inf, -np.inf
    column += 0 if rising >= falling else 1
    arrival, doubt = state[column], np.sqrt(state[_VARIANCE])
    return arrival + state[column + _EARLIEST] - doubt, arrival + state[column + _LATEST] + doubt


@subkernel
def _latency(state: Array, slot: int, edge: int) -> float:
    """Of an edge at a net's driver, whichever edge of the source causes it."""
    column = _SLOTS + slot * _SLOT_SIZE + edge
    return float(max(state[column], state[column + _OPPOSITE]))


@subkernel
def departures(state: Array, slot: int) -> tuple[float, float]:
    """When the clock leaves a net's driver as a rising edge, and as a falling one; -inf if it does not."""
    column = _SLOTS + slot * _SLOT_SIZE
    return state[column], state[column + 1]


@subkernel
def net_totals(state: Array) -> tuple[float, float, float, float]:
    """Its length, load and energy, and the doubt in its arrivals."""
    return state[_LENGTH], state[_LOAD], state[_ENERGY], np.sqrt(state[_VARIANCE])


@subkernel
def net_stretch(state: Array, slot: int) -> float:
    """How much longer a net's falling edge takes than its rising one; 0 unless both arrive."""
    rising, falling = _latency(state, slot, 0), _latency(state, slot, 1)
    return falling - rising + state[_HIDDEN_STRETCH] if min(rising, falling) > -np.inf else 0.0


@subkernel
def stand_for(state: Array, slot: int, earliest: float, latest: float, stretch: float) -> None:
    """Make a net show this window and stretch, which are those of the nets behind it, until it is timed exactly."""
    column = _SLOTS + slot * _SLOT_SIZE
    arrival, doubt = max(state[column], state[column + 1]), np.sqrt(state[_VARIANCE])
    for edge in range(2):
        state[column + _EARLIEST + edge] = earliest - arrival + doubt
        state[column + _LATEST + edge] = latest - arrival - doubt
    state[_HIDDEN_STRETCH] += stretch - net_stretch(state, slot)


@subkernel
def net_figures(state: Array) -> tuple[float, float, float, float]:
    """From a net's row of `state` in one view: its slowest edge at any load, load, energy and wire delay."""
    rising, falling = state[_EDGES + _ELMORE], state[_EDGES + _EDGE_SIZE + _ELMORE]
    return (
        max(load_slew(state, 0, rising), load_slew(state, 1, falling)),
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
