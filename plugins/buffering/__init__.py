"""Buffering: which cells drive the tree, and where."""

from typing import TYPE_CHECKING

from clockwright.flow import hookimpl

if TYPE_CHECKING:
    from clockwright.flow import Stage


@hookimpl
def clockwright_stages() -> "list[type[Stage]]":
    from .intervals import FixedIntervals
    from .van_ginneken import VanGinneken

    return [VanGinneken, FixedIntervals]
