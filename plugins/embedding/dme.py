"""The zero-skew embedding stage."""

import numpy as np
import shapely

from clockwright.flow import Context, Stage
from clockwright.flow.db import Design, Tree

from .merging import Subtrees, merge_upwards, place_downwards
from .obstacles import KeepOut, buffer_keep_out, keep_out


def embed(design: Design, tree: Tree, blocked: KeepOut, buffered: bool) -> tuple[Subtrees, int, int]:
    """Returns the subtrees with their loci, how many loci were clipped, and how many had to move."""
    tree.binarize()
    order, u, v = tree.order(), tree.x + tree.y, tree.x - tree.y
    # Cells make up for the delay behind gates and macros; wire would have to snake for millimetres.
    behind = np.zeros(len(tree)) if buffered else tree.late - tree.offset
    delay = np.where((tree.served > 0) | buffered, behind, np.nan)
    subtrees = Subtrees(np.stack([u, u, v, v], axis=1), delay, tree.cap.copy(), np.zeros(len(tree)))
    leaf_top = (tree.cluster >= 0) & (tree.cluster != tree.cluster[tree.parent])
    buffer_cap = np.where(leaf_top, np.median([r.cap for r in design.repeaters]) if buffered else 0.0, 0.0)
    r, c = design.wire_rc()
    counts = merge_upwards(
        order, tree.parent, subtrees, r / 1000, c, buffer_cap, leaf_top | (tree.cluster < 0), blocked
    )
    if tree.free_root:
        u1, u2, v1, v2 = subtrees.locus[0]
        tree.x[0], tree.y[0] = (u1 + u2 + v1 + v2) / 4, (u1 + u2 - v1 - v2) / 4
    place_downwards(order, tree.parent, subtrees.locus, tree.x, tree.y, len(tree.pins))
    tree.length[:] = np.maximum(subtrees.length, tree.spans())
    return subtrees, *counts


class Dme(Stage):
    """Deferred-merge embedding: zero Elmore skew, with merge points kept off macros and blockages."""

    name = "dme"
    kind = "embedding"

    def run(self, design: Design, context: Context) -> None:
        buffered = "buffering" in context.later_kinds and bool(design.repeaters)
        blocked = buffer_keep_out(design) if buffered else keep_out(shapely.Polygon())
        for tree in context.trees:
            _, clipped, moved = embed(design, tree, blocked, buffered)
            found = {
                "clipped_loci": clipped,
                "moved_loci": moved,
                "snaking_um": (tree.length - tree.spans()).sum(),
                "planned_um": tree.length.sum(),
            }
            context.metrics |= {key: context.metrics.get(key, 0) + value for key, value in found.items()}
