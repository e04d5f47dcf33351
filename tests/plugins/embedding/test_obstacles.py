import networkx as nx
import numpy as np
import pytest
import shapely
from dme_support import Built, among_obstacles

import clockwright
from clockwright.flow import InputError

SINKS = [(50, 50, 5), (200, 0, 5), (200, 200, 5)]
RING = [[0, 0, 100, 10], [0, 90, 100, 100], [0, 0, 10, 100], [90, 0, 100, 100]]
RING_TOUCHING_AT_CORNERS = [[10, 0, 90, 10], [10, 90, 90, 100], [0, 10, 10, 90], [90, 10, 100, 90]]


def boxes(corners):
    return [{"box": box} for box in corners]


@pytest.mark.parametrize("seed", range(12))
def test_the_way_round_is_the_shortest(tmp_path, seed):
    # Each blocked cell is two units wide, and the free points of the unit grid are searched by brute force.
    rng = np.random.default_rng(seed)
    solid = rng.random((12, 12)) < 0.42
    solid[[0, -1]] = solid[:, [0, -1]] = False
    cells = nx.grid_2d_graph(12, 12).subgraph(map(tuple, np.argwhere(~solid).tolist()))
    room = sorted(nx.node_connected_component(cells, (0, 0)))
    pinches = {
        (2 * i + 2, 2 * j + 2)
        for i in range(11)
        for j in range(11)
        if solid[i, j] == solid[i + 1, j + 1] != solid[i + 1, j] == solid[i, j + 1]
    }
    grid = nx.Graph()
    for i, j in room:
        grid.add_edges_from(nx.grid_2d_graph(range(2 * i, 2 * i + 3), range(2 * j, 2 * j + 3)).edges)
    grid.remove_nodes_from(pinches)
    obstacles = boxes([2 * i, 2 * j, 2 * i + 2, 2 * j + 2] for i, j in np.argwhere(solid).tolist())
    centres = [(2 * i + 1, 2 * j + 1) for i, j in room]
    start = centres[rng.integers(len(centres))]
    steps = nx.single_source_shortest_path_length(grid, start)
    end = max(centres, key=lambda point: steps[point] - np.abs(np.subtract(point, start)).sum())
    built = Built(tmp_path, [(*end, 1)], obstacles=obstacles, source=[f"{at}um" for at in start])
    built.check_wires(obstacles)
    assert built.length == pytest.approx(steps[end], abs=0.01)
    assert built.stages["embedding"]["obstacle_um"] > 1


@pytest.mark.parametrize("ring", [RING, RING_TOUCHING_AT_CORNERS])
@pytest.mark.parametrize("embedding", ["dme", "linear_program", "steiner"])
def test_a_walled_in_sink_is_named(tmp_path, ring, embedding):
    with pytest.raises(InputError, match=r"sink s0 at \(50, 50\) is walled in"):
        Built(tmp_path, SINKS, embedding=embedding, obstacles=boxes(ring))


def test_a_walled_in_source_is_named(tmp_path):
    with pytest.raises(InputError, match=r"the source .* is walled in"):
        Built(tmp_path, SINKS[1:], obstacles=boxes(RING), source=["50um", "50um"])


def test_a_sink_may_be_on_an_obstacles_edge_but_not_inside(tmp_path):
    edge = boxes([[50, -20, 150, 220]])
    Built(tmp_path, SINKS, obstacles=edge).check_wires(edge)
    with pytest.raises(InputError, match=r"sink s0 .* is inside a routing obstacle"):
        Built(tmp_path, SINKS, obstacles=boxes([[40, 40, 60, 60]]))


def test_no_wire_slips_between_abutting_obstacles(tmp_path):
    obstacles = boxes([[40, -30, 60, 0], [40, 0, 60, 20]])
    assert Built(tmp_path, [(0, 0, 1), (100, 0, 1)], obstacles=obstacles).length == pytest.approx(140)


