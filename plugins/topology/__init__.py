"""Topology: which sinks and subtrees merge."""

from typing import TYPE_CHECKING

from clockwright.flow import hookimpl

if TYPE_CHECKING:
    from clockwright.flow import Stage


@hookimpl
def clockwright_stages() -> "list[type[Stage]]":
    from .bipartition import Bipartition
    from .matching import Matching

    return [Bipartition, Matching]
