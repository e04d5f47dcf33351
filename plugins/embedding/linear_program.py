"""Embedding as a linear program over places and wire lengths, solved by HiGHS.

Path length is linear, so one solve is optimal for the topology. Elmore delay is not: it is linearised about the
last lengths, which may then change by less and less. Each answer is settled into exact balance.
"""

from itertools import product

import numpy as np

from clockwright.flow import Context, FlowError
from clockwright.flow.db import Design, Kind, Tree, sum_below
from clockwright.flow.toolkit.dme import Loads, Model, balance_problem, make_forks_binary
from clockwright.flow.toolkit.maze import open_maze

from .dme import DelayOptions
from .planning import PlannedEmbedding, embed_in_regions, geometry_of
from .settling import settle

_SOLVES = {"low": 3, "normal": 8, "high": 20}
_FIRST_TRUST, _LAST_TRUST = 0.5, 0.005  # how far a wire may change, as a share of its own and the mean length


def _solve(tree: Tree, model: Model, loads: Loads, trust: float) -> bool:
    """Replace the tree's places and lengths by the optimum, if there is one within the trust region."""
    from clockwright.flow.toolkit import Program  # SciPy is slow to import

    program, count, above, wire = Program(), len(tree), tree.parent[1:], model.c * tree.length
    # Every variable and row is scaled to about 1, as the solver's tolerances are absolute.
    um = tree.length.mean()
    ff = um * model.c or 1.0
    ps = um * (model.r * ff + model.pace)
    play = np.where(tree.kind == Kind.STEINER, np.inf, 0)
    play[0] = np.inf if tree.free_root else 0
    u, v = (
        program.variables(count, -play, play) * um + place for place in (tree.x + tree.y, tree.x - tree.y)
    )
    room = np.append(0, trust * (tree.length[1:] / um + 1))
    length = program.variables(count, -np.minimum(room, tree.length / um), room) * um + tree.length
    for axis, sign in product((u, v), (1.0, -1.0)):
        program.at_most_zero(((axis[1:] - axis[above]) * sign - length[1:]) * (1 / um))
    below = program.variables(count) * ff + (sum_below(tree.parent, loads.cap + wire, tree.order()) - wire)
    program.zero((below - (below + length * model.c)[1:].summed(above, count)).change() * (1 / ff))
    # The balanced window is fixed, and the root's time floats.
    window, timed = max(model.bound, (loads.late - loads.early).max()), np.isfinite(loads.early)
    latest = np.where(timed, np.maximum(-loads.early, window - loads.late), np.inf)
    arrival = program.variables(count, -loads.early / ps, latest / ps)
    delay = length * ((length * (model.c / 2) + below) * model.r + model.pace)
    program.zero(arrival[1:] - arrival[above] - delay[1:] * (1 / ps))
    program.pay(length)
    if (solution := program.solve()) is None:
        return False
    free, (at_u, at_v) = play > 0, (axis.at(solution) for axis in (u, v))
    tree.x[free], tree.y[free] = ((at_u + at_v) / 2)[free], ((at_u - at_v) / 2)[free]
    tree.length[:] = np.maximum(length.at(solution), tree.spans())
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
