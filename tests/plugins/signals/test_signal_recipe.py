"""The `signals` recipe on placed designs."""

import json
import re
import subprocess

import pytest
from blocks import limit_row, written
from pytest import approx

import clockwright
from clockwright.designs.builder import Block
from clockwright.flow import InputError
from clockwright.flow.formats import read_technology
from support import cases, need_tool


@pytest.fixture(scope="module")
def placed(tmp_path_factory):
    """Net `far` crosses a blockage to two flip-flops; the third hangs behind an inverter."""
    block = Block("long", 1500, 400)
    block.blockage(400, 0, 900, 380)
    block.port("clk", 0, 5)
    block.cell("from", "DFF_X1", 10, 100, CK="clk", Q="far")
    block.cell("near", "DFF_X1", 300, 150, CK="clk", D="far")
    block.cell("end\\[0\\]", "DFF_X1", 1480, 100, CK="clk", D="far")
    block.cell("flip", "INV_X1", 1200, 110, A="far", Y="far_n")
    block.cell("other", "DFF_X1", 1250, 300, CK="clk", D="far_n")
    path = tmp_path_factory.mktemp("signals") / "long.def"
    path.write_text(block.text())
    return path


def buffer(placed, out, times=None, nets="far", settings=None, **options):
    if times:
        options["required"] = str(out / "times.csv")
        (out / "times.csv").write_text(times)
    keys = {"signal_nets": nets} | {f"options.buffering.{key}": value for key, value in options.items()}
    keys |= {"keep.signal_buffers": False} if nets == "far" else {}
    result = clockwright.run(
        "signals", out / "out", tech="demo", def_=placed, settings=keys | (settings or {})
    )
    return result, found(result)


def found(result):
    return next(stage["metrics"]["nets"] for stage in result.metrics["stages"] if stage["id"] == "buffering")


def test_only_the_named_net_changes_and_it_stays_a_signal(placed, tmp_path):
    result, nets = buffer(placed, tmp_path)
    text = (result.out / "design.def").read_text()
    assert result.limits_met and result.metrics["clocks"] == {} and result.metrics["warnings"] == []
    assert result.metrics["removed_buffers"] == 1 and nets["far"]["buffers"] > 3
    assert "USE CLOCK" not in text
    assert re.search(r"- clk \( PIN clk \) \( from CK \)[^;]*;", placed.read_text())[0] in text
    assert nets["far"]["slack_ps"] == approx(nets["far"]["model_slack_ps"], rel=0.2)


def test_clock_nets_and_hold_buffers_are_left_alone(tmp_path):
    block = Block("top", 80, 54)
    block.port("clk", 0, 5)
    block.cell("tree", "BUF_X4", 9, 9, A="clk", Y="clk_leaf")
    block.cell("from", "DFF_X1", 20, 9, CK="clk_leaf", Q="count")
    block.cell("hold", "BUF_X1", 26, 9, A="count", Y="count_late")
    block.cell("to", "DFF_X1", 30, 9, CK="clk_leaf", D="count_late")
    (tmp_path / "in.def").write_text(block.text())
    result, nets = buffer(tmp_path / "in.def", tmp_path, nets="c*")
    assert {"tree", "hold"} <= written(result)[0].keys() and nets.keys() == {"count", "count_late"}


def test_a_missed_required_time_is_a_missed_limit(placed, tmp_path):
    result, _ = buffer(placed, tmp_path, "pin,required\n*/D,20\n")
    assert not result.limits_met and limit_row(result, "required")["limit"] == 20


def test_opensta_finds_the_slack(placed, tmp_path):
    need_tool("sta")
    result, nets = buffer(placed, tmp_path)
    script = f"""read_liberty {read_technology("demo").lib[0]}
read_verilog design.v
link_design long
read_spef clock.spef
create_clock -period 10000 clk
report_checks -unconstrained -through from/Q"""
    (result.out / "check.tcl").write_text(script)
    text = subprocess.check_output(["sta", "-exit", "-no_splash", "check.tcl"], cwd=result.out, text=True)
    arrival = float(re.search(r"(\S+) +data arrival time", text)[1])
    assert -nets["far"]["slack_ps"] == approx(arrival, rel=0.1)


