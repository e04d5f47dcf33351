"""The simplest buffering, as a yardstick for the others."""

import numpy as np
from pydantic import Field

from clockwright.flow import Context, InputError, Length, Options, Stage, did_you_mean
from clockwright.flow.db import Array, Design, Tree
from clockwright.flow.timing import drive_limits
from clockwright.flow.toolkit import Menu, repeater_spacing

from .positions import insert_cells, positions_at, remove_cells


class IntervalOptions(Options):
    interval: Length | None = Field(
        None,
        gt=0,
        description="The longest wire path that one buffer drives; by default half the best repeater spacing",
    )
    cell: str | None = Field(None, description="The one buffer to use; by default the middle one")


def _cuts(
    tree: Tree, lengths: Array, interval: float, c: float, menu: Menu, cell: int
) -> list[tuple[int, float]]:
    """Each buffer's wire, and how far up it lies."""
    most_load = min(menu.max_load[cell], np.interp(0.8 * menu.slew_limit, menu.worst_slew[cell], menu.loads))
    reach, load, pins = np.zeros(len(tree)), tree.cap.copy(), np.zeros(len(tree))
    pins[tree.terminals] = 1
    leaf_top = (tree.cluster >= 0) & (tree.cluster != tree.cluster[tree.parent])
    cuts = []
    for node in tree.order()[:0:-1].tolist():
        length, above = float(lengths[node]), tree.parent[node]
        full = (
            2 * (load[node] + c * min(length, interval)) > most_load or 2 * pins[node] > menu.max_fanout[cell]
        )
        places = np.arange(
            0.0 if leaf_top[node] or full else max(interval - reach[node], 0), length + 1e-9, interval
        ).tolist()
        places += [length] if above == 0 and length not in places else []
        cuts += [(node, place / length if length else 0.0) for place in places]
        if places:
            reach[node], load[node], pins[node] = -places[-1], menu.cap[cell] - c * places[-1], 1
        reach[above] = max(reach[above], reach[node] + length)
        load[above] += load[node] + c * length
        pins[above] += pins[node]
    return cuts


class FixedIntervals(Stage):
    """One buffer size: on each leaf cluster, then at fixed intervals of wire, and wherever a limit needs one."""

    name = "fixed_intervals"
    kind = "buffering"
    Options = IntervalOptions
    options: IntervalOptions

    def run(self, design: Design, context: Context) -> None:
        menu, (r, c) = context.objective.menu, design.wire_rc()
        buffers = {repeater.name: k for k, repeater in enumerate(design.repeaters) if not repeater.inverts}
        name = self.options.cell or [*buffers, "buffer"][(2 * len(buffers)) // 3]
        if name not in buffers:
            raise InputError(f"fixed_intervals: '{name}' is not a usable buffer{did_you_mean(name, buffers)}")
        cell, interval = buffers[name], self.options.interval or repeater_spacing(menu, r / 1000, c) / 2
        for tree in context.trees:
            remove_cells(tree)
            tree.binarize()
            cuts = _cuts(tree, context.wires.built_lengths(tree), interval, c, menu, cell)
            placed = [(node, share, cell) for node, share in cuts]
            if tree.inverted.any():
                inverters = np.flatnonzero(menu.inverts).tolist()
                inverter = next(k for k in inverters if drive_limits(design, k).load >= tree.cap.max())
                placed += [(node, 0.0, inverter) for node in np.flatnonzero(tree.inverted).tolist()]
            nodes, shares, cells = np.array(sorted(placed)).T
            insert_cells(
                tree, positions_at(tree, nodes.astype(int), shares), np.arange(len(nodes)), cells.astype(int)
            )
