"""Which nets the supply pins of new cells go on."""

from collections import defaultdict

import numpy as np
import shapely

from .floorplan import Floorplan
from .layout import Instance, Layout, Pin


def _on_rails(layout: Layout, floorplan: Floorplan, cells: list[Instance], pin: str) -> dict[str, str]:
    """By cell, the net of the wire that this pin touches."""
    uses = {net.name: layout.use_of(net) for net in layout.special_nets}
    found: dict[str, str] = {}
    for (net, layer), wires in floorplan.wires.items():
        names, corners = [], []
        for cell in (cell for cell in cells if cell.master.pins[pin].use == uses[net]):
            dx, dy = cell.master.width / 2, cell.master.height / 2
            for x1, y1, x2, y2 in (box for on, box in cell.master.pins[pin].shapes if on == layer):
                names.append(cell.name)
                corners.append(
                    (*layout.to_die(cell, x1 - dx, y1 - dy), *layout.to_die(cell, x2 - dx, y2 - dy))
                )
        if names:
            touching = shapely.STRtree(np.asarray(shapely.box(*wires.T))).query(
                shapely.box(*np.array(corners).T)
            )[0]
            found |= {names[k]: net for k in touching.tolist()}
    return found


def _as_neighbours(layout: Layout, cells: list[Instance], pin: str) -> dict[str, str]:
    """By cell, the net on this pin of the nearest cell on the same side of every fence."""
    listing = layout.nets_listing(pin)
    if len(listing) < 2:
        return {cell.name: net for cell in cells for net in listing}
    known = [i for i in layout.instances.values() if pin in i.master.pins and layout.supply_net(i.name, pin)]
    # A macro's pin of the same name may well be on another supply.
    known = [instance for instance in known if instance.master.kind == "CORE"] or known
    places, fences, found = np.array([(i.x, i.y) for i in known]), layout.fence_numbers(known), {}
    for cell, fence in zip(cells, layout.fence_numbers(cells), strict=True):
        distance = np.abs(places - (cell.x, cell.y)).sum(axis=1) + 1e12 * (fences != fence)
        found[cell.name] = layout.supply_net(known[distance.argmin()].name, pin)
    return found


def supply_ties(layout: Layout, floorplan: Floorplan, new: list[Instance]) -> dict[str, list[Pin]]:
    """The pins to list on each net. There are none where `( * VDD )` is right, or the design lists no such pin."""
    ties: dict[str, list[Pin]] = defaultdict(list)
    for pin in sorted({name for cell in new for name, pin in cell.master.pins.items() if pin.is_supply}):
        cells = [cell for cell in new if pin in cell.master.pins]
        if nets := _as_neighbours(layout, cells, pin):
            for name, net in (nets | _on_rails(layout, floorplan, cells, pin)).items():
                if net != layout.supply_net("*", pin):
                    ties[net].append(Pin(name, pin))
    return dict(ties)
