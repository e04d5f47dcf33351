"""Diodes, rings, tristate buses, macros that pass the clock on, and stops: judged from the written files."""

import json
import re

import pytest
from blocks import DEMO, arrivals, build, limit_row, opensta, origin, parse_def, plain_block, written

from clockwright.flow import FlowError, InputError
from clockwright.plugins.handoff import files

CLOCK = "create_clock -name clk -period 2000 [get_ports clk]\n"
TWO_CLOCKS = CLOCK + "create_clock -name alt -period 2000 [get_ports alt]\n"
FLAT = "".join(
    f'{table} (scalar) {{ values ("{value}"); }} '
    for table, value in (
        ("cell_rise", 20),
        ("cell_fall", 20),
        ("rise_transition", 15),
        ("fall_transition", 15),
    )
)


@pytest.fixture(scope="module")
def cells(tmp_path_factory):
    """The demo library, and cells made from it: DIODE, TBUF_X2, TBUF_X8 and TILE, a RAM whose Q is its clock."""
    lef, lib, folder = DEMO.lef[0].read_text(), DEMO.lib[0].read_text(), tmp_path_factory.mktemp("cells")

    def macro(old, new):
        return re.search(rf"MACRO {old}\n.*?END {old}\n", lef, re.S)[0].replace(old, new)

    def cell(old, new):
        return re.search(rf"  cell \({old}\).*?\n  }}\n", lib, re.S)[0].replace(old, new)

    macros = [re.sub(r"  PIN Y.*?END Y\n", "", macro("INV_X1", "DIODE"), flags=re.S), macro("RAM", "TILE")]
    timed = [
        "cell (DIODE) { pin (A) { direction : input; capacitance : 0.8; } }\n",
        cell("RAM", "TILE").replace(
            "output;", f'output; timing () {{ related_pin : "CK"; timing_sense : positive_unate; {FLAT}}}'
        ),
    ]
    for size in ("X2", "X8"):
        macros.append(macro("AND2_X2", f"TBUF_{size}"))
        enable = "pin (B) { direction : input; capacitance : 1; }\n    pin (Y) {"
        text = re.sub(
            r"pin \(Y\) \{",
            enable + ' three_state : "!B"; capacitance : 1;',
            cell(f"BUF_{size}", f"TBUF_{size}"),
        )
        timed.append(text)
    (folder / "more.lef").write_text("".join(macros))
    (folder / "all.lib").write_text(lib.rstrip()[:-1] + "".join(timed) + "}\n")
    return {"lef": [DEMO.lef[0], folder / "more.lef"], "lib": [folder / "all.lib"]}


def recast(block, **masters):
    """The DEF, in which instances whose names start so are other cells of the same size."""
    text = block.text()
    for start, master in masters.items():
        text = re.sub(rf"(- {start}\w*) [A-Z]\w+ \+ (?=PLACED|FIXED)", rf"\1 {master} + ", text)
    return text


def nets_by_pin(result):
    return {pin: name for name, pins in written(result)[1].items() for pin in pins}


def agrees_with_opensta(result, cells, sdc, clock, within):
    times, _, said = opensta(result.out, cells["lib"], "top", sdc, clock, "CK")
    ours = arrivals(result, clock)
    assert not said.strip() and times.keys() == ours.keys()
    assert all(times[pin] == pytest.approx(ours[pin], abs=within) for pin in ours)


def guarded(seed=0, count=8):
    block = plain_block(0, seed=seed)
    block.cell("diode_in", "INV_X1", 0, 27, A="clk")
    for k in range(count):
        x, y = 6 + 9 * k, 1.8 * block.random.randrange(30)
        block.cell(f"diode{k}", "INV_X1", x, y, A="clk")
        block.cell(f"flop{k}", "DFF_X1", x, y, CK="clk")
        block.taken[round(y / 1.8), max(5 * x - 25, 0) : 5 * x + 30] = True
    block.register("r", 40, "clk")
    return recast(block, diode="DIODE")


def check_diodes(result):
    net = nets_by_pin(result)
    assert net["diode_in", "A"] == net["PIN", "clk"]
    assert all(net[f"diode{k}", "A"] == net[f"flop{k}", "CK"] for k in range(8))
    return net


