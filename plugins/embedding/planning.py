"""What the embeddings share: plan in open space, then fit the plan to obstacles and layers."""

from abc import abstractmethod
from collections.abc import Mapping

import numpy as np
from shapely.geometry.base import BaseGeometry

from clockwright.flow import Context, Stage
from clockwright.flow.db import Array, Design, Kind, Tree

from .maze import Maze, build_maze, open_maze
from .model import Loads, Model
from .regions import children_of, merge_all, place_in_regions, terminal_rows
from .settling import path_lengths, settle
from .walls import unroutable

_REFITS = 2  # each pulls the forks towards where their parents have settled


def make_forks_binary(tree: Tree) -> None:
    """Every Steiner point gets exactly two children, and the root one."""
    children = np.bincount(tree.parent[1:], minlength=len(tree))
    if len(idle := np.flatnonzero((children == 1) & (tree.kind == Kind.STEINER))):
        tree.remove_nodes(idle)
    if children.max() > 2 or children[0] > 1:
        tree.binarize()


def embed_in_regions(tree: Tree, model: Model, loads: Loads) -> None:
    order, children = tree.order(), children_of(tree.parent)
    rows = terminal_rows(tree.x, tree.y, loads, len(tree))
    merge_all(rows, order, children, model)
    place_in_regions(rows, order, children, model, tree.free_root, tree.x, tree.y, tree.length)
    tree.length[:] = np.maximum(tree.length, tree.spans())


def geometry_of(tree: Tree) -> tuple[Array, Array, Array, dict[int, Array]]:
    return tree.x.copy(), tree.y.copy(), tree.length.copy(), dict(tree.paths)


def add_metrics(context: Context, found: Mapping[str, float]) -> None:
    context.metrics |= {key: context.metrics.get(key, 0) + value for key, value in found.items()}


def _fit(design: Design, tree: Tree, model: Model, loads: Loads, maze: Maze) -> None:
    settle(design, tree, model, loads, maze)
    best = geometry_of(tree)
    for _ in range(_REFITS):
        settle(design, tree, model, loads, maze, keep=False)
        best = geometry_of(tree) if tree.length.sum() < best[2].sum() else best
    tree.x, tree.y, tree.length, tree.paths = best


def wire_metrics(tree: Tree) -> dict[str, float]:
    drawn = path_lengths(tree)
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
        if design.technology.clock_pair and context.wires.follows_plan and model.r:
            _fit(design, tree, model, loads, open_maze())
        if not region.is_empty:
            unhindered = tree.length.sum()
            tree.x, tree.y, tree.length, tree.paths = planned
            loads = self.plan_around(design, tree, context, region, loads)
            _fit(design, tree, model, loads, maze)
            add_metrics(context, {"obstacle_um": tree.length.sum() - unhindered})

    def run(self, design: Design, context: Context) -> None:
        region = unroutable(design, context)
        for tree in context.trees:
            self.embed(design, tree, context, region)
            add_metrics(context, wire_metrics(tree))
