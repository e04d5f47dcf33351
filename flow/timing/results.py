"""What a delay model returns, and the figures that follow from it."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice, product
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from ..db.cells import Array
from ..db.design import Design
from ..db.network import joined
from ..db.tree import Tree
from .scenarios import Scenario
from .wiring import WireModel

_FARTHEST_STRAY = 2.0  # the leaves of a large tree stray in groups, so fewer count


@dataclass
class TreeTiming:
    """One array entry for each node of a tree; NaN where it does not apply."""

    arrival: dict[str, Array]  # source clock -> when its edge reaches each input pin, ps; see `Scenario.edge`
    slew: Array  # the slower edge at each input pin, ps
    load: Array  # on the root and each buffer, fF
    # By source clock, as `arrival`: when its rising edge leaves the root and each buffer.
    departure: dict[str, Array] = field(default_factory=dict)
    # How much longer each input pin's falling edge takes from the source than its rising one, ps.
    stretch: dict[str, Array] = field(default_factory=dict)
    doubt: Array | None = None  # the deviation of each arrival against the others, for what a router will add


@dataclass
class View:
    """The network under one scenario."""

    corner: str
    trees: list[TreeTiming]
    energy_fj: float
    wire_um: float
    scenario: Scenario = field(default_factory=Scenario)


class Sinks(NamedTuple):
    """Some of one tree's."""

    tree: int
    nodes: Array
    inner: Array  # the delay inside each
    offset: Array


def window_of(clock: str, skew_group: int) -> str | int:
    """A named skew group holds across clocks. The other sinks are balanced clock by clock."""
    return skew_group or clock


class SinkGroup(NamedTuple):
    """The sinks of one clock and skew group. All with the same `window` are balanced against each other."""

    clock: str
    window: str | int
    parts: list[Sinks]

    def gather(self, by_tree: Sequence[Array]) -> Array:
        """From an array over each tree's nodes, the sinks' values."""
        return joined(by_tree[part.tree][part.nodes] for part in self.parts)

    @property
    def offset(self) -> Array:
        return joined(part.offset for part in self.parts)

    def arrivals(self, view: View) -> Array:
        """With the delay inside each sink; NaN where the clock does not arrive."""
        found = ((view.trees[part.tree].arrival.get(self.clock), part) for part in self.parts)
        return joined(part.inner + (np.nan if at is None else at[part.nodes]) for at, part in found)

    def duty_error(self, view: View) -> float:
        """The largest difference between a sink's rising and falling latency."""
        found = ((view.trees[part.tree].stretch.get(self.clock), part.nodes) for part in self.parts)
        return max(
            (float(np.abs(at[nodes]).max(initial=0)) for at, nodes in found if at is not None), default=0.0
        )

    def doubts(self, view: View) -> Array:
        found = ((view.trees[part.tree].doubt, part.nodes) for part in self.parts)
        return joined(np.zeros(len(nodes)) if doubt is None else doubt[nodes] for doubt, nodes in found)


def _sink_groups(trees: list[Tree]) -> list[SinkGroup]:
    found = defaultdict(list)
    for tree in trees:
        sinks = tree.sinks
        for group in np.unique(tree.group[sinks]).tolist():
            nodes = sinks[tree.group[sinks] == group]
            for clock in tree.sources:
                found[clock, group].append(Sinks(tree.index, nodes, tree.late[nodes], tree.offset[nodes]))
    return [SinkGroup(clock, window_of(clock, group), parts) for (clock, group), parts in found.items()]


def _cell_capacitance(design: Design) -> float:
    """Inside the new cells, and of the cells that drive ports."""
    inner = np.array([repeater.cell.inner_cap for repeater in design.repeaters])
    total = sum(float(inner[tree.cell[tree.buffers]].sum()) for tree in design.trees)
    for root in (tree.pins[0] for tree in design.trees if tree.pins[0].is_port):
        if (drive := design.constraints.drives.get(root.name)) and drive.cell:
            cell = design.library.cells[drive.cell]
            total += cell.inner_cap + cell.pins[drive.from_pin or cell.inputs[0]].cap
    return total


def farthest_stray(trees: Sequence[Tree]) -> float:
    """How many deviations from its estimate the latest leaf net is expected to be, by Blom's formula of 1958."""
    leaves = max(sum(len(np.unique(tree.drivers()[tree.sinks])) for tree in trees), 2)
    return min(NormalDist().inv_cdf((leaves - 0.375) / (leaves + 0.25)), _FARTHEST_STRAY)


def _greatest(values: Array) -> float:
    return float(np.fmax.reduce(values, initial=-np.inf))


