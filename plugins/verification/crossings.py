"""Whether planned wires keep off the routing obstacles."""

from collections.abc import Iterator

import numpy as np
import shapely

from clockwright.flow import Context
from clockwright.flow.db import Design

_GRAZE_UM = 1e-3


def crossing_faults(design: Design, context: Context) -> Iterator[str]:
    blocked = context.wires.obstacles().buffer(-_GRAZE_UM, join_style="mitre")
    shapely.prepare(blocked)
    for tree in (tree for tree in design.trees if not tree.frozen and not blocked.is_empty):
        # A pin under a macro can only be reached through it.
        under = shapely.contains_xy(blocked, tree.x, tree.y) & (np.arange(len(tree)) < len(tree.pins))
        for node in np.flatnonzero(~under & ~under[tree.parent] & (tree.length > 0)).tolist():
            if blocked.intersects(shapely.LineString(tree.path(node))):
                yield (
                    f"the wire to ({tree.x[node]:.1f}, {tree.y[node]:.1f}) crosses a routing obstacle; "
                    "if a stage moved cells, put `rebalance` after it"
                )
