"""Seeded random cases, judged by a separate Elmore calculation."""

import json

import numpy as np
import pytest
from dme_support import PLAIN, TOPOLOGIES, Built, Wires, among_obstacles, scattered

import clockwright
from clockwright.flow import InputError
from support import cases

ROUNDING_PS = 1e-6
BY_PATH = {"options.embedding.delay": "path_length"}
LAYERED = Wires((0.1, 0.2), (0.25, 0.15), (4.0, 0.3))
DEGENERATE = {
    "one": [(3, 4, 5)],
    "coincident": [(7, 7, 1 + k) for k in range(30)],
    "coincident and unloaded": [(7, 7, 0)] * 5,
    "two heaps": [(500 * (k % 2), 0, 1 + k) for k in range(21)],
    "row": [(k * k, 5, 3) for k in range(25)],
    "column": [(5, 40 * k, 0) for k in range(25)],
    "diagonal": [(30 * k, 30 * k, 2 + k) for k in range(25)],
}


@pytest.mark.parametrize("seed", range(64))
def test_skew_is_within_its_bound(tmp_path, seed):
    rng = np.random.default_rng(seed)
    count, bound = int(rng.integers(2, 60)), float(rng.choice([0, 0, 0.05, 1, 10]))
    sinks, obstacles = among_obstacles(rng, count) if seed & 1 else (scattered(rng, count), [])
    r1, c1, r2, c2 = rng.uniform(0.05, 0.4, 4).tolist()
    wires = Wires((r1, c1), (r2, c2), (10 * rng.random(), rng.random())) if seed & 2 else Wires((r1, c1))
    offsets = rng.uniform(-3, 3, len(sinks)).round(3) * (rng.random() < 0.4)
    settings = {"pins.offsets": {f"s{k}": f"{offset}ps" for k, offset in enumerate(offsets)}}
    settings |= {"source": ["-5um", "300um"]} if rng.random() < 0.5 else {}
    topology, embedding = str(rng.choice(TOPOLOGIES)), "linear_program" if seed & 12 == 12 else "dme"
    built = Built(
        tmp_path, sinks, wires, topology, embedding, bool(seed & 16), bound, obstacles=obstacles, **settings
    )
    built.check_wires(obstacles)
    skew = np.ptp(built.delays() - offsets)
    assert skew <= bound + ROUNDING_PS
    assert built.result.metrics["skew_ps"] == pytest.approx(skew, abs=1e-5)
    assert built.result.metrics["latency_ps"] == pytest.approx(built.delays().max(), abs=1e-5)


@pytest.mark.parametrize("embedding", ["dme", "linear_program", "steiner"])
@pytest.mark.parametrize("name", DEGENERATE)
def test_coincident_and_collinear_sinks(tmp_path, name, embedding):
    for k, topology in enumerate(TOPOLOGIES):
        for bound, wires in ((0.0, PLAIN), (0.5, LAYERED if k % 2 else PLAIN)):
            built = Built(tmp_path, DEGENERATE[name], wires, topology, embedding, k < 2, bound)
            built.check_wires()
            if embedding == "steiner":
                assert built.length == pytest.approx(np.ptp(built.sinks[:, :2], axis=0).sum())
            else:
                assert np.ptp(built.delays()) <= bound + ROUNDING_PS


@pytest.mark.parametrize("seed", range(3))
def test_zero_skew_survives_uniform_scaling(tmp_path, seed):
    rng = np.random.default_rng(seed)
    built = Built(tmp_path, scattered(rng, 50), LAYERED)
    by_r, by_c = rng.uniform(0.3, 3, 2)
    scaled = built.delays(Wires(*((r * by_r, c * by_c) for r, c in LAYERED)), load_scale=by_c)
    assert np.allclose(scaled, built.delays()[0] * by_r * by_c, rtol=1e-9)
    assert np.ptp(built.delays(load_scale=2.0)) > 0.01  # whereas scaling the loads alone breaks it


@pytest.mark.parametrize("seed", range(8))
def test_under_path_length_the_linear_program_is_as_long_as_dme(tmp_path, seed):
    sinks, topology = scattered(np.random.default_rng(seed), 40), TOPOLOGIES[seed % 4]
    settings = BY_PATH | ({"source": ["0um", "0um"]} if seed > 3 else {})
    dme, program = (
        Built(tmp_path, sinks, PLAIN, topology, name, **settings) for name in ("dme", "linear_program")
    )
    assert program.stages["embedding"]["solves"] == 1
    assert program.length == pytest.approx(dme.length, rel=1e-7)
    assert max(np.ptp(dme.path_lengths()), np.ptp(program.path_lengths())) < 1e-6