class Timing:
    """A value: it keeps what it needs of the design, so no later edit changes it. Figures are the worst view's."""

    def __init__(self, design: Design, views: list[View]) -> None:
        self.views, self.groups, self._cells = views, _sink_groups(design.trees), _cell_capacitance(design)
        self._pins, self._strays = [tree.pins for tree in design.trees], farthest_stray(design.trees)
        # The timer and the wires behind it, for a figure that must time the design again.
        self.made_by: tuple[Callable[[Design, WireModel], Timing], WireModel] | None = None
        self._clocks = [(tuple(tree.clocks), tuple(tree.sources)) for tree in design.trees]

    def _bounds(self, views: list[View], groups: list[SinkGroup]) -> Array:
        """[earliest or latest against the offsets, or latest; view; group]"""
        found = np.zeros((3, len(views), len(groups)))
        for (j, view), (k, group) in product(enumerate(views), enumerate(groups)):
            against = (at := group.arrivals(view)) - group.offset
            found[:, j, k] = -_greatest(-against), _greatest(against), _greatest(at)
        return found

    def _windows(self, views: list[View], groups: list[SinkGroup]) -> Array:
        """The same, but each group has the earliest and the latest of all in its window."""
        found, members = self._bounds(views, groups), defaultdict(list)
        for k, group in enumerate(groups):
            members[group.window].append(k)
        for shared in (shared for shared in members.values() if len(shared) > 1):
            found[0][:, shared] = found[0][:, shared].min(axis=1, keepdims=True)
            found[1][:, shared] = found[1][:, shared].max(axis=1, keepdims=True)
        return found

    def skew(self, view: View) -> float:
        earliest, latest, _ = self._windows([view], self.groups)
        return float((latest - earliest).max(initial=0))

    @cached_property
    def _trees_of(self) -> dict[str, list[int]]:
        found = defaultdict(list)
        for tree, (clocks, _) in enumerate(self._clocks):
            for clock in clocks:
                found[clock].append(tree)
        return dict(found)

    @cached_property
    def _parts_of(self) -> dict[int, list[tuple[int, Sinks]]]:
        """By tree, its sinks with the number of their group."""
        found = defaultdict(list)
        for k, group in enumerate(self.groups):
            for part in group.parts:
                found[part.tree].append((k, part))
        return dict(found)

    def figures(self, clock: str | None = None, corner: str | None = None) -> dict[str, float]:
        """Of the whole design, or of one clock or corner. Energy and wire are not split by clock."""
        views, groups = [view for view in self.views if corner in (None, view.corner)], self.groups
        trees = range(len(self._clocks)) if clock is None else self._trees_of.get(clock, [])
        if clock is not None:  # another clock into the same mux does not count
            parts = defaultdict(list)
            for k, part in (entry for tree in trees for entry in self._parts_of.get(tree, ())):
                if groups[k].clock == clock or clock not in self._clocks[part.tree][1]:
                    parts[k].append(part)
            groups = [groups[k]._replace(parts=own) for k, own in parts.items()]
        earliest, latest, last = self._windows(views, [group for group in groups if group.parts])
        slews = (float(np.nanmax(view.trees[k].slew, initial=0)) for view in views for k in trees)
        figures = {
            "skew_ps": float((latest - earliest).max(initial=0)),
            "latency_ps": float(last.max(initial=0)),
        }
        figures["slew_ps"] = max(slews, default=0.0)
        figures["duty_ps"] = max((group.duty_error(view) for view in views for group in groups), default=0.0)
        if clock is None:
            figures["energy_fj"] = max((view.energy_fj for view in views), default=0.0)
            figures["wire_um"] = max((view.wire_um for view in views), default=0.0)
        return figures

    @cached_property
    def overall(self) -> dict[str, float]:
        return self.figures()

    @cached_property
    def likely_skew(self) -> float:
        """The skew with each sink's arrival widened by its doubt, and the more, the more nets there are to stray."""
        ends: dict[object, tuple[float, float]] = defaultdict(lambda: (-np.inf, -np.inf))
        for (k, view), group in product(enumerate(self.views), self.groups):
            at, doubt, (early, late) = (
                group.arrivals(view) - group.offset,
                group.doubts(view) * self._strays,
                ends[k, group.window],
            )
            ends[k, group.window] = max(early, _greatest(doubt - at)), max(late, _greatest(doubt + at))
        return max([0.0, *map(sum, ends.values())])

    @cached_property
    def extremes(self) -> tuple[str, str, str]:
        """The earliest and the latest sink of the group with the most skew, and the sink with the most latency."""
        own, (earliest, latest, _) = (
            self._bounds(self.views, self.groups),
            self._windows(self.views, self.groups),
        )
        skews = latest - earliest

        def sink(worst: Array, pick: Callable[[Array], Any], offsets: int) -> str:
            if not np.isfinite(worst).any():
                return ""
            view, k = np.unravel_index(worst.argmax(), worst.shape)
            group = self.groups[k]
            pins = (self._pins[part.tree][node] for part in group.parts for node in part.nodes)
            return str(
                next(islice(pins, pick(group.arrivals(self.views[view]) - offsets * group.offset), None))
            )

        first, last = (
            np.where(mine == shared, skews, -np.inf)
            for mine, shared in zip(own, (earliest, latest), strict=False)
        )
        return sink(first, np.nanargmin, 1), sink(last, np.nanargmax, 1), sink(own[2], np.nanargmax, 0)

    @cached_property
    def latency_range(self) -> float:
        """The latest less the earliest sink of one group, over all views together."""
        earliest, latest, _ = self._windows(self.views, self.groups)
        return float(
            (latest.max(axis=0, initial=-np.inf) - earliest.min(axis=0, initial=np.inf)).max(initial=0)
        )

    @cached_property
    def capacitance(self) -> float:
        """Of all nets, with the insides of the new cells and of the cells that drive ports."""
        nets = (sum(float(np.nansum(tree.load)) for tree in view.trees) for view in self.views[:1])
        return self._cells + max(nets, default=0.0)
