"""`clockwright new-plugin`"""

import keyword
import re
from pathlib import Path
from string import Template
from typing import Annotated

import typer

from clockwright.flow import InputError

from .files import create_files

_TEMPLATES = Path(__file__).with_name("templates")


def new_plugin(
    name: Annotated[str, typer.Argument(metavar="NAME", help="Of the package and of its stage.")],
    out: Annotated[
        Path | None, typer.Option("--out", metavar="DIR", help="Its folder; by default NAME.")
    ] = None,
) -> None:
    """Make an installable plugin package, with a working stage and its tests."""
    from clockwright.flow import recipe_schema

    stage = name.lower().replace("-", "_").removeprefix("clockwright_")
    if not re.fullmatch(r"[a-z][a-z0-9]*(_[a-z0-9]+)*", stage) or keyword.iskeyword(stage):
        raise InputError(
            f"'{name}' cannot name a plugin: use letters, digits, - and _, and start with a letter"
        )
    if stage in recipe_schema()["$defs"]["Insertion"]["properties"]["use"]["anyOf"][0]["enum"]:
        raise InputError(f"there is a stage '{stage}' already; choose another name")
    folder, module = out or Path(name), f"clockwright_{stage}"
    words = {"stage": stage, "module": module, "package": module.replace("_", "-")}
    words["cls"] = f"{stage.title().replace('_', '')}Topology"
    files = {
        "pyproject.toml": "pyproject.toml",
        "README.md": "README.md",
        "hooks.py": f"src/{module}/__init__.py",
        "stage.py": f"src/{module}/stage.py",
        "test_stage.py": f"tests/test_{stage}.py",
    }
    texts = {path: (_TEMPLATES / f"{source}.in").read_text("utf-8") for source, path in files.items()}
    create_files({folder / path: Template(text).substitute(words) for path, text in texts.items()})
    print(f"Wrote {folder}. In it, run: pip install --editable '.[test]' && pytest")
