import networkx as nx
import numpy as np
import pytest

import clockwright
from clockwright.plugins.topology.partition import measure, split_evenly


@pytest.mark.parametrize("seed", range(5))
def test_a_leaf_s_wire_is_a_share_of_its_shortest_spanning_tree(seed):
    random = np.random.default_rng(seed)
    (x, y), label = random.integers(0, 12, (2, 60)).astype(float), np.arange(60) % 3  # with many ties
    loads = measure(x, y, np.zeros(60), label, 1.0, 1.0)[1]
    for group, load in enumerate(loads):
        xs, ys = (np.append(axis[label == group], axis[label == group].mean()) for axis in (x, y))
        graph = nx.complete_graph(len(xs))
        for a, b in graph.edges:
            graph[a][b]["weight"] = abs(xs[a] - xs[b]) + abs(ys[a] - ys[b])
        assert load == pytest.approx(0.9 * nx.minimum_spanning_tree(graph).size("weight"))


@pytest.mark.parametrize("seed", range(10))
def test_an_even_split_keeps_its_count_its_size_limit_and_its_balance(seed):
    rng = np.random.default_rng(seed)
    x, y, weight, count = *rng.normal(0, 50, (2, 600)), rng.uniform(1, 2, 600), int(rng.integers(2, 30))
    loads = np.bincount(split_evenly(x, y, weight, count, 600), weight)
    assert len(loads) == count and np.ptp(loads) <= 3 * weight.max()
    assert np.bincount(split_evenly(x, y, weight**8, count, -(-600 // count))).max() <= -(-600 // count)


@pytest.mark.parametrize("topology", ["bipartition", "matching"])
def test_leaves_are_bounded_by_load_not_by_count(tmp_path, topology):
    rng = np.random.default_rng(0)
    dense, sparse = rng.uniform(0, 60, (600, 2)), rng.uniform(0, 600, (300, 2)) + np.array([100, 0])
    (tmp_path / "s.csv").write_text(
        "".join(f"s{k},{x},{y},1\n" for k, (x, y) in enumerate([*dense, *sparse]))
    )
    settings = {"replace.topology": topology, "limits.slew": "60ps"}
    result = clockwright.run(
        "default",
        tmp_path / "out",
        tech="demo",
        sinks=tmp_path / "s.csv",
        settings=settings,
        skip=["balancing", "report"],
    )
    cluster = result.design.trees[0].cluster[1:901]
    sizes = np.bincount(cluster)
    assert np.median(sizes[cluster[:600]]) > 3 * np.median(sizes[cluster[600:]])
    assert result.metrics["slew_ps"] <= 60
