from collections import defaultdict

import numpy as np
import pytest
from dme_support import TOPOLOGIES, Built, scattered

import clockwright
from clockwright.flow import InputError


def subtrees(built):
    """The set of sinks under each fork."""
    below = defaultdict(frozenset)
    for node in reversed(built.top_down()[1:]):
        below[node["parent"]] |= {int(node["sink"][1:])} if node["sink"] else below[node["id"]]
    return set(below.values())


def test_bipartition_halves_the_count(tmp_path):
    built = Built(tmp_path, scattered(np.random.default_rng(0), 32) ** 2, topology="bipartition")
    assert sorted(map(len, subtrees(built))) == [2] * 16 + [4] * 8 + [8] * 4 + [16] * 2 + [32]


def test_the_h_tree_halves_the_area(tmp_path):
    built = Built(tmp_path, [(x, 0, 1) for x in (0, 10, 30, 45, 100)], topology="h_tree")
    assert subtrees(built) == {frozenset(s) for s in ({0, 1}, {2, 3}, {0, 1, 2, 3}, range(5))}


@pytest.mark.parametrize("side", [2, 4, 16])
def test_on_an_array_the_h_tree_has_its_closed_form_length(tmp_path, side):
    built = Built(
        tmp_path, [(10 * i, 10 * j, 3) for i in range(side) for j in range(side)], topology="h_tree"
    )
    assert built.length == pytest.approx(1.5 * 10 * side * (side - 1))
    assert np.allclose(built.path_lengths(), 10 * (side - 1))


def test_matching_pairs_everything_in_each_round(tmp_path):
    built = Built(tmp_path, [(x, 0, 1) for x in (0, 10, 11, 100)], topology="matching")
    assert subtrees(built) == {frozenset(s) for s in ({1, 2}, {0, 3}, range(4))}


def test_greedy_merging_counts_snaking_not_just_distance(tmp_path):
    # The nearest two differ by 5 ps, which would take 660 µm of wire to make up.
    built = Built(tmp_path, [(0, 0, 10, 0), (10, 0, 10, 5), (0, 60, 10, 0), (10, 60, 10, 5)])
    assert subtrees(built) == {frozenset(s) for s in ({0, 2}, {1, 3}, range(4))}


def least_zero_skew_wire(sinks):
    """Over every binary topology, under path length. A subtree's delay is half its diameter."""
    diameter = {}

    def least(members):
        points = sinks[list(members), :2]
        diameter[members] = np.abs(points[:, None] - points).sum(axis=2).max()
        if len(members) == 1:
            return 0.0
        cuts = [
            tuple(m for k, m in enumerate(members) if mask >> k & 1)
            for mask in range(1, 2 ** (len(members) - 1))
        ]
        pairs = [(a, tuple(m for m in members if m not in a)) for a in cuts]
        return min(
            least(a) + least(b) + diameter[members] - (diameter[a] + diameter[b]) / 2 for a, b in pairs
        )

    return least(tuple(range(len(sinks))))


@pytest.mark.parametrize("seed", range(6))
def test_regrafting_finds_the_best_of_all_small_topologies(tmp_path, seed):
    sinks = scattered(np.random.default_rng(seed), 6)
    built = Built(
        tmp_path, sinks, topology="h_tree", regraft=True, **{"options.embedding.delay": "path_length"}
    )
    assert built.length == pytest.approx(least_zero_skew_wire(sinks))


@pytest.mark.parametrize("topology", TOPOLOGIES)
@pytest.mark.parametrize("bound", [0.0, 1.0])
def test_regrafting_shortens_every_topology_by_what_it_says(tmp_path, topology, bound):
    sinks = scattered(np.random.default_rng(7), 120)
    plain, refined = (
        Built(tmp_path, sinks, topology=topology, regraft=flag, skew=bound, source=["0um", "0um"])
        for flag in (False, True)
    )
    assert refined.length < 0.99 * plain.length
    assert refined.stages["regraft"] == pytest.approx({"before_um": plain.length, "after_um": refined.length})


def test_the_seed_decides_the_bytes(tmp_path):
    sinks = scattered(np.random.default_rng(3), 100)
    first, again, other = (
        Built(tmp_path, sinks, regraft=True, skew=1.0, seed=seed).text for seed in (1, 1, 2)
    )
    assert first == again != other


def test_regrafting_needs_a_topology_to_start_from(tmp_path):
    with pytest.raises(InputError, match="needs a topology stage before it"):
        Built(tmp_path, [(0, 0, 1)], topology="regraft")


WATCH = """
import numpy as np
from clockwright.flow import Stage, hookimpl

class Watch(Stage):
    "Counts the leaf clusters, and the pieces that they are in."
    name, kind = "watch", "buffering"
    def run(self, design, context):
        tree = context.trees[0]
        tops = (tree.cluster >= 0) & (tree.cluster != tree.cluster[tree.parent])
        context.metrics.update(pieces=tops.sum(), clusters=len(np.unique(tree.cluster[tree.terminals])))

@hookimpl
def clockwright_stages():
    return [Watch]
"""


@pytest.mark.parametrize(
    "stages", ["greedy, dme", "h_tree, steiner", "matching, {use: regraft, id: regraft}, dme"]
)
def test_leaf_clusters_reach_the_buffering_stage_whole(tmp_path, stages):
    (tmp_path / "watch.py").write_text(WATCH)
    (tmp_path / "recipe.yaml").write_text(
        f"extends: sink_list\nplugins: [watch.py]\nstages: [{stages}, watch]\n"
    )
    settings = {"effort": "low", "options.topology.leaf_size": 20}
    seen = clockwright.run(tmp_path / "recipe.yaml", tmp_path / "out", settings=settings).metrics["stages"][
        -1
    ]["metrics"]
    assert seen["pieces"] == seen["clusters"] >= 50
