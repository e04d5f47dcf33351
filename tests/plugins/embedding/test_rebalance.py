import numpy as np
import pytest
from dme_support import Built, Wires, among_obstacles, scattered

import clockwright
from clockwright.flow import InputError

STAGES = """
import numpy as np
from clockwright.flow import Stage, hookimpl
from clockwright.flow.db import Kind, WireRule

class Space(Stage):
    "Gives every net double spacing, which takes a quarter of c away."
    name, kind = "space", "sizing"
    def run(self, design, context):
        design.trees[0].rule[:] = design.rule_index(WireRule(spacing=2))

class Quarters(Stage):
    "Puts a strong buffer at the top and on each fork two levels below it. All nets get double spacing."
    name, kind = "quarters", "buffering"
    def run(self, design, context):
        tree = design.trees[0]
        top = np.flatnonzero(tree.parent == 0)
        forks = [*top, *np.flatnonzero(np.isin(tree.parent, np.flatnonzero(tree.parent == top)))]
        tree.kind[forks] = Kind.BUFFER
        tree.cell[forks] = max(k for k, cell in enumerate(design.repeaters) if not cell.inverts)
        tree.rule[:] = design.rule_index(WireRule(spacing=2))

class Shield(Stage):
    "Shields one buffer's net on the next track, which brings its coupling back."
    name, kind = "shield", "shielding"
    def run(self, design, context):
        tree = design.trees[0]
        tree.rule[tree.buffers[-1]] = design.rule_index(WireRule(shielded=True))

class Forget(Stage):
    "Drops the wires' paths, as moving their ends does."
    name, kind = "forget", "sizing"
    def run(self, design, context):
        assert design.trees[0].paths
        design.trees[0].paths = {}

@hookimpl
def clockwright_stages():
    return [Forget, Space, Quarters, Shield]
"""


@pytest.mark.parametrize("bound", [0.0, 0.02])
@pytest.mark.parametrize("layered", [False, True])
def test_bare_wire_is_exact_again_after_its_capacitance_changes(tmp_path, layered, bound):
    (tmp_path / "stages.py").write_text(STAGES)
    (tmp_path / "spaced.yaml").write_text(
        "extends: dme\nplugins: [stages.py]\ninsert: [{use: space, before: write}, {use: rebalance, before: write}]"
    )
    sinks, obstacles = among_obstacles(np.random.default_rng(1), 60)
    wires = Wires((0.1, 0.2), (0.2, 0.4), (3.0, 0.2)) if layered else Wires((0.1, 0.2))
    spaced = Wires((0.1, 0.15), (0.2, 0.3), (3.0, 0.2)) if layered else Wires((0.1, 0.15))
    built = Built(tmp_path, sinks, wires, skew=bound, recipe=tmp_path / "spaced.yaml", obstacles=obstacles)
    built.check_wires(obstacles)
    assert built.stages["balancing"]["skew_before_ps"] > 0.1
    assert np.ptp(built.delays(spaced)) <= bound + 1e-6


def test_wires_that_lost_their_paths_are_routed_again(tmp_path):
    (tmp_path / "stages.py").write_text(STAGES)
    (tmp_path / "lost.yaml").write_text(
        "extends: dme\nplugins: [stages.py]\ninsert: [{use: forget, before: write}, {use: rebalance, before: write}]"
    )
    sinks, obstacles = among_obstacles(np.random.default_rng(1), 60)
    built = Built(tmp_path, sinks, recipe=tmp_path / "lost.yaml", obstacles=obstacles)
    built.check_wires(obstacles)
    assert built.length == pytest.approx(built.stages["embedding"]["planned_um"])


def shielded(tmp_path, **settings):
    rows = [
        f"s{k},{x},{y},{cap / 20}"
        for k, (x, y, cap) in enumerate(scattered(np.random.default_rng(0), 64, 400))
    ]
    (tmp_path / "sinks.csv").write_text("\n".join(["name,x,y,cap", *rows]))
    (tmp_path / "stages.py").write_text(STAGES)
    (tmp_path / "shielded.yaml").write_text(
        "plugins: [stages.py]\nwires: planned\ntechnology: demo\ninputs: {sinks: sinks.csv}\n"
        "stages: [bipartition, dme, quarters, shield, rebalance]\noptions: {topology: {leaf_size: 64}}\n"
    )
    result = clockwright.run(tmp_path / "shielded.yaml", tmp_path / "out", settings=settings)
    return result.metrics, result.metrics["stages"][-1]["metrics"]


def test_a_shield_is_balanced_through_buffers_and_slew_holds_it_back(tmp_path):
    free, stage = shielded(tmp_path, **{"limits.slew": "500ps"})
    assert stage["skew_before_ps"] > 3
    assert free["skew_ps"] < 0.05 * stage["skew_before_ps"]
    assert free["slew_ps"] > stage["slew_before_ps"] + 0.01
    limit = (free["slew_ps"] + stage["slew_before_ps"]) / 2
    held, _ = shielded(tmp_path, **{"limits.slew": f"{limit}ps"})
    assert held["slew_ps"] <= limit
    assert free["skew_ps"] < held["skew_ps"] <= stage["skew_before_ps"]
    assert "slew limit" in held["warnings"][-1]


def test_it_is_refused_where_a_router_owns_the_wires(tmp_path):
    with pytest.raises(InputError, match="wires: planned"):
        shielded(tmp_path, wires="estimated")
