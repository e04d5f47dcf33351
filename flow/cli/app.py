"""The entry point: gathers the commands, and turns errors into messages and exit statuses."""

import gc
import io
import os
import sys
import traceback
from typing import Annotated

import typer

from ... import __version__
from ..errors import ClockwrightError
from ..formats.text import rare_collections
from ..run.registry import Registry
from .check import check
from .run import run
from .stages import stages

DEBUG_VARIABLE = "CLOCKWRIGHT_DEBUG"


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"clockwright {__version__}")
        raise typer.Exit


def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Clock-tree synthesis from swappable stages.

    Exit 0: done. 1: written, but a limit is missed. 2: bad input. 3: our own failure, or a plugin's.
    """


def make_app() -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    app.callback()(_top)
    commands = Registry().all("commands") | {"run": run, "check": check, "stages": stages}
    for name, command in commands.items():
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


@rare_collections()
def main() -> None:
    # BLAS threads only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name or a µ must not end a run in an ASCII locale
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        make_app()(prog_name="clockwright")
    except Exception as error:
        status, message = 3, f"internal error: {type(error).__name__}: {error}"
        if isinstance(error, ClockwrightError):
            status, message = error.exit_status, f"error: {error}"
        if os.environ.get(DEBUG_VARIABLE):
            traceback.print_exc()
        elif status == 3:
            message += f"\nSet {DEBUG_VARIABLE}=1 for a traceback."
        print(message, file=sys.stderr)
        sys.exit(status)
    finally:
        gc.freeze()  # spares the last collection at exit
