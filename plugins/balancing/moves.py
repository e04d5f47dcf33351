"""The moves that the search draws from. Each returns False if it does not apply; its edits are then undone."""

from typing import NamedTuple

import numpy as np

from clockwright.flow import subkernel
from clockwright.flow.db import Array
from clockwright.flow.timing import Circuit, IncrementalTimer
from clockwright.flow.timing.edits import (
    LARGEST_NET,
    Journal,
    Shape,
    add_buffer,
    cell_of,
    is_below,
    prune,
    put,
    rehang,
    turn,
)
from clockwright.flow.timing.subtrees import TOP
from clockwright.flow.toolkit import Menu

from .partners import trading_partners

SLIDE, RESIZE, GIVE, TAKE, SWAP, INSERT, REMOVE, CLONE, DISSOLVE, HOIST, MOVES = range(11)
_REACH_ROWS = 6.0


class Choices(NamedTuple):
    similar: Array  # [cell, k]: cells of the same polarity, the nearest in strength first; -1 pads it
    weak_buffers: Array
    near: Array  # [terminal, k]: the pins of its nearest terminals in the same tree
    editable: Array  # by tree
    owner: Array  # by net; only those of `part` are edited
    part: int


def _similar_cells(menu: Menu) -> tuple[Array, Array]:
    slope = (menu.curves.delay[:, :, -1] - menu.curves.delay[:, :, 0]).mean(axis=1).clip(1e-9)
    distance = np.abs(np.log(slope[:, None] / slope)) + 0.3 * np.abs(np.log(menu.cap[:, None] / menu.cap))
    distance[(menu.inverts[:, None] != menu.inverts) | np.eye(len(slope), dtype=bool)] = np.inf
    order = np.argsort(distance, axis=1, kind="stable")
    weak = [cell for cell in np.argsort(-slope, kind="stable").tolist() if not menu.inverts[cell]]
    return np.where(np.isfinite(np.take_along_axis(distance, order, axis=1)), order, -1), np.array(
        weak, np.int64
    )


def make_choices(timer: IncrementalTimer, menu: Menu) -> Choices:
    editable = np.array([not tree.frozen for tree in timer.design.trees])
    return Choices(
        *_similar_cells(menu),
        trading_partners(timer, menu),
        editable,
        np.full_like(timer.shape.rule, TOP),
        TOP,
    )


@subkernel
def _put(
    circuit: Circuit, shape: Shape, journal: Journal, buffer: int, cell: int, x: float, y: float, reach: float
) -> bool:
    """Either way round, at random; but not for a router, whose flow's legalizer turns every cell back."""
    placed = put(circuit, shape, journal, buffer, cell, x, y, reach)
    if placed and len(shape.grid.y) and not len(circuit.stack.tiers) and np.random.random() < 0.5:
        turn(circuit, shape, buffer, int(shape.place[buffer, 2]) ^ 1)
    return placed


@subkernel
def _add_buffer(
    circuit: Circuit, shape: Shape, journal: Journal, above: int, cell: int, x: float, y: float
) -> int:
    """The new buffer's net, or -1."""
    buffer, reach = add_buffer(circuit, shape, journal, above, cell), 3 * _REACH_ROWS * shape.grid.height
    return (
        shape.roots + buffer
        if buffer >= 0 and _put(circuit, shape, journal, buffer, cell, x, y, reach)
        else -1
    )


@subkernel
def draw(count: int) -> int:
    return int(np.random.random() * count)


@subkernel
def _any_pin(circuit: Circuit, shape: Shape, net: int) -> int:
    pin = circuit.nets.first[net]
    for _ in range(draw(shape.fanout[net])):
        pin = circuit.pins.next[pin]
    return int(pin)


@subkernel
def _neighbour(circuit: Circuit, shape: Shape, choices: Choices, pin: int) -> int:
    """A nearby pin, as far above the terminals, that could trade nets with this one; or -1."""
    pins, near, end, height = circuit.pins, choices.near, pin, 0
    while 0 <= end < shape.buffers:
        end, height = _any_pin(circuit, shape, shape.roots + end), height + 1
    if end < 0:
        return -1
    net, first = pins.net[pin], draw(near.shape[1])
    for k in range(near.shape[1]):
        other = near[end - shape.buffers, (first + k) % near.shape[1]]
        if choices.part != TOP and choices.owner[pins.net[other]] != choices.part:
            continue  # another thread may be at work above it
        for _ in range(height):
            other = pins.net[other] - shape.roots if other >= 0 else -1
        if other < 0 or choices.owner[pins.net[other]] != choices.part:
            continue
        if pins.net[other] == net or shape.polarity[pins.net[other]] != shape.polarity[net]:
            continue
        if not is_below(circuit, shape, pins.net[other], pin) and not is_below(circuit, shape, net, other):
            return int(other)
    return -1


