"""What the topologies share: cluster the leaves, then join within clusters, between them, and between classes."""

from abc import abstractmethod

import numpy as np
from pydantic import Field

from clockwright.flow import Context, Options, Stage
from clockwright.flow.db import Array, Design, Tree
from clockwright.flow.toolkit.dme import Delay

from .leaves import Clusterer, delay_classes

_ROUNDS = {"low": 3, "normal": 8, "high": 16}
_ZERO_SKEW_WIRE = 1.5  # a zero-skew plan of a leaf against its Steiner tree


class TopologyOptions(Options):
    leaf_size: int | None = Field(
        None, ge=1, description="The most terminals in a leaf cluster; by default searched from the library"
    )


class ClusteredTopology(Stage):
    """Clusters are made only where a buffering stage follows, since a cluster is what one cell drives."""

    kind = "topology"
    Options = TopologyOptions
    options: TopologyOptions

    @abstractmethod
    def join(self, x: Array, y: Array, group: Array) -> Array:
        """A binary tree over the points of each group.

        Returns the parent of each point, then of each new fork; -1 at each group's top.
        """

    def _join_groups(
        self, parent: list[Array], nodes: Array, x: Array, y: Array, group: Array
    ) -> tuple[Array, Array]:
        """Join nodes, and append the forks to `parent`. Returns each group's top node, and each fork's group."""
        joined = self.join(x, y, group)
        first = sum(map(len, parent))
        number = np.concatenate([nodes, first + np.arange(len(joined) - len(nodes))])
        parent[:] = [np.concatenate([*parent, np.zeros(len(joined) - len(nodes), np.int64)])]
        parent[0][number[joined >= 0]] = number[joined[joined >= 0]]
        top = np.where(joined < 0, np.arange(len(joined)), joined)
        while (top[top] != top).any():
            top = top[top]
        group_of, tops = np.zeros(len(joined), np.int64), np.zeros(group.max() + 1, np.int64)
        group_of[top[: len(nodes)]], tops[group] = group, number[top[: len(nodes)]]
        return tops, group_of[top[len(nodes) :]]

    def _build(self, tree: Tree, leaf: Array, leaf_class: Array, clustered: bool) -> None:
        nodes, parent = tree.terminals, [np.zeros(len(tree.pins), np.int64)]
        tops, fork_leaf = self._join_groups(parent, nodes, tree.x[nodes], tree.y[nodes], leaf)
        x, y = (np.bincount(leaf, axis[nodes]) / np.bincount(leaf) for axis in (tree.x, tree.y))
        tops, _ = self._join_groups(parent, tops, x, y, leaf_class)
        # Classes join from the least delay behind to the most, so that they share the cells that delay them.
        links = np.concatenate([parent[0], np.zeros(len(tops) - 1, np.int64)])
        forks = np.arange(len(parent[0]), len(links))
        links[tops[1:]], links[np.concatenate([tops[:1], forks])[:-1]] = forks, forks
        cluster = np.full(len(links), -1)
        cluster[1 : len(tree.pins) + len(fork_leaf)] = np.concatenate([leaf, fork_leaf]) if clustered else -1
        tree.connect(links, cluster)

    def run(self, design: Design, context: Context) -> None:
        clusterer = None
        if context.buffering_follows:
            objective = context.objective
            wire = _ZERO_SKEW_WIRE if "snaking" in context.wires.honours else 1.0
            clusterer = Clusterer(
                context.wires.leaf_rc(), objective.menu, objective.forecast(), wire, _ROUNDS[context.effort]
            )
        for done, tree in enumerate(context.trees):
            context.progress(done / len(context.trees))
            leaf, leaf_class = np.zeros(len(tree.terminals), np.int64), [0]
            if clusterer:
                classes, leaf_class = delay_classes(tree, clusterer.prices.pace), []
                for kind in range(classes.max() + 1):
                    nodes = tree.terminals[classes == kind]
                    labels = clusterer.cluster(tree, nodes, self.options.leaf_size, context.start)
                    leaf[classes == kind] = len(leaf_class) + labels
                    leaf_class += [kind] * (labels.max() + 1)
                context.add_metrics({"leaf_clusters": len(leaf_class)})
            self._build(tree, leaf, np.array(leaf_class), clusterer is not None)


def delay_to_embed(context: Context) -> Delay:
    """The delay that the recipe's embedding will balance, so that a topology can price merges alike."""
    asked = (stage["options"].get("delay") for stage in context.recipe["stages"])
    return "path_length" if "path_length" in asked else "elmore"
