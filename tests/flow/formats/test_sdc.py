import importlib.util
import random
import re
import shutil

import pytest
from blocks import DEMO, build, plain_block

from clockwright.flow import InputError
from clockwright.flow.db import Design, Pin
from clockwright.flow.formats import read_def, read_lef, read_liberty, tcl
from clockwright.flow.formats.layer_rc import read_layer_rc
from clockwright.flow.formats.sdc import read_sdc
from support import need_tool

PROGRAM = r"""
set_cmd_units -time ns -capacitance pF
source [file join [file dirname [info script]] more.sdc]
foreach port {clk} name {main} {
  if {[llength [get_ports $port]] == 1} { create_clock -name $name -period [expr {2 * $half}] [get_ports $port] }
}
create_clock -name io -period $::env(IO)
set data [lsearch -inline -all -not -exact [all_inputs] [get_ports clk]]
puts "[llength $data] inputs"
set_input_transition 0.02 $data
set_driving_cell -lib_cell BUF_X2 -input_transition_rise 0.01 clk
set_load 0.005 [get_ports d[0]]
set_max_transition 0.3 [current_design]
set_max_transition 0.2 -clock_path [get_clocks main]
set_max_transition 0.01 -data_path [get_clocks main]
set_max_capacitance 0.1 [current_design]
set_max_fanout 10 [current_design]
set_clock_latency 0.07 [get_clocks main]
set_clock_latency -0.01 [get_pins {r[1]/CK}]
set_clock_groups -asynchronous -group [list [get_clocks main]] -group io
set_dont_touch [get_cells -filter "ref_name =~ BUF*"]
set_dont_touch [get_nets -of_objects [get_pins -regexp {r.2./Q}]]
set_ideal_network [get_ports clk]
set_false_path -from [get_ports nothing*]
exit
error "not reached"
"""


@pytest.fixture
def read(tmp_path):
    need_tool("tclsh")
    block = plain_block(3)
    block.port("d[0]", 0, 1)
    block.port("d[1]", 0, 2)
    block.cell("b", "BUF_X1", 5, 5, A="d[0]")
    library = read_lef(DEMO.lef)
    library.corners = [read_liberty(DEMO.lib)]
    (tmp_path / "in.def").write_text(block.text())
    (tmp_path / "more.sdc").write_text("set half 0.6\n")
    layout = read_def(tmp_path / "in.def", library)

    def run(text, **environment):
        (tmp_path / "c.sdc").write_bytes(text.encode())
        design = Design("top", DEMO, library, layout=layout)
        read_sdc(tmp_path / "c.sdc", design, environment)
        return design.constraints, design.warnings

    return run


@pytest.mark.parametrize("form", ["plain", "windows", "tkinter"])
def test_sdc_is_a_tcl_program(read, form, monkeypatch):
    if form == "tkinter":
        if not importlib.util.find_spec("_tkinter"):
            pytest.skip("this Python has no tkinter")
        monkeypatch.setattr(shutil, "which", lambda name: None)
    found, warnings = read("\ufeff" + PROGRAM.replace("\n", "\r\n") if form == "windows" else PROGRAM, IO="5")
    main = found.clocks["main"]
    assert (main.period, main.sources, main.expected_latency) == (
        1200,
        [Pin("PIN", "clk")],
        pytest.approx(70),
    )
    assert (found.clocks["io"].period, found.clocks["io"].sources) == (5000, [])
    assert {port: (drive.cell, drive.slew) for port, drive in found.drives.items()} == {
        "d[0]": (None, 20),
        "d[1]": (None, 20),
        "clk": ("BUF_X2", 10),
    }
    assert (found.limits.slew, found.limits.load, found.limits.fanout, found.loads) == (
        200,
        100,
        10,
        {"d[0]": 5},
    )
    assert list(found.latencies) == [Pin("r\\[1\\]", "CK")] and found.clock_groups == [[["main"], ["io"]]]
    assert "b" in found.kept_instances and found.kept_nets == {"r_q2"}
    assert found.ignored == {"set_ideal_network": 1, "set_false_path": 1}
    assert "1 names in c.sdc match nothing in the design: nothing*" in warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\nset p $::env(PERIOD)", r"c\.sdc:2: this needs the environment variable PERIOD"),
        ("set p $::env(HOME)", "needs the environment variable HOME"),
        ("create_clock -period 1 [get_ports clck]", r":1: .*'clck' is not in the design; did you mean 'clk'"),
        ("create_clcok -period 1 clk", "did you mean 'create_clock'"),
        ("create_clock -period nan clk", "not a finite number"),
        ("set_max_fanout 1 [current_design]", "no tree can keep"),
        ("set a 1\nforeach x {a b} {\n set y 1", r":2: this command is never closed"),
        ("source gone.sdc", "there is no file gone.sdc"),
        ("source c.sdc", "source itself|too many nested"),
        ("proc f {} f\nf", ":2: too many nested"),
        ("set_driving_cell -lib_cell BUF_X3 clk", "did you mean 'BUF_X"),
    ],
)
def test_errors_give_file_line_and_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "exec touch {}",
        "open {} w",
        "file mkdir {}",
        "socket -server x 0",
        "load {}",
        "interp invokehidden {{}} open {} w",
        "::tcl::file::mkdir {}",
    ],
)
def test_sdc_cannot_run_programs_open_sockets_or_write_files(read, tmp_path, text):
    with pytest.raises(InputError, match=r"c\.sdc:1: .*(not allowed|not an SDC)"):
        read(text.format(tmp_path / "made"))
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize(
    "text", ["while 1 {catch {while 1 {}}}", "set s x; while 1 {lappend l [append s $s]}"]
)
def test_a_runaway_script_is_stopped(read, monkeypatch, text):
    monkeypatch.setattr(tcl, "MAX_SECONDS", 0.7)
    monkeypatch.setattr(tcl, "MAX_MEMORY_BYTES", 200 << 20)
    with pytest.raises(InputError, match=r"c\.sdc:1: .*(past its limit|alloc|memory)"):
        read(text)


