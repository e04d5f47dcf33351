"""The commands. They are imported at every start, so this imports nothing heavy."""

import sys
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from clockwright.flow import FlowError, InputError
from clockwright.flow.cli import flags, run_to_the_end

_PAGE, _RECORD = "diff.html", "diff.json"


def _spare_a_built_tree(out: Path) -> None:
    """A new result deletes the files of the one before, which here could be the very tree."""
    from .stored import read_stored

    built = False
    with suppress(InputError):
        built = out.is_dir() and all(stage.use != "parasitics" for stage in read_stored(out).stages)
    if built:
        raise InputError("this holds the result of a run, which would be lost; choose another --out", out)


def _notes(metrics: dict[str, Any]) -> list[str]:
    from .stored import findings_of

    return list(findings_of(metrics["stages"]).values())


@partial(flags.with_inputs, without="sinks")
def analyze(
    out: Annotated[
        Path, typer.Option("--out", metavar="DIR", help="The folder for the figures and the report.")
    ],
    *,
    inputs: flags.Inputs,
    spef: Annotated[
        Path | None,
        typer.Option("--spef", metavar="F", help="Its parasitics; without them, the DEF's wires."),
    ] = None,
    force: flags.Force = False,
) -> None:
    """Time the clock tree that a DEF already has, by any tool, and report on it. Nothing is changed."""
    if not inputs.def_:
        raise InputError("give the design to look at, with --def")
    _spare_a_built_tree(out)
    settings = flags.parse_settings(inputs.set_)
    if not inputs.sdc and not {"clocks", "inputs.sdc"} & {key.lower() for key, _ in settings}:
        from .clock_ports import clock_ports

        ports = clock_ports(inputs.def_, inputs.lef, inputs.tech)
        print(
            f"  with no --sdc, the clocks are the ports marked USE CLOCK: {', '.join(ports)}", file=sys.stderr
        )
        settings.append(("clocks", [{"source": port} for port in ports]))
    run_to_the_end("analyze", out, inputs.tech, inputs.files | {"spef": spef}, settings, force, _notes)


def diff(
    a: Annotated[
        Path, typer.Argument(metavar="A", help="The --out of `run` or `analyze`, or its metrics.json.")
    ],
    b: Annotated[Path, typer.Argument(metavar="B", help="Another.")],
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="DIR", help=f"Also write the page {_PAGE} into this folder."),
    ] = None,
    force: flags.Force = False,
) -> None:
    """Set two results side by side."""
    from clockwright.flow import ResultFolder
    from clockwright.flow.formats import stamp, write_text

    from .difference import as_page, as_text
    from .stored import metrics_file, read_stored

    both = (str(a), str(b)), read_stored(a), read_stored(b)
    print(as_text(*both))
    if out:
        results = ResultFolder(out, force, _RECORD)
        with results.opened() as folder:
            try:
                write_text(folder / _PAGE, as_page(*both))
                results.publish(folder, stamp("diff") | {"a": str(a), "b": str(b)}, map(metrics_file, (a, b)))
            except OSError as error:
                raise FlowError(f"cannot write to {out}: {error.strerror}") from error
        print(f"Wrote {_PAGE} to {out}")
