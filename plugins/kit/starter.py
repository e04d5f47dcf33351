"""`clockwright init` and `clockwright schema`"""

import json
import os
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from clockwright.flow import InputError
from clockwright.flow.cli import flags

from .corners import sort_into_corners
from .files import create_files

_RECIPE = Path("recipe.yaml")
_SCHEMA = "recipe.schema.json"
_SCHEMA_TITLE = b'"title": "A clockwright recipe"'
_SUFFIXES = {"lef": (".tlef", ".lef"), "lib": (".lib",), "def": (".def",), "sdc": (".sdc",)}
_CLOCK_PORT = re.compile(r"^\s*-\s+(\S*(?:clk|clock)\S*)\s+\+\s+NET\s[^;]*DIRECTION\s+INPUT", re.I | re.M)
_SUGGESTIONS: dict[str, Any] = {
    "limits": {"skew": "50ps", "slew": "100ps", "fanout": "32"},
    "cells": {"allowed": '["*BUF*"]', "dont_use": '["*DLY*"]'},
    "effort": "high",
    "replace": "{topology: greedy}",
    "options": "{shielding: {share: 0.3}}",
}


def _schema_text() -> str:
    from clockwright.flow import recipe_schema

    return json.dumps(recipe_schema(), indent=1) + "\n"


def schema() -> None:
    """Print the JSON schema of recipes, for an editor's completion. It covers the installed plugins."""
    print(_schema_text(), end="")


def _find(key: str) -> list[Path]:
    """In the working folder and those directly in it, apart from the results of runs."""
    folders = [Path(), *(path for path in sorted(Path().glob("[!.]*")) if path.is_dir())]
    folders = [folder for folder in folders if not (folder / "metrics.json").exists()]
    files = (path for folder in folders for path in sorted(folder.glob("*")))
    return [path for path in files if path.name.lower().removesuffix(".gz").endswith(_SUFFIXES[key])]


def _found_files(given: dict[str, list[Path]], has_cells: bool) -> dict[str, list[Path]]:
    from clockwright.flow.formats import read_text

    files = dict(given)
    for key in (key for key in _SUFFIXES if not given[key] and not given["sinks"]):
        files[key] = [] if has_cells and key in ("lef", "lib") else _find(key)
        if key in ("def", "sdc") and len(files[key]) > 1:
            raise InputError(f"choose one with --{key}: {', '.join(map(str, files[key]))}")
        if key == "lef":  # the technology's goes first
            files[key].sort(key=lambda path: not re.search(r"\bTYPE\s+ROUTING\b", read_text(path), re.I))
    if not (files["def"] or files["sinks"]):
        raise InputError("there is no DEF here; give --def with --lef, --lib and --sdc, or give --sinks")
    for path in (path for paths in files.values() for path in paths if not path.is_file()):
        raise InputError("there is no such file", path)
    return files


def _quoted(text: object) -> str:
    return json.dumps(str(text), ensure_ascii=False)


def _suggestions() -> Iterator[str]:
    described = json.loads(_schema_text())
    for key, value in _SUGGESTIONS.items():
        entry = described["properties"][key]
        yield ""
        if isinstance(value, dict):
            inner = described["$defs"][entry["$ref"].rpartition("/")[2]]["properties"]
            yield f"# {key}:"
            yield from (f"#   {name}: {text}  # {inner[name]['description']}" for name, text in value.items())
        else:
            yield f"# {key}: {value}  # {entry['description']}"


def _lines(tech: str | None, files: dict[str, list[Path]], folder: Path) -> Iterator[str]:
    from clockwright.flow.formats import read_text

    def relative(path: Path) -> str:
        return _quoted(path if path.is_absolute() else os.path.relpath(path.resolve(), folder.resolve()))

    yield f"# yaml-language-server: $schema={_SCHEMA}"
    yield "# Paths are relative to this file, and values carry units. `clockwright stages` lists the stages."
    yield from ("version: 1", "extends: default  # the stages and settings to start from", "")
    yield "# Wire RC: a built-in technology, its YAML, or a setRC.tcl. Without it, the LEF tells."
    name = tech and (relative(Path(tech)) if Path(tech).is_file() else _quoted(tech))
    yield f"technology: {name}" if name else "# technology: sky130hd"
    yield from ("", "inputs:")
    corners = sort_into_corners(files["lib"])
    for key, paths in (files | {"lib": []} if len(corners) > 1 else files).items():
        if paths and key in ("lef", "lib"):
            note = "the technology's first" if key == "lef" else "of one corner; others go under `corners`"
            yield from (f"  {key}:  # {note}", *(f"    - {relative(path)}" for path in paths))
        elif paths:
            yield f"  {key}: {relative(paths[0])}"
    if len(corners) > 1:
        yield "\n# These files describe the same cells. The first corner is the main one."
        yield "corners:"
        for corner, paths in corners.items():
            yield f"  {_quoted(corner)}: [{', '.join(map(relative, paths))}]"
    if files["def"] and not files["sdc"]:
        ports = _CLOCK_PORT.findall(read_text(files["def"][0]))
        yield "\n# There is no SDC, so these are guessed from the ports' names. Check them."
        yield "clocks:"
        yield from (f"  - source: {_quoted(port)}" for port in ports or ["clk"])
    yield from _suggestions()


@partial(flags.with_inputs, without="set_")
def init(
    *,
    inputs: flags.Inputs,
    out: Annotated[Path, typer.Option("--out", metavar="F", help="The recipe to write.")] = _RECIPE,
) -> None:
    """Write a commented starter recipe and its schema. Files that no flag gives are looked for here."""
    from clockwright.flow.formats import read_technology

    tech = inputs.tech
    has_cells = bool(tech and not tech.lower().endswith(".tcl") and read_technology(tech).lib)
    if inputs.def_ and inputs.sinks:
        raise InputError("give --def or --sinks, not both")
    given = {key: [paths] if isinstance(paths, Path) else paths or [] for key, paths in inputs.files.items()}
    files = _found_files(given, has_cells)
    beside = out.parent / _SCHEMA
    ours = (beside,) if beside.is_file() and _SCHEMA_TITLE in beside.read_bytes() else ()
    create_files({out: "\n".join([*_lines(tech, files, out.parent), ""]), beside: _schema_text()}, ours)
    print(f"Wrote {out} and {beside}. Next: clockwright check {out}")
