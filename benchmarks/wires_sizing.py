"""The geometric program and sensitivity sizing on random trees: CPU seconds, and latency in ps.

Run `python benchmarks/wires_sizing.py`.
"""

import time

import numpy as np

from clockwright.plugins.sizing.geometric import continuous_sizes, legal_sizes
from clockwright.plugins.sizing.problem import Problem, Sizes
from clockwright.plugins.sizing.sensitivity import size_by_sensitivity


def random_tree(rng: np.random.Generator, segments: int) -> Problem:
    """Every segment has a width and a spacing of its own."""
    count = segments + 1
    above = np.append(-1, rng.integers(np.arange(segments) // 3, np.arange(segments) // 2 + 1))
    is_driver, is_sink = above < 0, ~np.isin(np.arange(count), above)
    length, ones, own = ~is_driver * rng.uniform(20, 200, count), np.ones(count), np.arange(count)
    return Problem(
        above, is_driver, 0 * ones, is_driver * 0.01, 0.9e-3 * length, 0.14 * np.outer(length, [0.25, 0.25, 0.5, 0]),
        is_sink * rng.uniform(1, 10, count), np.where(is_sink, 0, -np.inf), length, own, own, 0 * ones,
        Sizes(ones, ones), Sizes(4 * ones, 3 * ones), np.array([1, 1.5, 2, 3, 4]), np.array([1.0, 2, 3]), 0.5, 4.0,
    )  # fmt: skip


def measure(segments: int) -> str:
    problem = random_tree(np.random.default_rng(0), segments)
    start, area, marks = problem.least, 1.5 * problem.area(problem.least), [time.process_time()]
    continuous = continuous_sizes(problem, start, area, segments + 1)
    marks.append(time.process_time())
    legal = legal_sizes(problem, continuous, start, area)
    marks.append(time.process_time())
    greedy = size_by_sensitivity(problem, start, area)
    seconds = np.diff([*marks, time.process_time()])
    cells = [
        f"{problem.latency(sizes):9.1f} {spent:5.2f} s"
        for sizes, spent in zip((continuous, legal, greedy), seconds, strict=True)
    ]
    return f"{segments:8} {problem.latency(start):9.1f} " + " ".join(cells)


if __name__ == "__main__":
    measure(10)  # imports and compiles
    print("segments   unsized        continuous           rounded       sensitivity")
    for size in (100, 1000, 3000):
        print(measure(size), flush=True)
