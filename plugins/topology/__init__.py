"""Topology: which sinks and subtrees merge."""

from clockwright import flow


@flow.hookimpl
def clockwright_stages() -> "list[type[flow.Stage]]":
    from .bipartition import Bipartition
    from .greedy import Greedy
    from .h_tree import HTree
    from .matching import Matching
    from .regraft import Regraft

    return [Bipartition, Matching, Greedy, HTree, Regraft]
