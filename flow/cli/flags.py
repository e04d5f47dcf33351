"""The flags that `run` and `check` share."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import InputError

RecipeName = Annotated[
    str, typer.Argument(metavar="RECIPE", help="A YAML file, a built-in recipe, or an example's name.")
]
Tech = Annotated[
    str | None,
    typer.Option("--tech", metavar="NAME|FILE", help="A built-in technology, its YAML, or a setRC.tcl."),
]
Lef = Annotated[
    list[Path] | None,
    typer.Option("--lef", metavar="F", help="A LEF file; repeat it, the technology's first."),
]
Lib = Annotated[
    list[Path] | None, typer.Option("--lib", metavar="F", help="A Liberty file; repeat it for more.")
]
Def = Annotated[Path | None, typer.Option("--def", metavar="F", help="The placed design.")]
Sdc = Annotated[Path | None, typer.Option("--sdc", metavar="F", help="Its constraints.")]
Sinks = Annotated[
    Path | None,
    typer.Option(
        "--sinks",
        metavar="F",
        help="Instead of a design: a CSV of name,x,y,cap (um, fF), a Tsay or ISPD 2009 file.",
    ),
]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a recipe key, as in limits.skew=80ps."),
]

Force = Annotated[
    bool,
    typer.Option("--force", help="Replace files in DIR that clockwright did not write, or that were edited."),
]


def parse_settings(flags: Iterable[str] | None) -> list[tuple[str, Any]]:
    """Each `KEY=VALUE` as a pair. The value is YAML, so it may be a list."""
    import yaml

    pairs: list[tuple[str, Any]] = []
    for flag in flags or ():
        key, equals, text = flag.partition("=")
        if not equals or not key.strip():
            raise InputError("write it as KEY=VALUE, as in limits.skew=80ps", f"--set {flag}")
        table, dot, _ = key.strip().lower().partition(".")
        loader = yaml.BaseLoader if table == "env" else yaml.SafeLoader  # the former reads only text
        try:
            pairs.append((key.strip(), text if table == "env" and dot else yaml.load(text, loader)))
        except (yaml.YAMLError, ValueError, RecursionError):
            pairs.append((key.strip(), text))  # such as a pattern that starts with *
    return pairs
