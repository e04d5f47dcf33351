"""Sorting Liberty files into corners: two that describe the same cells cannot be of one."""

import os
from difflib import SequenceMatcher
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from clockwright.flow.db import Corner


def _stem(path: Path) -> str:
    return path.name.removesuffix(".gz").rpartition(".")[0] or path.name


def _distance(one: "Corner", other: "Corner") -> tuple[float, float, float]:
    likeness = SequenceMatcher(None, str(one.files[0]), str(other.files[0])).ratio()
    return abs(one.volts - other.volts), abs((one.temperature or 0) - (other.temperature or 0)), -likeness


def _names(paths: list[Path]) -> list[str]:
    """What tells their names apart, from the last underscore that they share."""
    stems = [_stem(path) for path in paths]
    shared = os.path.commonprefix(stems).rfind("_") + 1  # noqa: RUF071 - these are names, not paths
    names = [stem[shared:] or stem for stem in stems]
    return names if len(set(names)) == len(names) else [f"{name}_{k}" for k, name in enumerate(names, 1)]


def sort_into_corners(paths: list[Path]) -> dict[str, list[Path]]:
    """The one of middle voltage comes first. A file that is alone with its cells, as a macro's, is in all."""
    import networkx as nx

    from clockwright.flow.formats import read_liberty

    libraries = {path: read_liberty([path]) for path in paths}
    graph: nx.Graph[Path | str] = nx.Graph()
    graph.add_edges_from((path, cell) for path, library in libraries.items() for cell in library.cells)
    families = [
        [libraries[path] for path in libraries if path in part] for part in nx.connected_components(graph)
    ]
    leaders = max(families, key=lambda family: (len(family), len(family[0].cells)), default=[])
    if len(leaders) < 2:
        return {"default": paths}
    leaders = sorted(leaders, key=lambda library: (library.volts, -(library.temperature or 0)))
    leaders.insert(0, leaders.pop((len(leaders) - 1) // 2))
    families.sort(key=lambda family: -len(family[0].cells))  # the first file gives the SDC its units
    return {
        name: [min(family, key=lambda library: _distance(library, leader)).files[0] for family in families]
        for name, leader in zip(_names([leader.files[0] for leader in leaders]), leaders, strict=True)
    }
