"""`clockwright run`"""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from . import flags


@flags.with_inputs
def run(
    recipe: flags.RecipeName,
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the results.")],
    *,
    inputs: flags.Inputs,
    skip: flags.Skip = None,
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
    spef: Annotated[
        Path | None,
        typer.Option("--spef", metavar="F", help="A routed design's parasitics, for the recipe `repair`."),
    ] = None,
    force: flags.Force = False,
) -> None:
    """Build a clock tree. Flags override the recipe."""
    from ..run.session import execute, prepare
    from .display import ProgressDisplay, print_summary

    prepared = prepare(
        recipe, inputs.tech, inputs.files | {"spef": spef}, flags.parse_settings(inputs.set_), skip or ()
    )
    with ProgressDisplay() as display:
        result = execute(prepared, out, display, first, last, resume, force)
    if result is None:
        print(f"Stopped after {last}, with checkpoints in {out}. Go on with --resume.")
        return
    print_summary(result)
    raise typer.Exit(0 if result.limits_met else 1)


def run_to_the_end(
    recipe: str,
    out: Path,
    tech: str | None,
    files: Mapping[str, Any],
    settings: Iterable[tuple[str, Any]],
    force: bool = False,
    notes: Callable[[dict[str, Any]], Iterable[str]] = lambda metrics: (),
) -> None:
    """For a plugin's command: runs a recipe as `clockwright run` does, with `notes` in the summary, and exits."""
    from ..run.session import execute, prepare
    from .display import ProgressDisplay, print_summary

    prepared = prepare(recipe, tech, files, settings)
    with ProgressDisplay() as display:
        result = execute(prepared, out, display, force=force)
    assert result is not None  # no stage was named as the last
    print_summary(result, notes(result.metrics))
    raise typer.Exit(0 if result.limits_met else 1)
