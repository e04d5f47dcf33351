"""The `tuning` stage."""

from pydantic import Field

from clockwright.flow import Context, Options, Stage
from clockwright.flow.db import Design

_ROUNDS = {"low": 12, "normal": 24, "high": 80}


class TuningOptions(Options):
    rounds: int | None = Field(
        None,
        ge=2,
        le=1000,
        description="Steps that may resize cells, before those on wires alone; by default 12, 24 or 80, by effort",
    )


class Tuning(Stage):
    """Sizes and slides cells, and snakes and narrows wires, by linear programs with the timer in the loop."""

    name = "tuning"
    kind = "balancing"
    needs = ("planned wires", "cells")
    Options = TuningOptions
    options: TuningOptions

    def run(self, design: Design, context: Context) -> None:
        # SciPy is slow to import, and every run loads this module.
        from .chains import drop_empty_pieces
        from .descent import Descent

        if not (design.repeaters and any(len(tree.sinks) for tree in context.trees)):
            return
        before, descent = context.timing(), Descent(design, context)
        rounds = self.options.rounds or _ROUNDS[context.effort]
        descent.explore(rounds)
        descent.close(rounds)
        for tree in context.trees if not descent.freedom.pinned else ():
            drop_empty_pieces(tree)
        context.metrics["before"] = {**before.overall, "latency_range_ps": before.latency_range}
