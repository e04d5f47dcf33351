"""Laying a net's Steiner tree on metal: a layer for each run, the vias between, and a way round blockages."""

from typing import NamedTuple

import numpy as np

from ..db.cells import Array
from ..kernels import kernel, subkernel
from .steiner import ON_GRID, RouterShape, Sketch, draw_net

# Columns of `Sketch.wires` and of `Sketch.joints`, which describe the wire into each point.
X, Y, LENGTH, OHM, FARAD = range(5)
PARENT, LEVEL, LOAD = range(3)
LOST = -1  # the level of a wire for which no free way was found
_LOST_DETOUR = 1.3
_BLOCKED = 100
_STUB = 0.5  # of the way from a gcell's centre to a pin is new wire; a real route bends towards the pin


class Stack(NamedTuple):
    """The routing layers, by level, and the global router's grid. A *tier* is a layer for each direction."""

    layers: Array  # [level, r or c as multiples of the net's own, or the Ω of the vias from level 0]
    tiers: Array  # [tier, its horizontal or vertical level, or the next tier with less resistance, or itself]
    trunk_tier: int  # the lowest for a net that reaches no sink
    left: float
    bottom: float
    tile: float  # the side of a gcell
    columns: int
    rows: int
    # A lane is a row of gcells on a horizontal level, or a column on a vertical one.
    lanes: Array  # [level, lane]: its blockages are `blockages[lanes[level, lane]:lanes[level, lane + 1]]`
    blockages: Array  # [k, first or last gcell]: no wire passes from one gcell to the next between these
    pin_cap: float  # fF of the metal that a detailed router adds to reach a pin


def no_stack() -> Stack:
    """For wires that are on no particular layer."""
    empty = np.zeros((0, 3), np.int64)
    return Stack(np.zeros((0, 3)), empty, 0, 0.0, 0.0, 1.0, 1, 1, empty, empty, 0.0)


@subkernel
def _gcell(stack: Stack, place: float, axis: int) -> int:
    """The last gcell takes what is left of the die."""
    return max(min(int(place / stack.tile), (stack.rows if axis else stack.columns) - 1), 0)


@subkernel
def _choose_tiers(
    s: Sketch, stack: Stack, used: int, r: float, c: float, lowest: int, patience: float
) -> None:
    """From the loads up, a wire keeps to its tier until it has added `patience` ps there, and then climbs."""
    tier, below, spent, layers = s.first, s.offer, s.depth, stack.layers
    for point in range(used):
        tier[point], below[point], spent[point] = lowest, s.load[point], 0.0
    for at in range(used - 1, 0, -1):
        point = s.order[at]
        above, own = s.parent[point], tier[point]
        across = stack.tile * abs(s.pair[point, 0] - s.pair[above, 0])
        up = stack.tile * abs(s.pair[point, 1] - s.pair[above, 1])
        while True:
            flat, upright = stack.tiers[own, 0], stack.tiers[own, 1]
            cap = c * (across * layers[flat, 1] + up * layers[upright, 1])
            ohms = r * (across * layers[flat, 0] + up * layers[upright, 0])
            delay = spent[point] + ohms * (cap / 2 + below[point]) / 1000
            if delay <= patience or stack.tiers[own, 2] == own:
                break
            own, spent[point] = stack.tiers[own, 2], 0.0
        tier[point] = own
        below[above] += cap + below[point]
        if own > tier[above] or (own == tier[above] and delay > spent[above]):
            tier[above], spent[above] = own, delay


@subkernel
def _free_level(stack: Stack, tier: int, lowest: int, axis: int, lane: int, one: int, other: int) -> int:
    """For a run along a lane: its tier's level, or else a higher, or else a lower one; LOST if all are blocked."""
    count = len(stack.tiers)
    for step in range(count - lowest):
        level, free = stack.tiers[tier + step if tier + step < count else count - 1 - step, axis], True
        for k in range(stack.lanes[level, lane], stack.lanes[level, lane + 1]):
            free &= max(min(one, other), stack.blockages[k, 0]) >= min(max(one, other), stack.blockages[k, 1])
        if free:
            return int(level)
    return LOST


@subkernel
def _leg_level(s: Sketch, stack: Stack, point: int, lowest: int, axis: int, turn: int, leg: int) -> int:
    """The way to a point goes along `axis` to the lane `turn`, along that, and along `axis` again."""
    start, end, tier = s.pair[s.parent[point]], s.pair[point], s.first[point]
    if leg == 1:
        return _free_level(stack, tier, lowest, 1 - axis, turn, start[1 - axis], end[1 - axis])
    near = end if leg else start
    return _free_level(stack, tier, lowest, axis, near[1 - axis], near[axis], turn)


@subkernel
def _find_way(s: Sketch, stack: Stack, point: int, lowest: int) -> tuple[int, int]:
    """The axis and the turn of the better L, or if both are blocked, of the shortest Z or U that is found."""
    start, end = s.pair[s.parent[point]], s.pair[point]
    best_axis, best_turn, least, reach = 0, end[0], _BLOCKED, 0
    while len(stack.blockages) and least == _BLOCKED and reach < max(stack.columns, stack.rows):
        for trial in range(8 if reach else 2):
            axis = trial & 1
            turn = (start[axis] if trial & 4 else end[axis]) + (-reach if trial & 2 else reach)
            if not 0 <= turn < (stack.rows if axis else stack.columns):
                continue
            cost = 3 * (not min(start[axis], end[axis]) <= turn <= max(start[axis], end[axis]))
            for leg in range(3):
                level = _leg_level(s, stack, point, lowest, axis, turn, leg)
                cost += _BLOCKED if level == LOST else level != stack.tiers[s.first[point], axis ^ (leg & 1)]
            if cost < least:
                best_axis, best_turn, least = axis, turn, cost
            if cost == 0:
                break
        reach += 1 + reach // 6
    return best_axis, best_turn


