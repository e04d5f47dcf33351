"""Topology: which sinks and subtrees merge."""

from typing import TYPE_CHECKING

from clockwright.flow import hookimpl

if TYPE_CHECKING:
    from clockwright.flow import Stage


@hookimpl
def clockwright_stages() -> "list[type[Stage]]":
    from .bipartition import Bipartition
    from .greedy import Greedy
    from .h_tree import HTree
    from .matching import Matching
    from .regraft import Regraft

    return [Bipartition, Matching, Greedy, HTree, Regraft]
