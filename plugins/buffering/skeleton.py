"""A tree as the dynamic program sees it: leaf clusters folded into loads that the wire model has measured."""

import numpy as np

from clockwright.flow.db import Array, Kind, Tree
from clockwright.flow.timing import WireModel
from clockwright.flow.toolkit import worst_slews

from .candidates import CAP, EARLY, ELMORE, ENERGY, FANOUT, FIELDS, LATE, NO_SINK, POLARITY, PULL, Rules
from .sweep import Skeleton

_JUST_OVER, _FAR_OVER = 1.1, 3.0  # of the slew limit


def _terminal_rows(tree: Tree, rules: Rules) -> Array:
    rows, timed = np.zeros((len(tree), FIELDS)), tree.served > 0
    rows[:, CAP], rows[:, ENERGY], rows[:, FANOUT] = tree.cap, tree.cap * rules.prices.volts**2, 1
    rows[:, EARLY] = np.where(timed, tree.early - tree.offset, NO_SINK)
    rows[:, LATE] = np.where(timed, tree.late - tree.offset, -NO_SINK)
    rows[:, POLARITY] = tree.inverted
    rows[:, PULL] = (tree.kind == Kind.GATE) * np.median(rules.menu.slew_pull)
    return rows


def _fold_clusters(
    tree: Tree, wires: WireModel, rules: Rules, rows: Array, served: Array, lenience: float
) -> Array:
    """Fill in the row of each cluster that one cell can drive. Returns those clusters' top nodes."""
    is_top = (
        (tree.cluster >= 0)
        & (tree.cluster != tree.cluster[np.maximum(tree.parent, 0)])
        & (tree.kind == Kind.STEINER)
    )
    tops, probe, menu = np.flatnonzero(is_top), tree.copy(), rules.menu
    if not len(tops):
        return tops
    probe.kind[tops], probe.cell[tops] = Kind.BUFFER, 0
    wiring, drivers = wires.draw(probe), probe.drivers()
    members = tree.terminals[is_top[drivers[tree.terminals]]]
    delays, loads = wiring.elmore(tree.cap * is_top[drivers])
    top, delay, own = drivers[members], delays[wiring.node_of[members]], rows[members]
    rows[tops], rows[tops, EARLY], rows[tops, LATE] = 0, NO_SINK, -NO_SINK
    np.minimum.at(rows[:, EARLY], top, own[:, EARLY] + delay)
    for field, values in ((LATE, own[:, LATE] + delay), (ELMORE, delay), (PULL, own[:, PULL])):
        np.maximum.at(rows[:, field], top, values)
    rows[tops, CAP] = loads[wiring.start[1:-1]]
    rows[tops, FANOUT] = np.bincount(top, minlength=len(tree))[tops]
    rows[tops, ENERGY] = rows[tops, CAP] * rules.prices.volts**2
    rows[tops, POLARITY] = np.bincount(top, own[:, POLARITY], len(tree))[tops] / np.maximum(
        rows[tops, FANOUT], 1
    )
    served[tops] = np.bincount(top, served[members], len(tree))[tops]
    cap, fanout = rows[tops, CAP], rows[tops, FANOUT]
    slews = worst_slews(menu, cap, rows[tops, ELMORE])
    # A leaf that is over the slew limit may stay whole: balancing mends that more cheaply than a further level.
    fits = (
        (slews < lenience * menu.slew_limit)
        & (cap < menu.max_load[:, None])
        & (fanout <= menu.max_fanout[:, None])
    )
    # Pins with very different delays behind them need cells between them.
    least, timed = np.full(len(tree), np.inf), own[:, LATE] > -NO_SINK / 2
    np.minimum.at(least, top[timed], own[timed, LATE])
    fits[:, np.isin(tops, top[own[:, LATE] > least[top] + 3.5 * rules.prices.pace])] = False
    nested = np.isin(tops, drivers[tops])
    return np.asarray(tops[fits.any(axis=0) & np.isin(rows[tops, POLARITY], (0, 1)) & ~nested])


def make_skeleton(
    tree: Tree, wires: WireModel, rules: Rules, keep_leaves: bool, mended: bool
) -> tuple[Skeleton, Array]:
    """Also returns which nodes' wires may get cells."""
    rows, served = _terminal_rows(tree, rules), np.maximum(np.maximum(tree.served, tree.cap), 1e-3)
    lenience = _FAR_OVER if keep_leaves and mended else _JUST_OVER
    folded, probe = _fold_clusters(tree, wires, rules, rows, served, lenience), tree.copy()
    probe.kind[folded] = Kind.BUFFER
    if keep_leaves:  # each then fills a net
        rows[folded, FANOUT] = np.maximum(rows[folded, FANOUT], rules.menu.max_fanout.min())
    open_ = probe.drivers() == 0
    open_[0] = False
    ends = np.concatenate([folded, tree.terminals[open_[tree.terminals]]])
    end, children = np.full(len(tree), -1), np.full((len(tree), 2), -1)
    end[ends], nodes = np.arange(len(ends)), np.arange(1, len(tree))
    children[tree.parent[nodes], 0] = nodes
    second = nodes[children[tree.parent[nodes], 0] != nodes]
    children[tree.parent[second], 1] = second
    return Skeleton(
        children, wires.built_lengths(tree).astype(float), end, rows[ends], served[ends] / rules.prices.served
    ), open_
