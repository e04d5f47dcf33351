"""`clockwright signoff`"""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import InputError
from . import flags

_ROWS = {
    "registers_ps": "register to register",
    "gate_enables_ps": "gate enables",
    "all_ps": "all paths",
    "total_negative_ps": "total negative",
}


def _print_corner(found: dict[str, Any]) -> None:
    columns = [found[mode][check] for check in ("setup", "hold") for mode in ("ideal", "propagated")]
    print(f"  {'slack (ps)':<22}{'setup, ideal':>14}{'propagated':>14}{'hold, ideal':>14}{'propagated':>14}")
    for key, title in _ROWS.items():
        print(
            f"  {title:<22}"
            + "".join(f"{column[key]:14.1f}" if key in column else f"{'-':>14}" for column in columns)
        )
    for clock, duty in found["duty_cycle"].items():
        print(
            f"  duty cycle of {clock}: the high phase changes by up to "
            f"{duty['distortion_ps']:+.1f} ps ({duty['percent_of_period']:+.2f}% of the period)"
        )
    for message, times in found["sdc_skipped"].items():
        print(f"  warning: OpenSTA refused {times} SDC commands: {message}")


def signoff(
    results: Annotated[Path, typer.Option("--from", metavar="DIR", help="The --out of a run.")],
    recipe: flags.RecipeName = "default",
    tech: flags.Tech = None,
    lef: flags.Lef = None,
    lib: flags.Lib = None,
    def_: flags.Def = None,
    sdc: flags.Sdc = None,
    set_: flags.Set = None,
    sta: Annotated[str, typer.Option("--sta", metavar="PROGRAM", help="OpenSTA's executable.")] = "sta",
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")] = False,
) -> None:
    """Setup and hold slack from OpenSTA, with the clock ideal and propagated.

    Give the run's own recipe and flags; the DEF is taken from DIR. Exit 1 if a propagated slack is negative.
    """
    from ..loading import load_design
    from ..metrics import rounded
    from ..pipeline import prepare
    from ..settings import Cells, Gates, Keep, LimitSettings, PinControls
    from ..signoff.opensta import sign_off

    for name in ("design.def", "design.v", "clock.spef"):
        if not (results / name).is_file():
            raise InputError(
                f"there is no {name} here: is it the --out of a run on a placed design?", results
            )
    inputs = {"lef": lef, "lib": lib, "def": results / "design.def", "sdc": sdc}
    prepared = prepare(recipe, tech, inputs, flags.parse_settings(set_))
    # The tree is built: what shaped it has no more to say.
    built = {
        "cells": Cells(),
        "gates": Gates(),
        "keep": Keep(),
        "limits": LimitSettings(),
        "pins": PinControls(),
    }
    prepared.settings = prepared.settings.model_copy(update=built)
    report = rounded(sign_off(load_design(prepared), prepared.settings, results, sta))
    if as_json:
        print(json.dumps(report, indent=1))
    for name, found in report["corners"].items() if not as_json else ():
        print(f"{report['design']}, corner {name}")
        _print_corner(found)
    slacks = [
        slack
        for found in report["corners"].values()
        for check in found["propagated"].values()
        for slack in check.values()
    ]
    raise typer.Exit(int(min(slacks) < 0))
