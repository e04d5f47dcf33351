"""The points of a sweep: what `--vary` means, and the grid or the draws from it."""

import itertools
import math
import random
import re
from typing import Any, NamedTuple

import yaml

from clockwright.flow import InputError

MOST_POINTS = 100_000
_NUMBER = r"([-+]?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?)"
_RANGE = re.compile(rf"\s*{_NUMBER}\s*([^\s\d.,]*)\s*\.\.\s*{_NUMBER}\s*([^\s\d.,]*)\s*")
_DRAWS_A_POINT = 100  # before giving up on finding one that is new


class Range(NamedTuple):
    low: float
    high: float
    unit: str
    whole: bool

    def draw(self, share: float) -> Any:
        if self.whole:
            return int(self.low + share * (self.high - self.low + 1) // 1)
        value = float(f"{self.low + share * (self.high - self.low):.4g}")
        value = min(max(value, self.low), self.high)
        return f"{value:g}{self.unit}" if self.unit else value


Axes = dict[str, Range | list[Any]]


def _parse_values(text: str, where: str, as_text: bool) -> Range | list[Any]:
    if ends := _RANGE.fullmatch(text):
        low, unit, high, high_unit = ends.groups()
        if unit != high_unit or not -math.inf < float(low) < float(high) < math.inf:
            raise InputError("a range goes from low to high in one unit, as in 40ps..80ps", where)
        return Range(float(low), float(high), unit, not unit and (low + high).replace("-", "").isdigit())
    try:
        values = yaml.load(f"[{text}]", yaml.BaseLoader if as_text else yaml.SafeLoader)
    except (yaml.YAMLError, ValueError, RecursionError):
        raise InputError(
            "the values are not a YAML list; quote any that start with * or hold a colon", where
        ) from None
    if not isinstance(values, list) or not values:
        raise InputError("give at least one value", where)
    return list({repr(value): value for value in values}.values())


def is_environment(key: str) -> bool:
    """Its values are text, as with `--set`."""
    return key.strip().lower().partition(".")[0] == "env"


def parse_axes(flags: list[str]) -> Axes:
    axes: Axes = {}
    for flag in flags:
        key, equals, text = flag.partition("=")
        if not equals or not key.strip():
            raise InputError("write it as KEY=A,B,..., as in limits.slew=60ps,80ps", f"--vary {flag}")
        if key.strip() in axes:
            raise InputError("this key is varied twice", f"--vary {flag}")
        axes[key.strip()] = _parse_values(text, f"--vary {flag}", is_environment(key))
    return axes


def points_of(axes: Axes, count: int | None, seed: int) -> list[dict[str, Any]]:
    """The whole grid, or up to `count` different draws. A larger count extends a smaller one's points."""
    if count is None and (ranged := [key for key, axis in axes.items() if isinstance(axis, Range)]):
        raise InputError("a range needs --random; for a grid, list the values", f"--vary {ranged[0]}")
    if (size := count or math.prod(map(len, axes.values()))) > MOST_POINTS:
        raise InputError(
            f"that is {size:,} points, and a sweep takes up to {MOST_POINTS:,}; use --random", "--vary"
        )
    if count is None:
        return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    # Only `random()` is promised to give the same numbers in every Python.
    share, points = random.Random(seed).random, dict[str, dict[str, Any]]()
    for _ in range(_DRAWS_A_POINT * count):
        point = {
            key: axis.draw(share()) if isinstance(axis, Range) else axis[int(share() * len(axis))]
            for key, axis in axes.items()
        }
        points[repr(point)] = point
        if len(points) == count:
            break
    return list(points.values())
