"""What a delay model returns, and the figures that follow from it."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from ..db.cells import Array
from ..db.design import Design
from ..db.tree import Kind, Tree


@dataclass
class TreeTiming:
    """One array entry for each node of a tree; NaN where it does not apply."""

    arrival: dict[str, Array]  # source clock -> when its rising edge reaches each input pin, ps
    slew: Array  # the slower edge at each input pin, ps
    load: Array  # on the root and each buffer, fF


@dataclass
class View:
    """The network under one drawing of its wires, at one corner."""

    corner: str
    trees: list[TreeTiming]
    energy_fj: float
    wire_um: float
    falling: bool = False  # the arrivals are those of the source's falling edge


class Timing:
    """Every figure is the worst of the views."""

    def __init__(self, design: Design, views: list[View]) -> None:
        self.design, self.views = design, views

    def _sink_figures(
        self, views: list[View], trees: list[Tree], clock: str | None = None, pooled: bool = False
    ) -> tuple[float, float]:
        skew = latency = 0.0
        windows: dict[tuple[str, int], list[float]] = defaultdict(lambda: [np.inf, -np.inf])
        for view in views:
            if not pooled:
                windows.clear()
            for tree in trees:
                for source, arrival in view.trees[tree.index].arrival.items():
                    if clock in tree.sources and source != clock:
                        continue  # another clock into the same mux
                    timed = (tree.kind == Kind.SINK) & np.isfinite(arrival)
                    for group in np.unique(tree.group[timed]).tolist():
                        sinks, window = timed & (tree.group == group), windows[source, group]
                        at = arrival[sinks] + tree.late[sinks]
                        latency, at = max(latency, float(at.max())), at - tree.offset[sinks]
                        window[:] = min(window[0], float(at.min())), max(window[1], float(at.max()))
            skew = max([skew, *(latest - earliest for earliest, latest in windows.values())])
        return skew, latency

    def figures(self, clock: str | None = None, corner: str | None = None) -> dict[str, float]:
        """Of the whole design, or of one clock or corner. Energy and wire are not split by clock."""
        views = [view for view in self.views if corner in (None, view.corner)]
        trees = [tree for tree in self.design.trees if clock is None or clock in tree.clocks]
        skew, latency = self._sink_figures(views, trees, clock)
        slews = (float(np.nanmax(view.trees[t.index].slew, initial=0)) for view in views for t in trees)
        figures = {"skew_ps": skew, "latency_ps": latency, "slew_ps": max(slews, default=0.0)}
        if clock is None:
            figures["energy_fj"] = max((view.energy_fj for view in views), default=0.0)
            figures["wire_um"] = max((view.wire_um for view in views), default=0.0)
        return figures

    @cached_property
    def overall(self) -> dict[str, float]:
        return self.figures()

    @cached_property
    def extremes(self) -> tuple[str, str, str]:
        """The earliest and the latest sink of the group with the most skew, and the sink with the most latency."""
        ends: dict[tuple[int, str, int], list[tuple[float, str]]] = defaultdict(list)
        last = -np.inf, ""
        for (k, view), tree in product(enumerate(self.views), self.design.trees):
            for source, arrival in view.trees[tree.index].arrival.items():
                timed = (tree.kind == Kind.SINK) & np.isfinite(arrival)
                for group in np.unique(tree.group[timed]).tolist():
                    sinks = np.flatnonzero(timed & (tree.group == group))
                    at = arrival[sinks] + tree.late[sinks]
                    last, at = (
                        max(last, (at.max(), str(tree.pins[sinks[at.argmax()]]))),
                        at - tree.offset[sinks],
                    )
                    ends[k, source, group] += [
                        (at[j], str(tree.pins[sinks[j]])) for j in (at.argmin(), at.argmax())
                    ]
        widest = max(ends.values(), key=lambda found: max(found)[0] - min(found)[0], default=[(0.0, "")])
        return min(widest)[1], max(widest)[1], last[1]

    @cached_property
    def latency_range(self) -> float:
        """The latest less the earliest sink of one group, over all views together."""
        return self._sink_figures(self.views, self.design.trees, pooled=True)[0]

    @cached_property
    def capacitance(self) -> float:
        """Of all nets, with the insides of the new cells and of the cells that drive ports."""
        design = self.design
        inner = np.array([repeater.cell.inner_cap for repeater in design.repeaters])
        cells = sum(float(inner[tree.cell[tree.buffers]].sum()) for tree in design.trees)
        for root in (tree.pins[0] for tree in design.trees if tree.pins[0].is_port):
            if (drive := design.constraints.drives.get(root.name)) and drive.cell:
                cell = design.library.cells[drive.cell]
                cells += cell.inner_cap + cell.pins[drive.from_pin or cell.inputs[0]].cap
        nets = (sum(float(np.nansum(tree.load)) for tree in view.trees) for view in self.views[:1])
        return cells + max(nets, default=0.0)
