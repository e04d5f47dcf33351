"""Crosstalk skew against brute force over the nets' Miller factors, and inductance against closed forms."""

from itertools import product
from math import sqrt

import numpy as np
import pytest
from blocks import DEMO, build, limit_row, plain_block

import clockwright
from clockwright.designs.builder import Block
from clockwright.flow import InputError
from clockwright.flow.timing import EstimatedWires, time_liberty
from clockwright.plugins.integrity.stages import CrosstalkSkew, InductanceCheck
from clockwright.testing import check_stage

QUICK = {"wires": "estimated", "starts": 1}


def recipe_with(folder, *stages, base="default", before="write"):
    path = folder / "recipe.yaml"
    path.write_text(
        f"extends: {base}\ninsert:\n" + "".join(f"- {{use: {s}, before: {before}}}\n" for s in stages)
    )
    return path


def stage_metrics(result, name):
    return next(stage["metrics"] for stage in result.metrics["stages"] if stage["use"] == name)


def brute_force(design):
    """The worst skew over every way to give each net the factor 0 or 2."""
    nets = [(tree.index, driver) for tree in design.trees for driver in [0, *tree.buffers.tolist()]]
    assert 3 <= len(nets) <= 9
    quiet = EstimatedWires(design)
    drawn = {(t.index, k): quiet.draw(t, k) for t in design.trees for k in range(len(quiet.shapes))}

    class Switching(EstimatedWires):
        def draw(self, tree, shape=0):
            wiring = drawn[tree.index, shape]
            c = wiring.c.copy()
            for driver, start, end in zip(wiring.drivers, wiring.start, wiring.start[1:], strict=False):
                coupling = 0.5 * DEMO.clock_wire.c / design.rules[tree.rule[driver]].spacing
                c[start:end] += (miller[tree.index, driver] - 1) * coupling * wiring.length[start:end]
            return wiring._replace(c=c)

    worst = 0.0
    for factors in product((0, 2), repeat=len(nets)):
        miller = dict(zip(nets, factors, strict=True))
        worst = max(worst, time_liberty(design, Switching(design)).overall["skew_ps"])
    return worst


def gated_block():
    block = Block("top", 300, 200, 2)
    block.port("clk", 0, 100)
    block.cell("gate", "ICG_X1", 200, 100, CK="clk", E="enable", Y="gated")
    block.register("a", 6, "clk")
    block.register("b", 8, "gated")
    return block


def two_source_block():
    block = plain_block(12, 200, 150)
    block.port("other", 200, 20)
    block.register("s", 12, "other")
    return block


@pytest.mark.parametrize(
    ("block", "sdc"),
    [
        (plain_block(20, 300, 200), None),
        (gated_block(), None),
        (two_source_block(), "create_clock -name clk -period 1000 [get_ports {clk other}]"),
    ],
    ids=["flat", "gated", "two_sources"],
)
def test_crosstalk_skew_is_that_of_brute_force(tmp_path, block, sdc):
    result = build(tmp_path, block, sdc, QUICK | {"limits.fanout": 10}, recipe_with(tmp_path, "crosstalk"))
    found = stage_metrics(result, "crosstalk")
    assert found["skew_ps"] == pytest.approx(brute_force(result.design), rel=0.02)
    assert found["skew_ps"] > 1.5 * found["quiet_skew_ps"] and found["late_sink"] != found["early_sink"]


def test_the_term_follows_a_tree_through_its_gate_levels(tmp_path):
    result = build(tmp_path, gated_block(), None, {"weights.crosstalk": 1, "starts": 2})
    assert result.limits_met and result.metrics["terms"]["crosstalk"] > result.metrics["skew_ps"]


def bare_wires(folder, sinks, *stages, settings=None, plugins="", wire="{r: 0.1ohm/um, c: 0.2fF/um}"):
    (folder / "sinks.csv").write_text(f"name,x,y,cap\n{sinks}")
    (folder / "tech.yaml").write_text(f"clock_wire: {wire}\n")
    (folder / "recipe.yaml").write_text(
        "technology: tech.yaml\ninputs: {sinks: sinks.csv}\nsource: [0um, 0um]\nwires: planned\n"
        f"plugins: [{plugins}]\ndelay_model: elmore\nstages: [bipartition, dme, {', '.join(stages)}]\n"
    )
    return clockwright.run(folder / "recipe.yaml", folder / "out", settings=settings or {})