@pytest.mark.parametrize("seed", [0, 1])
def test_a_diode_stays_with_its_pin_in_every_file(tmp_path, cells, seed):
    sdc = CLOCK + "set_max_fanout 8 [current_design]"
    result = build(tmp_path / "a", guarded(seed), sdc, **cells)
    net = check_diodes(result)
    most = max(map(len, written(result)[1].values())) - 1
    assert result.limits_met and (
        limit_row(result, "fanout")["limit"],
        limit_row(result, "fanout")["value"],
    ) == (8, most)
    verilog, eco, tree = ((result.out / name).read_text() for name in ("design.v", "eco.tcl", "tree.json"))
    listed = {node["sink"]: node.get("diodes") for node in json.loads(tree)["nodes"]}
    for k in range(8):
        name = net[f"flop{k}", "CK"]
        assert f"diode{k} (.A({name}))" in verilog and listed[f"flop{k}/CK"] == [f"diode{k}/A"]
        assert re.search(rf"row nets \{{{name} .* diode{k} A ", eco)
    agrees_with_opensta(result, cells, CLOCK, "clk", 3)
    check_diodes(build(tmp_path / "b", (result.out / "design.def").read_text(), sdc, **cells))


def test_a_diode_is_routed(tmp_path, cells):
    """The read-back would find an open."""
    result = build(tmp_path, guarded(), recipe="routed", **cells)
    assert "design.def" in result.metrics["stages"][-1]["metrics"]["checked"] and result.design.routes


def ring(taps):
    block = plain_block(0)
    block.cell("s0", "NAND2_X1", 30, 27, A="clk", B="n4", Y="n0")
    for k in range(1, 5):
        block.cell(f"s{k}", "INV_X2", 30 + 2 * k, 27, A=f"n{k - 1}", Y=f"n{k}")
    for tap in taps:
        block.register(f"r{tap}", 50, f"n{tap}")
    return block


@pytest.mark.parametrize(
    ("taps", "sdc"),
    [
        ([4], "[get_pins s4/Y]"),
        ([2], "[get_pins s2/Y] -add"),
        ([4], "[get_pins s1/A]"),
        ([1, 4], "[get_pins s4/Y]"),
        ([4], "[get_pins s4/Y]\nset_disable_timing -from B -to Y [get_cells s0]"),
        ([1, 3], "[get_pins s1/Y]\ncreate_clock -name late -period 2000 [get_pins s3/Y]"),
    ],
)
def test_a_ring_keeps_its_stages(tmp_path, taps, sdc):
    result = build(tmp_path, ring(taps), f"create_clock -name osc -period 2000 {sdc}")
    net = nets_by_pin(result)
    assert all(net[f"s{k}", "Y"] == net[(f"s{k + 1}", "A") if k < 4 else ("s0", "B")] for k in range(5))
    assert result.metrics["sinks"] == 50 * len(taps) and result.limits_met and result.metrics["skew_ps"] < 12


def bus(count=2):
    block = plain_block(0)
    for k, clock in enumerate(["clk", "alt", "data"][:count]):
        block.port(f"on{k}", 0, 3 + k)
        block.port(clock, 0, 10 + k) if k else None
        block.cell(f"t{k}", "AND2_X2", 30 + 3 * k, 27, A=clock, B=f"on{k}", Y="chosen")
    block.register("r", 60, "chosen")
    return recast(block, t0="TBUF_X2", t1="TBUF_X8", t2="TBUF_X2")


@pytest.mark.parametrize("count", [2, 3])
def test_tristate_drivers_stay_joined_and_each_is_timed(tmp_path, cells, count):
    result = build(tmp_path, bus(count), TWO_CLOCKS, {"gates.clone": 20}, **cells)
    net = nets_by_pin(result)
    assert {net[f"t{k}", "Y"] for k in range(count)} == {"chosen"} and net["r\\[0\\]", "CK"] != "chosen"
    assert (result.metrics["sinks"], result.metrics["gates"]) == (60, 2) and result.limits_met
    spef = (result.out / "clock.spef").read_text()
    assert all(f"*I t{k}:Y O" in spef for k in range(count))
    for clock in ("clk", "alt"):
        agrees_with_opensta(result, cells, TWO_CLOCKS, clock, 5)


def test_a_tristate_that_is_off_passes_no_clock(tmp_path, cells):
    result = build(tmp_path, bus(), TWO_CLOCKS + "set_case_analysis 0 on0", **cells)
    net, clocks = nets_by_pin(result), result.metrics["clocks"]
    assert net["t0", "Y"] == net["t1", "Y"] and (clocks["clk"]["sinks"], clocks["alt"]["sinks"]) == (0, 60)


def test_drivers_that_fight_are_refused(tmp_path, cells):
    with pytest.raises(InputError, match=r"in\.def:\d+: .* second driver, t\d/Y"):
        build(tmp_path, bus().replace("TBUF_X8", "AND2_X2"), TWO_CLOCKS, **cells)


