"""The Monte Carlo stage."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from clockwright.flow import Context, Options, Stage
from clockwright.flow.db import Array, Design, Kind
from clockwright.flow.timing import Timing
from clockwright.flow.toolkit import RCForest, flatten, nearest

from .sampling import arrival_shifts, draw_shifts
from .sharing import shared_path

_BATCH_VALUES = 1_000_000  # points times dies, held at once
_BINS = 24
_LIMIT_TOLERANCE_PS = 1e-3


class MonteCarloOptions(Options):
    samples: int = Field(1000, ge=2, le=1_000_000, description="How many dies to draw")


class _Group(NamedTuple):
    """Sinks of one clock that are balanced against each other."""

    clock: str
    window: str | int
    points: Array
    arrival: Array  # [view, sink], with the delay inside the sink
    offset: Array
    neighbour: Array  # for each sink, the nearest other; empty if there is only one


def _groups(design: Design, network: RCForest, timing: Timing) -> list[_Group]:
    found = []
    for group in timing.groups:
        arrival = np.array([group.arrivals(view) for view in timing.views])
        if (timed := np.isfinite(arrival).all(axis=0)).any():
            places = group.gather([np.stack([tree.x, tree.y], axis=1) for tree in design.trees])[timed]
            points, neighbour = group.gather(network.point_of)[timed], nearest(places, 1)[1].ravel()
            found.append(
                _Group(group.clock, group.window, points, arrival[:, timed], group.offset[timed], neighbour)
            )
    return found


def _distribution(values: Array, nominal: float, limit: float | None) -> dict[str, Any]:
    counts, edges = np.histogram(values, _BINS, (values.min(), values.max() + 1e-6))
    return {
        "nominal_ps": nominal,
        "mean_ps": values.mean(),
        "sigma_ps": values.std(ddof=1),
        **{f"p{rank}_ps": np.percentile(values, rank) for rank in (50, 95, 99)},
        "max_ps": values.max(),
        "limit_ps": limit,
        "yield": None if limit is None else (values <= limit + _LIMIT_TOLERANCE_PS).mean(),
        "histogram": {"edges_ps": edges, "counts": counts},
    }


def _jitter_by_depth(design: Design) -> list[dict[str, Any]]:
    paths = zip(design.trees, design.stage_counts(), strict=True)
    depths, sinks = np.unique(
        np.concatenate([count[tree.kind == Kind.SINK] for tree, count in paths]), return_counts=True
    )
    return [
        {"cells": depth, "sinks": count, "jitter_ps": design.variation.stage_jitter * np.sqrt(depth)}
        for depth, count in zip(depths, sinks, strict=True)
    ]


def _neighbours(network: RCForest, groups: list[_Group], squares: list[Array]) -> dict[str, float] | None:
    if not groups:
        return None
    shared = np.concatenate([shared_path(network, g.clock, g.points, g.points[g.neighbour]) for g in groups])
    sigma = np.sqrt(np.concatenate(squares))
    return {
        "mean_shared": shared.mean(),
        "p5_shared": np.percentile(shared, 5),
        "least_shared": shared.min(),
        "mean_sigma_ps": sigma.mean(),
        "max_sigma_ps": sigma.max(),
    }


class MonteCarlo(Stage):
    """Draws dies with global and local variation, and reports skew, latency, yield, jitter and shared path."""

    name = "monte_carlo"
    kind = "analysis"
    Options = MonteCarloOptions
    options: MonteCarloOptions

    def run(self, design: Design, context: Context) -> None:
        if not any(len(tree.sinks) for tree in design.trees):
            return
        timing, samples, rng = context.timing(), self.options.samples, np.random.default_rng(context.seed)
        network = flatten(design, context.wires, timing)
        groups = _groups(design, network, timing)
        skew, latency = np.zeros(samples), np.zeros(samples)
        squares = [np.zeros(len(group.neighbour)) for group in groups]
        batch = max(_BATCH_VALUES // len(network.net), 8)
        for first in range(0, samples, batch):
            context.progress(first / samples)
            dies = slice(first, min(first + batch, samples))
            shifts = draw_shifts(network, design.variation, rng, dies.stop - first)
            sides = defaultdict[object, list[Array]](list)
            for group, square in zip(groups, squares, strict=True):
                moved = arrival_shifts(network, group.clock, shifts, group.points)
                if len(square):
                    square += np.square(moved - moved[group.neighbour]).sum(axis=1) / samples
                # As in every figure of a run, a die counts as the worst of the drawings and corners.
                for view, nominal in enumerate(group.arrival):
                    arrival = nominal[:, None] + moved
                    latency[dies] = np.maximum(latency[dies], arrival.max(axis=0))
                    against = arrival - group.offset[:, None]
                    sides[group.window, view] += [against.min(axis=0), against.max(axis=0)]
            skew[dies] = np.max([skew[dies], *(np.ptp(found, axis=0) for found in sides.values())], axis=0)
        figures, met = {}, []
        for name, values in (("skew", skew), ("latency", latency)):
            limit = getattr(design.limits, name)
            figures[name] = _distribution(values, timing.overall[f"{name}_ps"], limit)
            if limit is not None:
                met.append(values <= limit + _LIMIT_TOLERANCE_PS)
        context.metrics |= {
            "samples": samples,
            **figures,
            "yield": np.all(met, axis=0).mean() if met else None,
            "jitter_by_depth": _jitter_by_depth(design),
            "neighbours": _neighbours(network, [group for group in groups if len(group.neighbour)], squares),
        }