def test_mutated_sdc_is_read_or_refused_with_its_file(read):
    rng, words, refused = random.Random(0), [m.span() for m in re.finditer(r"[\w.\-]+|\S", PROGRAM)], 0
    for _ in range(120):
        start, end = rng.choice(words)
        try:
            read(
                PROGRAM[:start]
                + rng.choice(["", "{}", "[", "-x", "nan", "-1", "\n", PROGRAM[slice(*rng.choice(words))]])
                + PROGRAM[end:],
                IO="5",
            )
        except InputError as error:
            refused += 1
            assert re.search(r"c\.sdc:\d+", str(error))
    assert refused > 20


def test_with_no_tcl_the_message_says_what_to_do(read, monkeypatch):
    monkeypatch.setattr(tcl, "_command", lambda: None)
    with pytest.raises(InputError, match=r"install tclsh .* or give `clocks` in the recipe"):
        read("set a 1")


def test_case_analysis_reaches_a_mux_through_logic(tmp_path):
    block = plain_block(4)
    block.port("alt", 0, 5)
    block.port("mode", 0, 9)
    block.cell("flip", "INV_X1", 5, 9, A="mode", Y="pick")
    block.cell("mux", "MUX2_X2", 20, 9, A="clk", B="alt", S="pick", Y="m")
    block.register("m", 5, "m")
    sdc = "create_clock -period 1000 clk\ncreate_clock -period 1000 alt\n"
    for case, sinks in (
        ("", [9, 5]),
        ("set_case_analysis 1 mode", [9, 0]),
        ("set_case_analysis 0 mode", [4, 5]),
    ):
        assert [
            clock["sinks"] for clock in build(tmp_path, block, sdc + case).metrics["clocks"].values()
        ] == sinks


def test_openroad_layer_rc_is_in_the_library_units(tmp_path):
    need_tool("tclsh")
    library = read_lef(DEMO.lef)
    library.corners = [read_liberty(DEMO.lib)]
    path = tmp_path / "setRC.tcl"
    path.write_text(
        "set_layer_rc -layer m1 -resistance 5e-3 -capacitance 1e-10\n"
        "set_layer_rc -layer m2 -capacitance 0.2 -resistance 2e-3\n"
        "set_layer_rc -via v1 -resistance 0.017\nset_wire_rc -clock -layer m2\n"
        "set_wire_rc -signal -resistance 3e-3 -capacitance 0.1\n"
    )
    technology = read_layer_rc(path, library, {})
    assert (technology.clock_wire, technology.signal_wire, technology.layers["m1"]) == (
        (2, 0.2),
        (3, 0.1),
        (5, 0.2),
    )
    assert technology.vias == {"v1": 17}
    assert build(
        tmp_path, plain_block(), tech=path, lef=DEMO.lef, lib=DEMO.lib
    ).design.technology.clock_wire == (2, 0.2)
