"""Embedding as a linear program over places and wire lengths, solved by HiGHS.

Path length is linear, so one solve is optimal for the topology. Elmore delay is not: it is linearised about the
last lengths, which may then change by less and less. Each answer is settled into exact balance.
"""

from typing import Any

import numpy as np

from clockwright.flow import Context, FlowError
from clockwright.flow.db import Array, Design, Tree
from clockwright.flow.timing import elmore_delays
from clockwright.flow.toolkit.dme import Loads, Model, balance_problem, make_forks_binary
from clockwright.flow.toolkit.maze import open_maze

from .dme import DelayOptions
from .planning import PlannedEmbedding, embed_in_regions, geometry_of
from .settling import settle

_SOLVES = {"low": 3, "normal": 8, "high": 20}
_FIRST_TRUST, _LAST_TRUST = 0.5, 0.005  # how far a wire may change, as a share of its own and the mean length


def _caps_below(tree: Tree, model: Model, loads: Loads) -> Array:
    order = tree.order()
    rank = np.argsort(order)
    parent, wire = np.where(order > 0, rank[tree.parent[order]], -1), tree.length[order]
    return np.asarray(elmore_delays(parent, model.r * wire, model.c * wire, loads.cap[order])[1][rank])


def _solve(tree: Tree, model: Model, loads: Loads, trust: float) -> bool:
    """Replace the tree's places and lengths by the optimum, if there is one within the trust region."""
    from scipy.optimize import linprog
    from scipy.sparse import bmat, csr_array, diags, identity

    count, pins = len(tree), len(tree.pins)
    # Every variable is scaled to about 1, as the solver's tolerances are absolute.
    um, below = tree.length.mean(), _caps_below(tree, model, loads)
    ff = um * model.c or 1.0
    ps = um * (model.r * ff + model.pace)
    own: Any = identity(count, format="csr")
    above: Any = csr_array((np.ones(count - 1), (np.arange(1, count), tree.parent[1:])), shape=(count, count))
    step, wire = (own - above)[1:], own[1:]
    # Blocks of variables: u, v, length, load below, arrival. The balanced window is fixed, and the root floats.
    reaches = [[sign * step, None, -wire] for sign in (1, -1)] + [
        [None, sign * step, -wire] for sign in (1, -1)
    ]
    spans: Any = bmat([*reaches], format="csr")
    spans.resize((spans.shape[0], 5 * count))
    by_length = diags((model.r * (model.c * tree.length + below) + model.pace) * um / ps, format="csr")[1:]
    by_load = diags(model.r * tree.length * ff / ps, format="csr")[1:]
    nothing: Any = csr_array((count, 2 * count))
    equations: Any = bmat(
        [[nothing, -above.T * (model.c * um / ff), own - above.T, None], [None, -by_length, -by_load, step]],
        format="csr",
    )
    constants = np.append(
        loads.cap / ff, -(model.r * tree.length * (model.c * tree.length / 2 + below))[1:] / ps
    )
    bounds: Any = np.tile([-np.inf, np.inf], (5, count, 1))
    fixed, (x0, y0) = slice(int(tree.free_root), pins), (tree.x[1], tree.y[1])
    x, y = (tree.x - x0) / um, (tree.y - y0) / um
    bounds[0, fixed], bounds[1, fixed] = (x + y)[fixed, None], (x - y)[fixed, None]
    room = trust * (tree.length / um + 1)
    bounds[2] = np.stack([np.maximum(tree.length / um - room, 0), tree.length / um + room], axis=1)
    bounds[2, 0] = 0
    window = max(model.bound, (loads.late - loads.early).max())
    timed = np.flatnonzero(np.isfinite(loads.early))
    earliest = -loads.early[timed]
    bounds[4, timed] = np.stack([earliest, np.maximum(earliest, window - loads.late[timed])], axis=1) / ps
    cost = np.repeat([0.0, 0.0, 1.0, 0.0, 0.0], count)
    found = linprog(
        cost, spans, np.zeros(spans.shape[0]), equations, constants, bounds.reshape(-1, 2), method="highs"
    )
    if found.x is None or not found.success:
        return False
    u, v, length = found.x.reshape(5, count)[:3] * um
    free = np.r_[: int(tree.free_root), pins:count]
    tree.x[free], tree.y[free] = (x0 + (u + v) / 2)[free], (y0 + (u - v) / 2)[free]
    tree.length[:] = np.maximum(length, tree.spans())
    return True


class LinearProgram(PlannedEmbedding):
    """Places all merge points at once by linear programming. Slower than `dme`, and shorter under a skew bound."""

    name = "linear_program"
    needs = ("planned wires",)
    Options = DelayOptions
    options: DelayOptions

    def plan(self, design: Design, tree: Tree, context: Context) -> tuple[Model, Loads]:
        make_forks_binary(tree)
        model, loads = balance_problem(design, tree, self.options.delay, context.buffering_follows)
        embed_in_regions(tree, model, loads)
        context.add_metrics({"dme_um": tree.length.sum(), "solves": 0})
        if not tree.length.any():
            return model, loads
        if self.options.delay == "path_length":
            if not _solve(tree, model, loads, np.inf):
                raise FlowError(f"HiGHS found no optimum for tree {tree.name}")
            context.add_metrics({"solves": 1})
            settle(design, tree, model, loads, open_maze())
            return model, loads
        best, trusts = geometry_of(tree), np.geomspace(_FIRST_TRUST, _LAST_TRUST, _SOLVES[context.effort])
        for done, trust in enumerate(trusts):
            context.progress(done / len(trusts))
            solved = _solve(tree, model, loads, trust)
            context.add_metrics({"solves": solved})
            # The next solve mends this one's linearisation error far more cheaply than settling does.
            exact = tree.copy()
            settle(design, exact, model, loads, open_maze(), layered=False)
            if exact.length.sum() < best[2].sum():
                best = geometry_of(exact)
            if not solved:
                tree.x, tree.y, tree.length, tree.paths = geometry_of(exact)
        tree.x, tree.y, tree.length, tree.paths = best
        return model, loads
