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
            # A wire may run on past a pin, but a terminal has no children: fork beside it.
            passed = np.intersect1d(tree.parent, tree.terminals)
            forks = tree.add_nodes(
                len(passed), parent=tree.parent[passed], x=tree.x[passed], y=tree.y[passed]
            )
            stand_in = np.arange(len(tree))
            stand_in[passed] = forks
            tree.parent[1:] = stand_in[tree.parent[1:]]
            tree.parent[passed] = forks
            tree.length[:] = tree.spans()
