"""The stage that finds the RC of a tree that is already built."""

from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field

from clockwright.flow import Context, InputError, Options, Stage, some_of
from clockwright.flow.db import Design
from clockwright.flow.formats import def_wirings, spef_wirings
from clockwright.flow.timing import ExistingWires


class ParasiticsOptions(Options):
    coupling: float = Field(1.0, ge=0, le=4, description="How many times a SPEF's coupling capacitors count")
    open_nets: Literal["error", "estimate"] = Field(
        "error", description="What becomes of a clock net that is open, or that the SPEF lacks"
    )
    def_wires: bool = Field(True, description="Whether to use the DEF's wires")


class Parasitics(Stage):
    """Takes the clock nets' RC from `inputs.spef`, or else from the DEF's wires, or else from the estimate."""

    name = "parasitics"
    kind = "measuring"
    needs = ("existing wires",)
    Options = ParasiticsOptions
    options: ParasiticsOptions

    def run(self, design: Design, context: Context) -> None:
        wires, spef = context.wires, context.recipe["inputs"]["spef"]
        assert isinstance(wires, ExistingWires)
        if not design.constraints.keep_existing or context.changes_follow:
            raise InputError(
                "parasitics hold only for the tree as it is: keep it, and let no stage change it"
            )
        if not design.trees:
            raise InputError(
                "no clock reaches any pin, so there is no tree to look at", context.recipe["inputs"]["def"]
            )
        # That a port drives one pin is our own habit, and no fault of another tool's tree.
        unlimited: Any = np.inf
        design.limits.source_fanout = design.limits.source_fanout or unlimited
        wires.drawn, faults = def_wirings(design) if self.options.def_wires else ({}, [])
        if spef:
            if faults:
                design.warnings.append(
                    f"{len(faults)} clock nets are open in the DEF, so only the SPEF vouches for them: {faults[0]}"
                )
            wires.extracted, faults = spef_wirings(design, Path(spef), self.options.coupling)
        self._heed(faults)
        timed = wires.extracted.keys() | wires.drawn.keys()
        wires.origin = "spef" if wires.extracted else "def" if wires.drawn else "estimate"
        read = wires.extracted or wires.drawn
        if faults:
            others = [tree.name for tree in design.trees if len(tree.pins) > 1 and tree.index not in read]
            how = "timed from the DEF's wires, or estimated" if spef else "estimated"
            design.warnings.append(f"{len(others)} clock nets are {how} ({some_of(others)}): {faults[0]}")
        context.metrics |= {
            "nets_from_spef": len(wires.extracted),
            "nets_from_def": len(timed) - len(wires.extracted),
            "nets_estimated": sum(len(tree.pins) > 1 for tree in design.trees) - len(timed),
        }

    def _heed(self, faults: list[InputError]) -> None:
        if faults and self.options.open_nets == "error":
            first, more = faults[0], f" ({len(faults) - 1} more nets are open)" if faults[1:] else ""
            remedy = "--set options.wires.open_nets=estimate goes on with an estimate"
            raise InputError(f"{first.cause}{more}; {remedy}", first.file, first.line)
