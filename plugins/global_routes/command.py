"""`clockwright repair`. It is imported at every start, so this imports nothing heavy."""

import shutil
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from clockwright.flow.cli import flags

_RECORD = "repair.json"


def repair(
    recipe: Annotated[
        Path, typer.Argument(help="A recipe that extends `repair`, with the LEF and Liberty files.")
    ],
    odb: Annotated[
        Path, typer.Option("--odb", metavar="F", help="OpenROAD's database of the routed design.")
    ],
    sdc: Annotated[Path, typer.Option("--sdc", metavar="F", help="Its constraints.")],
    out: Annotated[
        Path, typer.Option("--out", metavar="DIR", help="For repair.json, apply.tcl and repaired.odb.")
    ],
    rules: Annotated[
        Path | None, typer.Option("--rcx-rules", metavar="F", help="OpenRCX's rules, after detailed routing.")
    ] = None,
    route_flags: Annotated[str, typer.Option("--route-flags", help="For `detailed_route`.")] = "",
    openroad: Annotated[str, typer.Option("--openroad", metavar="PROGRAM", help="OpenROAD.")] = "openroad",
    force: flags.Force = False,
) -> None:
    """Measure a routed clock, mend its skew, route and measure again, and keep the better tree."""
    from clockwright.flow import ResultFolder, liberty_files, rounded
    from clockwright.flow.formats import stamp, write_text

    from .repair_loop import Job, try_repair

    results, libraries = ResultFolder(out, force, _RECORD), liberty_files(recipe)
    with results.opened() as folder, tempfile.TemporaryDirectory() as scratch:
        job = Job(recipe, openroad, sdc.absolute(), rules and rules.absolute(), route_flags, Path(scratch))
        record, script = try_repair(job, libraries, odb.absolute())
        if script:
            write_text(folder / "apply.tcl", script)
            shutil.copy(job.folder / "after.odb", folder / "repaired.odb")
        results.publish(folder, stamp("repair") | rounded(record), [recipe, odb, sdc])
    before = f"skew is {record['before']['skew_ps']:.3g} ps"
    after = f", and {record['after']['skew_ps']:.3g} ps after the repair" if "after" in record else ""
    print(
        f"clockwright: {before}{after}; "
        + ("the repair is kept" if script else f"the tree stays: {record['why']}")
    )
