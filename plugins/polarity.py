"""Which way the clock's edge goes at each node of a buffered tree."""

import numpy as np

from clockwright.flow.db import Array, Design, Tree


def falling_edges(design: Design, tree: Tree) -> tuple[Array, Array]:
    """Whether the source's rising edge falls at each node's input, and at its output."""
    inverts = np.array([repeater.inverts for repeater in design.repeaters] + [False])[tree.cell]
    flipped, above = inverts, np.maximum(tree.parent, 0)
    while above.any():
        flipped, above = flipped ^ flipped[above], above[above]
    at_output = flipped ^ tree.falling
    return at_output ^ inverts, at_output
