"""One test for each kind of fault that users of open flows report."""

import numpy as np
import pytest
from blocks import (
    DEMO,
    arrivals,
    build,
    def_of,
    new_cells,
    opensta,
    origin,
    parse_def,
    plain_block,
    written,
)

import clockwright
from clockwright.designs.builder import Block
from clockwright.flow import InputError

CLOCK = "create_clock -name clk -period 1000 [get_ports clk]\n"


def spread(times):
    return max(times) - min(times)


def matching(times, prefix):
    return [time for name, time in times.items() if name.startswith(prefix)]


@pytest.mark.parametrize("buffered", [True, False])
def test_clock_that_leaves_through_a_port_stays_driven(tmp_path, buffered):
    block = plain_block()
    block.port("clk_out", 80, 10, "OUTPUT", net=None if buffered else "clk")
    if buffered:
        block.cell("out_buf", "BUF_X4", 76, 10, A="clk", Y="clk_out")
    result = build(tmp_path, block)
    cells, nets, _ = written(result)
    assert result.metrics["sinks"] == 40 and new_cells(result)
    assert ("out_buf" in cells) == buffered
    assert origin(def_of(result), ("PIN", "clk_out")) == (("PIN", "clk"), False)
    net = next(name for name, pins in nets.items() if ("PIN", "clk_out") in pins)
    assert f"- clk_out + NET {net} " in def_of(result)


def test_an_existing_tree_is_replaced_or_kept(tmp_path):
    block = Block("top", 80, 54)
    block.port("clk", 0, 27)
    block.cell("old_root", "BUF_X8", 10, 27, A="clk", Y="trunk")
    block.cell("old_dummy", "INV_X1", 12, 27, A="trunk")
    for k in range(2):
        block.cell(f"old{k}", "BUF_X4", 30 + 20 * k, 27, A="trunk", Y=f"leaf{k}")
        block.register(f"r{k}", 20, f"leaf{k}")
    replaced, kept = (
        build(tmp_path / "a", block),
        build(tmp_path / "b", block, settings={"keep.existing_tree": True}),
    )
    assert not [name for name in written(replaced)[0] if name.startswith("old")]
    assert not {"trunk", "leaf0", "leaf1"} & written(replaced)[1].keys()
    assert len([name for name in written(kept)[0] if name.startswith("old")]) == 4
    assert replaced.metrics["sinks"] == kept.metrics["sinks"] == 40


def test_our_own_output_gives_the_same_tree_again_not_a_second_one(tmp_path):
    block = plain_block(400, 160, 108)
    first = build(tmp_path / "a", block.text(list_supply_pins=True))
    second = build(tmp_path / "b", def_of(first))
    assert second.metrics["removed_buffers"] == first.metrics["buffers"] == len(new_cells(first))
    assert second.metrics["buffers"] == pytest.approx(first.metrics["buffers"], rel=0.25)
    for key in ("latency_ps", "energy_fj"):
        assert second.metrics[key] == pytest.approx(first.metrics[key], rel=0.05)
    cells, _, supplies = written(second)
    assert sorted(owner for owner, _ in supplies["VDD"]) == sorted(cells)


def test_a_clock_may_start_at_a_macro(tmp_path):
    block = Block("top", 130, 90)
    block.macro("pll", 4, 18, Q="fast")
    block.register("r", 30, "fast")
    result = build(tmp_path, block, settings={"clocks": [{"source": "pll/Q"}]})
    assert result.metrics["sinks"] == 30
    assert origin(def_of(result), ("r\\[3\\]", "CK")) == (("pll", "Q"), False)


@pytest.mark.parametrize("special", [False, True])
def test_pad_side_and_special_nets_are_never_edited(tmp_path, special):
    lef = tmp_path / "pad.lef"
    lef.write_text(
        DEMO.lef[0].read_text().replace("MACRO DLY_X1\n  CLASS CORE", "MACRO DLY_X1\n  CLASS PAD INPUT")
    )
    block = Block("top", 300, 54)
    block.port("clk", 0, 27)
    block.cell("pad", "BUF_X4" if special else "DLY_X1", 250, 27, A="clk", Y="core")
    block.register("r", 30, "core", (240, 0, 300, 54))
    text, statement = block.text(), "- clk ( PIN clk ) ( pad A ) + USE SIGNAL ;"
    if special:
        text = text.replace(f"    {statement}\n", "").replace(
            "END SPECIALNETS", f"    {statement}\nEND SPECIALNETS"
        )
    result = build(tmp_path, text, lef=[lef])
    assert statement in def_of(result) and "pad" in written(result)[0]
    assert result.metrics["sinks"] == 30


