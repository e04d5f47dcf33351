"""The `fillers` stage."""

from collections import Counter

from pydantic import Field

from clockwright.flow import Context, Options, Stage, some_of
from clockwright.flow.db import Design

from .choice import choose_cells


class FillerOptions(Options):
    cells: list[str] = Field(
        [],
        description="Patterns; of one width, the first is used. By default the LEF's fillers, without decaps",
    )


class Fillers(Stage):
    """Fills the empty sites of every row with the fewest cells, and keeps off macros, halos and blockages."""

    name = "fillers"
    kind = "filling"
    Options = FillerOptions
    options: FillerOptions

    def run(self, design: Design, context: Context) -> None:
        assert design.layout is not None
        editor, masters = context.editor(), choose_cells(design, self.options.cells, capacitors=False)
        # Where rows of several heights lie over each other, the tallest are filled first.
        models = sorted({(m.height, m.site): m for m in masters}.values(), key=lambda master: -master.height)
        added = Counter(
            cell.master.name
            for model in models
            for gap in editor.gaps(model)
            for cell in editor.fill(gap, masters)
        )
        if left := editor.gaps(models[-1]):
            places = (f"({gap.x / design.layout.dbu:g}, {gap.y / design.layout.dbu:g})" for gap in left)
            design.warnings.append(f"{len(left)} gaps stay empty, as no filler fits them: {some_of(places)}")
        context.metrics |= {
            "cells": dict(sorted(added.items())),
            "sites_left_empty": sum(gap.sites for gap in left),
            "summary": f"{added.total()} fillers added",
        }
