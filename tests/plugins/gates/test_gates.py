import pytest
from blocks import DEMO, arrivals, build, opensta, origin, parse_def, plain_block, written


@pytest.fixture
def block():
    block = plain_block(20, 200, 108)
    block.cell("outer", "ICG_X1", 2, 2, CK="clk", E="r_q0", Y="a")
    block.cell("inner", "ICG_X4", 10, 2, CK="a", E="r_q1", Y="b")
    block.cell("small", "ICG_X4", 20, 2, CK="clk", E="r_q2", Y="c")
    block.register("a", 30, "a", (0, 60, 60, 108))
    block.register("b", 100, "b", (100, 0, 200, 108))
    block.register("c", 2, "c", (60, 60, 70, 70))
    return block


def test_gates_stay_as_they_are_unless_asked(tmp_path, block):
    before, after = parse_def(block.text())[0], written(build(tmp_path, block))[0]
    assert all(after[name] == before[name] for name in ("outer", "inner", "small"))


def test_move_and_resize(tmp_path, block):
    cells, nets, _ = written(
        build(tmp_path, block, settings={"gates": {"move": True, "resize": True}, "keep.cells": "inner"})
    )
    assert (cells["small"][0], cells["outer"][0]) == ("ICG_X1", "ICG_X4")
    assert 55_000 < cells["small"][1] < 75_000 and 55_000 < cells["small"][2] < 75_000
    assert cells["inner"] == parse_def(block.text())[0]["inner"] and nets["r_q2"].count(("small", "E")) == 1


def test_clones_share_the_enable_and_split_the_sinks(tmp_path, block):
    result = build(
        tmp_path, block.text(list_supply_pins=True), settings={"gates.clone": 25, "effort": "normal"}
    )
    text, (cells, nets, supplies) = (result.out / "design.def").read_text(), written(result)
    inner, outer = ({owner for owner, pin in nets[enable] if pin == "E"} for enable in ("r_q1", "r_q0"))
    assert (len(inner), len(outer)) == (4, 2) and sorted(owner for owner, _ in supplies["VDD"]) == sorted(
        cells
    )
    drivers = [origin(text, (f"b\\[{bit}\\]", "CK"))[0][0] for bit in range(100)]
    assert [drivers.count(gate) for gate in inner] == [25] * 4
    assert {origin(text, (gate, "CK"))[0][0] for gate in inner} <= outer
    assert (result.out / "design.v").read_text().count(".E(r_q1)") == 4
    times, _, said = opensta(
        result.out, DEMO.lib, "top", "create_clock -name clk -period 1000 [get_ports clk]", "clk", "CK"
    )
    assert not said and {pin: times[pin] for pin in arrivals(result)} == pytest.approx(
        arrivals(result), rel=0.02
    )
    assert result.metrics["sinks"] == 152 and result.metrics["skew_ps"] < 0.1 * result.metrics["latency_ps"]
