"""Whether the cells that a run added or moved are legal. It shares nothing with the site grid."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from clockwright.flow.db import Design, Layout


def renewed(design: Design) -> set[str]:
    """The names that, if the written design has them, are new cells' and not the input's."""
    assert design.layout is not None
    return design.replaced_instances | {i.name for i in design.layout.instances.values() if i.is_new}


def placement_faults(design: Design, before: Layout, after: Layout) -> Iterator[str]:
    """`before` is the input."""
    assert design.layout is not None
    new, nets = renewed(design), design.layout.nets.values()
    placed = [i for i in after.instances.values() if i.status != "UNPLACED" and i.master.kind != "COVER"]
    staying = (net for net in nets if net.wiring and net.name not in design.replaced_nets)
    ours, wired = [], {pin.instance: net.name for net in staying for pin in net.pins}
    for k, instance in enumerate(placed):
        old = None if instance.name in new else before.instances.get(instance.name)
        if old and old.status == "UNPLACED":
            old = None
        if (
            old is None
            or old.moved
            or old.master is not instance.master
            or (instance.x, instance.y, instance.orient) != old.as_read
        ):
            ours.append(k)
            if old and not old.movable:
                yield f"{instance.name} may not move, and has moved"
            elif instance.name in wired:
                yield f"{instance.name} has moved away from the wires of net {wired[instance.name]}"
    if not ours:
        return
    rows = defaultdict(list)
    for row in after.rows:
        rows[row.y].append(row)
    boxes = after.boxes(placed)
    for k in ours:
        (left, bottom, right, top), orient = boxes[k].tolist(), placed[k].orient
        old = before.instances.get(placed[k].name)
        is_new = old is None or old.name in new or old.master is not placed[k].master
        fitting = (
            r
            for r in rows[bottom]
            if placed[k].master.site in ("", r.site) or not is_new
            if r.x <= left and right <= r.x + r.sites * r.step and top - bottom == r.height
        )
        # Flipping left to right keeps the supply rails where they are.
        if not any(
            (left - row.x) % row.step == 0 and orient in (row.orient, row.orient ^ 1) for row in fitting
        ):
            yield f"{placed[k].name} is not on the sites of a row for its SITE, in that row's orientation"
    shapes: Any = shapely.box(*((boxes + np.array([0.5, 0.5, -0.5, -0.5])) / after.dbu).T)
    for mine, other in shapely.STRtree(shapes).query(shapes[ours]).T.tolist():
        if other != ours[mine]:
            yield f"{placed[ours[mine]].name} overlaps {placed[other].name}"
    shapely.prepare(design.placement_obstacles)
    for k, blocked in zip(ours, shapely.intersects(design.placement_obstacles, shapes[ours]), strict=True):
        if blocked and not placed[k].master.is_filler:  # the input's fillers may reach into a halo
            yield f"{placed[k].name} is on a macro, a halo or a blockage"
