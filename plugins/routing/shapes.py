"""The rectangles that wires and vias cover."""

from collections.abc import Iterable, Sequence
from typing import Any


def wire_box(one: Sequence[Any], other: Sequence[Any], width: int) -> tuple[int, int, int, int]:
    """Between two places, each beginning with x and y."""
    (left, right), (bottom, top), half = sorted((one[0], other[0])), sorted((one[1], other[1])), width // 2
    return left - half, bottom - half, right + half, top + half


def via_boxes(rows: Iterable[Sequence[int]], x: int, y: int) -> list[tuple[int, ...]]:
    """Its planes and corners, moved to a place."""
    return [(on, a + x, b + y, c + x, d + y) for on, a, b, c, d in rows]