def test_mux_divider_and_generated_clock_are_served_and_opensta_agrees(tmp_path):
    block = plain_block(60, 100, 72)
    block.port("alt", 100, 10)
    block.port("pick", 100, 14)
    block.cell("mux", "MUX2_X2", 80, 20, A="clk", B="alt", S="pick", Y="muxed")
    block.register("m", 24, "muxed", (60, 0, 100, 36))
    block.cell("div", "DFF_X1", 20, 60, CK="clk", D="half_n", Q="half")
    block.cell("div_inv", "INV_X1", 26, 60, A="half", Y="half_n")
    block.register("h", 20, "half", (0, 40, 50, 72))
    sdc = CLOCK + "create_clock -name alt -period 4000 [get_ports alt]\n"
    sdc += "create_generated_clock -name half -source [get_ports clk] -divide_by 2 [get_pins div/Q]\n"
    result = build(tmp_path, block, sdc, {"effort": "normal"})
    assert {name: clock["sinks"] for name, clock in result.metrics["clocks"].items()} == {
        "clk": 84,
        "alt": 24,
        "half": 20,
    }
    alt = max(
        time for view in range(len(result.timing.views)) for time in arrivals(result, "alt", view).values()
    )
    assert result.metrics["clocks"]["alt"]["latency_ps"] == pytest.approx(alt)
    ours = arrivals(result, "clk")
    assert len(ours) == 104 and spread(ours.values()) < 0.06 * result.metrics["latency_ps"]
    for clock, source, prefix in (
        ("clk", "clk", "r"),
        ("clk", "clk", "m"),
        ("alt", "alt", "m"),
        ("half", "clk", "h"),
    ):
        theirs = opensta(result.out, DEMO.lib, "top", sdc, clock, "CK")[0]
        mine = {name: time for name, time in arrivals(result, source).items() if name.startswith(prefix)}
        assert mine and {name: theirs[name] for name in mine} == pytest.approx(mine, rel=0.02)


def test_a_flip_flop_is_crossed_only_for_a_generated_clock_and_the_rest_is_named(tmp_path):
    block = plain_block(10)
    block.cell("div", "DFF_X1", 20, 20, CK="clk", Q="half")
    block.register("lost", 3, "half")
    result = build(tmp_path, block)
    assert (result.metrics["sinks"], result.metrics["unreached_pins"]) == (11, 3)
    assert any(
        "3 clock pins" in warning and "lost\\[0\\]/CK" in warning for warning in result.metrics["warnings"]
    )


def test_keeping_a_cell_and_not_balancing_it_are_separate(tmp_path):
    block = plain_block(30)
    block.cell("delay", "DLY_X1", 40, 10, A="clk", Y="late")
    block.cell("mine", "BUF_X1", 44, 10, A="late", Y="later")
    block.register("p", 4, "later", (36, 0, 56, 20))
    keep = {"keep.cells": "mine", "effort": "normal", "limits.skew": "8ps"}
    balanced, excluded = (
        build(tmp_path / "a", block, settings=keep),
        build(tmp_path / "b", block, settings=keep | {"pins.exclude": "delay/A"}),
    )
    for result in (balanced, excluded):
        assert {"delay", "mine"} <= written(result)[0].keys()
    assert spread(arrivals(balanced).values()) < 8
    assert excluded.metrics["sinks"] == 30
    assert excluded.metrics["latency_ps"] < balanced.metrics["latency_ps"] - 40
    assert "mine" not in written(build(tmp_path / "c", block))[0]


