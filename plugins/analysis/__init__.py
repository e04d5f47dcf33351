"""Looking at a tree that is already built: `clockwright analyze` and `clockwright diff`."""

from collections.abc import Callable
from pathlib import Path

from clockwright import flow


@flow.hookimpl
def clockwright_commands() -> dict[str, Callable[..., None]]:
    from .commands import analyze, diff

    return {"analyze": analyze, "diff": diff}


@flow.hookimpl
def clockwright_recipes() -> dict[str, Path]:
    return {"analyze": Path(__file__).with_name("analyze.yaml")}


@flow.hookimpl
def clockwright_stage_kinds() -> "list[flow.StageKind]":
    return [flow.StageKind("measuring", needs=("layout",), provides=("embedding",), runs="first")]


@flow.hookimpl
def clockwright_stages() -> "list[type[flow.Stage]]":
    from .measuring import Parasitics
    from .section import Findings

    return [Parasitics, Findings]


@flow.hookimpl
def clockwright_wire_models() -> list[type]:
    from clockwright.flow.timing import ExistingWires

    return [ExistingWires]


@flow.hookimpl
def clockwright_report_sections() -> "list[flow.ReportSection]":
    from .section import SECTIONS

    return SECTIONS