def test_required_times_steer_it(placed, tmp_path):
    def arrivals(times):
        result, _ = buffer(placed, tmp_path, times)
        at = result.timing.views[0].trees[0].arrival["far"]
        return {pin.instance: at[node] for node, pin in enumerate(result.design.trees[0].pins)}

    near, far = arrivals("pin,required\n*,2ns\nnear/D,0"), arrivals("pin,required\n*,2ns\nend[0]/D,0")
    assert near["near"] < far["near"] and far["end\\[0\\]"] < near["end\\[0\\]"]


def test_the_frugal_goal_meets_the_times_for_less(placed, tmp_path):
    loose = {"limits.slew": "400ps"}
    fast = buffer(placed, tmp_path, settings=loose)[1]["far"]
    times = f"pin,required\n*,{-1.25 * fast['slack_ps']}"
    frugal = buffer(placed, tmp_path, times, settings=loose, goal="energy")[1]["far"]
    assert frugal["slack_ps"] >= 0 and frugal["energy_fj"] < 0.7 * fast["energy_fj"]
    for key in ("slack_ps", "energy_fj"):
        assert [point[key] for point in fast["front"]] == sorted({point[key] for point in fast["front"]})


def test_a_missed_time_or_limit_is_reported(placed, tmp_path):
    result, _ = buffer(placed, tmp_path, "pin,required\n*,50", settings={"limits.slew": "20ps"})
    assert not limit_row(result, "slew")["met"] and not limit_row(result, "required")["met"]


def test_the_cross_check(placed, tmp_path):
    options = {"settings": {"cells.allowed": ["BUF_X4", "INV_X8"], "limits.slew": "400ps"}, "pitch": "200um"}
    checked, plain = (buffer(placed, tmp_path, cross_check=on, **options)[1]["far"] for on in (True, False))
    check = checked.pop("cross_check")
    assert checked == plain
    assert check["mip_slack_ps"] == approx(check["van_ginneken_slack_ps"])
    # With a strong cell on each side of the blockage, snapping is about as good here.
    assert check["snapped_slack_ps"] == approx(checked["slack_ps"], rel=0.1)


def test_its_own_output_gives_the_same_again(placed, tmp_path):
    first, nets = buffer(placed, tmp_path)
    (tmp_path / "again").mkdir()
    assert buffer(first.out / "design.def", tmp_path / "again")[1]["far"]["slack_ps"] == approx(
        nets["far"]["slack_ps"], rel=0.02
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"times": "pin,required\nnear/D,5\nnaer/D,5"}, r"times.csv:3: 'naer/D' matches no load.*'near/D'"),
        ({"times": "pin,required\nnear/D,soon"}, r"times.csv:2: "),
        ({"nets": "fat"}, "'fat' matches no net"),
        ({"nets": [], "settings": {"clocks": [{"source": "clk"}]}}, "is for signal nets"),
        ({"pitch": "1nm"}, "raise it"),
    ],
)
def test_bad_input(placed, tmp_path, arguments, cause):
    with pytest.raises(InputError, match=cause):
        buffer(placed, tmp_path, **arguments)


def test_the_example(tmp_path):
    result = clockwright.run("signal_nets", tmp_path)
    assert result.limits_met and len(found(result)) == 10
    assert min(net["unbuffered_slack_ps"] for net in found(result).values()) < -100
    assert min(net["slack_ps"] for net in found(result).values()) > 0


def test_a_real_design_is_brought_within_a_slew_limit(tmp_path):
    case = json.loads((cases() / "designs/sky_gcd/case.json").read_text())
    files = {key: [cases() / name for name in case[key]] for key in ("lef", "lib")}
    settings = {"signal_nets": "_0*", "effort": "low", "limits.slew": "300ps"}
    result = clockwright.run(
        "signals", tmp_path, tech=case["tech"], def_=cases() / case["def"], settings=settings, **files
    )
    nets = [net for net in found(result).values() if "unbuffered_slack_ps" in net]
    assert result.limits_met and len(nets) > 50
    assert sum(net["unbuffered_slew_ps"] > 300 for net in nets) >= 3
    assert all(
        net["slack_ps"] >= net["unbuffered_slack_ps"] for net in nets if net["unbuffered_slew_ps"] <= 300
    )
