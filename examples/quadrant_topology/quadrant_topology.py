"""A topology stage from outside. After `pip install .`, one recipe line picks it: `replace: {topology: quadrants}`."""

import numpy as np
from pydantic import Field

from clockwright.flow import Context, Options, Stage, hookimpl
from clockwright.flow.db import Design, Tree


class QuadrantOptions(Options):
    leaf_size: int = Field(24, ge=1, description="A region with no more terminals than this is not cut")


class Quadrants(Stage):
    """Cuts the sinks into four quadrants of equal count, again and again."""

    name = "quadrants"
    kind = "topology"
    Options = QuadrantOptions

    def run(self, design: Design, context: Context) -> None:
        for tree in context.trees:
            self._build(tree)

    def _build(self, tree: Tree) -> None:
        parent, cluster = [0] * len(tree.pins), [-1] * len(tree.pins)
        pending = [(tree.terminals, 0)]
        while pending:
            nodes, above = pending.pop()
            fork, is_leaf = len(parent), len(nodes) <= self.options.leaf_size
            parent.append(above)
            cluster.append(fork if is_leaf else -1)
            if is_leaf:
                for node in nodes:
                    parent[node] = cluster[node] = fork
                continue
            for half in np.array_split(nodes[np.argsort(tree.x[nodes])], 2):
                quarters = np.array_split(half[np.argsort(tree.y[half])], 2)
                pending += [(quarter, fork) for quarter in quarters if len(quarter)]
        tree.connect(parent, cluster)


@hookimpl
def clockwright_stages() -> list[type[Stage]]:
    return [Quadrants]