@subkernel
def _trade(
    circuit: Circuit, shape: Shape, choices: Choices, journal: Journal, net: int, wanted: int, move: int
) -> bool:
    for attempt in range(12):
        pin = wanted if wanted >= 0 and not attempt else _any_pin(circuit, shape, net)
        other = _neighbour(circuit, shape, choices, pin) if pin >= 0 else -1
        if other < 0:
            continue
        beside = circuit.pins.net[other]
        if max(shape.fanout[net], shape.fanout[beside]) >= LARGEST_NET:
            return False
        if move == SWAP:  # any pin on the same border may come back
            for _ in range(12):
                back = _any_pin(circuit, shape, beside)
                facing = _neighbour(circuit, shape, choices, back)
                if facing >= 0 and circuit.pins.net[facing] == net:
                    other = back
                    break
        if move != TAKE:
            rehang(circuit, shape, journal, pin, beside)
        if move != GIVE:
            rehang(circuit, shape, journal, other, net)
        prune(circuit, shape, journal, net if move == GIVE else beside)
        return True
    return False


@subkernel
def _insert(circuit: Circuit, shape: Shape, choices: Choices, journal: Journal, net: int, pin: int) -> bool:
    """A buffer before one of the net's pins, or before all its terminals, or before all its pins."""
    pins, whole = circuit.pins, np.random.random() < 0.4
    first_moved = shape.buffers if np.random.random() < 0.6 else 0
    if pin < 0 or not len(choices.weak_buffers):
        return False
    cell = choices.weak_buffers[int(np.random.random() ** 2 * len(choices.weak_buffers))]
    along = np.random.random()
    x = pins.x[pin] + along * (circuit.nets.x[net] - pins.x[pin])
    y = pins.y[pin] + along * (circuit.nets.y[net] - pins.y[pin])
    new = _add_buffer(circuit, shape, journal, net, cell, x, y)
    if new < 0:
        return False
    at = circuit.nets.first[net]
    while at >= 0:
        at, moved = pins.next[at], at
        if moved == pin or (
            whole and moved != new - shape.roots and moved >= first_moved * (pin >= shape.buffers)
        ):
            rehang(circuit, shape, journal, moved, new)
    return True


@subkernel
def _clone(circuit: Circuit, shape: Shape, journal: Journal, net: int, cell: int) -> bool:
    """Two cells for one, each in the middle of half its pins."""
    pins, buffer, count = circuit.pins, net - shape.roots, shape.fanout[net]
    angle, at, sum_x, sum_y = np.random.random() * 2 * np.pi, circuit.nets.first[net], 0.0, 0.0
    while at >= 0:
        sum_x, sum_y, at = sum_x + pins.x[at], sum_y + pins.y[at], pins.next[at]
    half_x, half_y, half, new = 0.0, 0.0, 0, -1
    for moving in range(2):
        at = circuit.nets.first[net]
        while at >= 0:
            at, pin = pins.next[at], at
            if (pins.x[pin] - sum_x / count) * np.cos(angle) + (pins.y[pin] - sum_y / count) * np.sin(
                angle
            ) > 0:
                if moving:
                    rehang(circuit, shape, journal, pin, new)
                else:
                    half_x, half_y, half = half_x + pins.x[pin], half_y + pins.y[pin], half + 1
        if not moving:
            rest = count - half
            if (
                not half
                or not rest
                or not _put(
                    circuit,
                    shape,
                    journal,
                    buffer,
                    cell,
                    (sum_x - half_x) / rest,
                    (sum_y - half_y) / rest,
                    3 * _REACH_ROWS * shape.grid.height,
                )
            ):
                return False
            new = _add_buffer(circuit, shape, journal, pins.net[buffer], cell, half_x / half, half_y / half)
            if new < 0:
                return False
    return True


