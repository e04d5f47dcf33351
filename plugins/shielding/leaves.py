"""Extra spacing for leaf nets, whose coupling to signals is most of the skew that detailed routing adds."""

from dataclasses import replace

import numpy as np

from clockwright.flow.db import Design, Tree, WireRule

_FULLEST = 0.8  # of the rows' area; a router has little room to give in a fuller design


def _on_clock_layers(design: Design) -> bool:
    """A rule holds only there. On the layers below, which reach the pins, it would cause detours."""
    technology, levels = (
        design.technology,
        {layer.name: k for k, layer in enumerate(design.library.routing_layers)},
    )
    return levels.get(technology.min_clock_layer or "", 1) <= levels.get(technology.min_signal_layer or "", 1)


def _has_room(design: Design) -> bool:
    sites = design.sites(buffers=False)
    if not (sites and design.layout):
        return False
    taken = sum(cell.master.width for cell in sites.placed if cell.master.kind == "CORE")
    return taken <= _FULLEST * (taken + sites.free_width)


def space_leaves(design: Design, trees: list[Tree], rule: WireRule) -> int:
    """Returns how many nets got the rule. Those with a rule of the design's own keep that."""
    count = 0
    for tree in trees if _on_clock_layers(design) and _has_room(design) else ():
        for leaf in np.unique(tree.drivers()[tree.sinks]).tolist():
            if not (own := design.rules[tree.rule[leaf]]).name:
                tree.rule[leaf] = design.rule_index(replace(rule, width=own.width))
                count += 1
    return count
