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

from .planning import FREE, PlannedEmbedding, embed_in_regions, wire_metrics
from .settling import settle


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

    def _embed(self, design: Design, tree: Tree, context: Context, blocked: KeepOut) -> dict[str, float]:
        tree.binarize()
        model, loads = balance_problem(design, tree, self.options.delay, context.buffering_follows)
        if not context.buffering_follows:
            return embed_in_regions(tree, model, loads, blocked)
        cap = float(np.median([repeater.cap for repeater in design.repeaters]))
        return embed_in_regions(tree, model, equal_loads(len(tree))._replace(cap=loads.cap), blocked, cap)

    def plan(self, design: Design, tree: Tree, context: Context) -> tuple[Model, Loads]:
        make_forks_binary(tree)
        self._embed(design, tree, context, FREE)
        return balance_problem(design, tree, self.options.delay, context.buffering_follows)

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
            context.add_metrics(self._embed(design, tree, context, blocked))
            if not region.is_empty:
                # Cells will make up for the detours, and the forks have to stay where a cell fits.
                unrouted = tree.length.sum()
                settle(design, tree, LENGTH_ONLY, equal_loads(len(tree)), build_maze(design, tree, region))
                context.add_metrics({"obstacle_um": tree.length.sum() - unrouted})
            context.add_metrics(wire_metrics(tree))

    def plan_around(
        self, design: Design, tree: Tree, context: Context, region: BaseGeometry, loads: Loads
    ) -> Loads:
        if self.options.delay == "path_length" or not design.limits.skew:
            context.add_metrics(self._embed(design, tree, context, keep_out(region)))
        return loads
