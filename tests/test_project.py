"""Promises about the project as a whole."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from blocks import real_case

import clockwright
from clockwright.designs.generate import texts
from clockwright.flow import InputError
from clockwright.flow.db import Kind
from clockwright.flow.formats import read_technology, read_text
from clockwright.flow.run.session import prepare, read_and_check
from clockwright.tech_libs.generate_demo import lef, liberty
from support import cases, need_tool

ROOT = Path(__file__).parents[1]


def test_help_loads_no_heavy_library():
    script = "import sys; from clockwright.flow.cli.app import make_app; make_app(); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "typer" in loaded and not {"numba", "scipy", "matplotlib", "networkx", "shapely"} & set(loaded)


def test_generated_files_are_what_their_scripts_write():
    assert (ROOT / "tech_libs/demo/demo.lef").read_text() == lef() and (
        ROOT / "tech_libs/demo/demo.lib"
    ).read_text() == liberty()
    assert all(read_text(ROOT / "designs" / name) == text for name, text in texts().items())


def test_the_gated_example_meets_its_limits(tmp_path):
    need_tool("tclsh")
    result = clockwright.run("gated", tmp_path, skip=["report"])
    assert (
        result.limits_met
        and result.metrics["gates"] == 10
        and result.metrics["skew_ps"] < 0.08 * result.metrics["latency_ps"]
    )


@pytest.mark.parametrize("name", ["nangate45", "sky130hd", "asap7", "ihp-sg13g2", "gf180"])
def test_technologies_carry_their_platform_s_figures(name):
    figures, technology = json.loads((cases() / "pdk" / name / "rc.json").read_text()), read_technology(name)
    assert technology.clock_wire._asdict() == figures["clock_wire"] and technology.vias == figures["vias"]
    assert {layer: wire.r for layer, wire in technology.layers.items()} == {
        layer: wire["r"] for layer, wire in figures["layers"].items()
    }
    assert min(wire.c for wire in technology.layers.values()) > 0.05


@pytest.mark.parametrize(
    "name",
    [
        "asap7_aes",
        "gf180_fpga_tile",
        "ihp_digital_block",
        "ng45_aes",
        "ng45_gated_ram7x7",
        "ng45_gcd",
        "ng45_ibex_gated",
        "sky_caravel_clocking",
        "sky_gcd",
        "sky_latch_ram8x8",
        "sky_mbist",
        "sky_picorv32",
        "sky_uart_i2c_usb",
        "sky_wb_host",
    ],
)
def test_a_real_design_s_own_sdc_works_or_names_the_variable_that_it_needs(name):
    need_tool("tclsh")
    case, environment = real_case(name, "constraints.sdc"), {}
    inputs = {"def": case["def_"], **{key: case[key] for key in ("lef", "lib", "sdc")}}
    try:
        design = read_and_check(prepare("default", case["tech"], inputs, []))
    except InputError as error:
        assert "needs the environment variable SYNTH_DRIVING_CELL_PIN" in str(error)
        environment = {"SYNTH_DRIVING_CELL_PIN": "Y", "SYNTH_CAP_LOAD": 17.65}
        design = read_and_check(prepare("default", case["tech"], inputs, [("env", environment)]))
    expected = json.loads((cases() / "designs" / name / "case.json").read_text())["sinks"]
    assert sum(int((tree.kind == Kind.SINK).sum()) for tree in design.trees) == expected


def test_the_real_ibex_gets_a_tight_legal_tree(tmp_path):
    need_tool("tclsh")
    result = clockwright.run(
        "default", tmp_path, **real_case("ng45_ibex"), settings={"limits.slew": "30ps"}, skip=["report"]
    )
    assert (
        result.limits_met
        and result.metrics["sinks"] == 3748
        and result.metrics["skew_ps"] < 0.05 * result.metrics["latency_ps"]
    )
