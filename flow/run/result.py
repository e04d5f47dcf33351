"""What a run gives back to Python."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..db.cells import Array
from ..db.design import Design
from ..db.network import joined
from ..db.views import draw_trees, png_of
from ..timing.results import Timing
from ..timing.wiring import WireModel

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(repr=False)
class Result:
    """What `clockwright.run` returns. It draws itself in a notebook."""

    design: Design
    timing: Timing
    metrics: dict[str, Any]  # as in `metrics.json`
    out: Path
    _wires: WireModel
    builds_tree: bool = True

    @property
    def limits_met(self) -> bool:
        return all(check["met"] for check in self.metrics["limits"])

    @cached_property
    def sinks(self) -> dict[str, Array]:
        """`design.sinks`, with each one's earliest and latest arrival and worst slew over all corners and clocks."""
        early, late, slew, views = [], [], [], self.timing.views
        for tree in self.design.trees:
            nodes, timed = tree.sinks, [view.trees[tree.index] for view in views]
            arrivals = [np.full(len(nodes), np.nan), *(at[nodes] for t in timed for at in t.arrival.values())]
            early.append(np.fmin.reduce(arrivals) + tree.late[nodes])
            late.append(np.fmax.reduce(arrivals) + tree.late[nodes])
            slew.append(np.fmax.reduce([t.slew[nodes] for t in timed]))
        columns = {"early_ps": early, "arrival_ps": late, "slew_ps": slew}
        return self.design.sinks | {name: joined(parts, float) for name, parts in columns.items()}

    def plot(self) -> "Figure":
        """A matplotlib figure of the tree, with its sinks coloured by arrival."""
        design = self.design
        trees = [self._wires.as_built(tree) for tree in design.trees]
        return draw_trees(
            design.name, trees, design.layout, design.placement_obstacles, self.sinks["arrival_ps"]
        )

    def _repr_png_(self) -> bytes:
        return png_of(self.plot())

    def __repr__(self) -> str:
        missed = ", ".join(check["name"] for check in self.metrics["limits"] if not check["met"])
        figures = "{sinks} sinks, {buffers} buffers, skew {skew_ps:.2f} ps, latency {latency_ps:.1f} ps"
        verdict = f"missed {missed}" if missed else "limits met" if self.builds_tree else "no tree built"
        return f"<Result {self.design.name}: {figures.format_map(self.metrics)}, {verdict}, in {self.out}>"
