"""The bottom-up sweep that carries candidates from a tree's ends to its root."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

from clockwright.flow import allocating_kernel
from clockwright.flow.db import Array

from .candidates import (
    CELL,
    FIELDS,
    FIRST,
    ID,
    LATE,
    NO_SINK,
    POSITION,
    SECOND,
    Rules,
    add_wire,
    merged,
    outlook,
    thin,
    with_cell,
)
from .positions import Positions

_LONGEST_CHAIN = 200
_MANY_NODES, _PARTS_A_THREAD = 1000, 8
Step = tuple[int, int, int, int]  # how a candidate came about: from which one or two, with which cell, where


class Skeleton(NamedTuple):
    """The part of a binary tree that may get cells. Its ends are terminals or whole leaf clusters."""

    children: Array  # [node, 2]; -1 for none
    length: Array  # of the wire into each node
    end: Array  # its row of `ends`, or -1
    ends: Array  # one candidate each
    served: Array  # for each row of `ends`, its share of the design's sinks


@allocating_kernel
def _recorded(rows: Array, steps: list[Step], first_id: int) -> Array:
    for row in rows:
        if row[ID] < 0:
            row[ID] = first_id + len(steps)
            steps.append((int(row[FIRST]), int(row[SECOND]), int(row[CELL]), int(row[POSITION])))
    return rows


@allocating_kernel
def _joined(a: Array, b: Array) -> Array:
    both = np.empty((len(a) + len(b), FIELDS))
    for k in range(len(both)):
        for field in range(FIELDS):
            both[k, field] = a[k, field] if k < len(a) else b[k - len(a), field]
    return both


@allocating_kernel
def _likely_delay(rows: Array, rules: Rules, share: float) -> float:
    best, late = np.inf, 0.0
    for row in rows:
        cost = outlook(row, rules, share, rules.prices.latency)
        if cost < best:
            best, late = cost, row[LATE]
    return late


@allocating_kernel
def _delayed(
    rows: Array, target: float, rules: Rules, share: float, position: int, detours: Array,
    steps: list[Step], first_id: int,
) -> Array:  # fmt: skip
    """Also offer chains of cells that bring an early subtree up to its sibling's delay."""
    chains, pace = rows, rules.prices.pace
    for _ in range(_LONGEST_CHAIN):
        chains = _recorded(
            thin(with_cell(chains, rules, position, detours), rules, share, 0.0), steps, first_id
        )
        earliest, near = np.inf, 0
        arrived = np.empty_like(chains)
        for row in chains:
            earliest = min(earliest, row[LATE])
            if abs(row[LATE] - target) < 4 * pace:
                arrived[near], near = row, near + 1
        rows = _joined(rows, arrived[:near])
        if earliest > target or len(rows) > 8 * rules.keep:
            break
    return rows


