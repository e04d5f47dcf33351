"""Finding what a floorplan asks of new cells: its fences, fillers, straps and gaps."""

from collections import Counter, defaultdict
from itertools import chain, pairwise

import numpy as np
import shapely

from ..db.cells import Array, Library, Master
from ..db.design import Design
from ..db.layout import Fence, Instance, Layout
from ..db.sites import FREE
from ..formats.def_supplies import supply_wires

_RIM_ROWS = 25  # a sink this deep in a fence is still well driven from outside
_RAIL = 0.35  # the widest, as a share of a row's height


def _supplies(layout: Layout, cells: list[Instance]) -> set[str]:
    return {
        layout.supply_net(i.name, name) for i in cells for name, pin in i.master.pins.items() if pin.is_supply
    }


def _may_enter(design: Design, layout: Layout, fence: Fence, clocked: list[Instance]) -> bool:
    inside = [i for i in clocked if i.name in fence.members]
    outside = [i for i in clocked if i.name not in fence.members]
    own = _supplies(layout, inside) - _supplies(
        layout, [i for i in outside if i.master.kind == "CORE"] or outside
    )
    if not (inside and outside and own - {""}):
        return bool(inside)
    # Its supply may be switched off while the rest runs, so the tree stays out if it can.
    depth = shapely.distance(
        fence.shape.boundary, shapely.points([layout.to_die(i, 0, 0) for i in inside])
    ).max()
    if deep := bool(depth > _RIM_ROWS * min(i.master.height for i in inside)):
        design.warnings.append(
            f"fence {fence.name} is too wide to drive from outside, and buffers on its supply "
            f"({', '.join(sorted(own - {''}))}) may clock sinks outside it"
        )
    return deep


def open_fences(design: Design, layout: Layout) -> None:
    """Choose the fences that new cells may enter. The site grid keeps their members in, so those can move."""
    if not layout.fences:
        return
    library, listed = design.library, {name for group in layout.groups for name in group.listed}
    placed = [i for i in layout.instances.values() if i.status != "UNPLACED"]
    clocked = [i for i in placed if library.clock_pins(i.master.name)]
    for fence in (fence for fence in layout.fences if _may_enter(design, layout, fence, clocked)):
        design.floorplan.open_fences.append(fence)
        for member in (layout.instances[name] for name in fence.members):
            # A buffer that a pattern makes a member could not leave the group if it left the fence.
            cell = (
                library.cells.get(member.master.name) if fence.group and member.name not in listed else None
            )
            member.fenced = bool(cell and cell.is_repeater)


def _straps(design: Design, layout: Layout, masters: list[Master]) -> Array:
    """Supply wires on the layer above a pin that are large enough to hide it, with the room that a via needs."""
    found, cells = [np.zeros((0, 4))], [master for master in masters if master.kind == "CORE"]
    layers = design.library.routing_layers
    level, sizes = {layer.name: k for k, layer in enumerate(layers)}, defaultdict(set)
    for pin in (pin for master in cells for pin in master.signal_pins.values()):
        top = max((level.get(shape.layer, -1) for shape in pin.shapes), default=-1)
        if 0 <= top < len(layers) - 1:
            boxes = np.array([shape.box for shape in pin.shapes if shape.layer == layers[top].name])
            sizes[layers[top + 1].name].add(tuple(boxes[:, 2:].max(axis=0) - boxes[:, :2].min(axis=0)))
    edges = np.unique([(row.y, row.y + row.height) for row in layout.rows]) / layout.dbu
    widest = _RAIL * min(row.height for row in layout.rows) / layout.dbu
    for (_, layer), wires in design.floorplan.wires.items():
        if layer in sizes:
            # Cells are drawn to clear the rails along their rows' edges, which need not be centred on them.
            on_edge = np.searchsorted(edges, wires[:, 1]) < np.searchsorted(edges, wires[:, 3], "right")
            wires = wires[~on_edge | (wires[:, 3] - wires[:, 1] > widest)]
            grown = wires + layers[level[layer]].least_spacing * np.array([-1, -1, 1, 1])
            hides = ((grown[:, 2:] - grown[:, :2])[:, None] >= np.array(list(sizes[layer]))).all(axis=2)
            found.append(grown[hides.any(axis=1)])
    return np.vstack(found)


def _lone_gaps_allowed(
    library: Library, layout: Layout, placed: list[Instance], masters: list[Master]
) -> bool:
    """A gap of one site is a fault where no cell could fill it, unless the placer left some too."""
    step, boxes = {row.y: row.step for row in layout.rows}, layout.boxes(placed)
    boxes = boxes[np.lexsort((boxes[:, 0], boxes[:, 1]))]
    if any(a[1] == b[1] and b[0] - a[2] == step.get(a[1]) for a, b in pairwise(boxes.tolist())):
        return True
    widths = {row.step for row in layout.rows}
    every = chain(masters, library.masters.values())  # those in use first, as the others are not parsed yet
    return any(master.kind == "CORE" and round(master.width * layout.dbu) in widths for master in every)


def _is_filled(design: Design, fillers: list[Instance]) -> bool:
    """Whether they take most of the spare sites. A few decaps in open rows were put there on purpose, and stay."""
    sites = design.sites()
    assert sites
    free = (sites.grid.owner == FREE).sum() * sites.grid.step.min() if len(sites.grid.y) else 0
    return bool(sum(filler.master.width for filler in fillers) > free)


def survey_rows(design: Design, layout: Layout) -> None:
    """Fill in the rest of `design.floorplan`, once the trees and the repeaters are known."""
    plan, library = design.floorplan, design.library
    if not (layout.rows and design.repeaters):
        return
    placed = [i for i in layout.instances.values() if i.status != "UNPLACED" and i.master.takes_sites]
    masters = [*{i.master.name: i.master for i in placed}.values(), *(r.master for r in design.repeaters)]
    plan.wires = supply_wires(layout)
    plan.straps = _straps(design, layout, masters)
    plan.lone_gaps = _lone_gaps_allowed(library, layout, placed, masters)
    fillers = [i for i in placed if i.master.is_filler and i.movable]
    if fillers and _is_filled(design, fillers):
        plan.fillers = (
            {i.name for i in fillers} - design.pinned_instances() - design.constraints.kept_instances
        )
        used = [name for name, _ in Counter(i.master.name for i in fillers).most_common()]
        plan.filler_masters = [library.masters[name] for name in used]
        plan.filler_masters += [m for m in library.masters.values() if m.is_filler and m.name not in used]
