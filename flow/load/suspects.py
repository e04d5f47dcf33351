"""Things in a design that are legal input, but are often a mistake."""

from collections.abc import Iterator

import numpy as np
import shapely

from ..db.design import Design
from ..errors import some_of


def find_suspects(design: Design) -> Iterator[str]:
    """One message for each kind."""
    layout, unloaded, outside, heaped, meeting = design.layout, [], [], [], []
    for tree in design.trees:
        sinks = tree.sinks
        unloaded += [tree.pins[node] for node in sinks[tree.cap[sinks] == 0]] if not design.signals else []
        if layout:
            inside = shapely.intersects_xy(layout.die, tree.x[sinks], tree.y[sinks])
            outside += [tree.pins[node] for node in sinks[~inside]]
        if len(sinks) - len(np.unique(tree.x[sinks] + 1j * tree.y[sinks])) > len(sinks) / 4:
            heaped.append(tree.name)
        if len(tree.sources) > 1 and len(tree.feeds) > 1:
            meeting.append(f"{' and '.join(tree.sources)} at {tree.pins[0].instance}")
    if unloaded:
        yield f"{len(unloaded)} sinks have no capacitance, such as {unloaded[0]}"
    if heaped:
        yield f"many sinks on {some_of(heaped)} share a place: is the design placed?"
    if outside:
        yield f"{len(outside)} sinks lie outside the die, such as {outside[0]}"
    if meeting:
        yield f"clocks meet, and each is balanced through the gate: {some_of(meeting)}"
    if layout:
        rows = {row.y for row in layout.rows}
        astray = [i.name for i in layout.instances.values() if i.movable and i.y not in rows]
        if astray:
            yield f"{len(astray)} cells are not on a row, such as {astray[0]}: the placement is not legalised"
        used = {i.master.name: i.master for i in layout.instances.values()}
        untimed = [n for n, m in used.items() if n not in design.library.cells and len(m.signal_pins) > 1]
        if untimed:
            yield f"no Liberty file describes {some_of(sorted(untimed))}"
