"""Wires on the router's layers and grid, and the script that makes the router use our global routes."""

from clockwright import flow


@flow.hookimpl
def clockwright_wire_models() -> list[type]:
    from .models import GuidedWires, LayeredWires

    return [GuidedWires, LayeredWires]


@flow.hookimpl
def clockwright_writers() -> "list[flow.Writer]":
    from .script import GLOBAL_ROUTES

    return [GLOBAL_ROUTES]


@flow.hookimpl
def clockwright_stages() -> "list[type[flow.Stage]]":
    from .mirroring import Unmirror

    return [Unmirror]


@flow.hookimpl
def clockwright_stage_kinds() -> "list[flow.StageKind]":
    from .mirroring import ORIENTATION

    return [ORIENTATION]
