"""The real `siliconcompiler` package, in the environment of its `sc-show` command."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from blocks import DEMO, plain_block
from openroad_support import read_database

import clockwright
from support import need_tool, real_openroad

# It stands for any recipe that writes the script.
WRITER = """
from clockwright.flow import Writer, hookimpl

text = 'puts "AFTER ROUTING: [grt::have_routes] {braces} \\\\$"'
clockwright_writers = hookimpl(lambda: [Writer("mark", "after_global_route.tcl", lambda *_: text)])
"""


def in_siliconcompiler(folder, *words):
    need_tool("sc-show")
    python = Path(shutil.which("sc-show")).resolve().with_name("python")
    path = [str(Path(clockwright.__file__).parents[1]), *filter(None, [os.environ.get("PYTHONPATH")])]
    env = os.environ | {"PYTHONPATH": os.pathsep.join(path), "HOME": str(folder)}
    env["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{env['PATH']}"
    script = Path(__file__).with_name("siliconcompiler_project.py")
    done = subprocess.run(
        [python, script, *words], cwd=folder, env=env, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout[-4000:] + done.stderr[-2000:]
    return done.stdout


def test_its_standard_flow_gets_our_task_on_each_clock_tree_node(tmp_path):
    found = json.loads(in_siliconcompiler(tmp_path, "flow").splitlines()[-1])
    changed = {node: now for node, now in found["after"].items() if now != found["before"][node]}
    assert changed == {
        f"cts.clock_tree_synthesis/{k}": ["clockwright", found["before"][f"cts.clock_tree_synthesis/{k}"][1]]
        for k in (0, 1)
    }
    assert found["valid"] and found["recipe"] == "sized" and not found["heavy"]
    assert [Path(script).is_file() for script in found["postscripts"]] == [True]


def test_its_script_calls_only_procedures_that_exist():
    """Where there is no OpenROAD to run it in."""
    folder = Path(clockwright.__file__).with_name("plugins") / "handoff"
    *shared, own = (
        (folder / f"{name}.tcl").read_text() for name in ("bridge", "orfs_pre_cts", "siliconcompiler_cts")
    )
    defined = set(re.findall(r"^proc ::clockwright::(\w+)", "".join([*shared, own]), re.M))
    called = set(re.findall(r"\[(?!sc_cfg_)([a-z]+_\w+)[ \]]", own))
    assert "range_lines" in called <= defined


def test_it_runs_our_scripts_with_its_manifest_in_real_openroad(tmp_path):
    openroad = real_openroad()
    layers, macro, cells = DEMO.lef[0].read_text().partition("MACRO")
    # OpenROAD's router wants tracks both ways on every layer.
    across = "TRACKS X 100 DO 190 STEP 280 LAYER m1 m3 m5 ;\nTRACKS Y 100 DO 190 STEP 280 LAYER m2 m4 ;\n"
    for name, text in {
        "tech.lef": layers,
        "cells.lef": macro + cells,
        "cells.lib": DEMO.lib[0].read_text(),
        "top.def": plain_block().text().replace("COMPONENTS", f"{across}COMPONENTS", 1),
        "top.sdc": "create_clock -name clk -period 1000 [get_ports clk]\n",
        "mark.py": WRITER,
        "recipe.yaml": "extends: default\neffort: low\nplugins: mark.py\nremove: report\n"
        "options: {write: {formats: [def, eco, mark]}}\n",
    }.items():
        (tmp_path / name).write_text(text)
    in_siliconcompiler(tmp_path, "run", openroad)
    job = tmp_path / "build/top/job0"
    ours = read_database(job / "cts/0/clockwright/design.def", DEMO.lef)
    theirs = read_database(job / "route/0/outputs/top.def.gz", DEMO.lef)
    assert ours.cells == theirs.cells and ours.nets == theirs.nets
    buffers = [cell[0] for name, cell in theirs.cells.items() if name.startswith("cw_buf")]
    assert len(buffers) >= 5 and set(buffers) <= {"BUF_X4", "BUF_X8"}
    assert "AFTER ROUTING: 1 {braces} $" in (job / "route/0/route.log").read_text()
