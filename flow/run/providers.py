"""What a provider of data paths is asked, and what it answers. Times are in ps.

A node is a clock pin, as `instance/pin` without escapes. The outside world is `clock NAME` where a port's delay
counts from that clock, and `no clock` where it counts from none.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..db.design import Design
from .context import Context


class TimedPair(NamedTuple):
    """The worst path from one node to an endpoint, which `capture` clocks."""

    check: str  # "setup" or "hold"
    launch: str
    capture: str
    endpoint: str
    slack: float


class PathQuery(NamedTuple):
    latencies: Sequence[Mapping[str, float]]  # for each corner, of the clocks that only time ports
    shifts: Mapping[str, float]  # how much later than built these clock pins are to be taken; at first, none
    reach: float  # only pairs with less slack than this, above 0 or above the worst, can come to matter


@dataclass(frozen=True)
class PathProvider:
    """`open` is given the options of the stage that picked it. An answer holds each endpoint's worst pair at least."""

    name: str
    open: Callable[[Design, Context, Any], AbstractContextManager[Callable[[PathQuery], Iterable[TimedPair]]]]
    ideal: bool = (
        False  # its slacks are for equal arrivals, and not for the tree as it stands; it is asked once
    )
