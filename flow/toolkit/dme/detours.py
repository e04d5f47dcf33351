"""Blockages that a wire may cross, but that are too wide to cross without a buffer."""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...db.design import Design
from ...db.tree import Tree
from ...errors import InputError
from ...timing.wiring import WireModel
from ..maze import build_maze
from ..menu import make_menu, worst_slews

# Of a cell's reach. Along a narrower blockage, a cell at its side is still near enough to the wire.
_WIDEST_CROSSED = (0.5, 0.9)


def _reach(design: Design) -> float:
    """The longest wire that a cell can drive into the smallest one, within the slew limit."""
    menu, (r, c), lengths = make_menu(design), design.wire_rc(), np.geomspace(1, 1e5, 200)
    slews = worst_slews(menu, c * lengths + menu.cap[0], r / 1000 * lengths * (c * lengths / 2 + menu.cap[0]))
    return float(lengths[slews.min(axis=0) <= menu.slew_limit].max(initial=1.0))


def to_go_round(design: Design, trees: list[Tree], wires: WireModel, buffered: bool) -> BaseGeometry:
    """Routing obstacles, and if the tree will be buffered, wide blockages too, unless those wall a pin in."""
    region = wires.obstacles()
    if not ("paths" in wires.honours and buffered) or design.placement_obstacles.is_empty:
        return region
    blocked, reach = design.blocked_for_centres(), _reach(design)
    for share in _WIDEST_CROSSED:
        cores = blocked.buffer(-share * reach / 2, join_style="mitre")
        if cores.is_empty:
            break
        wide = shapely.set_precision(cores.buffer(share * reach / 2, join_style="mitre"), 1e-6)
        both = region.union(shapely.set_precision(wide, 0))
        try:
            for tree in trees:
                build_maze(design, tree, both)
        except InputError:
            continue
        return both
    return region
