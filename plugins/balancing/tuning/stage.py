"""The `tuning` stage."""

import numpy as np
from pydantic import Field

from clockwright.flow import Context, Options, Stage
from clockwright.flow.db import Design, Kind

from ...buffering.van_ginneken import repeater_spacing
from ...tradeoff import make_menu, make_prices

_ROUNDS = {"low": 12, "normal": 24, "high": 80}
_FULL_STRIDE = 0.15  # of the best repeater spacing
_LAST_PACE = 0.01  # of the full stride
_SIZING_PACE = 0.12  # below this, cells stay as they are and the wires close what rounding them left


def _pace(done: int, rounds: int) -> float:
    """The stride as a share of the full one. While a limit is missed, the latter half of the rounds is run again."""
    place = done if done < rounds else done - rounds + rounds // 2
    return float(_LAST_PACE ** ((place / (rounds - 1)) ** 2))


class TuningOptions(Options):
    rounds: int | None = Field(
        None,
        ge=2,
        le=1000,
        description="Each times the tree and solves for a step; by default 12, 24 or 80, by effort",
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
        from .freedom import Freedom, Step
        from .goals import pose_goals, score, too_slow
        from .linear import Program

        if not (design.repeaters and any((tree.kind == Kind.SINK).any() for tree in context.trees)):
            return
        menu, (r, c), before = make_menu(design), design.wire_rc(), context.timing()
        prices, rounds = make_prices(design, menu), self.options.rounds or _ROUNDS[context.effort]
        best = now = score(before, prices)
        keep = design.checkpoint()
        freedom, full = Freedom(design, context, menu), _FULL_STRIDE * repeater_spacing(menu, r / 1000, c)
        caution, last = np.ones((freedom.network.size, 4)), np.zeros((freedom.network.size, 4))
        slow_for = np.zeros(freedom.network.size, np.int64)  # rounds in a row
        for done in range(2 * rounds - rounds // 2):
            if done == rounds and not (best[0] or (now[0] and now[1] < best[1])):
                break
            context.progress(min(done / rounds, 1.0))
            pace, program = _pace(done, rounds), Program()
            stride = full * pace * caution[:, :3] * (1, 1, 2)
            slow_for = (slow_for + 1) * too_slow(freedom.network, context.timing())
            short = slow_for > 1
            resize = short | ((caution[:, 3] > 0.3) & (pace > _SIZING_PACE))
            step = Step(freedom, program, stride, resize, pace)
            pose_goals(step, program, context.timing(), prices, pace)
            solution = program.solve()
            if solution is not None and step.round_sizes(program, solution, short):
                solution = program.solve()  # the wires make up for the rounding
            if solution is None:
                break
            change = step.take(solution)
            # What swings back and forth is near its best, so it takes shorter steps.
            caution, last = np.clip(np.where(change * last < -1e-9, 0.5, 1.25) * caution, 0.2, 1), change
            if (now := score(context.timing(), prices)) < best:
                best, keep = now, design.checkpoint()
        keep()
        for tree in context.trees if not freedom.pinned else ():
            drop_empty_pieces(tree)
        context.metrics["before"] = {**before.overall, "latency_range_ps": before.latency_range}
