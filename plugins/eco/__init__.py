"""Late changes: keep the tree that a design has, and put a price on changing it."""

from clockwright import flow


@flow.hookimpl
def clockwright_stages() -> "list[type[flow.Stage]]":
    from .existing import ExistingTree
    from .reattach import Reattach

    return [ExistingTree, Reattach]


@flow.hookimpl
def clockwright_stage_kinds() -> "list[flow.StageKind]":
    from .existing import ADOPTION

    return [ADOPTION]


@flow.hookimpl
def clockwright_objective_terms() -> "list[flow.Term]":
    from .changes import CHANGES

    return [CHANGES]
