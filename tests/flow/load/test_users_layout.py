"""What the user put in the DEF stays, or the run says what became of it."""

import re

import pytest
from blocks import DEMO, arrivals, build, limit_row, parse_def, plain_block, real_case, written

import clockwright
from clockwright.flow import FlowError, InputError
from support import need_tool

RULE = "NONDEFAULTRULES 1 ;\n - wide {} ;\nEND NONDEFAULTRULES\nCOMPONENTS".format(
    " ".join(f"+ LAYER m{k} WIDTH {width}" for k, width in enumerate((200, 200, 280, 280, 800), 1))
)


def with_attribute(text, net, attribute):
    changed, count = re.subn(rf"(\n    - {net} \([^;]*) ;", rf"\1 {attribute} ;", text)
    assert count
    return changed


def clock_nets(result):
    return re.findall(r"- \S+ \([^;]*USE CLOCK[^;]*;", (result.out / "design.def").read_text())


def test_a_clock_net_s_rule_passes_to_the_new_nets_and_is_timed(tmp_path):
    text = plain_block(40, 300, 54).text()
    ruled = with_attribute(text, "clk", "+ NONDEFAULTRULE wide + SHIELDNET VSS").replace(
        "COMPONENTS", RULE, 1
    )
    result = build(tmp_path / "a", ruled)
    assert len(clock_nets(result)) > 2 and all("NONDEFAULTRULE wide" in net for net in clock_nets(result))
    assert any("SHIELDNET" in line for line in result.metrics["warnings"])
    narrow = (result.out / "design.def").read_text().replace("+ NONDEFAULTRULE wide", "")
    without = build(tmp_path / "b", narrow, settings={"keep.existing_tree": True})
    assert result.metrics["capacitance_ff"] > 1.1 * without.metrics["capacitance_ff"]


def test_routed_cells_stay_where_their_wires_end(tmp_path):
    block = plain_block(30, 60, 18, seed=5)
    for row in range(10):
        for k in range(50):  # leave no gap that a buffer fits
            if not block.taken[row, max(6 * k - 1, 0) : 6 * k + 6].any():
                block.cell(f"fill{row}_{k}", "INV_X1", 1.2 * k + 0.2, 1.8 * row, A=f"half{row % 2}")
    text = with_attribute(block.text(), "half0", "+ ROUTED m2 ( 100 100 ) ( 100 900 )")
    before, nets, _ = parse_def(text)
    after = written(build(tmp_path, text, settings={"limits.fanout": 8, "cells.allowed": "BUF_X16"}))[0]
    moved = {name for name in before if after[name] != before[name]}
    assert moved and moved.isdisjoint(owner for owner, _ in nets["half0"])


@pytest.mark.parametrize("keep", [False, True])
def test_fixed_clock_wires_stay(tmp_path, keep):
    block = plain_block(0)
    block.cell("old", "BUF_X8", 20, 20, A="clk", Y="leaf")
    block.register("r", 10, "leaf")
    wire = "+ FIXED m3 ( 0 27000 ) ( 20000 27000 )"
    result = build(tmp_path, with_attribute(block.text(), "clk", wire), settings={"keep.existing_tree": keep})
    assert wire in (result.out / "design.def").read_text() and "old" in written(result)[0]


def test_a_clock_among_the_special_nets_is_left_with_a_word_and_its_limits_are_checked(tmp_path):
    text = plain_block(30).text().replace("SPECIALNETS 2 ;", "SPECIALNETS 3 ;\n - clk + USE CLOCK ;")
    result = build(tmp_path, text, settings={"limits.fanout": 10})
    assert any("SPECIALNETS" in line for line in result.metrics["warnings"])
    assert not result.limits_met and limit_row(result, "fanout")["value"] == 30


@pytest.mark.parametrize("names", [["r\\[0\\]", "r[0]"], ["PIN"]])
def test_names_that_no_netlist_can_tell_apart_are_refused(tmp_path, names):
    block = plain_block(0)
    for name in ("other", *names):
        block.cell(name, "DFF_X1", *block.anywhere(), CK="clk")
    with pytest.raises(InputError, match=r"in\.def:\d+"):
        build(tmp_path, block)


def test_a_stage_cannot_make_the_def_and_the_verilog_disagree(tmp_path):
    (tmp_path / "resize.py").write_text(
        """
from clockwright.flow import Stage, hookimpl

class Resize(Stage):
    name, kind = "resize", "analysis"

    def run(self, design, context):
        design.layout.instances["data"].master = design.library.masters["BUF_X1"]

@hookimpl
def clockwright_stages():
    return [Resize]
"""
    )
    (tmp_path / "recipe.yaml").write_text(
        "extends: default\nplugins: resize.py\ninsert: [{use: resize, before: write}]"
    )
    block = plain_block(4)
    block.cell("data", "BUF_X2", 9, 9, A="r_q0")
    with pytest.raises(FlowError, match="resizes an instance"):
        build(tmp_path, block, recipe=tmp_path / "recipe.yaml", skip=["report", "verify"])
    assert not (tmp_path / "out/design.v").exists()


def test_a_net_has_the_same_figures_whatever_its_pins_are_called(tmp_path):
    found = []
    for seed in range(3):
        block = plain_block(0, 120, 108, seed)
        for k, name in enumerate(block.random.sample(range(60), 60)):  # a grid, so that there are ties
            block.cell(f"r{name}", "DFF_X1", 4 + 7.2 * (k % 10), 7.2 * (k // 10), CK="clk")
        times = arrivals(build(tmp_path / str(seed), block, settings={"keep.nets": ["clk"]}))
        found.append(sorted(times.values()))
    assert found[0] == pytest.approx(found[1], abs=1e-6) and found[0] == pytest.approx(found[2], abs=1e-6)


def test_our_def_read_back_has_the_same_figures(tmp_path):
    need_tool("tclsh")
    case = real_case("sky_mbist") | {"skip": ["report"]}
    first = clockwright.run("default", tmp_path / "a", **case)
    settings = {"keep.existing_tree": True}
    again = clockwright.run(
        "default", tmp_path / "b", **case | {"def_": first.out / "design.def"}, settings=settings
    )
    for key in ("skew_ps", "latency_ps", "slew_ps", "energy_fj", "buffers"):
        assert again.metrics[key] == pytest.approx(first.metrics[key], abs=0.01)


def test_our_own_output_gets_fresh_names(tmp_path):
    first = build(tmp_path / "a", plain_block(60))
    settings = {"keep.existing_tree": True, "limits.fanout": 3}
    again = build(tmp_path / "b", (first.out / "design.def").read_text(), settings=settings)
    assert written(again)[0].keys() > written(first)[0].keys() and limit_row(again, "fanout")["met"]


def test_a_def_with_patches_has_a_version_that_allows_them(tmp_path):
    lef = tmp_path / "area.lef"
    lef.write_text(DEMO.lef[0].read_text().replace("TYPE ROUTING ;", "TYPE ROUTING ;\n  AREA 0.06 ;"))
    text = plain_block(12).text().replace("VERSION 5.8", "VERSION 5.7")
    routed = (build(tmp_path, text, recipe="routed", lef=[lef]).out / "design.def").read_text()
    assert " RECT (" in routed.partition("\nNETS")[2] and "VERSION 5.8 ;" in routed
