"""The sequence of steps: bold ones that resize cells, then careful ones that only move wires."""

import numpy as np

from clockwright.flow import Context
from clockwright.flow.db import Array, Design
from clockwright.flow.toolkit import Best, Program, repeater_spacing

from .freedom import Freedom, Step
from .goals import SLEW_KEPT, pose_goals, too_slow

_FULL_STRIDE = 0.15  # of the best repeater spacing
_LAST_PACE = 0.01  # of the full stride
_SIZING_PACE = 0.12  # below this, cells stay as they are and the wires close what rounding them left
_CLOSING_PACE, _LEAST_PACE = 0.3, 0.005
_FOLLOWING = (1, 0.4, 0.15, 0.05)  # of a closing step
_WORTH_A_STEP = 1e-3  # off the cost


def _pace(done: int, rounds: int) -> float:
    """The stride as a share of the full one. While a limit is missed, the latter half of the rounds is run again."""
    place = done if done < rounds else done - rounds + rounds // 2
    return float(_LAST_PACE ** ((place / (rounds - 1)) ** 2))


class Descent:
    """Each method leaves the design at the best that was seen."""

    def __init__(self, design: Design, context: Context) -> None:
        self._context, self._objective, (r, c) = context, context.objective, design.wire_rc()
        menu, slew = self._objective.menu, self._objective.limits.slew
        self.freedom = Freedom(design, context, menu)
        self._best = Best(self._objective.within(slew=slew and slew * SLEW_KEPT))
        self._full = _FULL_STRIDE * repeater_spacing(menu, r / 1000, c) * np.array((1, 1, 2))
        self._none = np.zeros(self.freedom.network.size, bool)

    def _step(self, pace: float, caution: Array, resize: Array, short: Array) -> Array | None:
        """The changes made, or None if the program has no solution."""
        program = Program()
        step = Step(self.freedom, program, self._full * pace * caution[:, :3], resize, pace)
        pose_goals(step, program, self._objective, pace)
        solution = program.solve("highs-ipm")
        if solution is not None and step.round_sizes(program, solution, short):
            solution = program.solve("highs-ipm")  # the wires make up for the rounding
        return None if solution is None else step.take(solution)

    def explore(self, rounds: int) -> None:
        """Every step is taken, even for the worse, and the strides shrink on a schedule."""
        network, best = self.freedom.network, self._best
        caution, last = np.ones((network.size, 4)), np.zeros((network.size, 4))
        slow_for = np.zeros(network.size, np.int64)  # rounds in a row
        for done in range(2 * rounds - rounds // 2):
            if done == rounds and not (best.verdict.missed or best.latest.cost < best.verdict.cost):
                break
            self._context.progress(min(done / rounds, 1.0))
            pace = _pace(done, rounds)
            slow_for = (slow_for + 1) * too_slow(network, self._context.timing(), self._objective.limits.slew)
            short = slow_for > 1
            resize = short | ((caution[:, 3] > 0.3) & (pace > _SIZING_PACE))
            if (change := self._step(pace, caution, resize, short)) is None:
                break
            # What swings back and forth is near its best, so it takes shorter steps.
            caution, last = np.clip(np.where(change * last < -1e-9, 0.5, 1.25) * caution, 0.2, 1), change
            best.offer()
        best.restore()

    def close(self, rounds: int) -> None:
        """A trust region: a late resizing can leave more skew than the schedule's last strides can take up."""
        pace, caution = _CLOSING_PACE, np.ones((self.freedom.network.size, 4))
        while rounds > 0 and pace > _LEAST_PACE:
            before = self._best.verdict
            # A long step leaves errors of its own, so shorter ones follow it before it is given up.
            for share in _FOLLOWING:
                rounds -= 1
                if (
                    self._step(pace * share, caution, self._none, self._none) is not None
                    and self._best.offer()
                ):
                    break
            self._best.restore()
            gained = self._best.verdict < before._replace(cost=before.cost - _WORTH_A_STEP)
            pace = pace if gained else pace / 3
