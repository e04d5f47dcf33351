import numpy as np
import pytest

from clockwright.flow.db import Kind, Pin, Tree
from clockwright.flow.timing import farthest_stray


def tree_with(leaves):
    tree = Tree("clk", [Pin(f"ff{k}", "CK") for k in range(1 + 2 * leaves)])
    tree.kind[1:] = Kind.SINK
    buffers = tree.add_nodes(leaves, kind=Kind.BUFFER)
    tree.parent[tree.sinks] = np.repeat(buffers, 2)
    return tree


@pytest.mark.parametrize("leaves", [2, 3, 5, 12, 25])
def test_it_is_the_mean_of_the_latest_of_random_leaves(leaves):
    latest = np.random.default_rng(leaves).standard_normal((20_000, leaves)).max(axis=1)
    assert farthest_stray([tree_with(leaves)]) == pytest.approx(latest.mean(), abs=0.04)
