"""The stage that hangs moved and added sinks on the nets where they now are."""

import numpy as np

from clockwright.flow import Context, Stage
from clockwright.flow.db import Array, Design, Kind, Tree
from clockwright.flow.toolkit import Best, nearest, nearest_among

_NEIGHBOURS = 12
_AT_HOME = 3  # of a sink's neighbours share its net
_FARTHER = 1.5  # a stray is so many times as far from its driver as from its neighbour's


def _new_drivers(tree: Tree, sinks: Array) -> Array:
    """For sinks that could share nets, the buffer that each should hang on."""
    places, own = np.stack([tree.x, tree.y], axis=1), tree.parent[sinks]
    # A netlist edit puts a new register on the clock's own net, ahead of all buffers.
    at_root = (own == 0) & (len(tree.buffers) > 0)
    alike = (own[nearest(places[sinks], _NEIGHBOURS)[1]] == own[:, None]).sum(axis=1)
    home = ~at_root & (alike >= np.minimum(_AT_HOME, np.bincount(own)[own] - 1))
    if home.all() or not home.any():
        return np.asarray(own)
    other = own[home][nearest_among(places[sinks[home]], places[sinks], 1)[1][:, 0]]
    to_own, to_other = (np.abs(places[sinks] - places[driver]).sum(axis=1) for driver in (own, other))
    return np.where(~home & (at_root | (to_own > _FARTHER * to_other)), other, own)


class Reattach(Stage):
    """Hangs each sink that is far from the rest of its net on the net of its nearest neighbour. It moves no cell."""

    name = "reattach"
    kind = "balancing"
    needs = ("buffers", "legal", "estimated wires")

    def run(self, design: Design, context: Context) -> None:
        best, count = Best(context.objective), 0
        for tree in context.trees:
            tree.remove_nodes(np.flatnonzero(tree.kind == Kind.STEINER))
            sinks, before = tree.sinks, tree.parent.copy()
            needs = np.stack([tree.inverted, tree.on_fall, tree.group, tree.late - tree.offset])[:, sinks]
            classes = np.unique(needs, axis=1, return_inverse=True)[1].ravel()
            for members in (sinks[classes == k] for k in np.unique(classes)):
                tree.parent[members] = _new_drivers(tree, members)
            count += int((tree.parent != before).sum())
            tree.drop_dead_ends()
            tree.length[:] = tree.spans()
        # The nets that gain a sink may now miss a limit, which the next stage can mend and this one cannot.
        best.offer()
        pays = best.latest <= best.verdict or (
            "balance" in context.to_come and best.latest.cost < best.verdict.cost
        )
        if not pays:
            best.restore()
        context.metrics["sinks"] = count * pays
