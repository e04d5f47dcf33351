"""The routing tracks that the clock takes from the other nets."""

from clockwright import flow


@flow.hookimpl
def clockwright_stage_kinds() -> "list[flow.StageKind]":
    return [flow.StageKind("congestion", needs=("layout", "embedding"))]


@flow.hookimpl
def clockwright_stages() -> "list[type[flow.Stage]]":
    from .stage import TrackUse

    return [TrackUse]
