"""Whether new and moved cells keep to fences, supplies, straps and fillers. It shares nothing with the site grid."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import shapely

from clockwright.flow.db import Design, Instance, Layout, Library, Master
from clockwright.flow.formats import supply_wires

from .placement import renewed

_Wires = dict[tuple[str, str], Any]  # (net, layer) -> its metal


def without_fillers(design: Design, layout: Layout) -> Layout:
    """Without the fillers that may give way and the new ones: what must be the same before and after."""
    assert design.layout is not None
    old, yielding = design.layout.instances, design.floorplan.fillers
    fillers = (name for name, i in layout.instances.items() if i.master.is_filler and yielding)
    gone = {name for name in fillers if name in yielding or name not in old}
    if not gone:
        return layout
    nets = {
        n: replace(net, pins=[p for p in net.pins if p.instance not in gone])
        for n, net in layout.nets.items()
    }
    return replace(layout, instances={n: i for n, i in layout.instances.items() if n not in gone}, nets=nets)


def _placed(layout: Layout) -> list[Instance]:
    return [i for i in layout.instances.values() if i.status != "UNPLACED" and i.master.takes_sites]


def _outlines(layout: Layout, cells: list[Instance]) -> Any:
    """A little inside their edges, so that cells which only touch do not meet."""
    return layout.outlines(cells, inset=0.5 / layout.dbu)


def _fence_faults(
    after: Layout, new: list[Instance], moved: list[tuple[Instance, Instance]]
) -> Iterator[str]:
    # A filler also has to fill the sites that an edge runs through.
    outlines = [
        o.centroid if i.master.is_filler else o for i, o in zip(new, _outlines(after, new), strict=True)
    ]
    for fence in after.fences:
        for cell, outline in zip(new, outlines, strict=True):
            if cell.name in fence.members and not fence.shape.covers(outline):
                yield f"{cell.name} belongs to fence {fence.name}, but is not wholly inside it"
            elif cell.name not in fence.members and fence.shape.intersects(outline):
                yield f"{cell.name} is in fence {fence.name}, but does not belong to it"
        for old, cell in moved:
            both = _outlines(after, [old, cell])
            if any(len(set(test(fence.shape, both))) > 1 for test in (shapely.covers, shapely.intersects)):
                yield f"{cell.name} has moved over the edge of fence {fence.name}"


def _domain_faults(before: Layout, after: Layout, wires: _Wires, new: list[Instance]) -> Iterator[str]:
    """A supply pin is on the net of the rail that it touches, or else on one that its side of the fences uses."""
    uses, usual = {net.name: after.use_of(net) for net in after.special_nets}, defaultdict(set)
    old = [i for i in _placed(before) if i.master.kind == "CORE"] if before.fences else []
    for cell, fence in zip(old, before.fence_numbers(old).tolist(), strict=True):
        for pin in (name for name, pin in cell.master.pins.items() if pin.is_supply):
            usual[fence, pin].add(before.supply_net(cell.name, pin))
    for cell, fence in zip(new, after.fence_numbers(new).tolist(), strict=True):
        for pin, facts in cell.master.pins.items():
            if facts.is_supply and (net := after.supply_net(cell.name, pin)):
                rails = {
                    name
                    for layer, shape in after.pin_shapes(cell, pin)
                    for (name, on), metal in wires.items()
                    if on == layer and uses[name] == facts.use and metal.intersects(shape)
                }
                if (right := rails or usual[fence, pin] - {""}) and net not in right:
                    yield f"supply pin {cell.name}/{pin} is on {net}, but stands on {' and '.join(sorted(right))}"


def _hidden_pins(library: Library, layout: Layout, wires: _Wires, cell: Instance) -> set[str]:
    above = {low.name: high.name for low, high in pairwise(library.routing_layers)}

    def is_hidden(layer: str, shape: Any) -> bool:
        return any(on == above.get(layer) and metal.covers(shape) for (_, on), metal in wires.items())

    def may_be_hidden(layer: str, box: Sequence[float]) -> bool:
        """Its centre is, which is far quicker to tell."""
        x, y = box[0] + box[2] - cell.master.width, box[1] + box[3] - cell.master.height
        over = [metal for (_, on), metal in wires.items() if on == above.get(layer)]
        return bool(over and shapely.intersects_xy(over, *layout.to_die(cell, x / 2, y / 2)).any())

    pins = (
        name for name, pin in cell.master.signal_pins.items() if pin.shapes and may_be_hidden(*pin.shapes[0])
    )
    return {pin for pin in pins if all(is_hidden(*shape) for shape in layout.pin_shapes(cell, pin))}


def _lone_gaps(layout: Layout) -> list[str]:
    """The cells that have one empty site on their left, and then another cell."""
    cells, steps = _placed(layout), {row.y: row.step for row in layout.rows}
    boxes = layout.boxes(cells).tolist()
    ends = {(right, bottom) for _, bottom, right, _ in boxes}
    lone = ((x, y) not in ends and (x - steps.get(y, 0), y) in ends for x, y, _, _ in boxes)
    return [cell.name for cell, is_lone in zip(cells, lone, strict=True) if is_lone]


def _gap_faults(library: Library, before: Layout, after: Layout) -> Iterator[str]:
    sites = {row.step for row in after.rows}

    def fits_one_site(masters: Iterable[Master]) -> bool:
        return any(master.kind == "CORE" and round(master.width * after.dbu) in sites for master in masters)

    # The masters in use come first, as the others are not parsed yet.
    if fits_one_site({i.master.name: i.master for i in before.instances.values()}.values()) or _lone_gaps(
        before
    ):
        return
    if (cells := _lone_gaps(after)) and not fits_one_site(library.masters.values()):
        yield from (f"{name} has a gap of one site beside it, which no cell can fill" for name in cells)


def _filler_faults(before: Layout, after: Layout, emptied: list[Instance]) -> Iterator[str]:
    """Where fillers have given way, no hole is left that one of them would fit."""
    lost = [i for i in emptied if i.master.is_filler]
    if not lost:
        return
    cells, was = _placed(after), shapely.union_all(shapely.box(*before.boxes(emptied).T))
    boxes: Any = shapely.box(*after.boxes(cells).T)
    holes = was.difference(shapely.union_all(boxes[shapely.intersects(was, boxes)]))
    smallest = min((i.master for i in _placed(before) if i.master.is_filler), key=lambda master: master.width)
    # A filler that is wider than a site may leave a rest that no other fits.
    step = min(row.step for row in after.rows)
    least = step if round(smallest.width * after.dbu) <= step else 2 * round(smallest.width * after.dbu)
    for row in (row for row in after.rows if row.takes(smallest, after.dbu)):
        middle = row.y + row.height / 2
        line = shapely.LineString([(row.x, middle), (row.x + row.sites * row.step, middle)])
        for hole in (hole for hole in shapely.get_parts(holes.intersection(line)) if hole.length >= least):
            yield f"the sites at ({hole.bounds[0] / after.dbu:g}, {row.y / after.dbu:g}) were filled, and are empty"


def floorplan_faults(design: Design, before: Layout, after: Layout) -> Iterator[str]:
    def place(cell: Instance) -> tuple[str, tuple[int, int, int]]:
        return cell.master.name, cell.as_read

    old = {i.name: i.unmoved() if i.moved else i for i in _placed(before)}
    before, library = replace(before, instances=old), design.library
    changed = [i for i in _placed(after) if i.name not in old or place(i) != place(old[i.name])]
    emptied = [i for n, i in old.items() if n not in after.instances or place(i) != place(after.instances[n])]
    if not (changed or emptied):
        return
    assert design.layout is not None
    anew, edited = renewed(design), design.layout.journal.instances
    new = [i for i in changed if i.name not in old or i.name in anew]
    moved = [(old[i.name], i) for i in changed if i.name in old and i.name not in anew]
    wires: _Wires = {
        key: shapely.union_all(shapely.box(*boxes.T)) for key, boxes in supply_wires(after).items()
    }
    shapely.prepare(list(wires.values()))
    yield from _fence_faults(after, new, moved)
    yield from _domain_faults(before, after, wires, new)
    for was, cell in [*((None, cell) for cell in new), *moved]:
        hidden = _hidden_pins(library, after, wires, cell)
        for pin in sorted(hidden - _hidden_pins(library, before, wires, was) if hidden and was else hidden):
            yield f"pin {cell.name}/{pin} lies wholly beneath a supply strap"
    yield from _gap_faults(library, before, after)
    yield from _filler_faults(
        before, after, [i for i in emptied if not (i.master.is_filler and i.name in edited)]
    )
    for group in after.groups:
        for name in (name for name in group.listed if name in old and name not in after.instances):
            yield f"group {group.name} lists {name}, which is gone"
