"""A topology that is simply the tree a router would draw."""

import numpy as np

from clockwright.flow import Context, Stage
from clockwright.flow.db import Design


class RouterTree(Stage):
    """Joins each net's pins by the Steiner tree that a router would draw. It balances nothing."""

    name = "router_tree"
    kind = "topology"
    needs = ("estimated wires",)
    provides = ("embedding",)

    def run(self, design: Design, context: Context) -> None:
        for tree in context.trees:
            pins = len(tree.pins)
            tree.connect(np.zeros(pins, int))
            drawn = context.wires.as_built(tree)
            tree.connect(drawn.parent)
            tree.x[pins:], tree.y[pins:] = drawn.x[pins:], drawn.y[pins:]
            tree.length[:] = tree.spans()
