"""`clockwright stages`"""

import json
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from ..run.registry import Registry

if TYPE_CHECKING:
    from ..run.stage import Stage


def describe(stage: "type[Stage]") -> tuple[str, list[tuple[str, str, str]]]:
    """A stage's help line, and each option's name, default and description."""
    defaults = stage.Options.model_construct().model_dump(mode="json", warnings=False)
    options = []
    for name, field in stage.Options.model_fields.items():
        default = "required" if field.is_required() else json.dumps(defaults[name]).strip('"')
        options.append((field.alias or name, default, field.description or ""))
    return (stage.__doc__ or "").strip().partition("\n")[0], options


def stages(
    recipe: Annotated[
        str | None,
        typer.Argument(
            metavar="[RECIPE]", help="Also list this recipe's own plugins, and mark what it uses."
        ),
    ] = None,
) -> None:
    """List the stages on offer, with their options."""
    from ..recipe.layers import load_recipe

    registry = Registry()
    used = {step.stage.name for step in load_recipe(registry, recipe).steps} if recipe else set()
    offered = registry.all("stages")
    for kind in registry.all("stage_kinds"):
        of_kind = sorted(name for name, stage in offered.items() if stage.kind == kind)
        if of_kind:
            print(kind)
        for name in of_kind:
            summary, options = describe(offered[name])
            print(f"  {name}{' (in use)' if name in used else ''}: {summary}")
            for option, default, description in options:
                print(f"      {option} = {default}  {description}")
    print(f"\nrecipes and examples: {', '.join(sorted(registry.all('recipes')))}")
    for note in registry.broken:
        print(f"warning: {note}", file=sys.stderr)
