"""Greedy legalization: each new cell takes the nearest free sites."""

import numpy as np
from pydantic import Field

from clockwright.flow import Context, InputError, Options, Stage
from clockwright.flow.db import Design, Network, Sites, Tree
from clockwright.flow.toolkit import nearest_clear
from clockwright.flow.toolkit.maze import lead_round_obstacles


class LegalizeOptions(Options):
    reach: float = Field(
        4.0, ge=0, description="Rows of distance that a buffer rather goes than push other cells aside"
    )
    shove: bool = Field(True, description="Whether movable cells may be pushed along their row to make room")


class NearestSite(Stage):
    """Puts each buffer on the nearest free sites of a row, and pushes other cells aside only if it must."""

    name = "nearest_site"
    kind = "legalization"
    Options = LegalizeOptions
    options: LegalizeOptions

    def _place(self, design: Design, trees: list[Tree], sites: Sites) -> None:
        penalty = self.options.reach * sites.grid.height if self.options.shove else np.inf
        waiting = [(tree, node) for tree in trees for node in tree.buffers.tolist() if tree.orient[node] < 0]
        # The widest go first, while the gaps are still whole.
        waiting.sort(key=lambda entry: -design.repeaters[entry[0].cell[entry[1]]].master.width)
        places: dict[Tree, list[tuple[int, float, float]]] = {tree: [] for tree in trees}
        kinds = design.row_kinds
        for tree, node in waiting:
            repeater = design.repeaters[tree.cell[node]]
            # Where the cell finds no room, the widest narrower one of its polarity stands in.
            narrower = [
                r
                for r in design.repeaters
                if r.inverts == repeater.inverts and r.master.width < repeater.master.width
            ]
            for repeater in (repeater, *sorted(narrower, key=lambda r: -r.master.width)):  # noqa: B020
                cell = design.repeaters.index(repeater)
                if place := sites.place(
                    tree.x[node], tree.y[node], repeater.master.width, penalty, kinds[cell]
                ):
                    tree.cell[node] = cell
                    break
            if place is None:
                raise InputError(
                    f"no row has room for a {repeater.name}, {repeater.master.width:g} µm wide, "
                    f"which clock net {tree.name} needs near "
                    f"({tree.x[node]:.1f}, {tree.y[node]:.1f}); lower the "
                    "density, or allow smaller cells",
                    design.layout.path if design.layout else None,
                )
            places[tree].append((node, place[0], place[1]))
            tree.orient[node] = place[2]
        for tree, placed in places.items():
            nodes, x, y = np.array(placed).reshape(-1, 3).T
            tree.move(nodes.astype(int), x, y)

    def run(self, design: Design, context: Context) -> None:
        network = Network(context.trees)
        wanted = {axis: network.column(axis) for axis in "xy"}
        if sites := design.sites():
            self._place(design, context.trees, sites)
            if design.layout and any(instance.moved for instance in design.layout.instances.values()):
                design.refresh_pins()
        elif not design.placement_obstacles.is_empty:
            for tree in context.trees:
                tree.move(tree.buffers, *nearest_clear(design, tree.x[tree.buffers], tree.y[tree.buffers]))
        lead_round_obstacles(design, context.trees, context.wires.obstacles())
        dx, dy = (np.abs(old - network.column(axis))[network.buffers] for axis, old in wanted.items())
        context.metrics["max_buffer_move_um"] = float((dx + dy).max(initial=0))
