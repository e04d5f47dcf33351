"""Clocks' waveforms and pins' least pulse widths, against OpenSTA and sums by hand."""

import re
import subprocess

import pytest
from blocks import DEMO, plain_block

from clockwright.flow import InputError
from clockwright.flow.db import Pin, clock_periods, derive_netlist, least_pulse_widths
from clockwright.flow.formats import read_text, verilog_text
from clockwright.flow.run.session import prepare, read_and_check
from support import need_tool

CLOCK = "create_clock -name clk -period 1000 -waveform {100 400} [get_ports clk]\n"
CK = Pin(r"r\[0\]", "CK")
PIN = "pin (CK) { direction : input; capacitance : 0.990; clock : true;"
TEMPLATES = """
  lu_table_template (by_slew) { variable_1 : related_pin_transition; index_1 ("10, 50"); }
  lu_table_template (by_both) { variable_1 : constrained_pin_transition; variable_2 : related_pin_transition;
    index_1 ("10, 50"); index_2 ("10, 50"); }
  delay_model"""
ATTRIBUTES = "min_pulse_width_high : 70; min_pulse_width_low : 90;"


def check(tables):
    return f'timing () {{ related_pin : "CK"; timing_type : min_pulse_width; {tables} }}'


def read(folder, sdc, in_pin="", dividers=(), settings=()):
    """Divider k is clocked by the net that `dividers[k]` names, and drives `slow<k>`."""
    need_tool("tclsh")
    block = plain_block(2)
    for k, net in enumerate(dividers):
        block.cell(f"div{k}", "DFF_X1", 0, 0, CK=net, Q=f"slow{k}")
        block.register(f"s{k}", 2, f"slow{k}")
    library = DEMO.lib[0].read_text().replace(PIN, PIN + in_pin).replace("delay_model", TEMPLATES)
    for name, text in {"in.def": block.text(), "in.sdc": sdc, "in.lib": library}.items():
        (folder / name).write_text(text)
    inputs = {"def": folder / "in.def", "sdc": folder / "in.sdc", "lib": [folder / "in.lib"]}
    return read_and_check(prepare("default", "demo", inputs, settings))


def generated(k, flags, source="clk"):
    return f"create_generated_clock -name g{k} -source {source} {flags} [get_pins div{k}/Q]\n"


def test_waveforms_agree_with_opensta(tmp_path):
    need_tool("sta")
    flags = [
        "-divide_by 1", "-divide_by 2", "-divide_by 3", "-divide_by 3 -invert", "-divide_by 4 -invert",
        "-multiply_by 2", "-multiply_by 4 -duty_cycle 70", "-multiply_by 2 -duty_cycle 20 -invert",
        "-edges {1 2 5}", "-edges {2 5 8}", "-edges {1 3 5} -edge_shift {10 50 10}",
    ]  # fmt: skip
    sdc = CLOCK + "".join(generated(k, each) for k, each in enumerate(flags))
    # Each of these comes before its master.
    sdc += generated(11, "-edges {1 2 7}", "div12/Q") + generated(12, "-divide_by 3", "div8/Q")
    design = read(tmp_path, sdc, dividers=["clk"] * 11 + ["slow12", "slow8"])
    (tmp_path / "in.v").write_text(verilog_text(design, derive_netlist(design)))
    (tmp_path / "demo.lib").write_text(read_text(DEMO.lib[0]))
    (tmp_path / "run.tcl").write_text(
        "read_liberty demo.lib; read_verilog in.v; link_design top; source in.sdc; report_checks\n"
        'foreach c [all_clocks] { puts "@ [get_name $c] [$c period] [$c waveform]" }\n'
    )
    launch = ["sta", "-no_splash", "-no_init", "-exit", "run.tcl"]
    said = subprocess.run(launch, cwd=tmp_path, text=True, check=True, capture_output=True, input="").stdout
    found = {
        name: [1e12 * float(t) for t in times.split()] for name, times in re.findall(r"@ (\w+) (.*)", said)
    }
    assert found.keys() == design.constraints.clocks.keys()
    for name, (period, rise, fall) in found.items():
        clock = design.constraints.clocks[name]
        ours = clock_periods(design)[name], clock.high, clock.low
        assert ours == pytest.approx((period, fall - rise, period - fall + rise), rel=1e-4), name