@pytest.mark.parametrize("behind", [0, 12])
def test_a_macro_that_passes_the_clock_on_is_a_sink(tmp_path, cells, behind):
    block = plain_block(0, 140, 108)
    block.macro("tile", 40, 27, CK="clk", Q="onward")
    block.register("r", 30, "clk")
    block.register("far", behind, "onward", (115, 30, 140, 80))
    settings = {"gates.resize": True, "effort": "normal"}  # only the search delays the tree behind it
    result = build(tmp_path, recast(block, tile="TILE"), CLOCK, settings, **cells)
    times = opensta(result.out, cells["lib"], "top", CLOCK, "clk", "CK")[0]
    times["tile/CK"] += 60
    skew = max(times.values()) - min(times.values())
    assert result.metrics["sinks"] == len(times) == 31 + behind
    assert skew < 12 and result.metrics["skew_ps"] == pytest.approx(skew, abs=3)
    if behind:
        assert origin((result.out / "design.def").read_text(), ("far\\[0\\]", "CK"))[0] == ("tile", "Q")


@pytest.mark.parametrize("pin", ["mux/A", "mux/Y", "slow0/A", "slow2/Y"])
def test_no_sink_waits_for_a_branch_in_which_its_clock_is_stopped(tmp_path, pin):
    block = plain_block(30)
    block.port("alt", 0, 3)
    block.cell("mux", "MUX2_X2", 20, 20, A="clk", B="alt", Y="n0")
    for k in range(6):
        block.cell(f"slow{k}", "AND2_X2", 24 + 3 * k, 20, A=f"n{k}", Y=f"n{k + 1}")
    block.register("m", 5, "n6")
    result = build(
        tmp_path, block, TWO_CLOCKS + f"set_clock_sense -stop_propagation -clocks clk [get_pins {pin}]"
    )
    clk, alt = (result.metrics["clocks"][name] for name in ("clk", "alt"))
    assert (clk["sinks"], alt["sinks"]) == (30, 5) and clk["latency_ps"] < 0.4 * alt["latency_ps"]


def onto_the_net_of(pin, other):
    def spoil(text):
        assert parse_def(text) and pin in text and other in text
        return text.replace(pin, "").replace(other, f"{other} {pin}")

    return spoil


@pytest.mark.parametrize(
    ("fault", "design", "sdc", "spoil"),
    [
        ("diode diode_in has left", guarded, CLOCK, onto_the_net_of("( diode_in A )", "( flop7 CK )")),
        ("no longer on one net", bus, TWO_CLOCKS, onto_the_net_of("( t1 Y )", "( r\\[0\\] CK )")),
        (
            "the ring of s4/Y has gained",
            lambda: ring([4]),
            "create_clock -period 2000 [get_pins s4/Y]",
            onto_the_net_of("( s0 B )", "( r4\\[0\\] CK )"),
        ),
    ],
    ids=["diode", "bus", "ring"],
)
def test_the_read_back_catches_a_parted_circuit(tmp_path, monkeypatch, cells, fault, design, sdc, spoil):
    write = files.write_text
    monkeypatch.setattr(
        files, "write_text", lambda p, text: write(p, spoil(text) if p.suffix == ".def" else text)
    )
    with pytest.raises(FlowError, match=fault):
        build(tmp_path, design(), sdc, {"limits.fanout": 12}, **cells)


def test_the_read_back_catches_a_macro_that_is_no_sink(tmp_path, monkeypatch, cells):
    monkeypatch.setattr("clockwright.flow.load.trace.clocks_its_macro", lambda *_: False)
    block = plain_block(0, 140, 108)
    block.macro("tile", 40, 27, CK="clk", Q="onward")
    block.register("far", 3, "onward")
    with pytest.raises(FlowError, match="tile/CK has an inner latency, but is no sink"):
        build(tmp_path, recast(block, tile="TILE"), **cells)


def test_the_read_back_catches_a_stop_that_is_not_heeded(tmp_path, monkeypatch):
    monkeypatch.setattr("clockwright.flow.db.passage.Passage.stops", lambda *_: False)
    block = plain_block(4)
    block.cell("gate", "AND2_X2", 20, 20, A="clk", Y="on")
    block.register("m", 3, "on")
    with pytest.raises(FlowError, match="through gate/A, where every clock stops"):
        build(tmp_path, block, CLOCK + "set_sense -stop_propagation [get_pins gate/A]")
