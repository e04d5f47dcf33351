"""Buffering: which cells drive the tree, and where."""

from clockwright import flow


@flow.hookimpl
def clockwright_stages() -> "list[type[flow.Stage]]":
    from .intervals import FixedIntervals
    from .van_ginneken import VanGinneken

    return [VanGinneken, FixedIntervals]
