"""The command: which runs it makes. It is imported at every start, so it imports nothing heavy."""

import math
import re
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any, NamedTuple

import typer

import clockwright
from clockwright.flow import InputError
from clockwright.flow.cli import flags
from clockwright.flow.cli.flags import parse_settings

from .table import side_by_side


class _Entry(NamedTuple):
    label: str
    recipe: str
    settings: dict[str, Any]


def _entries(recipes: list[str], vary: str | None) -> list[_Entry]:
    stems = [re.sub(r"(/recipe)?\.ya?ml$", "", recipe).rpartition("/")[2] for recipe in recipes]
    labels = stems if len(set(stems)) == len(stems) else recipes
    entries = [_Entry(label, recipe, {}) for label, recipe in zip(labels, recipes, strict=True)]
    if vary is not None:
        key, _, listed = vary.partition("=")
        values = [value.strip() for value in listed.split(",")]
        if not key.strip() or not all(values):
            raise InputError("write it as KEY=A,B, as in limits.skew=0ps,10ps", f"--vary {vary}")
        settings = [(value, dict(parse_settings([f"{key}={value}"]))) for value in values]
        entries = [
            _Entry(f"{label} {value}" if len(recipes) > 1 else value, recipe, own)
            for label, recipe, _ in entries
            for value, own in settings
        ]
    if len(entries) < 2:
        raise InputError("there is nothing to compare: give two or more recipes, or --vary KEY=A,B")
    if len({entry.label for entry in entries}) < len(entries):
        raise InputError("the same recipe or value is given twice")
    return entries


@flags.with_inputs
def compare(
    recipes: Annotated[
        list[str], typer.Argument(metavar="RECIPE...", help="YAML files, built-in recipes or examples.")
    ],
    vary: Annotated[
        str | None, typer.Option(metavar="KEY=A,B", help="Run each recipe with each of these values.")
    ] = None,
    gamma: Annotated[
        float, typer.Option(metavar="N", help="What 1 ps of skew is worth in J, in um of wire.")
    ] = 1.0,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep each run's files, in a folder of its own here.")
    ] = None,
    *,
    inputs: flags.Inputs,
    skip: flags.Skip = None,
    force: flags.Force = False,
) -> None:
    """Run several recipes on one input, and print them side by side. Flags hold for every recipe."""
    if not 0 <= gamma < math.inf:
        raise InputError("it must be a finite number, and not negative", f"--gamma {gamma:g}")
    entries, runs = _entries(recipes, vary), dict[str, dict[str, Any]]()
    given = {name: value for name, value in vars(inputs).items() if value}
    shared = dict(parse_settings(given.pop("set_", None)))
    with TemporaryDirectory() as scratch:
        for number, (label, recipe, own) in enumerate(entries, 1):
            print(f"  running {label} ({number} of {len(entries)})", file=sys.stderr, flush=True)
            folder = (out or Path(scratch)) / re.sub(r"[^\w.-]+", "_", f"{number}-{label}")
            result = clockwright.run(
                recipe, folder, **given, settings=shared | own, skip=skip or (), force=force
            )
            runs[label] = metrics = result.metrics
            first = runs[entries[0].label]
            if metrics["design"] != first["design"]:
                raise InputError(
                    f"{entries[0].label} ran on {first['design']} but {label} on {metrics['design']}; "
                    "give them one input, with --sinks or --def"
                )
    print(side_by_side(runs, gamma))
    raise typer.Exit(0 if all(check["met"] for run in runs.values() for check in run["limits"]) else 1)
