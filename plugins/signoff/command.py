"""`clockwright signoff`"""

import json
import sys
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from clockwright.flow import InputError
from clockwright.flow.cli import flags
from clockwright.flow.toolkit.markup import text_table

_ROWS = {
    "registers_ps": "register to register",
    "gate_enables_ps": "gate enables",
    "all_ps": "all paths",
    "total_negative_ps": "total negative",
}


def _print_corner(found: dict[str, Any]) -> None:
    columns = [found[mode][check] for check in ("setup", "hold") for mode in ("ideal", "propagated")]
    rows = [
        [title, *(f"{each[key]:.1f}" if key in each else "-" for each in columns)]
        for key, title in _ROWS.items()
    ]
    heading = ["slack (ps)", "setup, ideal", "propagated", "hold, ideal", "propagated"]
    print(text_table([heading, *rows], indent=2))
    for clock, duty in found["duty_cycle"].items():
        print(
            f"  duty cycle of {clock}: the high phase changes by up to "
            f"{duty['distortion_ps']:+.1f} ps ({duty['percent_of_period']:+.2f}% of the period)"
        )
    for path in found["worst_paths"]:
        start, end = (
            f"{path[key]:.1f} ps" if path[key] is not None else "-"
            for key in ("start_clock_ps", "end_clock_ps")
        )
        print(
            f"  MISSED: {path['check']} by {-path['slack_ps']:.1f} ps, from {path['start']} (clocked at {start}) "
            f"to {path['end']} (clocked at {end})"
        )
    counts = found["checked"]
    print(
        f"  checked: {counts['clocks']} clocks, {counts['clock_pins']} clock pins, {counts['clock_nets']} annotated "
        f"clock nets; {counts['clock_pins_without_a_clock']} clock pins have no clock"
    )
    skipped = (
        f"{message} ({times} times)"
        for message, times in found["sdc_skipped"].items()
        if "left out" in message
    )
    for note in (*found["notes"], *skipped):
        print(f"  note: {note}")
    for fault in found["faults"]:
        print(f"  NOT CHECKED: {fault}")


@partial(flags.with_inputs, without="sinks")
def signoff(
    results: Annotated[Path, typer.Option("--from", metavar="DIR", help="The --out of a run.")],
    recipe: flags.RecipeName = "default",
    *,
    inputs: flags.Inputs,
    sta: Annotated[
        str | None,
        typer.Option(
            "--sta", metavar="PROGRAM", help="OpenSTA or OpenROAD; by default sta, or else openroad."
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")] = False,
) -> None:
    """Setup and hold slack from OpenSTA, with the clock ideal and propagated.

    Give the run's own recipe and flags; the DEF is taken from DIR. Exit 1 if a propagated slack is negative,
    or if OpenSTA did not check the design.
    """
    from clockwright.flow import ResultFolder, read_built, rounded

    from .opensta import sign_off

    ResultFolder(results).refuse_incomplete()
    outputs = ResultFolder(results).read()["outputs"] if (results / "design.def").exists() else {}
    for name in (name for name in ("design.def", "design.v", "clock.spef") if name not in outputs):
        raise InputError(f"there is no {name} here: is it the --out of a run on a placed design?", results)
    inputs.def_ = results / "design.def"
    design = read_built(recipe, inputs.tech, inputs.files, flags.parse_settings(inputs.set_))
    report = rounded(sign_off(design, results, sta))
    if as_json:
        print(json.dumps(report, indent=1))
    else:
        for warning in report["warnings"]:
            print(f"warning: {warning}", file=sys.stderr)
        for name, found in report["corners"].items():
            print(f"{report['design']}, corner {name}")
            _print_corner(found)
        partly = any(found["checked"]["clock_pins_without_a_clock"] for found in report["corners"].values())
        verdict = "Passed, for the registers that have a clock." if partly else "Passed."
        print(verdict if report["passed"] else "Not passed.")
    raise typer.Exit(0 if report["passed"] else 1)
