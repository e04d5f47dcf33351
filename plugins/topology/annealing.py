"""Shortening a topology by regrafting and swapping subtrees, each move priced by the merges above it.

Moves that add a little wire are taken too, less and less often: plain descent stops several percent short.
"""

from typing import NamedTuple

import numpy as np

from clockwright.flow import Context, kernel
from clockwright.flow.db import Array, Tree
from clockwright.flow.toolkit import nearest
from clockwright.flow.toolkit.dme import (
    DETOUR,
    WIRE,
    Loads,
    Model,
    as_index,
    children_of,
    climb,
    detour_between,
    distance,
    merge,
    merge_all,
    octagon_of,
    point_octagon,
    terminal_rows,
)

_NEIGHBOURS = 8
_LONGEST_CLIMB = 48  # from a move's two ends to where they meet
_STEPS = 40  # of the temperature
# Chosen on Tsay's r3 at four bounds, where the mean length stays within 1% over a wide range of each.
_HEAT = 0.15  # the wire that a move may add at first, as a share of the sinks' spacing
_HEAT_PER_LEVEL = 0.6  # larger subtrees are further apart
_SPATIAL_SHARE = 0.6  # of the targets; the rest are near in the tree
_SWAP_SHARE = 0.15
_HOPE = 0.6  # what the merges still to come may win back, from one level to the next
# Merges to spend: for each terminal, and at most.
_WORK = {"low": (2_000, 2e7), "normal": (20_000, 1e8), "high": (200_000, 1.5e9)}


class _Search(NamedTuple):
    rows: Array  # two a node, so that a trial is undone by turning back to the other
    row: Array  # the one in use
    parent: Array
    children: Array
    zone: Array  # a node may move only among forks of its parent's zone; never, if that is negative
    walls: Array
    near: Array  # [terminal, k]
    spacing: Array  # of the terminals round each one
    seen: Array  # by which climb
    trail: Array  # [climb, step]
    touched: Array
    state: Array  # of the random numbers


@kernel
def _random(state: Array) -> float:
    """In [0, 1): the high bits of a linear congruential generator."""
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return float(np.int64(state[0] >> np.uint64(11)) * 2.0**-53)


@kernel
def _exchange(parent: Array, children: Array, a: int, b: int) -> None:
    """Two nodes that are not siblings trade parents."""
    above_a, above_b = parent[a], parent[b]
    children[above_a, int(children[above_a, 1] == a)] = b
    children[above_b, int(children[above_b, 1] == b)] = a
    parent[a], parent[b] = above_b, above_a


@kernel
def _regraft(parent: Array, children: Array, fork: int, sibling: int, target: int) -> None:
    """The fork leaves one child behind, and takes the other to the wire above the target."""
    _exchange(parent, children, fork, sibling)
    _exchange(parent, children, fork, target)


@kernel
def _propose(parent: Array, children: Array, near: Array, state: Array, node: int) -> tuple[int, int, int]:
    """A node about as large as this one and near it; also a terminal of this one, and how far down that is."""
    terminal, height, bits = node, 0, int(_random(state) * 2.0**52)
    while children[terminal, 0] >= 0 and height < 30:
        terminal, height, bits = children[terminal, bits & 1], height + 1, bits >> 1
    if children[terminal, 0] >= 0:
        terminal = 1
    if _random(state) < _SPATIAL_SHARE:
        target = near[terminal, int(_random(state) * _random(state) * near.shape[1])]
        for _ in range(height + int(_random(state) * 4) - 1):
            target = parent[target] or target
        return target, terminal, height
    target, rise = node, 2 + int(_random(state) * 3)
    for _ in range(rise - 1):
        target = parent[target] or target
    above = parent[target]
    if above:
        target = children[above, 0] + children[above, 1] - target
    for _ in range(rise - 2 + int(_random(state) * 3)):
        if children[target, 0] >= 0:
            target, bits = children[target, bits & 1], bits >> 1
    return target, terminal, height


@kernel
def _remerge(rows: Array, row: Array, children: Array, walls: Array, node: int, model: Model) -> float:
    """Returns the change in wire."""
    old = row[node]
    row[node] = old ^ 1
    a, b = row[children[node, 0]], row[children[node, 1]]
    merge(rows, min(a, b), max(a, b), old ^ 1, model)  # in the order that the embedding will take them
    rows[old ^ 1, DETOUR] = detour_between(rows, a, b, walls) if len(walls) else 0.0
    return float(rows[old ^ 1, WIRE] + rows[old ^ 1, DETOUR] - rows[old, WIRE] - rows[old, DETOUR])


@kernel
def _add_detours(rows: Array, children: Array, walls: Array) -> None:
    for node in range(len(children)):
        if children[node, 1] >= 0:
            rows[node, DETOUR] = detour_between(
                rows, as_index(children[node, 0]), as_index(children[node, 1]), walls
            )


