"""The stage that refines the topology before it."""

import numpy as np

from clockwright.flow import Context, Stage
from clockwright.flow.db import Array, Design, Tree
from clockwright.flow.toolkit.dme import balance_problem, make_forks_binary, to_go_round, walls_of

from .annealing import shorten
from .clustered import delay_to_embed


def _zones(tree: Tree) -> Array:
    """Leaf clusters stay whole. Above them, only terminals that are all alike may be mixed."""
    ends = tree.terminals
    alike = not any(
        np.ptp(column[ends] * 1.0) for column in (tree.late - tree.offset, tree.group, tree.inverted)
    )
    return np.asarray(
        np.where(tree.cluster >= 0, tree.cluster + 1, 0 if alike or tree.cluster.max() < 0 else -1), np.int32
    )


class Regraft(Stage):
    """Moves subtrees of the topology before it while that shortens the tree, at the run's skew bound."""

    name = "regraft"
    kind = "topology"
    needs = ("topology",)

    def run(self, design: Design, context: Context) -> None:
        buffered = context.buffering_follows
        walls = walls_of(to_go_round(design, context.trees, context.wires, buffered))
        for tree in context.trees:
            make_forks_binary(tree)
            model, loads = balance_problem(design, tree, delay_to_embed(context), buffered)
            before, after = shorten(tree, model, loads, _zones(tree), walls, context)
            context.add_metrics({"before_um": before, "after_um": after})