def test_a_shared_net_adds_no_skew_to_a_symmetric_pair(tmp_path):
    result = bare_wires(tmp_path, "a,1000,500,5\nb,1000,-500,5\n", "crosstalk")
    assert result.metrics["latency_ps"] > 10
    assert stage_metrics(result, "crosstalk")["skew_ps"] == pytest.approx(0, abs=1e-6)


def test_a_weight_gives_a_tree_with_less_crosstalk_skew(tmp_path):
    recipe = recipe_with(tmp_path, "crosstalk")
    plain, weighted = (
        build(
            tmp_path / str(weight),
            plain_block(150, 300, 200),
            None,
            QUICK | {"weights.crosstalk": weight},
            recipe,
        )
        for weight in (0, 3)
    )
    before, after = (stage_metrics(result, "crosstalk")["skew_ps"] for result in (plain, weighted))
    assert after < 0.9 * before and weighted.limits_met
    floor = 0.015 * weighted.metrics["latency_ps"]
    assert weighted.metrics["terms"]["crosstalk"] == pytest.approx(after + floor, abs=1e-4)


@pytest.mark.parametrize(("r", "found"), [(0.005, True), (0.1, False)])
def test_inductance_of_a_line_has_its_closed_forms(tmp_path, r, found):
    wire = f"{{r: {r}ohm/um, c: 0.2fF/um}}"
    result = bare_wires(tmp_path, "a,4000,0,0.001\n", "inductance", wire=wire)
    figures = stage_metrics(result, "inductance")
    worst, henry, farad = figures["worst"], 4000 * 0.4e-12, 4000 * 0.2e-15
    assert worst["flight_ps"] == pytest.approx(1e12 * sqrt(henry * farad), rel=1e-3)
    assert worst["damping"] == pytest.approx(4000 * r / 2 * sqrt(farad / henry), rel=1e-3)
    assert (worst["from_um"], worst["to_um"], worst["length_um"]) == ([0, 0], [4000, 0], 4000)
    assert figures["findings"] == [worst] * found and result.limits_met
    assert any("to (4000.0, 0.0) µm" in warning for warning in result.metrics["warnings"]) == found


def test_a_finding_is_a_missed_limit_on_request(tmp_path):
    settings, wire = {"options.inductance.enforce": True}, "{r: 0.005ohm/um, c: 0.2fF/um}"
    result = bare_wires(tmp_path, "a,4000,0,1\n", "inductance", settings=settings, wire=wire)
    assert not result.limits_met and "(4000.0, 0.0)" in limit_row(result, "inductance")["where"]


def test_a_short_wire_is_no_finding_however_little_it_is_damped(tmp_path):
    settings = QUICK | {"options.inductance": {"ph_per_um": 4, "enforce": True}}
    result = build(tmp_path, plain_block(4, 20, 18), None, settings, recipe_with(tmp_path, "inductance"))
    worst = stage_metrics(result, "inductance")["worst"]
    assert worst["damping"] < 1 and limit_row(result, "inductance")["met"]
    assert worst["ratio"] == pytest.approx(2 * worst["flight_ps"] / worst["edge_ps"], rel=1e-3)


def test_shields_take_a_net_out_of_the_crosstalk(tmp_path):
    sinks = "a,1000,900,50\nb,1000,-500,1\n"
    bare = stage_metrics(bare_wires(tmp_path, sinks, "crosstalk"), "crosstalk")
    (tmp_path / "guard.py").write_text(
        "from clockwright.flow import Stage, hookimpl\nfrom clockwright.flow.db import WireRule\n"
        "class Guard(Stage):\n    name, kind = 'guard', 'shielding'\n    def run(self, design, context):\n"
        "        design.trees[0].rule[0] = design.rule_index(WireRule(shielded=True))\n"
        "clockwright_stages = hookimpl(lambda: [Guard])\n"
    )
    guarded = bare_wires(tmp_path, sinks, "guard", "crosstalk", plugins="guard.py")
    assert bare["skew_ps"] > 0.1 and np.isclose(stage_metrics(guarded, "crosstalk")["skew_ps"], 0, atol=1e-6)


@pytest.mark.parametrize("stage", ["crosstalk", "inductance"])
def test_the_tree_must_be_finished(tmp_path, stage):
    with pytest.raises(InputError, match="must come after"):
        build(tmp_path, plain_block(4), None, QUICK, recipe_with(tmp_path, stage, before="balancing"))


@pytest.mark.parametrize("stage", [CrosstalkSkew, InductanceCheck])
def test_the_stages_keep_the_contract(stage):
    check_stage(stage)
