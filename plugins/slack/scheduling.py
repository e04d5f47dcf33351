"""The `schedule` stage."""

from dataclasses import replace

import numpy as np

from clockwright.flow import Context, InputError, Stage
from clockwright.flow.db import Design

from .planning import ScheduleOptions, make_plan


class SkewSchedule(Stage):
    """Gives each sink the offset and the window that lead to the least period, then to the least negative slack.

    In a repeated group, it does nothing until the paths have been timed, so the first round builds a balanced tree.
    """

    name = "skew_schedule"
    kind = "schedule"
    Options = ScheduleOptions
    options: ScheduleOptions

    def run(self, design: Design, context: Context) -> None:
        if (paths := design.paths) is None:
            if "data paths" not in context.to_come:
                raise InputError("the stage skew_schedule needs the data paths: add the stage time_paths")
            return
        # Each round has the next seed, and one that lost has left no timing. After each loss, ask for half as much.
        lost = max(context.seed - context.recipe["seed"] - int(paths.timings), 0)
        arrivals = paths.pin_arrivals(context.timing().views[0].trees)
        plan = make_plan(design, paths, arrivals, self.options, 0.5**lost)
        design.paths = replace(paths, target=plan.target, earliest=plan.earliest, latest=plan.latest)
        ends = np.cumsum([len(tree.terminals) for tree in design.trees])[:-1]
        for tree, offsets in zip(design.trees, np.split(paths.home + plan.target, ends), strict=True):
            tree.offset[tree.terminals] = offsets
        context.metrics |= {
            "zero_skew": paths.described(paths.figures(plan.zero_skew)),
            "promised": paths.described(paths.figures(plan.arrivals)),
            "moved_sinks": np.count_nonzero(plan.target),
            "earliest_ps": plan.target.min(),
            "latest_ps": plan.target.max(),
        }
