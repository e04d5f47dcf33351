from itertools import combinations, product

import numpy as np
import pytest
from dme_support import Built, scattered
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist


def spanning_length(points):
    return minimum_spanning_tree(cdist(points, points, "cityblock") + 1).sum() - len(points) + 1


@pytest.mark.parametrize("seed", range(8))
def test_small_trees_are_optimal(tmp_path, seed):
    # Some optimum has its at most n - 2 Steiner points on the grid through the pins (Hanan).
    sinks = scattered(np.random.default_rng(seed), 4 + seed // 6)
    pins = sinks[:, :2].tolist()
    grid = list(product(sinks[:, 0], sinks[:, 1]))
    best = min(spanning_length([*pins, *extra]) for extra in combinations(grid, len(pins) - 2))
    assert Built(tmp_path, sinks, embedding="steiner").length == pytest.approx(best)


def test_a_large_tree_is_a_tenth_shorter_than_the_spanning_tree(tmp_path):
    sinks = scattered(np.random.default_rng(0), 400)
    built = Built(tmp_path, sinks, embedding="steiner", source=["0um", "0um"])
    built.check_wires()
    assert (built.nodes[0]["x"], built.nodes[0]["y"]) == (0, 0)
    assert built.length < 0.9 * spanning_length([(0, 0), *sinks[:, :2]])