def test_no_fork_is_left_in_a_closed_courtyard(tmp_path):
    built = Built(tmp_path, [(-50, 50, 1), (150, 50, 1)], obstacles=boxes(RING))
    assert built.length == pytest.approx(300)


def test_a_placement_obstacle_does_not_stop_wires(tmp_path):
    obstacles = [{"box": [40, -30, 60, 30], "blocks": "placement"}]
    assert Built(tmp_path, [(0, 0, 1), (100, 0, 1)], obstacles=obstacles).length == pytest.approx(100)


@pytest.mark.parametrize("embedding", ["dme", "steiner"])
def test_the_cost_of_obstacles_is_against_the_same_run_without(tmp_path, embedding):
    sinks, obstacles = among_obstacles(np.random.default_rng(3), 80)
    free, hindered = (
        Built(tmp_path, sinks, topology="matching", embedding=embedding, obstacles=given)
        for given in ([], obstacles)
    )
    hindered.check_wires(obstacles)
    assert hindered.length > free.length
    assert hindered.stages["embedding"]["obstacle_um"] == pytest.approx(hindered.length - free.length)


def test_the_search_for_a_topology_knows_of_walls(tmp_path):
    sinks, wall = [(x, 50 * k, 5) for x in (0, 20) for k in range(16)], boxes([[5, -20, 15, 770]])
    blind, aware = (
        Built(tmp_path, sinks, topology=name, regraft=name == "greedy", obstacles=wall)
        for name in ("matching", "greedy")
    )
    assert aware.length < 0.6 * blind.length


def embed_macros(tmp_path, **settings):
    """The example's tree as the embedding leaves it for a buffering stage."""
    (tmp_path / "bare.py").write_text(
        "from clockwright.flow import Stage, hookimpl\n"
        "class Bare(Stage):\n    'Adds no buffer.'\n    name, kind = 'bare', 'buffering'\n"
        "    def run(self, design, context): pass\n"
        "@hookimpl\ndef clockwright_stages(): return [Bare]\n"
    )
    (tmp_path / "bare.yaml").write_text(
        "extends: macros\nplugins: [bare.py]\nstages: [bipartition, dme, bare]\n"
    )
    result = clockwright.run(tmp_path / "bare.yaml", tmp_path / "out", settings=settings)
    return result.design, next(s["metrics"] for s in result.metrics["stages"] if s["id"] == "embedding")


def test_forks_that_may_hold_a_buffer_are_off_the_macros(tmp_path):
    design, metrics = embed_macros(tmp_path)
    tree = design.trees[0]
    forks = np.arange(len(tree.pins), len(tree))
    forks = forks[(tree.cluster[forks] < 0) | (tree.cluster[tree.parent[forks]] < 0)]
    assert metrics["clipped_loci"] > 0 and metrics["moved_loci"] > 0 and len(forks) > 20
    assert not shapely.contains_xy(design.placement_obstacles, tree.x[forks], tree.y[forks]).any()
    assert not tree.paths  # a router owns these wires


def test_planned_wires_avoid_only_what_blocks_their_layers(tmp_path):
    def crossings(pair):
        demo = clockwright.__path__[0] + "/tech_libs/demo/demo"
        layers = ", ".join(f"m{k}: {{r: 1ohm/um, c: 0.15fF/um}}" for k in range(1, 6))
        (tmp_path / "pair.yaml").write_text(
            f"layers: {{{layers}}}\nclock_pair: {pair}\nlef: [{demo}.lef]\nlib: [{demo}.lib]\n"
        )
        design, _ = embed_macros(tmp_path, wires="planned", technology=str(tmp_path / "pair.yaml"))
        tree, blocked = design.trees[0], design.routing_obstacles["m2"].buffer(-0.01)
        under = shapely.intersection(
            [shapely.LineString(tree.path(node)) for node in range(1, len(tree))], blocked
        )
        return shapely.length(under).sum()

    assert crossings("{horizontal: m5, vertical: m4}") > 50
    assert crossings("{horizontal: m3, vertical: m2}") < 1
