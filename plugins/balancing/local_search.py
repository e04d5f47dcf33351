"""The default balancing stage."""

import numpy as np
from pydantic import Field

from clockwright.flow import Context, Options, Stage
from clockwright.flow.db import Array, Design
from clockwright.flow.timing import Circuit, assemble, check_limits, time_all

from ..tradeoff import make_menu
from .moves import MOVES
from .scoring import WINDOWS, Goals, Score, objective, rescore
from .search import anneal
from .state import Shape, make_cells, make_journal, make_shape, write_back

_MOVE_NAMES = ("slide", "resize", "give", "take", "swap", "insert", "remove", "clone", "dissolve")
_ODDS = np.cumsum([30.0, 12, 18, 18, 8, 3, 2, 2, 2])
# Work for each pin, and for each design; one unit is about one pin drawn once.
_WORK = {"low": (250, 200_000), "normal": (2500, 2_500_000), "high": (15_000, 20_000_000)}
_PASSES = {"low": 8, "normal": 24, "high": 60}
_SHARPNESS = (4.0, 24.0)  # of the first pass and the last
_HEAT = 0.05  # the first pass's temperature, for each net
_COLD_FROM = 0.8  # of the passes


class SearchOptions(Options):
    work: float = Field(1.0, ge=0, le=1000, description="A factor on the work that `effort` allows")


def _nets_in_order(circuit: Circuit, shape: Shape) -> Array:
    """The nets in use, each after those that feed it."""
    nets, pins = circuit.nets, circuit.pins
    used = shape.roots + np.flatnonzero(pins.net[: shape.buffers] >= 0)
    depth, above = np.zeros(len(nets.first), np.int64), np.arange(len(nets.first))
    depth[used], above[used] = 1, pins.net[used - shape.roots]
    while (above >= shape.roots)[used].any():
        depth, above = depth + depth[above], above[above]
    every = np.concatenate([np.arange(shape.roots), used])
    return np.asarray(every[np.lexsort((depth[every], nets.tree[every]))], np.int64)


def _goals(design: Design) -> Goals:
    limits = (design.limits.skew, design.limits.latency, design.limits.slew)
    return Goals(
        *map(float, design.weights), *(np.inf if limit is None else float(limit) for limit in limits)
    )


def _verdict(design: Design, context: Context) -> tuple[float, float]:
    """By the recipe's own timer: how far the limits are missed, then the objective."""
    timing = context.timing()
    missed = sum(np.log(c.value / max(c.limit, 1e-3)) for c in check_limits(design, timing) if not c.met)
    return missed, objective(
        _goals(design), *(timing.overall[key] for key in ("skew_ps", "latency_ps", "energy_fj"))
    )


class LocalSearch(Stage):
    """Closes skew by sliding, resizing, adding and removing buffers and trading pins, each move timed in full."""

    name = "local_search"
    kind = "balancing"
    needs = ("buffers", "legal", "estimated wires")
    Options = SearchOptions
    options: SearchOptions

    def run(self, design: Design, context: Context) -> None:
        if not context.trees:
            return
        before, undo = _verdict(design, context), design.checkpoint()
        buffers = sum(len(tree.buffers) for tree in design.trees)
        assembly = assemble(
            design, context.wires.shapes, spare_buffers=buffers // 2 + 2 * len(design.trees) + 16
        )
        circuit, cells = assembly.circuit, make_cells(design, make_menu(design))
        shape, journal = make_shape(design, assembly, cells), make_journal(assembly)
        circuit.link_model[
            circuit.nets.links[shape.roots + np.flatnonzero(circuit.pins.net[: shape.buffers] < 0)]
        ] = -1
        rules = np.zeros(len(circuit.nets.first), np.int16)
        for tree, net_of in zip(design.trees, assembly.net_of, strict=True):
            rules[net_of[net_of >= 0]] = tree.rule[net_of >= 0]
        views, groups = len(circuit.view_corner), len(assembly.groups)
        parts, totals = (
            np.zeros((len(rules), views, WINDOWS + 2 * circuit.slot_group.shape[1])),
            np.zeros((views, WINDOWS + 2 * groups)),
        )
        score = Score(
            _goals(design),
            np.zeros(groups),
            np.zeros((views, groups)),
            parts,
            parts.copy(),
            totals,
            totals.copy(),
        )

        per_pin, at_least = _WORK[context.effort]
        pins = len(circuit.pins.net) - shape.buffers + 12 * (buffers + shape.roots)
        work = self.options.work * (per_pin * pins + min(at_least, 10 * per_pin * pins))
        passes, tally, random = (
            _PASSES[context.effort],
            np.zeros((MOVES, 2)),
            np.random.default_rng(context.seed),
        )
        blurred, shifts = circuit.view_shape[:, 1] > 0, circuit.view_shape[:, 2].copy()
        for done in range(passes):
            context.progress(done / passes)
            late, order = done / (passes - 1), _nets_in_order(circuit, shape)
            # A router's grid may lie anywhere, so no pass may learn where the last one's was.
            circuit.view_shape[blurred, 2] = (
                random.random(blurred.sum()) if late < _COLD_FROM else shifts[blurred]
            )
            circuit.view_light[:] = (np.arange(views) + (done if late < _COLD_FROM else 0)) % 2
            time_all(circuit, order, True)
            rescore(
                circuit, shape, cells, score, order, _SHARPNESS[0] * (_SHARPNESS[1] / _SHARPNESS[0]) ** late
            )
            temperature = _HEAT * max(1 - late / _COLD_FROM, 0) ** 2 / len(order)
            anneal(
                circuit,
                shape,
                cells,
                journal,
                score,
                order,
                _ODDS,
                int(work / passes),
                temperature,
                int(random.integers(2**31)),
                tally,
            )
        write_back(design, context.wires, assembly, shape, rules)
        worse = _verdict(design, context) > before
        if worse:
            undo()
        context.metrics |= {
            "tried": int(tally[:, 0].sum()),
            "kept": dict(zip(_MOVE_NAMES, tally[:, 1].astype(int), strict=True)),
            "undone": bool(worse),
        }