@subkernel
def _add(s: Sketch, at: int, parent: int, x: float, y: float, r: float, c: float, level: int) -> None:
    length = abs(x - s.wires[parent, X]) + abs(y - s.wires[parent, Y]) if at else 0.0
    s.wires[at, X], s.wires[at, Y], s.wires[at, LENGTH] = x, y, length
    s.wires[at, OHM], s.wires[at, FARAD] = r * length, c * length
    s.joints[at, PARENT], s.joints[at, LEVEL], s.joints[at, LOAD] = parent, level, -1


@subkernel
def _add_run(
    s: Sketch,
    stack: Stack,
    at: int,
    parent: int,
    x: float,
    y: float,
    r: float,
    c: float,
    metal: int,
    level: int,
) -> None:
    """A wire of the level `metal`, with the vias that take it from its parent's level to `level`."""
    _add(s, at, parent, x, y, r * stack.layers[metal, 0], c * stack.layers[metal, 1], level)
    s.wires[at, OHM] += abs(stack.layers[max(level, 0), 2] - stack.layers[max(s.joints[parent, LEVEL], 0), 2])


@subkernel
def _lay_on_metal(
    s: Sketch, stack: Stack, count: int, used: int, shape: RouterShape, r: float, c: float, is_leaf: bool
) -> int:
    lowest = 0 if is_leaf else stack.trunk_tier
    on_grid, laid, filled = shape.metal == ON_GRID, s.sibling, 1
    for point in range(used):
        s.pair[point, 0], s.pair[point, 1] = _gcell(stack, s.x[point], 0), _gcell(stack, s.y[point], 1)
        s.seen_x[point] = (s.pair[point, 0] + 0.5) * stack.tile if on_grid else s.x[point]
        s.seen_y[point] = (s.pair[point, 1] + 0.5) * stack.tile if on_grid else s.y[point]
    s.load[count:used] = 0.0
    _choose_tiers(s, stack, used, r, c, lowest, shape.patience)
    for point in range(used if is_leaf and shape.shortcut else 0):
        above = max(s.parent[point], 0)
        if (
            abs(s.pair[point, 0] - s.pair[above, 0]) + abs(s.pair[point, 1] - s.pair[above, 1])
            <= shape.shortcut
        ):
            s.first[point] = 0
    _add(s, 0, -1, s.x[0], s.y[0], r, c, 0)
    for at in range(used):
        point, last = s.order[at], 0
        if at == 0:  # all wires share the driver's vias
            last, level = 1, min(stack.tiers[s.first[0], 0], stack.tiers[s.first[0], 1])
            _add_run(s, stack, 1, 0, s.seen_x[0], s.seen_y[0], r, c * _STUB, 1, level)
            filled = 2
        else:
            axis, turn = _find_way(s, stack, point, lowest)
            above, last = s.parent[point], laid[s.parent[point]]
            ends = (s.seen_x[point], s.seen_y[point])
            bend = ends[axis] if turn == s.pair[point, axis] else (turn + 0.5) * stack.tile
            for leg in range(3):
                along, x, y = axis ^ (leg & 1), s.wires[last, X], s.wires[last, Y]
                to, now = ends[along] if leg else bend, y if along else x
                if to == now:
                    continue
                # Within one gcell, the detailed router stays near the pins.
                metal, level, detour = stack.tiers[0, along], s.joints[last, LEVEL], 1.0
                one = s.pair[above, along] if leg < 2 else turn
                if one != (s.pair[point, along] if leg else turn):
                    metal = level = _leg_level(s, stack, point, lowest, axis, turn, leg)
                    if level == LOST:
                        metal, detour = stack.tiers[s.first[point], along], _LOST_DETOUR
                x, y = (x, to) if along else (to, y)
                _add_run(s, stack, filled, last, x, y, r * detour, c * detour, metal, level)
                if last == laid[above] and metal == stack.tiers[0, along]:
                    via = abs(stack.layers[stack.tiers[0, 0], 2] - stack.layers[stack.tiers[0, 1], 2])
                    s.wires[filled, OHM] += shape.jogs * via
                last, filled = filled, filled + 1
        laid[point] = last
        if 0 < point < count:
            _add_run(s, stack, filled, last, s.x[point], s.y[point], r, c * _STUB, 1, 0)
            s.wires[filled, FARAD] += 0.0 if on_grid else stack.pin_cap
            s.joints[filled, LOAD], filled = point, filled + 1
    for at in range(filled):
        s.wires[at, X] += stack.left
        s.wires[at, Y] += stack.bottom
    return filled


@kernel
def lay_net(
    s: Sketch, stack: Stack, count: int, shape: RouterShape, r: float, c: float, is_leaf: bool
) -> int:
    """Draw the wires between the sketch's first `count` points, parents first. Returns how many points they have."""
    for point in range(count if shape.metal else 0):
        s.x[point] -= stack.left
        s.y[point] -= stack.bottom
    own_way = is_leaf and shape.shortcut > 0
    used = draw_net(s, count, 0.0 if own_way else shape.alpha, 0.0 if own_way else shape.cell, shape.shift)
    if shape.metal:
        return _lay_on_metal(s, stack, count, used, shape, r, c, is_leaf)
    for at in range(used):
        point = s.order[at]
        s.sibling[point] = at
        _add(s, at, s.sibling[s.parent[point]] if at else -1, s.x[point], s.y[point], r, c, 0)
        s.joints[at, LOAD] = point if 0 < point < count else -1
    return used
