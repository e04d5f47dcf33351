"""Places along a tree's wires where a cell may go, and putting cells there."""

from typing import NamedTuple

import numpy as np

from clockwright.flow.db import Array, Kind, Tree

_MOST_ON_A_WIRE = 2000


class Positions(NamedTuple):
    """The wire into node n has positions `start[n]:start[n + 1]`, from the node up to its parent."""

    start: Array
    node: Array
    share: Array  # how far up the wire, from 0 to 1
    x: Array
    y: Array


def _along(points: Array, shares: Array) -> tuple[Array, Array]:
    """Points on a polyline, measured from its end."""
    steps = np.concatenate([[0], np.cumsum(np.abs(np.diff(points, axis=0)).sum(axis=1))])
    return np.interp((1 - shares) * steps[-1], steps, points[:, 0]), np.interp(
        (1 - shares) * steps[-1], steps, points[:, 1]
    )


def positions_at(tree: Tree, node: Array, share: Array) -> Positions:
    """`node` ascends, and `share` ascends within each node."""
    above, start = tree.parent[node], np.searchsorted(node, np.arange(len(tree) + 1))
    x, y = (axis[node] + share * (axis[above] - axis[node]) for axis in (tree.x, tree.y))
    for bent, points in tree.paths.items():
        own = slice(start[bent], start[bent + 1])
        x[own], y[own] = _along(points, share[own])
    return Positions(start, node, share, x, y)


def spread_positions(tree: Tree, lengths: Array, wanted: Array, pitch: float) -> Positions:
    """One at each wanted node, then about one each `pitch` up its wire. Only the root's wire has one at its top."""
    steps = np.where(wanted, np.clip(np.ceil(lengths / pitch), 1, _MOST_ON_A_WIRE), 0).astype(np.int64)
    counts = steps + (wanted & (tree.parent == 0))
    node = np.repeat(np.arange(len(tree)), counts)
    return positions_at(tree, node, (np.arange(len(node)) - np.searchsorted(node, node)) / steps[node])


def insert_cells(tree: Tree, positions: Positions, chosen: Array, cells: Array) -> Array:
    """Cut the wires at these positions, and return the new nodes. Cells on one wire come lowest first."""
    order = np.argsort(positions.node[chosen], kind="stable")
    chosen, below = chosen[order], positions.node[chosen[order]]
    share, whole, above = positions.share[chosen], tree.length[below], tree.parent[below]
    inherited = {"width": tree.width[below], "x": positions.x[chosen], "y": positions.y[chosen]}
    added = tree.add_nodes(len(chosen), kind=Kind.BUFFER, cell=cells[order], **inherited)
    lowest, highest = np.diff(below, prepend=-1) != 0, np.diff(below, append=-1) != 0
    tree.parent[added] = np.where(highest, above, added + 1)
    tree.length[added] = whole * (np.where(highest, 1, np.roll(share, -1)) - share)
    tree.parent[below[lowest]], tree.length[below[lowest]] = added[lowest], (whole * share)[lowest]
    for bent in set(below.tolist()) & tree.paths.keys():
        points, own = tree.paths[bent], below == bent
        steps = np.concatenate([[0], np.cumsum(np.abs(np.diff(points, axis=0)).sum(axis=1))])
        corners, cuts = 1 - steps / max(steps[-1], 1e-12), [0.0, *share[own], 1.0]
        for node, low, high in zip([bent, *added[own].tolist()], cuts, cuts[1:], strict=False):
            tree.paths[node] = np.stack(
                _along(points, np.array([high, *corners[(low < corners) & (corners < high)], low])), axis=1
            )
    return np.asarray(added[np.argsort(order)])


def remove_cells(tree: Tree) -> None:
    """Buffering starts from bare wire, also where an earlier stage left cells."""
    buffers = tree.buffers
    tree.kind[buffers], tree.cell[buffers], tree.orient[buffers] = Kind.STEINER, -1, -1