@kernel
def _anneal(
    search: _Search, model: Model, source: tuple[float, float, bool], heat: float, work: int, mark: int
) -> tuple[float, int]:
    """Try moves until `work` merges are spent. Returns the change in wire, and the next unused mark."""
    rows, row, parent, children, zone, walls, near, spacing, seen, trail, touched, state = search
    total, source_at = 0.0, point_octagon(source[0], source[1])
    while work > 0:
        work -= 1
        node = 1 + int(_random(state) * (len(parent) - 1))
        target, terminal, height = _propose(parent, children, near, state, node)
        fork, other = as_index(parent[node]), as_index(parent[target])
        if fork in (0, other, target) or other == node or zone[fork] < 0 or zone[fork] != zone[other]:
            continue
        scale = spacing[terminal] * (1 + _HEAT_PER_LEVEL * height)
        allowed = -heat * scale * np.log(1 - _random(state))
        sibling, top = as_index(children[fork, 0]) + children[fork, 1] - node, row[children[0, 0]]
        swap = other != 0 and _random(state) < _SWAP_SHARE
        if swap:
            _exchange(parent, children, node, target)
            left = other
        else:
            left = as_index(parent[fork])
            _regraft(parent, children, fork, sibling, target)
        mark += 2
        steps_a, steps_b, above = climb(parent, seen, trail, fork, left, mark)
        change, count, done = 0.0 if above >= 0 else np.inf, 0, 0
        # Most moves are plainly bad after their lowest few merges.
        while above >= 0:
            if done < max(steps_a, steps_b):
                if done < steps_a:
                    change += _remerge(rows, row, children, walls, as_index(trail[0, done]), model)
                    touched[count], count = trail[0, done], count + 1
                if done < steps_b:
                    change += _remerge(rows, row, children, walls, as_index(trail[1, done]), model)
                    touched[count], count = trail[1, done], count + 1
            elif above:
                change += _remerge(rows, row, children, walls, above, model)
                touched[count], count = above, count + 1
                above = as_index(parent[above])
            else:
                if source[2]:
                    change += distance(octagon_of(rows, row[children[0, 0]]), source_at)
                    change -= distance(octagon_of(rows, top), source_at)
                break
            done += 1
            if done >= 2 and change > allowed + scale * _HOPE ** (done - 2):
                break
        work -= count
        if change <= allowed:
            total += change
            continue
        for k in range(count):
            row[touched[k]] ^= 1
        if swap:
            _exchange(parent, children, node, target)
        else:
            _exchange(parent, children, fork, target)
            _exchange(parent, children, fork, sibling)
    return total, mark


def shorten(
    tree: Tree, model: Model, loads: Loads, zone: Array, walls: Array, context: Context
) -> tuple[float, float]:
    """Rearrange a tree whose forks all have two children. Returns its wire before and after, which is no more."""
    count, children = len(tree.pins), children_of(tree.parent)
    rows = terminal_rows(tree.x, tree.y, loads, len(tree))
    merge_all(rows, tree.order(), children, model)
    _add_detours(rows, children, walls)
    source = (float(tree.x[0]), float(tree.y[0]), not tree.free_root)
    feed = distance(octagon_of(rows, int(children[0, 0])), point_octagon(*source[:2])) if source[2] else 0.0
    before = best = wire = float(rows[:, WIRE].sum() + rows[:, DETOUR].sum()) + feed
    if count < 4:
        return before, before
    gaps, near = nearest(np.stack([tree.x[1:count], tree.y[1:count]], axis=1), _NEIGHBOURS)
    search = _Search(
        np.repeat(rows, 2, axis=0), 2 * np.arange(len(tree)), tree.parent.copy(), children, zone, walls,
        np.vstack([near[:1], near]).astype(np.int32) + 1, np.append(0.0, gaps.mean(axis=1)),
        np.zeros(len(tree), np.int64), np.zeros((2, _LONGEST_CLIMB), np.int32), np.zeros(len(tree), np.int32),
        np.random.SeedSequence(context.seed).generate_state(1, np.uint64),
    )  # fmt: skip
    wanted, most = _WORK[context.effort]
    each = min(wanted, most / sum(len(other.pins) for other in context.trees or [tree]))
    # A short search has no time to mend what a high temperature breaks.
    mark, work, heat = 0, int(each * count), _HEAT * min(each / 10_000, 1) ** 0.25
    for step, share in enumerate(np.linspace(1, 0, _STEPS)):
        context.progress(step / _STEPS)
        change, mark = _anneal(search, model, source, heat * share**0.7, work // _STEPS, mark)
        wire += change
        if wire < best:
            best, tree.parent[:] = wire, search.parent
    return before, best
