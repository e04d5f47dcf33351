"""A checkpoint on disk: what stages may change in a design, as an uncompressed zip of JSON and NumPy arrays.

All trees share one array a column. A column with one value throughout is stored in the header instead.
"""

import json
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np

from ..db.cells import Array
from ..db.design import Design
from ..db.journal import restore_edits, saved_edits
from ..db.network import joined
from ..db.paths import Paths
from ..db.routes import Route, RoutePoint, Routes
from ..db.technology import WireRC, WireRule
from ..db.tree import COLUMNS
from ..errors import InputError
from ..formats.versions import stamp, upgraded
from .tracing import trace_again

_HEADER, _ROUTES, _FILES = "header.json", "routes.json", "files/"


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(f"its metrics hold a {type(value).__name__}, which JSON cannot")


def write_checkpoint(path: Path, design: Design, header: dict[str, Any], folder: Path) -> None:
    """`folder` holds the files that stages have written so far."""
    files = sorted(file for file in folder.rglob("*") if file.is_file())
    trees, constants = design.trees, {}
    instances = design.layout.instances.values() if design.layout else ()
    with zipfile.ZipFile(path, "w") as archive:

        def store(name: str, array: Array) -> None:
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as file:
                np.save(file, array, allow_pickle=False)

        for name, (dtype, _) in COLUMNS.items():
            column = joined((getattr(tree, name) for tree in trees), dtype)
            if len(column) and column[0] == column[-1] and (column == column[0]).all():
                constants[name] = column[0]
            else:
                store(name, column)
        owners = [(tree.index, node, len(points)) for tree in trees for node, points in tree.paths.items()]
        store("path_owners", np.array(owners, np.int64).reshape(-1, 3))
        store("path_points", joined(p for tree in trees for p in tree.paths.values()))
        for name, value in vars(design.paths).items() if design.paths else ():
            store(f"data_paths/{name}", value)
        for file in files:
            archive.writestr(zipfile.ZipInfo(_FILES + file.relative_to(folder).as_posix()), file.read_bytes())
        if routes := design.routes:
            keyed = (*routes.nets.items(), *(((), shield) for shield in routes.shields))
            drawn = [(key, route.points, [*route.loads.items()], route.patches) for key, route in keyed]
            archive.writestr(
                zipfile.ZipInfo(_ROUTES), json.dumps([drawn, routes.vias, routes.ground], default=_plain)
            )
        state: dict[str, Any] = {
            "nodes": [len(tree) for tree in trees],
            "free_roots": [tree.free_root for tree in trees],
            "constants": constants,
            "moved": {i.name: (i.x, i.y, i.orient) for i in instances if i.moved},
            "rules": [asdict(rule) for rule in design.rules],
            "clock_wire": design.technology.clock_wire,
        }
        state["edits"] = saved_edits(design.layout) if design.layout and design.layout.journal else None
        content = stamp("checkpoint") | header | {"state": state}
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(content, default=_plain))


@contextmanager
def _opened(path: Path) -> Iterator[tuple[zipfile.ZipFile, dict[str, Any]]]:
    try:
        with zipfile.ZipFile(path) as archive:
            header = json.loads(archive.read(_HEADER))
            if header["format"] != stamp("checkpoint")["format"]:
                raise InputError("this is not a clockwright checkpoint", path)
            yield archive, upgraded("checkpoint", header, path)
    except (zipfile.BadZipFile, OSError, EOFError, ValueError, LookupError, TypeError, RuntimeError) as error:
        raise InputError(f"this checkpoint is damaged ({error}); delete it, or run afresh", path) from None


def _routes(drawn: list[Any], vias: dict[str, Any], ground: str) -> Routes:
    keyed = [
        (tuple(key), Route([RoutePoint(*point) for point in points], dict(loads), [*map(tuple, patches)]))
        for key, points, loads, patches in drawn
    ]
    shapes = {name: np.array(boxes, np.int64) for name, boxes in vias.items()}
    return Routes({key: r for key, r in keyed if key}, shapes, [r for key, r in keyed if not key], ground)


def read_header(path: Path) -> dict[str, Any]:
    with _opened(path) as (_, header):
        return header


def restore_checkpoint(path: Path, design: Design, folder: Path, builds_tree: bool = True) -> None:
    """`design` is freshly read, from the inputs that the checkpoint was made from."""
    with _opened(path) as (archive, header):
        state = header["state"]
        if (layout := design.layout) and (edits := state["edits"]):
            traced = layout.journal.on_clock
            restore_edits(layout, design.library.masters, edits)
            if layout.journal.on_clock != traced:
                trace_again(design, builds_tree)

        def load(name: str) -> Array:
            with archive.open(f"{name}.npy") as file:
                array = np.lib.format.read_array(file, allow_pickle=False)
                file.read()  # the checksum is tested at the end
            return array

        ends = np.cumsum([0, *state["nodes"]])
        for name, (dtype, value) in COLUMNS.items():
            if name in state.get("as_read", ()):  # it was stored before there was such an array
                for tree, count in zip(design.trees, state["nodes"], strict=True):
                    own = getattr(tree, name)
                    setattr(tree, name, np.pad(own, (0, count - len(own)), constant_values=value))
                continue
            constant = state["constants"].get(name)
            column = load(name) if constant is None else np.full(ends[-1], constant, dtype)
            for tree, start, end in zip(design.trees, ends[:-1], ends[1:], strict=True):
                setattr(tree, name, column[start:end].copy())
        for tree, free in zip(design.trees, state["free_roots"], strict=True):
            tree.free_root, tree.paths = free, {}
        points, at = load("path_points"), 0
        for index, node, count in load("path_owners").tolist():
            design.trees[index].paths[node], at = points[at : at + count], at + count
        for name, place in state["moved"].items():
            instance = (design.layout.instances if design.layout else {})[name]
            instance.x, instance.y, instance.orient = place
        design.rules[:] = [WireRule(**rule) for rule in state["rules"]]
        design.routes = _routes(*json.loads(archive.read(_ROUTES))) if _ROUTES in archive.namelist() else None
        if "data_paths/base.npy" in archive.namelist():
            parts: dict[str, Any] = {f.name: load(f"data_paths/{f.name}")[()] for f in fields(Paths)}
            design.paths = Paths(**parts)
        design.technology.clock_wire = WireRC(*state["clock_wire"])
        for member in (member for member in archive.infolist() if member.filename.startswith(_FILES)):
            member.filename = member.filename.removeprefix(_FILES)
            archive.extract(member, folder)
