"""The deferred-merge embedding stage."""

import numpy as np
import shapely
from pydantic import Field
from shapely.geometry.base import BaseGeometry

from clockwright.flow import Context, Options
from clockwright.flow.db import Design, Tree
from clockwright.flow.toolkit import KeepOut, buffer_keep_out, keep_out
from clockwright.flow.toolkit.dme import (
    LENGTH_ONLY,
    Delay,
    Loads,
    Model,
    balance_problem,
    equal_loads,
    make_forks_binary,
    to_go_round,
)
from clockwright.flow.toolkit.maze import build_maze

from .merging import Subtrees, merge_upwards, place_downwards
from .planning import PlannedEmbedding, embed_in_regions, wire_metrics
from .settling import settle


def embed(
    design: Design, tree: Tree, blocked: KeepOut, buffered: bool, delay: Delay = "elmore"
) -> tuple[Subtrees, int, int]:
    """For zero skew. Returns the subtrees with their loci, how many loci were clipped, and how many had to move."""
    tree.binarize()
    order, u, v = tree.order(), tree.x + tree.y, tree.x - tree.y
    model, loads = balance_problem(design, tree, delay, buffered)
    behind = np.zeros(len(tree)) if buffered else np.where(tree.served > 0, loads.late, np.nan)
    subtrees = Subtrees(np.stack([u, u, v, v], axis=1), behind, loads.cap, np.zeros(len(tree)))
    leaf_top = (tree.cluster >= 0) & (tree.cluster != tree.cluster[tree.parent])
    buffer_cap = np.where(leaf_top, np.median([r.cap for r in design.repeaters]) if buffered else 0.0, 0.0)
    counts = merge_upwards(
        order, tree.parent, subtrees, model, buffer_cap, leaf_top | (tree.cluster < 0), blocked
    )
    if tree.free_root:
        u1, u2, v1, v2 = subtrees.locus[0]
        tree.x[0], tree.y[0] = (u1 + u2 + v1 + v2) / 4, (u1 + u2 - v1 - v2) / 4
    place_downwards(order, tree.parent, subtrees.locus, tree.x, tree.y, len(tree.pins))
    tree.length[:] = np.maximum(subtrees.length, tree.spans())
    return subtrees, *counts


def spell_out_elbows(tree: Tree, region: BaseGeometry) -> None:
    """Without a path, cells are tried along the straight line, which may cut the corner that the elbow clears."""
    ends = np.stack([tree.x, tree.y], axis=1)
    lines = shapely.linestrings(np.stack([ends[np.maximum(tree.parent, 0)], ends], axis=1))
    for node in np.flatnonzero(shapely.crosses(lines, region)).tolist():
        start, end = ends[tree.parent[node]], ends[node]
        tree.paths.setdefault(node, np.array([start, (end[0], start[1]), end]))


class DelayOptions(Options):
    delay: Delay = Field(
        "elmore", description="What is balanced: `elmore` to `limits.skew`, or `path_length` exactly"
    )


class Dme(PlannedEmbedding):
    """Deferred-merge embedding: the least wire for zero or bounded skew, round macros and blockages."""

    name = "dme"
    Options = DelayOptions
    options: DelayOptions

    def plan(self, design: Design, tree: Tree, context: Context) -> tuple[Model, Loads]:
        make_forks_binary(tree)
        buffered = context.buffering_follows
        model, loads = balance_problem(design, tree, self.options.delay, buffered)
        if model.bound > 0:
            embed_in_regions(tree, model, loads)
        else:
            embed(design, tree, keep_out(shapely.Polygon()), buffered, self.options.delay)
        return model, loads

    def run(self, design: Design, context: Context) -> None:
        if not context.buffering_follows:
            super().run(design, context)
            return
        region = to_go_round(design, context.trees, context.wires, context.buffering_follows)
        blocked = buffer_keep_out(design, region)
        for tree in context.trees:
            if self.options.delay == "path_length" and not region.is_empty:
                # A buffered wire's delay grows with its length, so detours are balanced like any other wire.
                self.embed(design, tree, context, region)
                spell_out_elbows(tree, region)
                context.add_metrics(wire_metrics(tree))
                continue
            _, clipped, moved = embed(design, tree, blocked, True, self.options.delay)
            if not region.is_empty:
                # Cells will make up for the detours, and the forks have to stay where a cell fits.
                unrouted = tree.length.sum()
                settle(design, tree, LENGTH_ONLY, equal_loads(len(tree)), build_maze(design, tree, region))
                context.add_metrics({"obstacle_um": tree.length.sum() - unrouted})
            context.add_metrics({"clipped_loci": clipped, "moved_loci": moved, **wire_metrics(tree)})

    def plan_around(
        self, design: Design, tree: Tree, context: Context, region: BaseGeometry, loads: Loads
    ) -> Loads:
        if self.options.delay == "path_length" or not design.limits.skew:
            buffered = context.buffering_follows
            _, clipped, moved = embed(design, tree, keep_out(region), buffered, self.options.delay)
            context.add_metrics({"clipped_loci": clipped, "moved_loci": moved})
        return loads
