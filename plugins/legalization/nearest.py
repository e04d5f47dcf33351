"""Greedy legalization: each new cell takes the nearest free sites."""

import numpy as np
from pydantic import Field

from clockwright.flow import Context, InputError, Options, Stage
from clockwright.flow.db import Design, Network, Sites, Tree, find_site
from clockwright.flow.toolkit import nearest_clear
from clockwright.flow.toolkit.maze import lead_round_obstacles

_Place = tuple[float, float, int]
_USABLE = 0.9  # of the free sites; the rest lie where no trade can fetch them


def _narrower(design: Design, cell: int) -> list[int]:
    """The narrower repeaters of its polarity, widest first."""
    own, widths = design.repeaters[cell], [repeater.master.width for repeater in design.repeaters]
    alike = (k for k, other in enumerate(design.repeaters) if other.inverts == own.inverts)
    return sorted((k for k in alike if widths[k] < widths[cell]), key=lambda k: -widths[k])


def _narrow_to_fit(design: Design, waiting: list[tuple[Tree, int]], sites: Sites) -> None:
    """If the free sites cannot hold them all, those that lose the least share of their width get narrower first."""
    widths = np.array([repeater.master.width for repeater in design.repeaters])
    cells = np.array([tree.cell[node] for tree, node in waiting], np.int64)
    padding = 2 * sites.grid.padding * sites.grid.step.max(initial=0)
    excess = (widths[cells] + padding).sum() - _USABLE * sites.free_width
    steps = [
        (widths[cell] / widths[less], k, less)
        for k, cell in enumerate(cells)
        for less in _narrower(design, cell)
    ]
    for _, k, less in sorted(steps):
        if excess <= 0:
            break
        tree, node = waiting[k]
        excess -= widths[tree.cell[node]] - widths[less]
        tree.cell[node] = less


class LegalizeOptions(Options):
    reach: float = Field(
        4.0, ge=0, description="Rows of distance that a buffer rather goes than push other cells aside"
    )
    shove: bool = Field(
        True,
        description="Whether movable cells may be pushed along their row, or to a nearby one, to make room",
    )


class NearestSite(Stage):
    """Puts each buffer on the nearest free sites of a row, and moves other cells only if it must."""

    name = "nearest_site"
    kind = "legalization"
    Options = LegalizeOptions
    options: LegalizeOptions

    def _take(self, sites: Sites, x: float, y: float, width: float, kind: int, full: bool) -> _Place | None:
        grid, reach = sites.grid, self.options.reach * sites.grid.height
        if not self.options.shove:
            return sites.place(x, y, width, np.inf, kind)
        if full:  # the next row with room may be across the die
            row = find_site(grid, x, y, width, np.inf, reach, kind)[0]
            far = abs(grid.y[row] + grid.heights[kind] / 2 - y) if row >= 0 else np.inf
            if reach < far < np.inf and (place := sites.place_by_trading(x, y, width, far - reach, kind)):
                return place
        return sites.place(x, y, width, reach, kind) or sites.place_by_trading(x, y, width, np.inf, kind)

    def _place(self, design: Design, trees: list[Tree], sites: Sites) -> None:
        waiting = [(tree, node) for tree in trees for node in tree.buffers.tolist() if tree.orient[node] < 0]
        if full := self.options.shove and sites.is_full:
            _narrow_to_fit(design, waiting, sites)
        # The widest go first, while the gaps are still whole.
        waiting.sort(key=lambda entry: -design.repeaters[entry[0].cell[entry[1]]].master.width)
        places: dict[Tree, list[tuple[int, float, float]]] = {tree: [] for tree in trees}
        kinds = design.row_kinds
        for tree, node in waiting:
            # Where the cell finds no room, the widest narrower one of its polarity stands in.
            for cell in (tree.cell[node], *_narrower(design, tree.cell[node])):
                repeater = design.repeaters[cell]
                if place := self._take(
                    sites, tree.x[node], tree.y[node], repeater.master.width, kinds[cell], full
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
