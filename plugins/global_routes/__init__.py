"""Wires on the router's layers and grid, our global routes for it, and repair after it has run."""

from collections.abc import Callable

from clockwright import flow


@flow.hookimpl
def clockwright_wire_models() -> list[type]:
    from .measured import MeasuredWires
    from .models import GuidedWires, LayeredWires

    return [GuidedWires, LayeredWires, MeasuredWires]


@flow.hookimpl
def clockwright_writers() -> "list[flow.Writer]":
    from .script import GLOBAL_ROUTES

    return [GLOBAL_ROUTES]


@flow.hookimpl
def clockwright_stages() -> "list[type[flow.Stage]]":
    from .measured import RoutedParasitics
    from .repair_scripts import RepairScripts

    return [RoutedParasitics, RepairScripts]


@flow.hookimpl
def clockwright_stage_kinds() -> "list[flow.StageKind]":
    from .measured import CALIBRATION

    return [CALIBRATION]


@flow.hookimpl
def clockwright_commands() -> dict[str, Callable[..., None]]:
    from .command import repair

    return {"repair": repair}