def test_skew_groups_excluded_pins_and_offsets(tmp_path):
    block = plain_block(60, 400, 54)
    block.register("near", 12, "clk", (0, 18, 24, 36))
    block.cell("debug", "DFF_X1", 390, 50, CK="clk")
    block.cell("early", "DFF_X1", 30, 27, CK="clk")
    (tmp_path / "offsets.csv").write_text("pin,offset\nearly/CK,-100\n")
    controls = {
        "pins.skew_groups": {"bank": ["near*"]},
        "pins.exclude": ["debug"],
        "pins.offsets_file": str(tmp_path / "offsets.csv"),
    }
    result = build(
        tmp_path, block, settings=controls | {"effort": "normal", "limits.skew": "6ps", "weights.latency": 2}
    )
    times = arrivals(result)
    assert "debug/CK" not in times and origin(def_of(result), ("debug", "CK")) == (("PIN", "clk"), False)
    assert np.median(matching(times, "r[")) - times["early/CK"] == pytest.approx(100, abs=6)
    assert max(spread(matching(times, "r[")), spread(matching(times, "near"))) < 8
    assert max(matching(times, "near")) < min(matching(times, "r[")) - 30
    assert result.metrics["skew_ps"] < 10


@pytest.mark.parametrize(
    "settings",
    [
        {"pins.exclude": "nobody*"},
        {"pins.stop": "r*/NOPE"},
        {"pins.offsets": {"x": "1ps"}},
        {"pins.skew_groups": {"g": "x"}},
        {"keep.cells": "x"},
        {"keep.nets": "x"},
        {"cells.allowed": "BUF_X3"},
        {"pins.exclude": "r*/D"},
    ],
)
def test_a_pattern_that_matches_nothing_is_an_error(tmp_path, settings):
    with pytest.raises(InputError, match=r"--set .*(matches no|no input pin that a clock reaches)"):
        build(tmp_path, plain_block(3), settings=settings)


@pytest.mark.parametrize("sdc", ["set x 1\n", "create_clock -name io -period 1000\n"])
def test_with_no_real_clock_the_design_is_unchanged(tmp_path, sdc):
    result = build(tmp_path, plain_block(), sdc)
    assert (result.out / "design.def").read_bytes() == (tmp_path / "in.def").read_bytes()
    assert result.limits_met and any("no real clock" in warning for warning in result.metrics["warnings"])


FEW = {
    "none": [], "one": [(9, 9)], "two": [(9, 9), (70, 40)], "three": [(9, 9), (70, 40), (9, 45)],
    "collinear": [(8 * k, 18) for k in range(9)], "coincident": [(30, 18)] * 7,
    "plus": [(40, 27), (20, 27), (60, 27), (40, 9), (40, 45)],
}  # fmt: skip


@pytest.mark.parametrize("points", FEW.values(), ids=FEW)
def test_few_or_awkwardly_placed_sinks(tmp_path, points):
    block = Block("top", 80, 54)
    block.port("clk", 0, 27)
    block.cell("tap", "TAP", 70, 50)
    for k, (x, y) in enumerate(points):
        block.cell(f"f{k}", "DFF_X1", x, y, CK="clk")
    (tmp_path / "s.csv").write_text(
        "name,x,y,cap\n" + "".join(f"f{k},{x},{y},1\n" for k, (x, y) in enumerate(points))
    )
    placed = build(tmp_path, block)
    listed = clockwright.run(
        "default", tmp_path / "list", tech="demo", sinks=tmp_path / "s.csv", settings={"effort": "low"}
    )
    for result in (placed, listed):
        assert result.limits_met and len(arrivals(result)) == len(points) and result.metrics["skew_ps"] < 2
    assert all(origin(def_of(placed), (f"f{k}", "CK")) == (("PIN", "clk"), False) for k in range(len(points)))


def test_a_named_buffer_that_the_liberty_lacks_fails_before_any_work(tmp_path):
    with pytest.raises(
        InputError, match=r"cells\.allowed: TAP is in the LEF, but not in the Liberty \(.*demo\.lib\)"
    ):
        build(tmp_path, plain_block(), settings={"cells.allowed": ["BUF_X4", "TAP"]})
    assert not (tmp_path / "out").exists()


def test_our_names_never_collide_and_repeat(tmp_path):
    block = plain_block()
    block.cell("cw_buf0", "AND2_X2", 5, 5, A="cw_net0", B="r_q0", Y="cw_net1")
    first, second = build(tmp_path / "a", block), build(tmp_path / "b", block)
    cells, nets, _ = written(first)
    assert cells["cw_buf0"][0] == "AND2_X2" and nets["cw_net0"] == [("cw_buf0", "A")] and "cw_buf0_1" in cells
    assert def_of(first) == def_of(second)


