"""Handing the tree on: the output files, and the scripts for OpenROAD."""

from collections.abc import Callable
from pathlib import Path

from clockwright import flow


@flow.hookimpl
def clockwright_stages() -> "list[type[flow.Stage]]":
    from .files import WriteFiles

    return [WriteFiles]


@flow.hookimpl
def clockwright_writers() -> "list[flow.Writer]":
    from .eco import ECO

    return [ECO]


def _orfs_script() -> None:
    """Print the script to give OpenROAD-flow-scripts as PRE_CTS_TCL."""
    for name in ("bridge.tcl", "orfs_pre_cts.tcl"):
        print(Path(__file__).with_name(name).read_text(encoding="ascii"))


@flow.hookimpl
def clockwright_commands() -> dict[str, Callable[..., None]]:
    return {"orfs-script": _orfs_script}
