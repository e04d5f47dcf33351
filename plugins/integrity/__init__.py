"""Signal integrity of a tree: skew under crosstalk, and wires that are too inductive for an RC model."""

from clockwright import flow


@flow.hookimpl
def clockwright_stage_kinds() -> "list[flow.StageKind]":
    return [flow.StageKind(name, needs=("embedding",)) for name in ("crosstalk", "inductance")]


@flow.hookimpl
def clockwright_stages() -> "list[type[flow.Stage]]":
    from .stages import CrosstalkSkew, InductanceCheck

    return [CrosstalkSkew, InductanceCheck]


@flow.hookimpl
def clockwright_objective_terms() -> "list[flow.Term]":
    from .crosstalk import TERM

    return [TERM]
