"""The scripts for the two flows, run in real OpenSTA with a stand-in for OpenROAD's database."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from openroad_support import read_database, run_stand_in

import clockwright
from support import command, need_tool

PACKAGE = Path(clockwright.__file__).parent
LEF, LIB = (PACKAGE / f"tech_libs/demo/demo.{suffix}" for suffix in ("lef", "lib"))
DEF = PACKAGE / "designs/tiny/tiny.def"
OUR_SCRIPT = PACKAGE / "plugins/handoff/librelane_cts.tcl"


@pytest.fixture(scope="module")
def netlist(tmp_path_factory):
    """OpenSTA needs one, to define clocks and write an SDC of its own."""
    out = tmp_path_factory.mktemp("netlist")
    clockwright.run("tiny", out, skip=["report", "balancing"])
    return out / "design.v"


def in_openroad(script, netlist, folder, **variables):
    need_tool("sta")
    need_tool("tclsh")
    load = f"""
        read_liberty {LIB}; read_verilog {netlist}; link_design tiny
        create_clock -name core -period 1 clk; create_clock -name io -period 1
        proc write_def {{path}} {{ file copy -force {DEF} $path }}
        {script}
        write_sdc {folder}/after.sdc
    """
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"} | variables
    return run_stand_in(read_database(DEF, [LEF]), load, folder, ("sta", "-no_splash", "-exit"), env)


def in_orfs(netlist, folder, flags="", script="", **variables):
    (folder / "setRC.tcl").write_text("set_wire_rc -resistance 0.001 -capacitance 0.2\n")
    (hook := folder / "pre_cts.tcl").write_text(command("orfs-script").stdout)
    script += f"""
        source {{{hook}}}
        $::nets(count_q0) setDoNotTouch 1
        repair_clock_inverters
        clock_tree_synthesis -sink_clustering_enable {flags}
    """
    given = {"TECH_LEF": LEF, "LIB_FILES": LIB, "PLATFORM_DIR": folder, "RESULTS_DIR": folder / "the results"}
    return in_openroad(script, netlist, folder, **{key: str(path) for key, path in given.items()} | variables)


def test_orfs_gets_our_tree_with_its_settings(netlist, tmp_path):
    variables = {"DONT_USE_CELLS": "*/INV_X1* NO_SUCH_CELL", "CELL_PAD_IN_SITES_DETAIL_PLACEMENT": "1"}
    after = in_orfs(
        netlist, tmp_path, "-buf_list {BUF_X2}", CLOCKWRIGHT_ARGS="--set limits.latency=1ps", **variables
    )
    out = tmp_path / "the results/clockwright"
    assert after.extra["error"] == ""
    assert after == read_database(out / "design.def", [LEF])
    assert {after.cells[name][0] for name in after.extra["timing"]} == {"BUF_X2"}
    assert "missed a limit" in after.extra["output"]
    recipe = yaml.safe_load((out / "recipe.yaml").read_text())
    assert "INV_X16" in recipe["cells"]["dont_use"]
    assert (recipe["cells"]["padding"], recipe["keep"]) == (2, {"nets": ["count_q0"]})
    assert re.findall(r"set_propagated_clock.*\{(\w+)\}", (tmp_path / "after.sdc").read_text()) == ["core"]


def test_a_latency_sdc_that_the_recipe_writes_moves_the_virtual_clock(netlist, tmp_path):
    flags = "--skip report --set options.write.formats=[eco,latency]"
    after = in_orfs(netlist, tmp_path, CLOCKWRIGHT_ARGS=flags)
    assert after.extra["error"] == ""
    built = json.loads((tmp_path / "the results/clockwright/metrics.json").read_text())["latency_ps"]
    (moved,) = re.findall(r"set_clock_latency.* ([\d.]+) .*\{io\}", (tmp_path / "after.sdc").read_text())
    assert float(moved) == pytest.approx(built, rel=0.1)


def orfs_design(netlist, folder, script="", **variables):
    """As the recipe that the script wrote describes it."""
    after = in_orfs(netlist, folder, script=script, CLOCKWRIGHT_ARGS="--skip report", **variables)
    assert after.extra["error"] == ""
    recipe = folder / "the results/clockwright/recipe.yaml"
    return clockwright.run(recipe, folder / "again", skip=["report", "balancing"]).design


def test_orfs_s_own_choice_of_wire_figures_memories_and_clock_layers_is_passed_on(netlist, tmp_path):
    for name, ohms in (("theirs", 0.002), ("unused", 0.009)):
        (tmp_path / f"{name}.tcl").write_text(f"set_wire_rc -resistance {ohms} -capacitance 0.2\n")
    (memories := tmp_path / "the results/memories").mkdir(parents=True)
    (memories / "ram.lef").write_text("MACRO MADE\n CLASS BLOCK ;\n SIZE 9 BY 9 ;\nEND MADE\n")
    for name, area in (("ram", 81), ("ram_pre_layout", 1)):
        library = f"library (ram) {{ capacitive_load_unit (1, ff); cell (MADE) {{ area : {area}; }} }}"
        (memories / f"{name}.lib").write_text(library)
    files = {
        "LAYER_PARASITICS_FILE": str(tmp_path / "theirs.tcl"),
        "SET_RC_TCL": str(tmp_path / "unused.tcl"),
    }
    design = orfs_design(netlist, tmp_path, AUTO_MEMORIES="1", MIN_CLK_ROUTING_LAYER="m4", **files)
    assert (design.technology.clock_wire.r, design.technology.min_clock_layer) == (2, "m4")
    assert design.library.cells["MADE"].area == 81 and "MADE" in design.library.masters


def test_orfs_asks_openroad_for_its_wire_figures(netlist, tmp_path):
    script = """
        set file [open $::env(PLATFORM_DIR)/setRC.tcl w]; puts $file {[ord::get_db_tech] getVias}; close $file
        proc ::sta::scenes {} { return main }
        proc ::ord::get_db_tech {} { return $::the_tech }
        proc Tech.getLayers {self} { lmap name {m1 v1 m2} {new Layer name $name} }
        proc Layer.getType {self} { expr {[get $self name] eq "v1" ? "CUT" : "ROUTING"} }
        namespace eval ::est {
            proc layer_resistance {layer corner} { dict get {m1 0 v1 7 m2 3e6} [$layer getName] }
            proc layer_capacitance {layer corner} { dict get {m1 0 m2 2e-10} [$layer getName] }
            foreach {name value} {clk_resistance 3e6 clk_capacitance 2e-10 signal_resistance 5e6
                signal_capacitance 1e-10} { proc wire_$name {corner} "return $value" }
        }
    """
    technology = orfs_design(netlist, tmp_path, script).technology
    assert technology.layers == {"m2": pytest.approx((3, 0.2))} and technology.vias == pytest.approx(
        {"v1": 7}
    )
    assert [*technology.clock_wire, *technology.signal_wire] == pytest.approx([3, 0.2, 5, 0.1])


@pytest.mark.parametrize(
    ("variables", "complaint"),
    [
        ({"CLOCKWRIGHT_RECIPE": "no_such_recipe"}, "clockwright failed"),
        ({"CLOCKWRIGHT_COMMAND": "no-such-program"}, "set CLOCKWRIGHT_COMMAND"),
        ({"CLOCKWRIGHT_COMMAND": "false"}, "wrote no eco.tcl"),
    ],
)
def test_orfs_stops_when_we_fail(netlist, tmp_path, variables, complaint):
    after = in_orfs(netlist, tmp_path, **variables)
    assert complaint in after.extra["error"]
    assert after == read_database(DEF, [LEF])


def test_the_librelane_script_honours_its_variables(netlist, tmp_path):
    common = tmp_path / "scripts/openroad/common"
    common.mkdir(parents=True)
    (common / "io.tcl").write_text("""
        foreach name {read_current_odb write_views estimate_parasitics} { proc $name {args} "lappend ::calls $name" }
        proc get_layers {args} { lmap name {m1 m2 m3} {new Layer name $name} }
        namespace eval est { proc dblayer_wire_rc {layer} { list 2e6 1e-10 } }
    """)
    for name in ("set_rc", "dpl"):
        (common / f"{name}.tcl").write_text(f"lappend ::calls {name}")
    shutil.copy(LIB, tmp_path / "slow.lib")
    variables = {
        "SCRIPTS_DIR": str(tmp_path / "scripts"),
        "_CLOCKWRIGHT_BRIDGE": str(OUR_SCRIPT.with_name("bridge.tcl")),
        "STEP_DIR": str(tmp_path),
        "TECH_LEF": str(LEF),
        "DEFAULT_CORNER": "nom_tt",
        "_LIB_CORNER_0": f"nom_ss {tmp_path}/slow.lib",
        "_LIB_CORNER_1": f"min_tt {LIB}",
        "_LIB_CORNER_2": f"nom_tt {LIB}",
        "_LAYER_RC_0": "nom_tt m3 0.004 0.3",
        "_LAYER_RC_1": "nom_ss m3 9 9",
        "_VIA_R_0": "nom_tt v2 0.007",
        "CLOCK_WIRE_RC_LAYERS": "m2 m3",
        "CTS_CLK_BUFFERS": "BUF_X4 BUF_X8",
        "CTS_ROOT_BUFFER": "BUF_X16",
        "_PNR_EXCLUDED_CELLS": "BUF_X16 BUF_X8",
        "RT_CLOCK_MIN_LAYER": "m2",
        "CTS_MAX_SLEW": "0.08",
        "CTS_MAX_CAP": "0.03",
        "DPL_CELL_PADDING": "2",
    }
    after, out = in_openroad(f"source {OUR_SCRIPT}", netlist, tmp_path, **variables), tmp_path / "clockwright"
    assert after.extra["error"] == ""
    assert after == read_database(out / "design.def", [LEF])
    steps = ["read_current_odb", "set_rc", "global_connect", "dpl", "estimate_parasitics", "write_views"]
    assert after.extra["calls"] == steps
    metrics = json.loads((out / "metrics.json").read_text())
    assert list(metrics["corners"]) == ["nom_tt", "nom_ss"]
    assert metrics["cells"].keys() <= {"BUF_X4", "BUF_X8", "BUF_X16"}
    assert {c["name"]: c["limit"] for c in metrics["limits"]}.items() >= {"slew": 80, "load": 30}.items()
    design = clockwright.run(out / "recipe.yaml", tmp_path / "again", skip=["report", "balancing"]).design
    assert design.technology.clock_wire == pytest.approx(((2 + 4) / 2, (0.1 + 0.3) / 2), rel=1e-5)
    assert design.technology.vias == pytest.approx({"v2": 7})
    assert (design.padding, design.technology.min_clock_layer) == (2, "m2")
    assert {repeater.name for repeater in design.repeaters} == {"BUF_X4", "BUF_X8", "BUF_X16"}


def test_real_librelane_finds_the_step():
    need_tool("librelane")
    probe = """if True:
        import json, sys
        from librelane.common import get_script_dir
        from librelane.flows import Flow
        from librelane.steps import Step
        from librelane.steps.openroad import OpenROADStep
        ours, theirs = Step.factory.get("Clockwright.CTS"), Step.factory.get("OpenROAD.CTS")
        flow = Flow.factory.get("Classic").Substitute({"OpenROAD.CTS": "Clockwright.CTS"})
        print(json.dumps({
            "is_openroad_step": issubclass(ours, OpenROADStep),
            "ids": [step.id for step in flow.Steps],
            "ours": [variable.name for variable in ours.get_all_config_variables()],
            "theirs": [variable.name for variable in theirs.get_all_config_variables()],
            "script": ours.get_script_path(None),
            "their_scripts": get_script_dir(),
            "heavy": "numba" in sys.modules,
        }))
    """
    python = Path(shutil.which("librelane")).resolve().with_name("python")
    env = os.environ | {"PYTHONPATH": str(PACKAGE.parent)}
    found = json.loads(subprocess.run([python, "-c", probe], capture_output=True, env=env, check=True).stdout)
    assert found["is_openroad_step"]
    assert not found["heavy"]
    assert "Clockwright.CTS" in found["ids"]
    assert "OpenROAD.CTS" not in found["ids"]
    assert set(found["ours"]) > set(found["theirs"])
    assert Path(found["script"]).samefile(OUR_SCRIPT)
    # Whatever our script expects of LibreLane, this release of it has.
    script, home = OUR_SCRIPT.read_text(), Path(found["their_scripts"])
    common = home / "openroad/common"
    theirs = "".join((common / name).read_text() for name in re.findall(r"common/(\w+\.tcl)", script))
    for call in ("proc read_current_odb", "proc write_views", "proc get_layers", "est::dblayer_wire_rc"):
        assert call in theirs
    steps = "".join((home.parent / "steps" / name).read_text() for name in ("openroad.py", "tclstep.py"))
    for name in set(re.findall(r"\b_?[A-Z]+_[A-Z_]+\b", script)) - {"_CLOCKWRIGHT_BRIDGE"}:
        assert name in found["ours"] or f'"{name}' in steps, name
