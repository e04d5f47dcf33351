"""From a tree of the design to the buffering problem, and back."""

from dataclasses import dataclass

import numpy as np

from clockwright.flow import InputError
from clockwright.flow.db import Arc, Array, Design, Kind, Sites, Tree
from clockwright.flow.timing import drive_limits, root_curves
from clockwright.flow.toolkit import edge_tables, fit_repeater, legal_spots, nearest_clear, straight_line

from .problem import NO_CELL, Drivers, Net

MOST_SITES = 200_000


def root_arcs(design: Design, tree: Tree) -> list[Arc]:
    """Those of the gate that drives a signal net; none at a port."""
    cell = design.cell_of(tree.pins[0])
    return [arc for arc in cell.arcs if arc.target == tree.pins[0].name] if cell else []


def cell_rows(design: Design, slew_in: float) -> list[tuple[float, ...]]:
    """One row of `Drivers` for each repeater."""
    rows: list[tuple[float, ...]] = []
    for k, repeater in enumerate(design.repeaters):
        fit = fit_repeater(repeater.cell, slew_in)
        energy = fit.energy + fit.c * repeater.cell.volts**2
        lines = fit.r / 1000, fit.delay, fit.slew_r / 1000, fit.slew
        rows.append((fit.c, *lines, energy, repeater.inverts, *drive_limits(design, k)))
    return rows


def _root_row(design: Design, tree: Tree, slew_in: float) -> tuple[float, ...]:
    limits = drive_limits(design, tree)
    whole = tree.cap.sum() + design.wire_rc().c * tree.length.sum() + design.repeaters[0].cap
    loads = np.linspace(0.1, 1, 4) * min(limits.load, whole)
    if arcs := root_arcs(design, tree):
        delays, slews = edge_tables(arcs, slew_in, loads)
    else:
        curves = root_curves(design, tree, slew_in, loads)
        delays, slews = curves.delay[0], curves.slew
    (r, delay), (slew_r, slew) = (straight_line(loads, values.max(axis=0)) for values in (delays, slews))
    # A port's driving cell counts only for what the load adds to its delay.
    return 0.0, r / 1000, delay if arcs else 0.0, slew_r / 1000, slew, 0.0, False, *limits


def fastest_spacing(design: Design, cells: list[tuple[float, ...]]) -> float:
    """Between the repeaters that carry a signal fastest along a line."""
    (r, c), table = design.wire_rc(), Drivers(*np.array(cells).T)
    r, unloaded = r / 1000, table.delay + table.r * table.c
    best = np.argmin(table.r * c + r * table.c + np.sqrt(2 * unloaded * r * c))
    return float(np.sqrt(2 * unloaded[best] / (r * c)))


@dataclass
class Posed:
    """A tree with its wires cut at every candidate site. The problem's node k is node `order[k]` of `cut`."""

    net: Net
    cut: Tree
    order: Array
    spots: Array  # [node of the problem, cell, axis]: the nearest legal centre
    own_nodes: int  # how many nodes the tree had

    @property
    def sites(self) -> int:
        return len(self.cut) - self.own_nodes

    def build(self, design: Design, cell: Array, sites: Sites | None) -> Tree:
        """The tree with these cells, which take their sites. Of two that chose one gap, the second moves on."""
        tree, used = self.cut.copy(), np.flatnonzero(cell != NO_CELL)
        nodes, places = self.order[used], self.spots[used, cell[used]]
        tree.kind[nodes], tree.cell[nodes] = Kind.BUFFER, cell[used]
        if sites:
            for k, node in enumerate(nodes.tolist()):
                repeater, kind = design.repeaters[tree.cell[node]], design.row_kinds[tree.cell[node]]
                if not (
                    place := sites.place(places[k, 0], places[k, 1], repeater.master.width, np.inf, kind)
                ):
                    raise InputError(
                        f"no row has room for a {repeater.name} on net {tree.name}; lower the density",
                        design.layout.path if design.layout else None,
                    )
                places[k], tree.orient[node] = place[:2], place[2]
        tree.move(nodes, places[:, 0], places[:, 1])
        spare = np.arange(self.own_nodes, len(tree))
        tree.remove_nodes(spare[tree.kind[spare] == Kind.STEINER])
        return tree


