"""Nearest-neighbour merging on merge cost: greedy DME (Edahiro, 1993)."""

import numpy as np

from clockwright.flow import Context, kernel
from clockwright.flow.db import Array, Design
from clockwright.flow.toolkit import nearest
from clockwright.flow.toolkit.dme import (
    NO_WALLS,
    PATH_LENGTH,
    WIRE,
    Loads,
    Model,
    balance_problem,
    detour_between,
    equal_loads,
    merge,
    terminal_rows,
    walls_of,
)

from .clustered import ClusteredTopology, delay_to_embed

_NEIGHBOURS = 6
_SHARE = 0.25  # of the subtrees, those with the cheapest partners, that may merge in one round
# Small subtrees go first: one that is left over would have to snake to catch up with a large one.
_SIZE_TOLL = 0.1


@kernel
def _price(rows: Array, nodes: Array, partners: Array, model: Model, walls: Array, cost: Array) -> None:
    spare = len(rows) - 1
    for k in range(len(nodes)):
        for j in range(partners.shape[1]):
            merge(rows, nodes[k], partners[k, j], spare, model)
            cost[k, j] = rows[spare, WIRE] + detour_between(rows, nodes[k], partners[k, j], walls)


@kernel
def _merge_free_pairs(
    rows: Array, pairs: Array, model: Model, parent: Array, group: Array, size: Array, fork: int
) -> int:
    for k in range(len(pairs)):
        a, b = min(pairs[k, 0], pairs[k, 1]), max(pairs[k, 0], pairs[k, 1])
        if parent[a] < 0 and parent[b] < 0:
            merge(rows, a, b, fork, model)
            size[fork] = size[a] + size[b] + rows[fork, WIRE]
            parent[a], parent[b], group[fork], fork = fork, fork, group[a], fork + 1
    return fork


def merge_greedily(rows: Array, group: Array, model: Model, walls: Array) -> Array:
    """Parents, as `ClusteredTopology.join` returns them. `rows` has room for twice the points."""
    forks, parent = len(group), np.full(2 * len(group) - group.max() - 1, -1)
    size, apart = np.zeros(len(parent)), 4 * (np.ptp(rows[:forks, :4]) + 1)
    group = np.append(group, np.zeros(len(parent) - forks, np.int64))
    # The open subtrees are kept in strips, so that neighbours are priced while they are in the cache.
    strip = np.argsort(np.argsort(rows[:forks, 6], kind="stable")) // int(8 * forks**0.5)
    nodes = np.lexsort((rows[:forks, 4], strip))
    centres = np.empty((len(parent), 2))
    centres[:forks] = rows[:forks, 4:8:2]
    while forks < len(parent):
        nodes = nodes[np.bincount(group[nodes])[group[nodes]] > 1]
        x, y = centres[nodes].T
        partners = nodes[nearest(np.stack([x, y, group[nodes] * apart], axis=1), _NEIGHBOURS)[1]]
        cost = np.empty(partners.shape)
        _price(rows, nodes, partners, model, walls, cost)
        cost += _SIZE_TOLL * (size[nodes, None] + size[partners])
        cost[group[partners] != group[nodes, None]] = np.inf
        first, second = np.nonzero(cost <= np.quantile(cost.min(axis=1), _SHARE, method="lower"))
        pairs = np.stack([nodes[first], partners[first, second]], axis=1)
        pairs = pairs[np.argsort(cost[first, second], kind="stable")]
        made = slice(forks, _merge_free_pairs(rows, pairs, model, parent, group, size, forks))
        centres[made], forks = (rows[made, 4:8:2] + rows[made, 5:8:2]) / 2, made.stop
        nodes = np.where(parent[nodes] < 0, nodes, parent[nodes])
        nodes = nodes[np.sort(np.unique(nodes, return_index=True)[1])]
    return parent


class Greedy(ClusteredTopology):
    """Merges the subtrees that cost the least wire to join, snaking included (greedy DME)."""

    name = "greedy"

    def join(self, x: Array, y: Array, group: Array) -> Array:
        # Loads are not known until the buffers are, so path length stands in for delay.
        return merge_greedily(
            terminal_rows(x, y, equal_loads(len(x)), 2 * len(x)), group, PATH_LENGTH, NO_WALLS
        )

    def run(self, design: Design, context: Context) -> None:
        if context.buffering_follows:
            super().run(design, context)
            return
        walls = walls_of(context.wires.obstacles())
        for tree in context.trees:
            model, loads = balance_problem(design, tree, delay_to_embed(context), False)
            ends = tree.terminals
            own = Loads(*(column[ends] for column in loads))
            rows = terminal_rows(tree.x[ends], tree.y[ends], own, 2 * len(ends))
            tree.connect(np.append(0, merge_greedily(rows, np.zeros(len(ends), np.int64), model, walls) + 1))
