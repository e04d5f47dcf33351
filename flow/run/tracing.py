"""The clock of a design whose tree the recipe does not build, or whose clock nets a stage has edited."""

from ..db.design import Design
from ..load.diodes import leave_room_for_diodes
from ..load.trace import trace_clocks
from ..load.triggers import mark_triggers


def leave_clock_alone(design: Design) -> None:
    """Every clock net stays as it is, with its wires. The design must have been read with its buffers kept."""
    for tree in design.trees:
        tree.frozen, tree.length[:] = True, tree.spans()
    design.replaced_nets.clear()


def trace_again(design: Design, builds_tree: bool) -> None:
    known = len(design.warnings)
    for found in (design.trees, design.replaced_instances, design.replaced_nets):
        found.clear()
    trace_clocks(design)
    if not design.signals:
        mark_triggers(design)
    (leave_room_for_diodes if builds_tree else leave_clock_alone)(design)
    design.warnings[known:] = [
        text for text in design.warnings[known:] if text not in design.warnings[:known]
    ]