@subkernel
def _hand_over_all(circuit: Circuit, shape: Shape, journal: Journal, net: int, to: int) -> bool:
    if shape.fanout[net] + shape.fanout[to] > LARGEST_NET or shape.polarity[net] != shape.polarity[to]:
        return False
    while circuit.nets.first[net] >= 0:
        rehang(circuit, shape, journal, circuit.nets.first[net], to)
    prune(circuit, shape, journal, net)
    return True


@subkernel
def _hoist(circuit: Circuit, shape: Shape, journal: Journal, net: int, pin: int) -> bool:
    """Hang a pin on the nearest net above that has its polarity."""
    above = net
    while above >= shape.roots:
        above = circuit.pins.net[above - shape.roots]
        if shape.polarity[above] == shape.polarity[net] and shape.fanout[above] < LARGEST_NET:
            rehang(circuit, shape, journal, pin, above)
            prune(circuit, shape, journal, net)
            return True
    return False


@subkernel
def propose(
    circuit: Circuit, shape: Shape, choices: Choices, journal: Journal, net: int, pin: int, move: int
) -> bool:
    """`pin` is the one of the net's that the move is meant for, or -1."""
    if (
        not choices.editable[circuit.nets.tree[net]]
        or choices.owner[net] != choices.part
        or shape.fanout[net] > LARGEST_NET
        or shape.fanout[net] == 0
    ):
        return False
    if move == GIVE or move == TAKE or move == SWAP:  # noqa: SIM109 - numba would allocate for `in`
        return _trade(circuit, shape, choices, journal, net, pin, move)
    pin = pin if pin >= 0 else _any_pin(circuit, shape, net)
    if move == INSERT:
        return _insert(circuit, shape, choices, journal, net, pin)
    if move == HOIST:
        return _hoist(circuit, shape, journal, net, pin)
    if net < shape.roots or choices.owner[circuit.pins.net[net - shape.roots]] != choices.part:
        return False
    pins, buffer = circuit.pins, net - shape.roots
    cell = cell_of(circuit, shape, buffer)
    above = pins.net[buffer]
    x = shape.place[buffer, 0]
    y = shape.place[buffer, 1]
    other_cell = choices.similar[
        cell, min(int(-2.5 * np.log(1 - np.random.random())), len(shape.cells.width) - 1)
    ]
    reach = _REACH_ROWS * shape.grid.height
    if move == SLIDE:
        to_x, to_y = (
            (pins.x[pin], pins.y[pin])
            if np.random.random() < 0.7
            else (circuit.nets.x[above], circuit.nets.y[above])
        )
        step = np.random.random() ** 2
        blur = 0.3 * step * (abs(to_x - x) + abs(to_y - y)) + shape.grid.height
        to_x = x + step * (to_x - x) + blur * (2 * np.random.random() - 1)
        to_y = y + step * (to_y - y) + blur * (2 * np.random.random() - 1)
        was = x, y, shape.place[buffer, 2]
        placed = _put(circuit, shape, journal, buffer, cell, to_x, to_y, reach)
        return placed and (shape.place[buffer, 0], shape.place[buffer, 1], shape.place[buffer, 2]) != was
    if move == RESIZE:
        return other_cell >= 0 and _put(circuit, shape, journal, buffer, other_cell, x, y, 2 * reach)
    if move == REMOVE:
        return _hand_over_all(circuit, shape, journal, net, above)
    if move == CLONE:
        return _clone(
            circuit, shape, journal, net, other_cell if other_cell >= 0 and np.random.random() < 0.7 else cell
        )
    other = _neighbour(circuit, shape, choices, _any_pin(circuit, shape, net))
    beside = pins.net[other] if other >= 0 else -1
    if (
        beside < shape.roots
        or choices.owner[pins.net[beside - shape.roots]] != choices.part
        or is_below(circuit, shape, beside, buffer)
        or is_below(circuit, shape, net, beside - shape.roots)
    ):
        return False
    heir = beside - shape.roots
    x, y = (x + shape.place[heir, 0]) / 2, (y + shape.place[heir, 1]) / 2
    cell = (
        other_cell
        if other_cell >= 0
        and shape.cells.inverts[other_cell] == shape.cells.inverts[cell_of(circuit, shape, heir)]
        else cell_of(circuit, shape, heir)
    )
    return _hand_over_all(circuit, shape, journal, net, beside) and _put(
        circuit, shape, journal, heir, cell, x, y, 3 * reach
    )
