"""What an SDC says is obeyed, or refused, or named in a warning."""

import pytest
from blocks import arrivals, build, limit_row, plain_block, written

from clockwright.flow import InputError

CLOCK = "create_clock -name clk -period 1000 [get_ports clk]\n"


def offsets(result):
    return {
        str(pin).replace("\\", ""): float(offset)
        for tree in result.design.trees
        for pin, offset in zip(tree.pins, tree.offset, strict=False)
        if offset
    }


def lead(result, pin="r[3]/CK"):
    """How much later than the others this pin is to be clocked."""
    found = offsets(result)
    return found.get(pin, 0) - found.get("r[0]/CK", 0)


def quick(folder, design, sdc, **settings):
    return build(folder, design, CLOCK + sdc, settings, skip=["report", "balancing"])


def test_a_pin_s_latency_replaces_its_clock_s(tmp_path):
    sdc = CLOCK + "set_clock_latency 200 clk\nset_clock_latency 180 {r[3]/CK}"
    times = arrivals(build(tmp_path, plain_block(), sdc, {"effort": "normal"}))
    assert times["r[3]/CK"] - times["r[0]/CK"] == pytest.approx(-20, abs=6)


@pytest.mark.parametrize(
    ("lines", "wanted"),
    [
        ("set_clock_latency -fall 50 {r[3]/CK}", 0),
        ("set_clock_latency -max 50 {r[3]/CK}\nset_clock_latency -min 10 {r[3]/CK}", 50),
        ("create_clock -name other -period 9\nset_clock_latency -clock other 50 {r[3]/CK}", 0),
        ("set_clock_latency 50 [get_pins -regexp -nocase {R.3./ck}]", 50),
        ("set_cmd_units -time ns\nset_clock_latency 0.05 {r[3]/CK}", 50),
        ("set_units -time ns\nset_clock_latency 50 {r[3]/CK}", 50),
        ("foreach_in_collection p [get_pins {r[3]/CK}] { set_clock_latency 50 $p }", 50),
        (
            "set f [file dirname [info script]]/in.sdc\n"
            "if {[file isfile $f] && ![file exists $f.no]} { set_clock_latency 50 {r[3]/CK} }",
            50,
        ),
    ],
)
def test_flags_units_and_tcl_are_obeyed(tmp_path, lines, wanted):
    result = quick(tmp_path, plain_block(8), lines)
    assert lead(result) == pytest.approx(wanted)
    assert ("set_units" in lines) == any("set_units" in line for line in result.metrics["warnings"])


@pytest.mark.parametrize(
    ("flags", "wanted"), [("-level_sensitive", {"latch/G"}), ("-clock second", {"other/CK"})]
)
def test_all_registers_heeds_its_flags(tmp_path, flags, wanted):
    block = plain_block(4)
    block.port("clk2", 0, 5)
    block.cell("latch", "LATCH_X1", 10, 10, G="clk")
    block.cell("other", "DFF_X1", 20, 10, CK="clk2")
    lines = f"create_clock -name second -period 900 clk2\nset_clock_latency 30 [all_registers -clock_pins {flags}]"
    assert offsets(quick(tmp_path, block, lines)).keys() == wanted


def test_a_flag_that_we_do_not_know_is_refused_with_its_line(tmp_path):
    with pytest.raises(InputError, match=r"in\.sdc:2.*-sideways"):
        quick(tmp_path, plain_block(4), "set_clock_latency -sideways 5 {r[3]/CK}")


def buffered():
    block = plain_block(0)
    block.cell("old", "BUF_X1", 20, 20, A="clk", Y="leaf")
    block.register("r", 10, "leaf")
    return block


def test_only_a_constraint_keeps_an_old_buffer(tmp_path):
    assert "old" not in written(quick(tmp_path / "a", buffered(), "get_pins */A"))[0]
    assert "old" in written(quick(tmp_path / "b", buffered(), "set_false_path -through [get_pins */A]"))[0]


def test_a_dont_touch_network_keeps_its_tree(tmp_path):
    result = quick(tmp_path, buffered(), "set_dont_touch_network [get_clocks clk]")
    assert "old" in written(result)[0] and not [name for name in written(result)[0] if "cw_" in name]


@pytest.mark.parametrize(
    ("line", "clocked"),
    [
        ("set_logic_zero select", True),
        ("set_logic_one select", False),
        ("set_sense -stop_propagation [get_pins mux/A]", False),
    ],
)
def test_constants_and_stops_steer_the_clock(tmp_path, line, clocked):
    block = plain_block(4)
    for k, port in enumerate(("select", "test")):
        block.port(port, 0, 3 + k)
    block.cell("mux", "MUX2_X2", 20, 20, A="clk", B="test", S="select", Y="chosen")
    block.register("m", 4, "chosen")
    assert ("m[0]/CK" in arrivals(quick(tmp_path, block, line))) == clocked


def test_an_ideal_transition_is_reported_beside_the_real_one(tmp_path):
    clock = quick(tmp_path, plain_block(8), "set_clock_transition 33 clk").metrics["clocks"]["clk"]
    assert clock["sdc_slew_ps"] == 33 != clock["slew_ps"]


def test_a_data_port_s_limits_do_not_bear_on_the_clock(tmp_path):
    block = plain_block(30)
    block.port("data", 0, 3)
    result = quick(tmp_path, block, "set_max_fanout 1 [get_ports data]")
    assert result.limits_met and result.design.limits.fanout is None


def test_a_transition_limit_on_pins_holds_there(tmp_path):
    lines = "set_max_transition 150 [current_design]\nset_max_transition 14 [get_pins */CK]"
    result = build(tmp_path, plain_block(), CLOCK + lines)
    assert result.limits_met and limit_row(result, "slew")["limit"] == 14


def test_a_clock_can_be_generated_on_a_module_s_pin(tmp_path):
    block = plain_block(4)
    block.cell("u_div/toggle", "DFF_X1", 20, 20, CK="clk", Q="u_div/half")
    block.register("slow", 4, "u_div/half")
    result = quick(
        tmp_path, block, "create_generated_clock -name half -source clk -divide_by 2 [get_pins u_div/half]"
    )
    assert result.metrics["clocks"]["half"]["sinks"] == 4


def test_a_clock_that_is_generated_on_an_output_port_takes_no_register_over(tmp_path):
    block = plain_block(4)
    block.port("clk_out", 80, 9, "OUTPUT", net="gated")
    block.cell("gate", "ICG_X4", 40, 9, CK="clk", E="r_q0", Y="gated")
    block.register("g", 3, "gated")
    result = quick(
        tmp_path, block, "create_generated_clock -name copy -source clk -divide_by 1 [get_ports clk_out]"
    )
    assert result.metrics["clocks"]["clk"]["sinks"] == 7