def test_every_sink_keeps_its_root_gate_and_polarity(tmp_path):
    block = plain_block(20, 100, 72)
    block.cell("and", "AND2_X2", 30, 30, A="clk", B="r_q0", Y="a")
    block.cell("inv", "INV_X2", 60, 30, A="clk", Y="n")
    block.cell("nand", "NAND2_X1", 60, 50, A="n", B="r_q1", Y="b")
    block.cell("inv2", "INV_X1", 66, 50, A="b", Y="c")
    for net, master in (("a", "DFF_X1"), ("n", "DFFN_X1"), ("b", "LATCH_X1"), ("c", "DFF_X1")):
        block.register(f"on_{net}", 9, net, master=master)
    result, before = build(tmp_path, block, settings={"effort": "normal"}), block.text()
    pins = [
        pin
        for pins in parse_def(before)[1].values()
        for pin in pins
        if pin[1] in ("CK", "G") or pin in (("and", "A"), ("nand", "A"))
    ]
    assert len(pins) == 58 and result.metrics["sinks"] == 56
    assert [origin(def_of(result), pin) for pin in pins] == [origin(before, pin) for pin in pins]
    assert result.metrics["skew_ps"] < 0.1 * result.metrics["latency_ps"]


def test_supply_pins_are_listed_where_the_design_lists_them(tmp_path):
    result = build(tmp_path, plain_block().text(list_supply_pins=True))
    supplies = written(result)[2]
    assert new_cells(result) and all(
        (name, net) in supplies[net] for name in new_cells(result) for net in ("VDD", "VSS")
    )


def test_one_skew_bound_holds_through_a_gate(tmp_path):
    block = plain_block(64)
    block.cell("gate", "ICG_X4", 60, 40, CK="clk", E="r_q0", Y="gclk")
    block.register("g", 8, "gclk", (50, 30, 80, 54))
    result = build(tmp_path, block, settings={"limits.skew": "8ps", "effort": "normal"})
    theirs = opensta(result.out, DEMO.lib, "top", CLOCK, "clk", "CK")[0]
    del theirs["gate/CK"]
    assert result.limits_met and len(theirs) == 72 and spread(theirs.values()) < 8


@pytest.mark.parametrize(
    ("settings", "lead"),
    [({}, 300), ({"pins.inner_latency": {"ram/CK": "120ps"}}, 120), ({"pins.macro_latency": False}, 0)],
)
def test_a_macro_is_clocked_earlier_by_its_inner_latency(tmp_path, settings, lead):
    lib = tmp_path / "deep.lib"
    lib.write_text(DEMO.lib[0].read_text().replace('values ("60")', 'values ("300")'))
    block = Block("top", 130, 90)
    block.port("clk", 0, 80)
    block.macro("ram", 54, 4, CK="clk")
    block.register("r", 40, "clk")
    times = arrivals(build(tmp_path, block, settings=settings | {"effort": "normal"}, lib=[lib]))
    assert np.median(matching(times, "r[")) - times["ram/CK"] == pytest.approx(lead, abs=8)


@pytest.mark.parametrize("tightest", ["liberty", "sdc", "recipe"])
def test_the_tightest_fanout_limit_holds(tmp_path, tightest):
    limit = {source: 8 if source == tightest else 20 for source in ("liberty", "sdc", "recipe")}
    lib = tmp_path / "fanout.lib"
    lib.write_text(
        DEMO.lib[0]
        .read_text()
        .replace("nom_voltage", f"default_max_fanout : {limit['liberty']};\nnom_voltage")
    )
    block = plain_block(25, 200, 108)
    block.register("dense", 150, "clk", (0, 0, 45, 30))
    result = build(
        tmp_path,
        block,
        CLOCK + f"set_max_fanout {limit['sdc']} [current_design]",
        {"limits.fanout": limit["recipe"]},
        lib=[lib],
    )
    sizes = [
        len(pins) - 1
        for name, pins in written(result)[1].items()
        if name == "clk" or name.startswith("cw_net")
    ]
    assert max(sizes) == 8 and result.limits_met


def test_inputs_are_never_written(tmp_path):
    first = build(tmp_path, plain_block())
    before = def_of(first)
    with pytest.raises(InputError, match="would be overwritten"):
        clockwright.run(
            "default",
            first.out,
            tech="demo",
            def_=first.out / "design.def",
            settings={"clocks": [{"source": "clk"}]},
        )
    assert def_of(first) == before


