"""The `decaps` stage."""

from collections import Counter

from pydantic import Field

from clockwright.flow import Context, Length, Options, Stage, some_of
from clockwright.flow.db import Design, Editor, Instance, Layout, Master

from .choice import choose_cells

_REACH_ROWS = 3


class DecapOptions(Options):
    cells: list[str] = Field(
        [], description="Patterns; by default the LEF's cells named like decap or fillcap"
    )
    ratio: float = Field(1.0, gt=0, le=100, description="The width of decaps for a driver, in its own widths")
    reach: Length | None = Field(
        None,
        ge=0,
        description="How far a decap may be from the site beside its driver; by default three rows",
    )


def _drivers(design: Design, context: Context) -> list[Instance]:
    """The buffers and gates that drive clock nets. The widest draw the most current, and choose first."""
    netlist = context.netlist()
    new = {cell.name: cell for cell in netlist.instances}
    names = dict.fromkeys(
        net.pins[0].instance for net in netlist.nets if net.loads and not net.pins[0].is_port
    )
    cells = (new.get(name) or design.instance(name) for name in names)
    return sorted((cell for cell in cells if cell.master.kind == "CORE"), key=lambda cell: -cell.master.width)


class Decaps(Stage):
    """Puts decoupling cells on the free sites nearest to each clock buffer and gate. No other cell moves."""

    name = "decaps"
    kind = "decoupling"
    Options = DecapOptions
    options: DecapOptions

    def _add_one(
        self, editor: Editor, layout: Layout, driver: Instance, masters: list[Master], lacking: float
    ) -> Master | None:
        """The widest that is not too wide and has room, or else the narrowest of the others."""
        reach = _REACH_ROWS * driver.master.height if self.options.reach is None else self.options.reach
        for master in sorted(masters, key=lambda m: (m.width > lacking + 1e-6, abs(m.width - lacking))):
            beside = (driver.master.width + master.width) / 2 + 1e-6
            if place := editor.find_site(master, *layout.to_die(driver, 0, 0), reach + beside):
                fences = layout.fence_numbers([driver, Instance("", master, "PLACED", *place)])
                if fences[0] == fences[1]:  # across a fence, it may be on another supply
                    return editor.add(editor.new_name("cw_decap"), master, place).master
        return None

    def run(self, design: Design, context: Context) -> None:
        assert design.layout is not None
        editor, masters = context.editor(), choose_cells(design, self.options.cells, capacitors=True)
        drivers, added, short = _drivers(design, context), Counter[str](), []
        for done, driver in enumerate(drivers):
            context.progress(done / len(drivers))
            lacking = self.options.ratio * driver.master.width
            while lacking > 1e-6:
                if not (master := self._add_one(editor, design.layout, driver, masters, lacking)):
                    short.append(driver.name)
                    break
                added[master.name] += 1
                lacking -= master.width
        if not drivers:
            design.warnings.append("no decap was added, as no buffer or gate drives a known clock")
        elif short:
            design.warnings.append(
                f"{len(short)} clock drivers have too few free sites near them for their decaps: {some_of(short)}"
            )
        context.metrics |= {
            "cells": dict(sorted(added.items())),
            "drivers": len(drivers),
            "drivers_short": short,
            "summary": f"{added.total()} decaps added for {len(drivers)} clock drivers",
        }
