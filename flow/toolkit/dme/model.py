"""What a merge has to balance: the delay of wire, the skew bound, and each terminal's own delay."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple, cast

import numpy as np

from ...db.cells import Array
from ...db.design import Design
from ...db.tree import Tree
from ...errors import InputError
from ...kernels import kernel

Delay = Literal["elmore", "path_length"]
# Node numbers are stored in 32 bits. Kernels pass them on in 64, or each callee would be compiled twice.
as_index = cast(Callable[[Any], int], np.int64)


class Model(NamedTuple):
    """A wire of length l into a load C takes l·(r·(c·l/2 + C) + pace)."""

    r: float  # kΩ/µm, so that delays are in ps
    c: float  # fF/µm
    pace: float  # 1 under path length, where delay is counted in µm
    bound: float  # on skew


PATH_LENGTH = Model(0.0, 0.0, 1.0, 0.0)
LENGTH_ONLY = Model(0.0, 0.0, 0.0, np.inf)


class Loads(NamedTuple):
    """One entry a node. With nothing to balance behind a node, `early` is +inf and `late` is -inf."""

    cap: Array
    early: Array
    late: Array


@kernel
def delay_of(model: Model, length: float, cap: float) -> float:
    return model.r * length * (model.c * length / 2 + cap) + model.pace * length


@kernel
def length_for(delay: float, slope: float, r: float, c: float) -> float:
    """The l at which slope·l + r·c·l²/2 reaches the delay."""
    return float(2 * delay / (slope + np.sqrt(slope * slope + 2 * r * c * delay))) if delay > 0 else 0.0


def equal_loads(count: int, cap: float = 0.0) -> Loads:
    return Loads(np.full(count, cap), np.zeros(count), np.zeros(count))


def balance_problem(design: Design, tree: Tree, delay: Delay, buffered: bool) -> tuple[Model, Loads]:
    # Cells make up for the delay behind gates and macros; wire would have to snake for millimetres.
    early, late = (0 * tree.late, 0 * tree.late) if buffered else (tree.early, tree.late) - tree.offset
    timed = tree.served > 0
    loads = Loads(tree.cap.copy(), np.where(timed, early, np.inf), np.where(timed, late, -np.inf))
    if delay == "path_length":
        if loads.late.max() > loads.early.min():
            raise InputError(
                "offsets and delays inside sinks are times, which `delay: path_length` cannot balance; use `elmore`"
            )
        return PATH_LENGTH, loads
    r, c = design.wire_rc(int(tree.rule[0]))
    return Model(r / 1000, c, 0.0, 0.0 if buffered else float(design.limits.skew or 0.0)), loads
