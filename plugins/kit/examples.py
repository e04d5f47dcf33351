"""`clockwright example`"""

import os
import re
from pathlib import Path
from typing import Annotated

import typer

import clockwright
from clockwright.flow import InputError, did_you_mean
from clockwright.flow.toolkit.markup import save

_PACKAGE = Path(clockwright.__file__).parent
_BESIDE = re.compile(r"\.\./\w+/([\w.]+)")  # a file of another example


def _folders() -> dict[str, Path]:
    homes = (_PACKAGE / name for name in ("designs", "examples", "tech_libs"))
    return {path.name: path for home in homes for path in sorted(home.glob("[a-z]*")) if path.is_dir()}


def _contents(folder: Path) -> dict[str, bytes]:
    """With all that its recipe reads beside it, so that the copy stands alone."""
    found = {path.name: path.read_bytes() for path in sorted(folder.glob("[!_.]*")) if path.is_file()}
    if recipe := found.get("recipe.yaml", b"").decode():
        found |= {match[1]: (folder / match[0]).read_bytes() for match in _BESIDE.finditer(recipe)}
        found["recipe.yaml"] = _BESIDE.sub(r"\1", recipe).encode()
    return found


def example(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Without it, they are listed.")] = None,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="DIR", help="Its folder; by default NAME.")
    ] = None,
) -> None:
    """Copy an example design, an example plugin or the demo cells out of the package."""
    folders = _folders()
    if name is None:
        for home, title in (
            ("designs", "designs"),
            ("examples", "plugins and Python"),
            ("tech_libs", "cells"),
        ):
            print(f"{title}: {', '.join(each for each, path in folders.items() if path.parent.name == home)}")
        return
    if (key := name.strip().lower()) not in folders:
        raise InputError(f"there is no example '{name}'{did_you_mean(name, folders)}")
    target, contents = out or Path(key), _contents(folders[key])
    for path in (target / file for file in contents):
        if os.path.lexists(path) and not (path.is_file() and path.read_bytes() == contents[path.name]):
            raise InputError("this is there already; remove it, or choose another --out", path)
    for file, content in contents.items():
        save(target / file, content, make_folder=True)
    print(f"Wrote {', '.join(contents)} to {target}")
