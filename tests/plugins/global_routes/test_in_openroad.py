"""The scripts for after routing, in OpenROAD itself."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from blocks import real_case

import clockwright
from clockwright.flow.formats import read_text
from clockwright.plugins.global_routes.script import ROUTER_STATE
from support import cases, real_openroad


def in_openroad(folder, *commands):
    case, rc = real_case("ng45_gcd"), json.loads((cases() / "pdk/nangate45/rc.json").read_text())
    lines = [f"read_liberty {case['lib'][0]}", *commands[:1], f"read_sdc {case['sdc']}"]
    lines += [
        f"set_layer_rc -layer {n} -resistance {m['r'] / 1e3} -capacitance {m['c']}"
        for n, m in rc["layers"].items()
    ]
    lines += [f"set_layer_rc -via {name} -resistance {ohm / 1e3}" for name, ohm in rc["vias"].items()]
    lines += ["set_routing_layers -signal metal2-metal10 -clock metal4-metal10", *commands[1:], "puts DONE"]
    (folder / "flow.tcl").write_text("\n".join(lines))
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(
        [real_openroad(), "-no_splash", "-no_init", "-exit", "flow.tcl"],
        cwd=folder, env=env, capture_output=True, text=True, check=False,
    )  # fmt: skip
    assert "DONE" in done.stdout.splitlines(), done.stdout[-3000:]
    return done.stdout


def placed(folder, recipe, corner="0 0", **settings):
    """`corner` is the die's lower left one."""
    real_openroad()
    case = real_case("ng45_gcd")
    text, count = re.subn(r"DIEAREA \( 0 0 \)", f"DIEAREA ( {corner} )", read_text(case["def_"]))
    assert count == 1
    (folder / "in.def").write_text(text)
    case |= {"def_": folder / "in.def"}
    result = clockwright.run(
        recipe, folder / "cts", **case, settings={"effort": "low", **settings}, skip=["report"]
    )
    return result, "; ".join([*(f"read_lef {lef}" for lef in case["lef"]), "read_def in.def"])


def measured(folder, name):
    case = real_case("ng45_gcd") | {"def_": folder / f"{name}.def"}
    settings = {"inputs.spef": folder / f"{name}.spef"}
    return clockwright.run("analyze", folder / name, **case, settings=settings, skip=["report"]).metrics


def saving(name):
    return f"estimate_parasitics -global_routing -spef_file {name}.spef; write_def {name}.def"


ROUTE = "source cts/eco.tcl; detailed_placement; global_route"
CORNERS = ["0 0", "-3000 -1400"]  # OpenROAD misreads its stored guides on the second


@pytest.mark.parametrize("corner", CORNERS)
def test_a_later_process_takes_our_routes_and_they_have_the_figures_that_we_claim(tmp_path, corner):
    result, load = placed(tmp_path, "default", corner)
    in_openroad(tmp_path, load, ROUTE, "write_db routed.odb")
    said = in_openroad(
        tmp_path,
        "read_db routed.odb",
        "source cts/after_global_route.tcl",
        saving("ours"),
        "write_db ours.odb",
    )
    assert re.search(r"gave [1-9]\d* clock nets", said) and "WARNING] clockwright" not in said
    found = measured(tmp_path, "ours")
    assert found["latency_ps"] == pytest.approx(result.metrics["latency_ps"], rel=0.08)
    assert found["skew_ps"] < 1.5 * result.metrics["skew_ps"] + 1
    # The guides hold them for the next process.
    recall = [] if corner == "0 0" else [f"source {ROUTER_STATE}", "::clockwright::recall_routes"]
    in_openroad(tmp_path, "read_db ours.odb", *recall, saving("stored"))
    assert measured(tmp_path, "stored")["skew_ps"] == pytest.approx(found["skew_ps"], abs=0.5)


@pytest.mark.parametrize("corner", CORNERS)
def test_the_loop_keeps_a_repair_only_if_it_measures_better(tmp_path, corner):
    _, load = placed(tmp_path, "closed_loop", corner, wires="estimated")
    in_openroad(tmp_path, load, ROUTE, saving("before"), "source cts/after_global_route.tcl", saving("after"))
    record = json.loads((tmp_path / "cts/repair_global/repair.json").read_text())
    before, after = (measured(tmp_path, name)["skew_ps"] for name in ("before", "after"))
    assert record["before"]["skew_ps"] == pytest.approx(before, abs=0.3)
    assert after < before if record["kept"] else after == before


def test_drawn_wires_survive_detailed_routing_with_no_violation(tmp_path):
    result, load = placed(tmp_path, "routed")
    finish = "check_placement; detailed_route -verbose 1 -min_access_points 1; write_def after.def"
    assert re.findall(r"violations = (\d+)", in_openroad(tmp_path, load, ROUTE, finish))[-1] == "0"
    case = real_case("ng45_gcd") | {"def_": tmp_path / "after.def"}
    found = clockwright.run("analyze", tmp_path / "after", **case, skip=["report"]).metrics
    assert found["wires_from"] == "def" and "+ FIXED metal" in (tmp_path / "after.def").read_text()
    assert found["wire_um"] == pytest.approx(result.metrics["wire_um"], rel=0.01)
    assert found["latency_ps"] == pytest.approx(result.metrics["latency_ps"], rel=0.03)
