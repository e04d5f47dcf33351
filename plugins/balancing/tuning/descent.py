"""The sequence of steps: bold ones that resize cells, then careful ones that only move wires."""

import numpy as np

from clockwright.flow import Context
from clockwright.flow.db import Array, Design
from clockwright.flow.toolkit import Program, make_menu, make_prices, repeater_spacing

from .freedom import Freedom, Step
from .goals import pose_goals, score, too_slow

_FULL_STRIDE = 0.15  # of the best repeater spacing
_LAST_PACE = 0.01  # of the full stride
_SIZING_PACE = 0.12  # below this, cells stay as they are and the wires close what rounding them left
_CLOSING_PACE, _LEAST_PACE = 0.3, 0.005
_FOLLOWING = (1, 0.4, 0.15, 0.05)  # of a closing step
_WORTH_A_STEP = 1e-3  # of the cost


def _pace(done: int, rounds: int) -> float:
    """The stride as a share of the full one. While a limit is missed, the latter half of the rounds is run again."""
    place = done if done < rounds else done - rounds + rounds // 2
    return float(_LAST_PACE ** ((place / (rounds - 1)) ** 2))


class Descent:
    """Each method leaves the design at the best that was seen."""

    def __init__(self, design: Design, context: Context) -> None:
        self._design, self._context = design, context
        menu, (r, c) = make_menu(design), design.wire_rc()
        self._prices = make_prices(design, menu)
        self.freedom = Freedom(design, context, menu)
        self._best, self._restore = score(design, context.timing(), self._prices), design.checkpoint()
        self._full = _FULL_STRIDE * repeater_spacing(menu, r / 1000, c) * np.array((1, 1, 2))
        self._none = np.zeros(self.freedom.network.size, bool)

    def _step(self, pace: float, caution: Array, resize: Array, short: Array) -> Array | None:
        """The changes made, or None if the program has no solution."""
        program = Program()
        step = Step(self.freedom, program, self._full * pace * caution[:, :3], resize, pace)
        pose_goals(step, program, self._context.timing(), self._prices, pace)
        solution = program.solve()
        if solution is not None and step.round_sizes(program, solution, short):
            solution = program.solve()  # the wires make up for the rounding
        return None if solution is None else step.take(solution)

    def _judge(self) -> tuple[float, float]:
        if (now := score(self._design, self._context.timing(), self._prices)) < self._best:
            self._best, self._restore = now, self._design.checkpoint()
        return now

    def explore(self, rounds: int) -> None:
        """Every step is taken, even for the worse, and the strides shrink on a schedule."""
        network, now = self.freedom.network, self._best
        caution, last = np.ones((network.size, 4)), np.zeros((network.size, 4))
        slow_for = np.zeros(network.size, np.int64)  # rounds in a row
        for done in range(2 * rounds - rounds // 2):
            if done == rounds and not (self._best[0] or (now[0] and now[1] < self._best[1])):
                break
            self._context.progress(min(done / rounds, 1.0))
            pace = _pace(done, rounds)
            slow_for = (slow_for + 1) * too_slow(network, self._context.timing())
            short = slow_for > 1
            resize = short | ((caution[:, 3] > 0.3) & (pace > _SIZING_PACE))
            if (change := self._step(pace, caution, resize, short)) is None:
                break
            # What swings back and forth is near its best, so it takes shorter steps.
            caution, last = np.clip(np.where(change * last < -1e-9, 0.5, 1.25) * caution, 0.2, 1), change
            now = self._judge()
        self._restore()

    def close(self, rounds: int) -> None:
        """A trust region: a late resizing can leave more skew than the schedule's last strides can take up."""
        pace, caution = _CLOSING_PACE, np.ones((self.freedom.network.size, 4))
        while rounds > 0 and pace > _LEAST_PACE:
            before = self._best
            # A long step leaves errors of its own, so shorter ones follow it before it is given up.
            for share in _FOLLOWING:
                rounds -= 1
                if self._step(pace * share, caution, self._none, self._none) is not None:
                    self._judge()
                if self._best < before:
                    break
            self._restore()
            gained = self._best[0] < before[0] or self._best[1] < (1 - _WORTH_A_STEP) * before[1]
            pace = pace if gained else pace / 3
