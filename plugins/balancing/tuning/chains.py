"""A wire between two forks or pins as a chain of pieces, one of each wire type, so that lengths pick types."""

import numpy as np

from clockwright.flow.db import Array, Kind, Tree

_LEAST_PIECE = 0.01  # µm


def joints(tree: Tree) -> Array:
    """Whether each node only joins two pieces of a chain."""
    return np.asarray((tree.kind == Kind.STEINER) & (tree.child_counts == 1))


def chain_ends(tree: Tree) -> tuple[Array, Array]:
    """For the piece into each node, the nodes at the top and at the bottom of its chain."""
    joint, order = joints(tree), tree.order()[1:]
    top, bottom = np.maximum(tree.parent, 0), np.arange(len(tree))
    for node in order[joint[tree.parent[order]]].tolist():
        top[node] = top[tree.parent[node]]
    for node in order[joint[tree.parent[order]]][::-1].tolist():
        bottom[tree.parent[node]] = bottom[node]
    return top, bottom


def place_joints(tree: Tree) -> None:
    """Along the straight line between the chain's ends, so that every piece reaches."""
    joint, (top, bottom), done = joints(tree), chain_ends(tree), tree.length.copy()
    for node in tree.order()[1:].tolist():
        done[node] += done[tree.parent[node]] if joint[tree.parent[node]] else 0.0
    share = done / np.maximum(done[bottom], 1e-12)
    for axis in (tree.x, tree.y):
        axis[joint] = (axis[top] + share * (axis[bottom] - axis[top]))[joint]


def split_by_type(tree: Tree, widths: list[float]) -> None:
    """The widest piece is at the top, where the load behind it is greatest. `widths` ascend."""
    kept, kind = np.flatnonzero(~joints(tree)), np.abs(tree.width[:, None] - widths).argmin(axis=1)
    lengths = np.zeros((len(tree), len(widths)))
    np.add.at(lengths, (chain_ends(tree)[1], kind), tree.length)
    tree.remove_nodes(np.flatnonzero(joints(tree)))
    below, lengths = np.arange(1, len(tree)), lengths[kept[1:]]
    tree.length[below], tree.width[below] = lengths[:, 0], widths[0]
    for k, width in enumerate(widths[1:], 1):
        added = tree.add_nodes(len(below), parent=tree.parent[below], length=lengths[:, k], width=width)
        tree.parent[below], below = added, added
    place_joints(tree)


def drop_empty_pieces(tree: Tree) -> None:
    while True:
        joint, above = joints(tree), np.maximum(tree.parent, 0)
        empty = tree.length < _LEAST_PIECE
        # Of two joints in a row, one waits for the next pass.
        lower = np.flatnonzero(joint[above] & (empty | empty[above]))
        lower = lower[~np.isin(above[lower], lower)]
        if not len(lower):
            return
        upper = above[lower]
        tree.width[lower] = np.where(empty[lower], tree.width[upper], tree.width[lower])
        tree.length[lower] += tree.length[upper]
        tree.parent[lower] = tree.parent[upper]
        tree.remove_nodes(upper)
