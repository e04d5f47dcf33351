"""The objective's terms for slack. Each is a constant until the paths have a schedule."""

from collections.abc import Callable

from clockwright.flow import Costs, Term
from clockwright.flow.db import Design, Paths, SlackFigures
from clockwright.flow.timing import typical_slew

_PERIOD_SPAN = 0.3  # of the period: a gain of 1% of the period is so a gain of about 3% of the figure
_NEGATIVE_FLOOR = 0.15  # of the balanced tree's
_HOLD_FLOOR = 0.02  # of the sinks, each short by a slew


def _term(name: str, costs: Callable[[Design, Paths], Costs]) -> Term:
    return Term(name, lambda d: costs(d, d.paths) if d.paths and d.paths.is_scheduled else Costs(fixed=1))


def _period(design: Design, paths: Paths) -> Costs:
    balanced = paths.margins[0] - SlackFigures.of(paths.balanced).worst
    return Costs(worst_setup=1, fixed=_PERIOD_SPAN * paths.period - balanced)


def _negative(design: Design, paths: Paths) -> Costs:
    balanced = float((paths.margins[0] - paths.balanced[0]).clip(0).sum())
    return Costs(total_setup=1, fixed=_NEGATIVE_FLOOR * balanced + 0.01 * paths.period)


def _hold(design: Design, paths: Paths) -> Costs:
    balanced = float((paths.margins[1] - paths.balanced[1]).clip(0).sum())
    return Costs(
        total_hold=1, fixed=_HOLD_FLOOR * paths.is_sink.sum() * typical_slew(design) + 0.3 * balanced
    )


def _windows(design: Design, paths: Paths) -> Costs:
    return Costs(windows=1, fixed=float(abs(paths.target).sum()) + paths.period)


TERMS = [
    _term("period", _period),
    _term("negative_slack", _negative),
    _term("hold", _hold),
    _term("windows", _windows),
]
