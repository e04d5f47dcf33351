"""What the embeddings share: plan in open space, then fit the plan to obstacles and layers."""

from abc import abstractmethod

import numpy as np
from shapely.geometry.base import BaseGeometry

from clockwright.flow import Context, Stage
from clockwright.flow.db import Array, Design, Tree
from clockwright.flow.toolkit import KeepOut
from clockwright.flow.toolkit.dme import Loads, Model, children_of, place_in_regions, terminal_rows
from clockwright.flow.toolkit.maze import Maze, build_maze, open_maze

from .clipping import merge_around
from .settling import settle

FREE = KeepOut(np.zeros((0, 4)), np.zeros((0, 4)))
_REFITS = 2  # each pulls the forks towards where their parents have settled


def embed_in_regions(
    tree: Tree, model: Model, loads: Loads, blocked: KeepOut = FREE, leaf_cap: float = 0.0
) -> dict[str, float]:
    """The tree must be binary. With a `leaf_cap`, each leaf cluster is seen from above as a cell's input."""
    order, children = tree.order(), children_of(tree.parent)
    rows = terminal_rows(tree.x, tree.y, loads, len(tree))
    leaf_top = (tree.cluster >= 0) & (tree.cluster != tree.cluster[tree.parent])
    clipped, moved = merge_around(
        rows, order, children, model, leaf_top * leaf_cap, leaf_top | (tree.cluster < 0), blocked
    )
    place_in_regions(rows, order, children, model, tree.free_root, tree.x, tree.y, tree.length)
    tree.length[:] = np.maximum(tree.length, tree.spans())
    return {"clipped_loci": clipped, "moved_loci": moved}


def geometry_of(tree: Tree) -> tuple[Array, Array, Array, dict[int, Array]]:
    return tree.x.copy(), tree.y.copy(), tree.length.copy(), dict(tree.paths)


def _fit(design: Design, tree: Tree, model: Model, loads: Loads, maze: Maze) -> None:
    settle(design, tree, model, loads, maze)
    best = geometry_of(tree)
    for _ in range(_REFITS):
        settle(design, tree, model, loads, maze, keep=False)
        best = geometry_of(tree) if tree.length.sum() < best[2].sum() else best
    tree.x, tree.y, tree.length, tree.paths = best


def wire_metrics(tree: Tree) -> dict[str, float]:
    drawn = tree.path_lengths()
    return {"snaking_um": float((tree.length - drawn).sum()), "planned_um": float(tree.length.sum())} | (
        {"detour_um": float((drawn - tree.spans()).sum())} if tree.paths else {}
    )


class PlannedEmbedding(Stage):
    kind = "embedding"

    @abstractmethod
    def plan(self, design: Design, tree: Tree, context: Context) -> tuple[Model, Loads]:
        """Embed the tree in open space on one kind of wire. Returns what has to stay in balance."""

    def plan_around(
        self, design: Design, tree: Tree, context: Context, region: BaseGeometry, loads: Loads
    ) -> Loads:
        """A chance to plan again with the obstacles in view. Returns the loads for the nodes that the tree has then."""
        return loads

    def embed(self, design: Design, tree: Tree, context: Context, region: BaseGeometry) -> None:
        maze, tree.paths = build_maze(design, tree, region), {}
        model, loads = self.plan(design, tree, context)
        planned = geometry_of(tree)
        if design.technology.clock_pair and "paths" in context.wires.honours and model.r:
            _fit(design, tree, model, loads, open_maze())
        if not region.is_empty:
            unhindered = tree.length.sum()
            tree.x, tree.y, tree.length, tree.paths = planned
            loads = self.plan_around(design, tree, context, region, loads)
            _fit(design, tree, model, loads, maze)
            context.add_metrics({"obstacle_um": tree.length.sum() - unhindered})

    def run(self, design: Design, context: Context) -> None:
        region = context.wires.obstacles()
        for tree in context.trees:
            self.embed(design, tree, context, region)
            context.add_metrics(wire_metrics(tree))
