"""Cells for empty sites: decoupling capacitors beside the clock's drivers, and fillers."""

from pathlib import Path

from clockwright import flow


@flow.hookimpl
def clockwright_stage_kinds() -> "list[flow.StageKind]":
    return [
        flow.StageKind(name, needs=("layout", "embedding"), may_change=("instances",))
        for name in ("decoupling", "filling")
    ]


@flow.hookimpl
def clockwright_stages() -> "list[type[flow.Stage]]":
    from .decaps import Decaps
    from .fillers import Fillers

    return [Decaps, Fillers]


@flow.hookimpl
def clockwright_recipes() -> dict[str, Path]:
    return {"fillers": Path(__file__).with_name("fillers.yaml")}
