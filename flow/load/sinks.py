"""A bare list of sinks as a design."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..db.constraints import Clock
from ..db.design import Design, SinkSet
from ..db.layout import PORT, Pin
from ..db.tree import Tree
from ..formats.text import read_text
from ..options import Locate, blaming
from ..recipe.declarations import Catalogue


@dataclass(frozen=True)
class Reader:
    """A format of sink files. `recognises` gets the start of the text."""

    name: str
    recognises: Callable[[str], bool]
    read: Callable[[Path], SinkSet]


def read_sinks(path: Path, name: str | None, offers: Catalogue, at: Locate) -> SinkSet:
    if name is None:
        head, readers = read_text(path)[:20_000], offers.all("readers")
        # Ours come first, so that installing a plugin cannot change how a file is read.
        ours_first = sorted(
            readers, key=lambda n: (not readers[n].read.__module__.startswith("clockwright.plugins."), n)
        )
        name = next((name for name in ours_first if readers[name].recognises(head)), "csv")
    with blaming(at("inputs", "format")):
        reader = offers.pick("readers", name)
    sinks: SinkSet = reader.read(path)
    return sinks


def _sink_tree(sinks: SinkSet, source: tuple[float, float] | None) -> Tree:
    pins = [Pin(PORT, name) for name in (sinks.source_name, *sinks.names)]
    tree = Tree("clk", pins, clocks=["clk"], sources=["clk"])
    tree.x[1:], tree.y[1:], tree.cap[1:] = (
        np.fromiter(given, float) for given in (sinks.x, sinks.y, sinks.cap)
    )
    if sinks.delay is not None:
        tree.late[1:] = np.fromiter(sinks.delay, float)
    tree.early[:], tree.served[1:] = tree.late, np.maximum(tree.cap[1:], 1e-3)
    tree.free_root, tree.frozen = source is None, not sinks.names
    tree.x[0], tree.y[0] = source or ((tree.x[1:].mean(), tree.y[1:].mean()) if sinks.names else (0, 0))
    return tree


def _take_own_cells(design: Design, sinks: SinkSet) -> None:
    assert sinks.corners is not None
    design.library.corners, tree = sinks.corners(), design.trees[0]
    if drive := sinks.drive:
        design.constraints.drives[sinks.source_name] = drive
        tree.inverted[1:] = drive.cell is not None and design.library.cells[drive.cell].inverts


def add_sinks(
    design: Design, sinks: SinkSet, path: Path, source: tuple[float, float] | None, buffered: bool
) -> None:
    design.name, design.trees = path.name.partition(".")[0], [_sink_tree(sinks, source or sinks.source)]
    design.constraints.clocks["clk"] = Clock("clk", None, design.trees[0].pins[:1])
    design.warnings += [] if sinks.names else [f"{path.name} lists no sink"]
    if buffered or not sinks.corners:  # limits that come with cells cannot be met without any
        design.constraints.limits = sinks.limits
    if buffered and sinks.corners and not design.library.corners:
        _take_own_cells(design, sinks)
