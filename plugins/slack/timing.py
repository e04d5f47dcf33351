"""The `paths` stage."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import compress

import numpy as np
from pydantic import Field, model_validator

from clockwright.flow import (
    Context,
    Costs,
    InputError,
    Options,
    PathQuery,
    RecipePath,
    Stage,
    Term,
)
from clockwright.flow.db import Array, Design, Paths, SlackFigures
from clockwright.flow.timing import Timing

from .opensta import find_timer
from .options import ScheduleOptions
from .scheduling import SkewSchedule
from .table import merged, node_names, without_pairs

_PROBED = 0.25  # of the reach: a probe is near the final schedule, so fewer pairs matter
_MANY_SINKS = 1200  # a probe then costs half as much as a whole balanced tree
_SURPRISE = 0.001  # of the period: a probe that finds no more than this is the last


class PathOptions(Options):
    provider: str = Field("opensta", description="`opensta`, `file`, or a plugin's")
    program: str | None = Field(None, description="OpenSTA or OpenROAD; by default openroad, or else sta")
    file: RecipePath | None = Field(None, description="The paths, for the provider `file`")
    probes: int | None = Field(
        None,
        ge=0,
        le=100,
        description="Trial schedules to time, each for the paths that it would make critical; by default 2, "
        f"or 1 past {_MANY_SINKS:,} sinks",
    )

    @model_validator(mode="after")
    def _file_for_its_provider(self) -> "PathOptions":
        if self.provider in ("opensta", "file") and (self.provider == "file") != bool(self.file):
            raise ValueError("give both `provider: file` and `file`, or neither")
        return self


def _shortfall(design: Design, timing: Timing) -> float:
    """The period, with the negative slack of setup and hold shared out over the endpoints.

    A tree whose worst slack is under the balanced tree's loses to it, whatever else it gains.
    """
    paths = design.paths
    assert paths is not None
    now, balanced = paths.figures(paths.pin_arrivals(timing.views[0].trees)), SlackFigures.of(paths.balanced)
    if now.worst < balanced.worst:
        return np.inf
    shared = -(now.total_negative + now.hold_total_negative) / len(paths.endpoints)
    return paths.period * float(np.exp(np.clip((shared - now.worst) / paths.period, -20, 20)))


def _latencies(paths: Paths, timing: Timing) -> list[dict[str, float]]:
    """For each corner. A schedule keeps the mean of the sinks, so these hold for its trial too."""
    views = {view.corner: view for view in reversed(timing.views)}
    found = []
    for corner in dict.fromkeys(view.corner for view in timing.views):
        outside = paths.outside(paths.pin_arrivals(views[corner].trees)).tolist()
        found.append(dict(compress(zip(paths.clocks.tolist(), outside, strict=False), paths.follows >= 0)))
    return found


def _schedule_options(context: Context) -> ScheduleOptions | None:
    given = (stage["options"] for stage in context.recipe["stages"] if stage["use"] == SkewSchedule.name)
    return next(map(ScheduleOptions.model_validate, given), None)


def _summary(paths: Paths) -> str:
    def told(figures: SlackFigures) -> str:
        return (
            f"worst {figures.worst:.1f} ps, total negative {figures.total_negative:.1f} ps, "
            f"worst hold {figures.hold_worst:.1f} ps"
        )

    if paths.target.any():
        return f"slack: {told(paths.figures(paths.timed))}; balanced, {told(SlackFigures.of(paths.balanced))}"
    return f"slack: {told(paths.figures(paths.timed))}; this is the balanced tree"


class TimePaths(Stage):
    """Finds the critical data paths and their slacks. A repeated group that holds it keeps the most slack."""

    name = "time_paths"
    kind = "paths"
    needs = ("cells",)
    Options = PathOptions
    options: PathOptions

    def picks(self) -> Mapping[str, list[str]]:
        if self.options.provider == "opensta":
            find_timer(self.options.program)
        return {"path_providers": [self.options.provider]}

    def ranking(self) -> Term:
        return Term("slack", lambda design: Costs(), _shortfall)

    def _timed(self, design: Design, context: Context, paths: Paths, built: Array) -> Paths:
        from .planning import make_plan  # its solver is slow to import

        provider, given = context.offered("path_providers", self.options.provider), _schedule_options(context)
        schedule = given or ScheduleOptions()
        names, reach = node_names(design, paths), sum(schedule.limits(paths.period))
        timed_at, latencies = 0 * built if provider.ideal else built, _latencies(paths, context.timing())
        # Later rounds learn from the trees that they build.
        usual = 1 if paths.is_sink.sum() > _MANY_SINKS else 2
        wanted = usual if self.options.probes is None else self.options.probes
        probes = 0 if provider.ideal or paths.timings or not given else wanted
        with provider.open(design, context, self.options) as ask:
            pairs = list(ask(PathQuery(latencies, {}, reach)))
            if not any(pair.check == "setup" for pair in pairs):
                raise InputError(f"the provider '{provider.name}' found no path with a setup check")
            paths = merged(paths, names, pairs, timed_at)
            for done in range(probes):
                context.progress((done + 1) / (probes + 1))
                plan = make_plan(design, paths, built, schedule)
                trial = np.where(paths.is_sink, plan.arrivals, built)
                shifts = dict(compress(zip(names, (trial - built).tolist(), strict=False), paths.is_sink))
                expected = paths.endpoint_slacks(trial)
                paths = merged(paths, names, ask(PathQuery(latencies, shifts, _PROBED * reach)), trial)
                found = paths.endpoint_slacks(trial)[:, : expected.shape[1]]
                paths = merged(paths, names, pairs, built)  # the built tree has the last word
                if (found >= expected - _SURPRISE * paths.period).all():
                    break
        return paths

    def run(self, design: Design, context: Context) -> None:
        from .planning import find_bound

        paths = design.paths or without_pairs(design)
        built = paths.pin_arrivals(context.timing().views[0].trees)
        if not (paths.timings and np.array_equal(built, paths.timed)):  # or else the round changed nothing
            paths = self._timed(design, context, paths, built)
        balanced = paths.balanced if paths.timings else paths.endpoint_slacks(built)
        design.paths = paths = replace(paths, timed=built, balanced=balanced, timings=paths.timings + 1)
        context.metrics |= {
            "pairs": len(paths.base),
            "endpoints": len(paths.endpoints),
            "bound": find_bound(design, paths, built, _schedule_options(context) or ScheduleOptions()),
            "summary": _summary(paths),
        }
