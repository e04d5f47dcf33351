"""Which limits a timed design meets."""

from typing import NamedTuple

import numpy as np

from ..db.design import Design
from ..db.tree import Kind
from .curves import DriveLimits, drive_limits
from .results import Timing

_SKEW_TOLERANCE_PS = 1e-3  # rounding error, so that a limit of 0 can be met


class LimitCheck(NamedTuple):
    name: str
    limit: float
    value: float
    unit: str
    met: bool
    where: str = ""


def _driver_checks(design: Design, timing: Timing) -> list[LimitCheck]:
    """Load and fan-out, each at the driver that is nearest to its limit."""
    by_cell = np.array([drive_limits(design, k) for k in range(len(design.repeaters))]).reshape(-1, 2)
    worst: dict[str, LimitCheck] = {}
    for tree in (tree for tree in design.trees if not tree.frozen):
        drivers = np.concatenate([[0], tree.buffers])
        limits = np.vstack([drive_limits(design, tree), by_cell[tree.cell[tree.buffers]]])
        loads = np.max([view.trees[tree.index].load[drivers] for view in timing.views], axis=0)
        fanouts = np.bincount(tree.drivers()[1:][tree.kind[1:] != Kind.STEINER], minlength=len(tree))[drivers]
        for name, unit, values, limit in zip(
            DriveLimits._fields, ("fF", ""), (loads, fanouts), limits.T, strict=True
        ):
            k = int(np.argmax(values / limit))
            if np.isfinite(limit[k]) and (
                name not in worst or values[k] / limit[k] > worst[name].value / worst[name].limit
            ):
                node = drivers[k]
                where = (
                    f"the buffer at ({tree.x[node]:.1f}, {tree.y[node]:.1f})" if node else str(tree.pins[0])
                )
                worst[name] = LimitCheck(
                    name, float(limit[k]), float(values[k]), unit, bool(values[k] <= limit[k]), where
                )
    return list(worst.values())


def check_limits(design: Design, timing: Timing) -> list[LimitCheck]:
    checks = []
    for name in ("skew", "slew", "latency"):
        if (limit := getattr(design.limits, name)) is not None:
            value = timing.overall[f"{name}_ps"]
            checks.append(LimitCheck(name, limit, value, "ps", value <= limit + _SKEW_TOLERANCE_PS))
    if (limit := design.limits.jitter) is not None:
        paths = zip(design.trees, design.stage_counts(), strict=True)
        deepest = max((count[tree.kind == Kind.SINK].max(initial=0) for tree, count in paths), default=0)
        value = design.variation.stage_jitter * float(np.sqrt(deepest))
        checks.append(LimitCheck("jitter", limit, value, "ps", value <= limit * (1 + 1e-9)))
    if (limit := design.limits.capacitance) is not None:
        checks.append(LimitCheck("capacitance", limit, timing.capacitance, "fF", timing.capacitance <= limit))
    return checks + (_driver_checks(design, timing) if design.library.corners else [])