def _cut(design: Design, tree: Tree, pitch: float, slide: bool) -> Tree:
    """A site at both ends of every wire, and about one each `pitch` between.

    With `slide`, a site on an obstacle moves along its wire towards the obstacle's nearest edge.
    """
    cut, steps = tree.copy(), np.ceil(tree.length[1:] / pitch)
    if steps.sum() > MOST_SITES:
        raise InputError(f"a pitch of {pitch:g} um puts over {MOST_SITES} sites on net {tree.name}; raise it")
    below = np.repeat(np.arange(1, len(tree)), steps.astype(int) + 1)
    rank, steps = np.arange(len(below)) - np.searchsorted(below, below), steps[below - 1]
    above, last = tree.parent[below], rank == steps
    x, y = tree.x[above], tree.y[above]
    dx, dy = tree.x[below] - x, tree.y[below] - y
    run, span = np.abs(dx), np.abs(dx) + np.abs(dy)

    def places(gone: Array) -> tuple[Array, Array]:
        """Each wire runs along x from its parent, and then along y."""
        return x + np.sign(dx) * np.minimum(gone, run), y + np.sign(dy) * np.maximum(gone - run, 0)

    gone = span * rank / np.maximum(steps, 1)
    if slide and not design.placement_obstacles.is_empty:
        clear_x, clear_y = nearest_clear(design, *places(gone))
        on_run = np.clip(np.sign(dx) * (clear_x - x), 0, run)
        on_rise = run + np.clip(np.sign(dy) * (clear_y - y), 0, span - run)
        gone = np.where((rank == 0) | last, gone, np.where(gone <= run, on_run, on_rise))
        gone = gone[np.lexsort((gone, below))]
    share = np.where(span > 0, gone / np.maximum(span, 1e-12), rank / np.maximum(steps, 1))
    length = np.diff(share, prepend=0) * tree.length[below] * (rank > 0)
    added = cut.add_nodes(len(below), x=places(gone)[0], y=places(gone)[1], length=length)
    cut.parent[added] = np.where(rank > 0, added - 1, above)
    cut.parent[below[last]], cut.length[1 : len(tree)], cut.paths = added[last], 0.0, {}
    return cut


def pose(
    design: Design,
    tree: Tree,
    required: Array,
    cells: list[tuple[float, ...]],
    slew_in: float,
    pitch: float,
    sites: Sites | None,
    slide: bool,
) -> Posed:
    cut = _cut(design, tree, pitch, slide)
    order, own = cut.order(), len(tree)
    spots = np.full((len(cut), len(cells), 2), np.inf)
    x, y, detour = legal_spots(design, sites.grid if sites else None, cut.x[own:], cut.y[own:], shove=False)
    spots[own:] = np.where(np.isfinite(detour)[..., None], np.stack([x, y], axis=2), np.inf)
    stub = np.abs(spots - np.stack([cut.x, cut.y], axis=1)[:, None]).sum(axis=2)
    times = np.full(len(cut), np.inf)
    times[tree.terminals] = required
    (r, c), model = design.wire_rc(), design.repeaters[0].cell
    net = Net(
        np.argsort(order)[np.maximum(cut.parent[order], 0)], cut.length[order], cut.cap[order], times[order],
        cut.inverted[order], np.ascontiguousarray(stub[order]), r / 1000, c,
        Drivers(*np.array([*cells, _root_row(design, tree, slew_in)], float).T.copy()), float(model.volts),
        float(design.limits.slew or np.inf), model.thresholds.wire_slew,
    )  # fmt: skip
    return Posed(net, cut, order, spots[order], own)
