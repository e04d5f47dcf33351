"""Constants from `set_case_analysis`, and which gate inputs they cut off."""

import re
from collections.abc import Callable, Mapping
from functools import cache
from itertools import product

from .cells import Cell
from .design import Design
from .layout import Pin

_TOKEN = re.compile(r"[\w\[\].]+|\S")
_MAX_INPUTS = 10
_Function = Callable[[Mapping[str, bool]], bool]
# Loosest first. Two operands side by side also mean "and".
_OPERATORS: tuple[tuple[str, Callable[[list[bool]], bool]], ...] = (
    ("|+", any),
    ("&*", all),
    ("^", lambda bits: sum(bits) % 2 == 1),
)


def _operand(tokens: list[str]) -> _Function:
    token = tokens.pop()
    if token == "!":
        inner = _operand(tokens)
        return lambda values: not inner(values)
    plain: _Function = (lambda values: token == "1") if token in "01" else (lambda values: values[token])
    if token == "(":
        plain = _expression(tokens, 0)
        tokens.pop()
    negated = False
    while tokens[-1:] == ["'"]:
        negated = not negated
        tokens.pop()
    return lambda values: plain(values) != negated


def _expression(tokens: list[str], level: int) -> _Function:
    if level == len(_OPERATORS):
        return _operand(tokens)
    marks, combine = _OPERATORS[level]
    parts = [_expression(tokens, level + 1)]
    while tokens and (tokens[-1] in marks or (marks == "&*" and tokens[-1] not in "|+)")):
        if tokens[-1] in marks:
            tokens.pop()
        parts.append(_expression(tokens, level + 1))
    return lambda values: combine([part(values) for part in parts])


@cache
def _compile(function: str) -> _Function:
    return _expression(_TOKEN.findall(function)[::-1], 0)


def _outcomes(cell: Cell, text: str, known: Mapping[str, bool]) -> list[bool] | None:
    """A function's value for every setting of the other inputs; None where it is no plain function of them."""
    free = [name for name in cell.inputs if name not in known]
    if len(free) > _MAX_INPUTS:
        return None
    try:
        function = _compile(text)
        return [
            function({**known, **dict(zip(free, bits, strict=True))})
            for bits in product((False, True), repeat=len(free))
        ]
    except (KeyError, IndexError, RecursionError):  # it depends on a stored state, or has no function
        return None


def _floats(cell: Cell, output: str, known: Mapping[str, bool]) -> set[bool]:
    """Whether the output may float, and whether it may drive."""
    when = cell.pins[output].floats_when
    return set(_outcomes(cell, when, known) or (False, True)) if when else {False}


class Constants:
    """Every pin that the constraints hold at a level, directly or through logic."""

    def __init__(self, design: Design) -> None:
        self.levels: dict[Pin, bool] = {}
        pending = list(design.constraints.constants.items())
        while pending:
            pin, level = pending.pop()
            if pin in self.levels:
                continue
            self.levels[pin] = level = design.constraints.constants.get(pin, level)
            cell = design.cell_of(pin)
            if cell and pin.name in cell.inputs:
                known = self._inputs(cell, pin.instance)
                tristates = (name for name in cell.outputs if cell.pins[name].floats_when)
                for output in (*cell.passes(pin.name), *tristates):
                    outcomes = _outcomes(cell, cell.pins[output].function, known)
                    if outcomes and len(set(outcomes)) == 1 and _floats(cell, output, known) == {False}:
                        pending.append((Pin(pin.instance, output), outcomes[0]))
            elif design.layout:
                pending += [(load, level) for load in design.layout.pins_with(pin)]

    def _inputs(self, cell: Cell, instance: str) -> dict[str, bool]:
        pins = (Pin(instance, name) for name in cell.inputs)
        return {pin.name: self.levels[pin] for pin in pins if pin in self.levels}

    def blocks(self, cell: Cell, pin: Pin, output: str) -> bool:
        known = self._inputs(cell, pin.instance)
        if not known:
            return False
        if _floats(cell, output, known) == {True}:
            return True
        function = cell.pins[output].function
        low, high = (_outcomes(cell, function, known | {pin.name: level}) for level in (False, True))
        return pin in self.levels or (low is not None and low == high)
