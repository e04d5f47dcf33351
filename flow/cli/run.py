"""`clockwright run`"""

from pathlib import Path
from typing import Annotated

import typer

from . import flags


def run(
    recipe: flags.RecipeName,
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the results.")],
    tech: flags.Tech = None,
    lef: flags.Lef = None,
    lib: flags.Lib = None,
    def_: flags.Def = None,
    sdc: flags.Sdc = None,
    sinks: flags.Sinks = None,
    set_: flags.Set = None,
    skip: Annotated[
        list[str] | None, typer.Option("--skip", metavar="STAGE", help="Leave out the stage with this id.")
    ] = None,
    first: Annotated[
        str | None,
        typer.Option(
            "--from", metavar="STAGE", help="Start at this stage, from the checkpoint before it in DIR."
        ),
    ] = None,
    last: Annotated[str | None, typer.Option("--to", metavar="STAGE", help="Stop after this stage.")] = None,
    resume: Annotated[
        bool,
        typer.Option("--resume", help="Go on from the latest checkpoint in DIR that still holds, if any."),
    ] = False,
    force: flags.Force = False,
) -> None:
    """Build a clock tree. Flags override the recipe."""
    from ..run.session import execute, prepare
    from .display import ProgressDisplay, print_summary

    inputs = {"lef": lef, "lib": lib, "def": def_, "sdc": sdc, "sinks": sinks}
    prepared = prepare(recipe, tech, inputs, flags.parse_settings(set_), skip or ())
    with ProgressDisplay() as display:
        result = execute(prepared, out, display, first, last, resume, force)
    if result is None:
        print(f"Stopped after {last}, with checkpoints in {out}. Go on with --resume.")
        return
    print_summary(result)
    raise typer.Exit(0 if result.limits_met else 1)
