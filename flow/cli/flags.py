"""The flags that commands share."""

import functools
import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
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
Skip = Annotated[
    list[str] | None, typer.Option("--skip", metavar="STAGE", help="Leave out the stage with this id.")
]
Force = Annotated[
    bool,
    typer.Option("--force", help="Replace files in DIR that clockwright did not write, or that were edited."),
]


@dataclass
class Inputs:
    """The flags that say what a recipe is to read."""

    tech: Tech = None
    lef: Lef = None
    lib: Lib = None
    def_: Def = None
    sdc: Sdc = None
    sinks: Sinks = None
    set_: Set = None

    @property
    def files(self) -> dict[str, Any]:
        """By their keys under a recipe's `inputs`."""
        return {"lef": self.lef, "lib": self.lib, "def": self.def_, "sdc": self.sdc, "sinks": self.sinks}


def with_inputs(command: Callable[..., None], without: str = "") -> Callable[..., None]:
    """Typer has no groups of flags, so the command's keyword `inputs` is spelt out for it."""
    shared = {name: flag for name, flag in inspect.signature(Inputs).parameters.items() if name != without}
    parameters = list((own := inspect.signature(command).parameters).values())
    at = list(own).index("inputs")
    parameters[at : at + 1] = (flag.replace(kind=flag.KEYWORD_ONLY) for flag in shared.values())

    @functools.wraps(command)
    def gathering(*by_place: Any, **given: Any) -> None:
        inputs = Inputs(**{name: given.pop(name) for name in shared if name in given})
        command(*by_place, inputs=inputs, **given)

    vars(gathering)["__signature__"] = inspect.Signature(parameters)
    return gathering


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
