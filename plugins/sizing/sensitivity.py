"""Sensitivity-driven sizing: widen or space what gains the most delay for its area, and repeat."""

import numpy as np

from clockwright.flow.db import Array, sum_above, sum_below

from .problem import Problem, Sizes, step_up

# In a balanced tree no single step helps the very latest sink, as another is always as late. So steps are judged
# on a smooth maximum, which counts sinks within about these shares of the latency.
_SOFTNESS = (0.03, 0.01, 0.003)
_BATCH_SHARE = 0.01  # of the groups may take a step between two timings


def smooth_latency(problem: Problem, sizes: Sizes, softness: float) -> tuple[float, Array, Array]:
    """The smooth maximum, and its derivatives by each segment's resistance and capacitance."""
    time, below = problem.times(sizes)
    arrival = time + problem.tail
    weight = np.exp((arrival - arrival.max()) / softness)
    (r, c), flow = problem.rc(sizes), sum_below(problem.above, weight / weight.sum())
    by_c = sum_above(problem.within_net, flow * r) - flow * r / 2
    return float(arrival.max() + softness * np.log(weight.sum())), flow * (c / 2 + below), by_c


def _steps(problem: Problem, sizes: Sizes, by_r: Array, by_c: Array) -> tuple[Array, Array, Array]:
    """For each width and then each spacing: its next legal value, the delay that it saves, and its area."""
    (r, c), pitch, found = problem.rc(sizes), problem.pitch(sizes), []
    wider = sizes._replace(width=step_up(sizes.width, problem.widths, problem.most.width))
    apart = sizes._replace(spacing=step_up(sizes.spacing, problem.spacings, problem.most.spacing))
    for stepped, values, group in (
        (wider, wider.width, problem.width_group),
        (apart, apart.spacing, problem.spacing_group),
    ):
        new_r, new_c = problem.rc(stepped)
        gain = np.bincount(group, by_r * (r - new_r) + by_c * (c - new_c), len(values))
        gain[group[problem.too_wide(stepped)]] = 0
        found.append(
            [values, gain, np.bincount(group, problem.length * (problem.pitch(stepped) - pitch), len(values))]
        )
    values, gain, area = np.concatenate(found, axis=1)
    return values, gain, area


def size_by_sensitivity(problem: Problem, start: Sizes, max_area: float) -> Sizes:
    """The legal sizes of least latency that were met on the way up from `start`, which must be legal."""
    sizes = best = start
    least, widths = problem.latency(start), len(start.width)
    scale, overloaded = float(np.ptp(problem.times(start)[0])), problem.overloaded(start)
    usual = max(int(_BATCH_SHARE * (widths + len(start.spacing))), 1)
    for softness in (share * scale for share in _SOFTNESS if scale > 0):
        now, by_r, by_c = smooth_latency(problem, sizes, softness)
        refused, batch = np.zeros(widths + len(start.spacing), bool), usual
        while True:
            (values, gain, area), room = _steps(problem, sizes, by_r, by_c), max_area - problem.area(sizes)
            worth = np.flatnonzero((gain > 1e-6 * scale) & (area > 0) & (area <= room) & ~refused)
            if not len(worth):
                break
            taken = worth[np.argsort(-gain[worth] / area[worth], kind="stable")[:batch]]
            taken, tried = taken[np.cumsum(area[taken]) <= room], np.concatenate(sizes)
            tried[taken] = values[taken]
            trial = problem.carrying(Sizes(tried[:widths], tried[widths:]))
            after = smooth_latency(problem, trial, softness)
            if after[0] < now and problem.allows(trial, max_area, overloaded):
                sizes, (now, by_r, by_c), batch = trial, after, min(2 * batch, usual)
                if (latency := problem.latency(sizes)) < least:
                    best, least = sizes, latency
            else:
                refused[taken], batch = len(taken) == 1, max(len(taken) // 2, 1)
    return best
