"""The LEF's process antenna rules, checked on the clock's drawn wires."""

from clockwright import flow


@flow.hookimpl
def clockwright_stage_kinds() -> "list[flow.StageKind]":
    return [flow.StageKind("antenna", needs=("layout", "embedding"))]


@flow.hookimpl
def clockwright_stages() -> "list[type[flow.Stage]]":
    from .stage import AntennaCheck

    return [AntennaCheck]


@flow.hookimpl
def clockwright_checks() -> "list[flow.Check]":
    from .stage import CHECK

    return [CHECK]
