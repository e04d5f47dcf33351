"""Quantities with units. Inside, everything is µm, Ω, fF, ps, V, µW and MHz."""

import math
import re
from collections.abc import Iterable
from functools import partial
from typing import Annotated, Any, get_args

from pydantic import BeforeValidator, PlainSerializer

_PREFIXES = {"a": -18, "f": -15, "p": -12, "n": -9, "u": -6, "m": -3, "c": -2, "": 0, "k": 3, "M": 6, "G": 9}
_BASES = ("ohm", "hz", "s", "f", "m", "v", "w", "h", "a", "j")
_FACTOR = re.compile(r"([/*·])\s*(.*?)(\^?2|²)?\s*(?=[/*·]|$)")
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")


def _split(unit: str) -> tuple[str, int] | None:
    """A simple unit as its base and its power of ten."""
    for base in _BASES:
        if unit.lower().endswith(base):
            prefix = unit[: -len(base)]
            if prefix == "m" and base == "hz":  # nobody means millihertz
                prefix = "M"
            if prefix == "M" and base not in ("hz", "ohm"):  # nor megametres or megawatts
                prefix = "m"
            for spelling in (prefix, prefix.lower(), prefix.upper()):
                if spelling in _PREFIXES:
                    return base, _PREFIXES[spelling]
    return None


def _dimension(unit: str) -> tuple[list[tuple[str, int]], int] | None:
    """Each factor's base and exponent, and the power of ten of them all."""
    plain, bases, power = re.sub("[µμ]", "u", re.sub("[\u03a9\u2126]|(?i:ohms)", "ohm", unit)), [], 0
    for sign, simple, squared in _FACTOR.findall(f"*{plain}"):
        if not (known := _split(simple)):
            return None
        exponent = (-1 if sign == "/" else 1) * (2 if squared else 1)
        bases.append((known[0], exponent))
        power += known[1] * exponent
    return bases, power


def parse_quantity(value: object, unit: str) -> float:
    """`value`, such as "0.08ns", as a number of `unit`, such as "ps". Only zero may go without a unit.

    Raises ValueError with the cause.
    """
    match = _QUANTITY.fullmatch(str(value))
    if not match or isinstance(value, bool) or not math.isfinite(float(match[1])):
        raise ValueError(f"'{value}' is not a finite number with a unit, such as 10{unit}")
    number = float(match[1])
    if not match[2]:
        if number == 0:
            return 0.0
        raise ValueError(f"'{value}' needs a unit, as in {match[1]}{unit}")
    if match[2].startswith(","):
        raise ValueError(f"'{value}' has a comma; write a decimal point, and no thousands separator")
    given, wanted = _dimension(match[2]), _dimension(unit)
    if not given or not wanted or given[0] != wanted[0]:
        raise ValueError(f"'{value}' has the unit '{match[2]}', which does not convert to {unit}")
    power = given[1] - wanted[1]
    return number * 10.0**power if power >= 0 else number / 10.0**-power


def _reads(unit: str) -> BeforeValidator:
    return BeforeValidator(partial(parse_quantity, unit=unit), json_schema_input_type=str)


def _writes(unit: str) -> PlainSerializer:
    def write(value: float | str) -> str:
        return value if isinstance(value, str) else f"{value:.12g}{unit}"  # a default may still be text

    return PlainSerializer(write, return_type=str, when_used="json")


def has_unit(annotations: Iterable[Any]) -> bool:
    """Whether one of the quantities below is among these types, at any depth."""
    return any(
        getattr(getattr(each, "func", None), "func", None) is parse_quantity or has_unit(get_args(each))
        for each in annotations
    )


Time = Annotated[float, _reads("ps"), _writes("ps")]
Length = Annotated[float, _reads("um"), _writes("um")]
Capacitance = Annotated[float, _reads("fF"), _writes("fF")]
Resistance = Annotated[float, _reads("ohm"), _writes("ohm")]
ResistancePerLength = Annotated[float, _reads("ohm/um"), _writes("ohm/um")]
CapacitancePerLength = Annotated[float, _reads("fF/um"), _writes("fF/um")]


Power = Annotated[float, _reads("mW"), _writes("mW")]
Area = Annotated[float, _reads("um^2"), _writes("um^2")]
