"""The stage that takes over the input's clock tree."""

from typing import Any

from clockwright.flow import Context, InputError, Stage, StageKind, adopt_trees, some_of
from clockwright.flow.db import Design
from clockwright.flow.timing import LimitCheck

from .changes import count_changes

ADOPTION = StageKind(
    "adoption",
    needs=("layout", "cells"),
    provides=("topology", "embedding", "buffers", "legal", "old nets"),
    may_change=("trees", "nodes", "kind", "parent", "x", "y", "length", "cell", "orient", "serial", "rule"),
    runs="first",
)


class ExistingTree(Stage):
    """Takes over the DEF's own clock tree, with its names and places. The files then hold only what changes."""

    name = "existing_tree"
    kind = "adoption"

    def run(self, design: Design, context: Context) -> None:
        assert design.layout is not None
        adopt_trees(design)
        if context.trees and not design.adopted:
            cause = "its clock has no buffer that may be changed, so there is no tree to mend; use the recipe `default`"
            raise InputError(cause, design.layout.path)

    def conclude(self, design: Design, context: Context, metrics: dict[str, Any]) -> list[LimitCheck]:
        assert design.layout is not None
        metrics |= (counts := count_changes(design, netlist := context.netlist()))
        if unrouted := sorted(
            name for name in netlist.difference(design)[1] if design.layout.nets[name].wiring
        ):
            design.warnings.append(
                f"{len(unrouted)} nets change, and need routing again: {some_of(unrouted)}"
            )
        words = (f"{count} {what.replace('_', ' ')}" for what, count in counts.items())
        metrics["summary"] = ", ".join(words)
        return []