@pytest.mark.parametrize("seed", range(3))
def test_the_iterated_linear_program_beats_dme_under_a_bound(tmp_path, seed):
    sinks = scattered(np.random.default_rng(seed), 60)
    dme, program = (
        Built(tmp_path, sinks, PLAIN, "matching", name, skew=1.0, effort="normal")
        for name in ("dme", "linear_program")
    )
    assert np.ptp(program.delays()) <= 1 + ROUNDING_PS
    assert program.length < 0.999 * dme.length


def test_path_length_is_balanced_round_obstacles(tmp_path):
    sinks, obstacles = among_obstacles(np.random.default_rng(5), 50)
    built = Built(tmp_path, sinks, regraft=True, obstacles=obstacles, **BY_PATH)
    built.check_wires(obstacles)
    assert built.stages["embedding"]["detour_um"] > 0
    assert np.ptp(built.path_lengths()) < 1e-6


def test_path_length_cannot_balance_times(tmp_path):
    with pytest.raises(InputError, match="path_length"):
        Built(tmp_path, [(0, 0, 1, 0), (9, 0, 1, 3)], **BY_PATH)


def test_a_looser_bound_gives_a_shorter_tree(tmp_path):
    sinks = scattered(np.random.default_rng(1), 150)
    lengths = [Built(tmp_path, sinks, regraft=True, skew=bound).length for bound in (0.0, 0.3, 3.0, 30.0)]
    assert (np.diff([*lengths, Built(tmp_path, sinks, embedding="steiner").length]) < 0).all()


@pytest.mark.parametrize("embedding", ["dme", "linear_program"])
@pytest.mark.parametrize("bound", [0.0, 0.5])
def test_an_excluded_pin_is_reached_but_not_balanced(tmp_path, embedding, bound):
    sinks = [*scattered(np.random.default_rng(2), 20, 100).tolist(), (5000, 0, 10)]
    built = Built(tmp_path, sinks, embedding=embedding, regraft=True, skew=bound, **{"pins.exclude": ["s20"]})
    far = next(node for node in built.nodes if node.get("pin") == "s20")
    far["sink"] = "s20"
    assert np.ptp(built.delays()[:20]) <= bound + ROUNDING_PS
    assert built.delays()[20] > 10 * built.delays()[0]


CHAIN = """
import numpy as np
from clockwright.flow import Stage, hookimpl

class Chain(Stage):
    "One sink after another."
    name, kind = "chain", "topology"

    def run(self, design, context):
        tree = context.trees[0]
        forks = len(tree.pins) + np.arange(len(tree.pins) - 2)
        tree.connect(np.concatenate([[0], forks[:1], forks, forks[1:], [0]]))

@hookimpl
def clockwright_stages():
    return [Chain]
"""


@pytest.mark.parametrize("bound", [0.0, 2.0])
def test_a_topology_100_000_levels_deep(tmp_path, bound):
    (tmp_path / "chain.py").write_text(CHAIN)
    (tmp_path / "deep.yaml").write_text("extends: dme\nplugins: [chain.py]\nremove: [verify]\n")
    sinks = scattered(np.random.default_rng(0), 100_001, 10)
    built = Built(tmp_path, sinks, topology="chain", skew=bound, recipe=tmp_path / "deep.yaml")
    depth = {0: 0}
    for node in built.top_down()[1:]:
        depth[node["id"]] = depth[node["parent"]] + 1
    assert max(depth.values()) > 100_000
    assert np.ptp(built.delays()) <= bound + 1e-4


@pytest.mark.parametrize("bound", ["0", "1", "10", "100"])
def test_r1_is_shorter_than_the_reference_program_makes_it(tmp_path, bound):
    folder = cases() / "benchmarks/tsay"
    result = clockwright.run("dme", tmp_path, sinks=folder / "r1", settings={"limits.skew": f"{bound}ps"})
    assert result.limits_met
    assert result.metrics["wire_um"] < 0.95 * json.loads((folder / "peer.json").read_text())["r1"][bound]


def test_a_tight_bound_holds_under_a_huge_delay(tmp_path):
    built = Built(tmp_path, scattered(np.random.default_rng(4), 60, 150_000), skew=0.001)
    assert built.delays().min() > 1e5
    assert np.ptp(built.delays()) <= 0.001 + ROUNDING_PS
