"""Checks on the numbers that callers pass."""

import math

from clockwright.flow import InputError


def positive(**values: float | None) -> None:
    for name, value in values.items():
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"the {name.replace('_', ' ')} must be above zero, not {value:g}")


def not_negative(**values: float | None) -> None:
    for name, value in values.items():
        if value is not None and not 0 <= value < math.inf:
            raise InputError(f"the {name.replace('_', ' ')} must be zero or more, not {value:g}")