def test_several_corners_are_balanced_and_each_is_reported(tmp_path):
    slow = tmp_path / "slow.lib"
    slow.write_text(DEMO.lib[0].read_text().replace('time_unit : "1ps"', 'time_unit : "1.5ps"'))
    result = build(
        tmp_path,
        plain_block(300, 160, 108),
        settings={
            "effort": "normal",
            "limits.source_fanout": 1,
            "corners": {"typical": str(DEMO.lib[0]), "slow": str(slow)},
        },
    )
    typical, worse = (result.metrics["corners"][name] for name in ("typical", "slow"))
    assert worse["latency_ps"] == result.metrics["latency_ps"]
    assert worse["latency_ps"] == pytest.approx(1.5 * typical["latency_ps"], rel=0.1)
    assert worse["slew_ps"] <= 90
    # A tree that was built for the typical corner alone does worse at the slow one.
    settings = {"effort": "normal", "corners": {"typical": str(DEMO.lib[0])}}
    alone = build(tmp_path / "alone", plain_block(300, 160, 108), settings=settings)
    kept = {"keep.nets": ["clk", "cw_net*"], "corners": {"slow": str(slow)}}
    timed = build(tmp_path / "timed", def_of(alone), settings=kept).metrics
    assert not timed["cells"] and timed["slew_ps"] > worse["slew_ps"] and timed["skew_ps"] > worse["skew_ps"]


def test_a_latency_limit_is_met_at_some_cost_in_energy(tmp_path):
    block, thrifty = (
        plain_block(300, 500, 108),
        {"weights.energy": 6, "limits.source_fanout": 1, "effort": "normal"},
    )
    free = build(tmp_path / "a", block, settings=thrifty).metrics
    held = build(
        tmp_path / "b", block, settings=thrifty | {"limits.latency": f"{0.92 * free['latency_ps']}ps"}
    )
    assert held.limits_met and held.metrics["energy_fj"] > free["energy_fj"]


def test_a_stop_pin_is_balanced_and_not_traced_through(tmp_path):
    block = plain_block(20)
    block.cell("gate", "AND2_X2", 60, 40, A="clk", Y="beyond")
    block.register("g", 6, "beyond")
    result = build(tmp_path, block, settings={"pins.stop": "gate/A"})
    assert (
        len(arrivals(result)) == 21
        and spread(arrivals(result).values()) < 5
        and result.metrics["unreached_pins"] == 6
    )


def test_a_clock_loop_is_named(tmp_path):
    block = plain_block(4)
    block.cell("a", "AND2_X2", 10, 10, A="clk", B="back", Y="on")
    block.cell("b", "INV_X1", 20, 10, A="on", Y="back")
    block.register("s", 2, "on")
    with pytest.raises(InputError, match=r"in\.def:\d+: the clock loops through [ab]/Y -> [ab]/Y"):
        build(tmp_path, block)
    assert (
        build(tmp_path, block, CLOCK + "set_disable_timing -from B -to Y [get_cells a]").metrics["sinks"] == 6
    )


@pytest.mark.parametrize(
    ("edit", "settings", "message"),
    [
        (
            lambda t: t.replace("DFF_X1 + PLACED", "DFF_X1 + UNPLACED + PROPERTY was", 1),
            {},
            r"in\.def:\d+: r\\\[0\\\]/CK is on the clock, but is not placed",
        ),
        (
            lambda t: t.replace("DFF_X1", "DFF_X9", 1),
            {},
            r"in\.def:\d+: .* DFF_X9, which no LEF defines; did you mean 'DFF_X1'",
        ),
        (lambda t: t.replace("MICRONS 1000", "MICRONS 2000"), {}, r"in\.def:7: .*are the UNITS right"),
        (lambda t: t, {"limits.slew": "1ps"}, r"--set limits\.slew: a slew limit of 1 ps is impossible"),
        (lambda t: t, {"limits.load": "0.5fF"}, r"--set limits\.load: a load limit of 0\.5 fF is impossible"),
        (lambda t: t, {"limits.fanout": 1}, r"--set limits\.fanout: .*greater than or equal to 2"),
        (lambda t: t, {"limits.skew": "nanps"}, r"--set limits\.skew: .*not a finite number"),
    ],
)
def test_bad_input_names_its_place_and_cause(tmp_path, edit, settings, message):
    with pytest.raises(InputError, match=message):
        build(tmp_path, edit(plain_block(4).text()), settings=settings)
