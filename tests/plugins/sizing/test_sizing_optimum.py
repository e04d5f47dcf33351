"""The sizers against finite differences, a general minimiser and brute force."""

from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize

from clockwright.plugins.sizing.geometric import _trunk, continuous_sizes, legal_sizes
from clockwright.plugins.sizing.problem import Problem, Sizes
from clockwright.plugins.sizing.sensitivity import size_by_sensitivity, smooth_latency

seeds = pytest.mark.parametrize("seed", range(8))


def random_problem(seed, count=8, buffers=(3,), current=0.0):
    rng = np.random.default_rng(seed)
    above = np.append(
        -1, [rng.integers(max([0, *(b for b in buffers if b < k)]), k) for k in range(1, count)]
    )
    is_driver, ones, own = np.isin(np.arange(count), [0, *buffers]), np.ones(count), np.arange(count)
    is_sink, length = ~np.isin(own, above), ~is_driver * rng.uniform(100, 900, count)
    return Problem(
        above,
        is_driver,
        10.0 * is_driver,
        is_driver * rng.uniform(0.02, 0.1, count),
        1e-3 * length,
        0.15 * np.outer(length, [0.3, 0.2, 0.4, 0.1]),
        rng.uniform(2, 60, count),
        np.where(is_sink, rng.uniform(0, 9, count), -np.inf),
        length,
        own,
        np.cumsum(is_driver) - 1,
        current * ~is_driver,
        Sizes(ones, np.ones(1 + len(buffers))),
        Sizes(4 * ones, np.full(1 + len(buffers), 3.0)),
        np.array([1.0, 2, 4]),
        np.array([1.0, 2, 3]),
        0.5,
        3.5,
    )


def arrivals(problem, sizes):
    """By the textbook sum over shared resistance, and each segment's charge."""
    w, s, count = sizes.width, sizes.spacing[problem.spacing_group], len(problem.above)
    r, c = (
        problem.fixed_r + problem.wire_r / w,
        (problem.c * np.stack([w**0, w, 1 / s, w / s], axis=1)).sum(axis=1),
    )
    path = np.eye(count, dtype=bool)
    for point in range(1, count):
        path[point] |= path[problem.above[point]]
    charged = (path & (problem.spacing_group[:, None] == problem.spacing_group)).T @ (c + problem.load)
    return (path @ (problem.delay + r * (charged - c / 2)) + problem.tail)[np.isfinite(problem.tail)], charged


def tracks(problem, sizes):
    return sizes.width / 2 + sizes.spacing[problem.spacing_group] - 0.5


def is_legal(problem, sizes, area):
    fits = (
        problem.length @ tracks(problem, sizes) <= area + 1e-6
        and (tracks(problem, sizes)[problem.length > 0] <= 3.5).all()
    )
    return fits and (problem.width_per_ff * arrivals(problem, sizes)[1] <= sizes.width + 1e-9).all()


@seeds
def test_sensitivities_are_derivatives(seed):
    problem = random_problem(seed)
    value, by_r, by_c = smooth_latency(problem, problem.least, 20.0)
    assert problem.latency(problem.least) == approx(arrivals(problem, problem.least)[0].max())
    for point in np.flatnonzero(~problem.is_driver):
        step = 1e-7 * (np.arange(8) == point)
        for nudged, slope in (
            ({"fixed_r": problem.fixed_r + step}, by_r),
            ({"c": problem.c + np.outer(step, [1, 0, 0, 0])}, by_c),
        ):
            change = smooth_latency(problem._replace(**nudged), problem.least, 20.0)[0] - value
            assert change / 1e-7 == approx(slope[point], rel=1e-3, abs=1e-5)


@seeds
@pytest.mark.parametrize("current", [0.0, 0.004])
def test_the_geometric_program_finds_the_optimum(seed, current):
    problem = random_problem(seed, current=current)
    start = problem.carrying(problem.least)
    area, carried = 1.4 * problem.area(start), ~problem.overloaded(start)

    def margins(x):
        sizes = Sizes(x[:8], x[8:10])
        (times, charged), pitch = arrivals(problem, sizes), tracks(problem, sizes)
        spare = (sizes.width - problem.width_per_ff * charged)[carried]
        return np.concatenate(
            [
                x[10] - times / 100,
                [1 - problem.length @ pitch / area],
                (3.5 - pitch)[problem.length > 0],
                spare,
            ]
        )

    bounds = [*((w, 4) for w in start.width), (1, 3), (1, 3), (0, None)]
    best = minimize(
        lambda x: x[10],
        [*start.width, 1, 1, 50],
        bounds=bounds,
        constraints={"type": "ineq", "fun": margins},
        tol=1e-10,
    )
    found = continuous_sizes(problem, start, area)
    assert margins(np.array([*found.width, *found.spacing, 1e9])).min() > -1e-4
    assert arrivals(problem, found)[0].max() == approx(100 * best.fun, rel=3e-4)


def test_the_geometric_program_finds_the_known_taper():
    count, own = 201, np.arange(201)
    length, unit = 25.0 * (own > 0), 0.1  # widths count in 0.1 µm
    problem = Problem(
        own - 1,
        own == 0,
        0.0 * own,
        0.1 * (own == 0),
        0.05e-3 * length / unit,
        np.outer(length, [0.05, 0.05 * unit, 0, 0]),
        20.0 * (own == 200),
        np.where(own == 200, 0, -np.inf),
        length,
        own,
        0 * own,
        0.0 * own,
        Sizes(np.ones(count), np.ones(1)),
        Sizes(np.full(count, 50.0), np.ones(1)),
        np.ones(1),
        np.ones(1),
        0.5,
        100.0,
    )
    found = continuous_sizes(problem, problem.least, 1e6)
    assert problem.latency(found) == approx(104.666, abs=0.01)
    assert found.width[[1, -1]] * unit == approx([2.380, 0.229], rel=0.02)


def test_legal_sizes_are_near_the_best_of_all():
    losses = []
    for seed in range(10):
        problem = random_problem(seed, count=7, current=0.004 * (seed % 2))
        start = problem.carrying(problem.least)
        area = 1.4 * problem.area(start)
        every = [
            Sizes(np.insert(w, [0, 2], 1.0), np.array(s))
            for w in product([1.0, 2, 4], repeat=5)
            for s in product([1.0, 2, 3], repeat=2)
        ]
        best = min(arrivals(problem, sizes)[0].max() for sizes in every if is_legal(problem, sizes, area))
        found = (
            legal_sizes(problem, continuous_sizes(problem, start, area), start, area),
            size_by_sensitivity(problem, start, area),
        )
        for sizes in found:
            assert (
                is_legal(problem, sizes, area)
                and {*sizes.width} <= {1, 2, 4}
                and {*sizes.spacing} <= {1, 2, 3}
            )
        losses.append([arrivals(problem, sizes)[0].max() / best - 1 for sizes in found])
        assert best < 0.95 * problem.latency(start)
    assert np.min(losses) > -1e-9
    assert (np.mean(losses, axis=0) < [0.02, 0.05]).all()


@seeds
def test_nets_that_are_left_out_keep_their_delay(seed):
    problem = random_problem(seed, count=40, buffers=(6, 13, 20, 31))
    part = _trunk(problem, problem.least, 18)
    sizes = Sizes(np.ones(40), np.ones(5))
    sizes.width[part.width_group] = 2.5
    assert len(part.above) <= 18
    assert part.latency(sizes) == approx(problem.latency(sizes))
