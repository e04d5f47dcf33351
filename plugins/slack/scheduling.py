"""The `schedule` stage."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from clockwright.flow import Context, InputError, Stage
from clockwright.flow.db import Design

from .options import ScheduleOptions


def _derate(design: Design) -> float:
    """Of the SDC's derates that hold for the whole design's clock paths."""
    found = {"-early": 1.0, "-late": 1.0}
    for words in (c.words for c in design.sdc_commands if c.name == "set_timing_derate"):
        values = [word for word in words if not (isinstance(word, str) and word.startswith("-"))]
        if len(values) == 1 and isinstance(values[0], str) and not {"-data", "-cell_check"} & set(words):
            with suppress(ValueError):  # the timer will say what is wrong
                found |= dict.fromkeys([flag for flag in found if flag in words] or found, float(values[0]))
    return max(found["-late"] - found["-early"], 0.0) / 2


class SkewSchedule(Stage):
    """Gives each sink the offset and the window that lead to the least period, then to the least negative slack.

    In a repeated group, it does nothing until the paths have been timed, so the first round builds a balanced tree.
    """

    name = "skew_schedule"
    kind = "schedule"
    Options = ScheduleOptions
    options: ScheduleOptions

    def run(self, design: Design, context: Context) -> None:
        from .planning import make_plan  # its solver is slow to import

        if (paths := design.paths) is None:
            if "data paths" not in context.to_come:
                raise InputError("the stage skew_schedule needs the data paths: add the stage time_paths")
            return
        # Each round has the next seed, and one that lost has left no timing. After each loss, ask for half as much.
        lost = max(context.seed - context.recipe["seed"] - int(paths.timings), 0)
        arrivals = paths.pin_arrivals(context.timing().views[0].trees)
        plan = make_plan(design, paths, arrivals, self.options, 0.5**lost)
        means = np.bincount(paths.clock, plan.zero_skew * paths.is_sink) / np.bincount(
            paths.clock, paths.is_sink
        ).clip(1)
        design.paths = replace(
            paths, target=plan.target, earliest=plan.earliest, latest=plan.latest, reach=plan.reach,
            level=plan.zero_skew - means[paths.clock], margins=plan.margins, derate=_derate(design),
        )  # fmt: skip
        if context.objective.paths is None:  # no term prices slack, so the targets must do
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
