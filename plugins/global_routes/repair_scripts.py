"""The stage that has the flow run `clockwright repair` after its routers."""

from pathlib import Path
from typing import Any, Literal

import yaml
from pydantic import Field

from clockwright.flow import Context, Options, RecipePath, Stage
from clockwright.flow.db import Design
from clockwright.flow.formats import read_text, tcl_word, write_text

_PROCEDURES = Path(__file__).with_name("repair.tcl")
# The keys of the first run that still hold for its tree.
_KEPT = "technology corners wire_corners env clocks limits variation cells keep pins obstacles effort seed"


class RepairOptions(Options):
    after: list[Literal["global", "detailed"]] = Field(
        ["global", "detailed"], description="The routers to follow"
    )
    rcx_rules: RecipePath | None = Field(
        None, description="OpenRCX's rules; by default the flow's `RCX_RULES`"
    )
    route_flags: str = Field("", description="For `detailed_route`, when it connects the changed nets")


def _repair_recipe(recipe: dict[str, Any]) -> dict[str, Any]:
    inputs = {key: recipe["inputs"][key] for key in ("lef", "lib")}
    return {"version": 1, "extends": "repair", "inputs": inputs} | {key: recipe[key] for key in _KEPT.split()}


class RepairScripts(Stage):
    """Ends the scripts for after routing with a trial of the recipe `repair`, which is kept if it measures better."""

    name = "repair_scripts"
    kind = "write"
    needs = ("files", "layout")
    files = ("repair.yaml", "after_global_route.tcl", "after_detailed_route.tcl")
    Options = RepairOptions
    options: RepairOptions

    def run(self, design: Design, context: Context) -> None:
        options = self.options
        write_text(context.folder / "repair.yaml", yaml.safe_dump(_repair_recipe(dict(context.recipe))))
        for after in dict.fromkeys(options.after):
            script = context.folder / f"after_{after}_route.tcl"
            words = map(
                tcl_word,
                (str(context.out.absolute()), after, str(options.rcx_rules or ""), options.route_flags),
            )
            parts = read_text(script) if script.exists() else "", _PROCEDURES.read_text(encoding="ascii")
            write_text(script, "\n".join([*parts, f"::clockwright::repair_clock {' '.join(words)}\n"]))