@pytest.mark.parametrize(
    ("sdc", "name", "high", "low"),
    [
        ("create_clock -period 800 clk", "clk", 400, 400),
        ("set_cmd_units -time ns; create_clock -period 1 -waveform {0.7 1.2} clk", "clk", 500, 500),
        ("create_clock -period 1000 -waveform {0 300 450 650} clk", "clk", 200, 150),
        (CLOCK + generated(0, "-divide_by 3 -preinvert"), "g0", 2100, 900),
        (CLOCK + generated(0, "-edges {1 1 3} -edge_shift {0 80 0}"), "g0", 80, 920),
        (CLOCK + generated(0, "-edges {1 2 3 5 7}"), "g0", 300, 700),
    ],
)
def test_high_and_low_times(tmp_path, sdc, name, high, low):
    clock = read(tmp_path, sdc, dividers=["clk"]).constraints.clocks[name]
    assert (clock.high, clock.low) == pytest.approx((high, low))


def test_an_impossible_waveform_is_a_warning(tmp_path):
    sdc = "create_clock -period 400 -waveform {0 500} clk\n" + generated(
        0, "-edges {1 2 3} -edge_shift {0 900 0}"
    )
    design = read(tmp_path, sdc, dividers=["clk"])
    assert [clock.high for clock in design.constraints.clocks.values()] == [200, None]
    assert "in.sdc:1: the -waveform" in design.warnings[0] and "g0 are out of order" in design.warnings[-1]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (generated(0, "-multiply_by 0"), "must be positive"),
        (generated(0, "-multiply_by 2 -duty_cycle 100"), "between 0 and 100"),
        (generated(0, "-edges {1 3}"), "three or more"),
        (generated(0, "-edges {1 3 5} -edge_shift {1 2}"), "one time for each"),
        ("create_clock -period 9 -waveform {0 half} clk", "'half' is not a number"),
        ("set_min_pulse_width -1", "not negative"),
    ],
)
def test_bad_sdc_is_located(tmp_path, line, cause):
    with pytest.raises(InputError, match=rf"in\.sdc:2: .*{cause}"):
        read(tmp_path, CLOCK + line, dividers=["clk"])


@pytest.mark.parametrize(
    ("in_pin", "widths"),
    [
        ("", (0, 0)),
        (ATTRIBUTES, (70, 90)),
        (ATTRIBUTES + check('rise_constraint (by_slew) { values ("40, 80"); }'), (50, 90)),
        (check('fall_constraint (by_slew) { values ("40, 80"); }'), (0, 100)),
        (check('rise_constraint (by_both) { values ("0, 40", "400, 440"); }'), (610, 0)),
        (
            check(
                'when : "D"; rise_constraint (scalar) { values ("45"); } fall_constraint (scalar) { values ("9"); }'
            )
            + check(
                'rise_constraint (by_slew) { values ("40, 80"); } fall_constraint (scalar) { values ("5"); }'
            ),
            (50, 9),
        ),
    ],
)
def test_the_librarys_widths(tmp_path, in_pin, widths):
    assert least_pulse_widths(read(tmp_path, CLOCK, in_pin), CK, (20, 70)) == pytest.approx(widths)


def test_each_corner_has_its_own_widths_in_its_own_units(tmp_path):
    slow = DEMO.lib[0].read_text().replace(PIN, PIN + ATTRIBUTES).replace('"1ps"', '"2ps"')
    (tmp_path / "slow.lib").write_text(slow)
    design = read(tmp_path, CLOCK, ATTRIBUTES, settings=[("corners", {"slow": [str(tmp_path / "slow.lib")]})])
    assert [least_pulse_widths(design, CK, (20, 20), corner) for corner in (0, 1)] == [(70, 90), (140, 180)]


@pytest.mark.parametrize(
    ("lines", "widths"),
    [
        (["80"], (80, 90)),
        (["300", "-high 200 clk"], (200, 300)),
        (["300 [get_clocks clk]", "-low 150 [get_cells {r[0]}]", "999 {r[1]/CK}"], (300, 150)),
        (["300 [get_cells r*]", "-high 100 [get_pins r*/CK]"], (100, 300)),
        (["300 clk; remove_min_pulse_width -low clk"], (300, 90)),
    ],
)
def test_the_sdcs_nearest_width_counts_where_it_is_greater(tmp_path, lines, widths):
    design = read(tmp_path, CLOCK + "".join(f"set_min_pulse_width {line}\n" for line in lines), ATTRIBUTES)
    assert least_pulse_widths(design, CK, (20, 20), clocks=["clk"]) == widths
