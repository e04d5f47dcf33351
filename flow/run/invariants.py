"""What must hold of every tree after a stage, whoever wrote the stage."""

import numpy as np

from ..db.design import Design
from ..db.tree import Kind, Tree
from ..errors import FlowError
from ..recipe.declarations import StageKind


def check_changes(kind: StageKind, changed: set[str]) -> None:
    """Refuse what the files or the figures would not show. `check_stage` holds a stage to all of its row."""
    edits = {"instances": "adds, removes or resizes an instance", "nets": "changes a net or a port"}
    for part in (part for part in edits if part in changed):
        if "input" in changed:
            raise FlowError(
                f"it {edits[part]} of the layout directly, which no file would show: use context.editor()"
            )
        if part not in kind.may_change:
            raise FlowError(
                f"it {edits[part]} of the layout, which a stage of the kind '{kind.name}' may not; 'editing' may"
            )
    if changed and not kind.may_change:
        raise FlowError(
            f"it changes {', '.join(sorted(changed))}, but a stage of the kind '{kind.name}' only looks"
        )


def check_tree(design: Design, tree: Tree, have: set[str]) -> None:
    """Raises FlowError with the cause. `have` is what the stages so far provide."""
    tree.order()
    count, buffers = len(tree.pins), tree.buffers
    children = tree.child_counts
    faults = {
        "has added nodes that are neither Steiner points nor buffers": (
            tree.kind[count:] < Kind.STEINER
        ).any(),
        "has a root or terminal that became something else": (tree.kind[:count] >= Kind.STEINER).any(),
        "has a terminal with children; give it a Steiner point at the same place": children[1:count].any(),
        "has a Steiner point that leads to nothing": (children[tree.kind == Kind.STEINER] == 0).any(),
        "has a buffer with no known cell": not np.isin(
            tree.cell[buffers], np.arange(len(design.repeaters))
        ).all(),
    }
    if "embedding" in have:
        faults["has a node with no place or length"] = not np.isfinite([tree.x, tree.y, tree.length]).all()
        faults["has a wire shorter than its span"] = (tree.length < tree.spans() - 1e-4).any()
    if "buffers" in have and not any(faults.values()):
        faults["gives a pin the wrong polarity"] = (
            design.inverted_outputs(tree)[1:count] != tree.inverted[1:count]
        ).any()
    if "legal" in have and design.layout:
        faults["has a buffer that is on no site"] = (tree.orient[buffers] < 0).any()
    for cause, found in faults.items():
        if found:
            raise FlowError(f"tree {tree.name} {cause}")