@allocating_kernel
def _sweep(
    skeleton: Skeleton, first_row: Array, positions: Positions, detours: Array, rules: Rules, fork: int, first_id: int
) -> tuple[Array, float, Array]:  # fmt: skip
    """The candidates at a fork, before the wire into it; the share that they serve; and the steps from `first_id` on.

    End k has the candidates `first_row[k]:first_row[k + 1]`.
    """
    children = skeleton.children
    steps = [(-1, -1, -1, -1)]
    order = [fork]
    pending = [child for child in children[fork] if child >= 0]
    while pending:
        order.append(pending.pop())
        for child in children[order[-1]]:
            if child >= 0 and skeleton.end[order[-1]] < 0:
                pending.append(child)
    # In reversed preorder a node's children are the last subtrees finished.
    finished, latency = [(skeleton.ends[:1].copy(), 0.0, 0)], rules.prices.latency
    for at in range(len(order) - 1, -1, -1):
        node, end = order[at], skeleton.end[order[at]] if at else -1
        rows, share, below = (
            (skeleton.ends[first_row[end] : first_row[end + 1]].copy(), skeleton.served[end], node)
            if end >= 0
            else finished.pop()
        )
        if end < 0 and children[node, 1] >= 0:
            other, other_share, beside = finished.pop()
            own_delay = _likely_delay(rows, rules, share)
            other_delay = _likely_delay(other, rules, other_share)
            if own_delay > other_delay:
                rows, other, share, other_share, below = other, rows, other_share, share, beside
            if (
                min(own_delay, other_delay) > -NO_SINK / 2
                and abs(own_delay - other_delay) > rules.prices.pace
            ):
                top = positions.start[below + 1] - 1
                rows = _delayed(
                    rows, max(own_delay, other_delay), rules, share, top, detours[top], steps, first_id
                )
            share += other_share
            rows = _recorded(thin(merged(rows, other), rules, share, latency), steps, first_id)
        done = 0.0
        for position in range(positions.start[node], positions.start[node + 1] + 1 if at else 0):
            is_top = position == positions.start[node + 1]
            reached = 1.0 if is_top else positions.share[position]
            for row in rows:
                add_wire(row, (reached - done) * skeleton.length[node], rules)
            done = reached
            # A weak root may need a whole taper at one place; elsewhere two cells undo an inverter.
            for _ in range(0 if is_top else 4 if reached == 1 else 2 if reached == 0 else 1):
                offered = _joined(rows, with_cell(rows, rules, position, detours[position]))
                rows = _recorded(thin(offered, rules, share, latency), steps, first_id)
        finished.append((rows, share, node))
    table = np.empty((len(steps), 4), np.int32)
    for k, step in enumerate(steps):
        table[k, 0], table[k, 1], table[k, 2], table[k, 3] = step
    return finished[-1][0], finished[-1][1], table


def _forks_for_threads(skeleton: Skeleton, jobs: int) -> list[int]:
    """Nodes of one depth that are no ends."""
    forks = np.zeros(int(jobs > 1 and len(skeleton.end) >= _MANY_NODES), np.int64)
    while 0 < len(forks) < _PARTS_A_THREAD * jobs:
        below = skeleton.children[forks]
        forks = below[(below >= 0) & (skeleton.end[below] < 0)]
    return list(map(int, forks))


def sweep(
    skeleton: Skeleton, positions: Positions, detours: Array, rules: Rules, jobs: int
) -> tuple[Array, Array]:
    """The candidates at the root, and the steps that lead back from each one's ID.

    In a large tree threads sweep the subtrees, which then count as ends. Only the IDs depend on their number.
    """
    first_row, tables = np.arange(len(skeleton.ends) + 1), list[Array]()
    if forks := _forks_for_threads(skeleton, jobs):
        with ThreadPoolExecutor(jobs) as threads:
            part = partial(_sweep, skeleton, first_row, positions, detours, rules, first_id=0)
            found, shares, own_tables = zip(*threads.map(part, forks), strict=True)
        for rows, table in zip(found, own_tables, strict=True):
            for ids in (rows[:, ID], table[:, :2]):
                ids[ids > 0] += sum(map(len, tables))
            tables.append(table)
        first_row = np.append(first_row, first_row[-1] + np.cumsum(list(map(len, found))))
        end = skeleton.end.copy()
        end[forks] = len(skeleton.ends) + np.arange(len(forks))
        ends, served = np.vstack([skeleton.ends, *found]), np.append(skeleton.served, shares)
        skeleton = skeleton._replace(end=end, ends=ends, served=served)
    rows, _, steps = _sweep(skeleton, first_row, positions, detours, rules, 0, sum(map(len, tables)))
    return rows, np.vstack([*tables, steps]) if tables else steps


def trace_back(steps: Array, candidate: int) -> tuple[Array, Array]:
    """The positions and cells of one candidate, lowest first on each wire."""
    found, pending = [], [candidate]
    while pending:
        first, second, cell, position = steps[pending.pop()].tolist()
        pending += [step for step in (first, second) if step > 0]
        if cell >= 0:
            found.append((position, cell))
    positions, cells = np.array(found[::-1], np.int64).reshape(-1, 2).T
    return positions, cells
