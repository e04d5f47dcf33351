"""Things in a design that are legal input, but are often a mistake."""

from collections.abc import Iterator

import numpy as np
import shapely

from .db.design import Design
from .db.tree import Kind


def find_suspects(design: Design) -> Iterator[str]:
    layout = design.layout
    for tree in design.trees:
        sinks = np.flatnonzero(tree.kind == Kind.SINK)
        if len(unloaded := sinks[tree.cap[sinks] == 0]):
            yield f"{len(unloaded)} sinks on {tree.name} have no capacitance, such as {tree.pins[unloaded[0]]}"
        if len(sinks) - len(np.unique(tree.x[sinks] + 1j * tree.y[sinks])) > len(sinks) / 4:
            yield f"many sinks on {tree.name} share a place: is the design placed?"
        if layout and len(outside := sinks[~shapely.intersects_xy(layout.die, tree.x[sinks], tree.y[sinks])]):
            yield f"{len(outside)} sinks on {tree.name} lie outside the die, such as {tree.pins[outside[0]]}"
        if len(tree.sources) > 1 and len(tree.feeds) > 1:
            yield f"the clocks {', '.join(tree.sources)} meet at {tree.pins[0].instance}; each is balanced through it"
    if layout:
        rows = {row.y for row in layout.rows}
        astray = [i.name for i in layout.instances.values() if i.movable and i.y not in rows]
        if astray:
            yield f"{len(astray)} cells are not on a row, such as {astray[0]}: the placement is not legalised"
        used = {i.master.name: i.master for i in layout.instances.values()}
        untimed = [
            n
            for n, m in used.items()
            if n not in design.library.cells and sum(not p.is_supply for p in m.pins.values()) > 1
        ]
        if untimed:
            yield f"no Liberty file describes {', '.join(sorted(untimed)[:10])}"
