"""Run by SiliconCompiler's own Python: `flow` looks at its standard flow, and `run` places a tree in OpenROAD."""

import json
import sys
from pathlib import Path

from siliconcompiler import ASIC, Design, Flowgraph
from siliconcompiler.flows.asicflow import ASICFlow
from siliconcompiler.tools.openroad import OpenROADPDK, OpenROADStdCellLibrary
from siliconcompiler.tools.openroad.clock_tree_synthesis import CTSTask
from siliconcompiler.tools.openroad.global_route import GlobalRouteTask

from siliconcompiler_clockwright import ClockwrightTask, use_clockwright


def standard_flow():
    project = ASIC(Design("top"))
    project.set_flow(ASICFlow(cts_np=2))
    flow = project.get_flow(project.option.get_flow())

    def nodes():
        return {"/".join(n): [flow.get(*n, "task"), flow.get(*n, "input")] for n in flow.get_nodes()}

    before = nodes()
    for _ in range(2):
        use_clockwright(project, "sized", ["--set", "effort=low"])
    return {
        "before": before,
        "after": nodes(),
        "valid": flow.validate(),
        "recipe": ClockwrightTask.find_task(project).get("var", "clockwright_recipe"),
        "postscripts": GlobalRouteTask.find_task(project).find_files("postscript"),
        "heavy": "numba" in sys.modules,
    }


def run(openroad):
    """On tech.lef, cells.lef, cells.lib, top.def and top.sdc in this folder, with the recipe in recipe.yaml."""
    pdk, cells, design = OpenROADPDK(), OpenROADStdCellLibrary(), Design("top")
    pdk.set_name("demo")
    cells.set_name("demo_cells")
    for owner, fileset, file in (
        (pdk, "lef", "tech.lef"), (cells, "lef", "cells.lef"), (cells, "lib", "cells.lib"),
        (design, "placed", "top.def"), (design, "placed", "top.sdc"),
    ):  # fmt: skip
        owner.add_file(str(Path(file).absolute()), fileset=fileset)
    design.set_topmodule("top", fileset="placed")
    pdk.add_aprtechfileset("openroad", "lef")
    pdk.set_aprroutinglayers(min="m2", max="m5")
    pdk.set_openroad_rclayers(signal="m2", clock="m3")
    for k in range(1, 6):
        pdk.add_openroad_rclayer("typical", "routing", f"m{k}", 1.5, 1.5e-16)
    cells.add_asic_pdk(pdk)
    cells.add_asic_aprfileset("lef")
    cells.add_asic_libcornerfileset("typical", "nldm", "lib")
    cells.add_asic_celllist("clkbuf", ["BUF_X4", "BUF_X8"])
    project, flow = ASIC(design), Flowgraph("tree")
    flow.node("cts", CTSTask())
    flow.node("route", GlobalRouteTask())
    flow.edge("cts", "route")
    project.add_fileset("placed")
    project.set_mainlib(cells)
    project.set_pdk(pdk)
    project.set_flow(flow)
    project.set_asic_delaymodel("nldm")
    scenario = project.constraint.timing.make_scenario("typical")
    scenario.add_libcorner("typical")
    scenario.set_pexcorner("typical")
    scenario.add_check(["setup", "hold", "power"])

    use_clockwright(project, "recipe.yaml", ["--set", "limits.fanout=8"])

    for task in (ClockwrightTask.find_task(project), GlobalRouteTask.find_task(project)):
        task.set_path(str(Path(openroad).parent))
        task.set_threads(1)
        task.set_script(str(Path(__file__).with_name("siliconcompiler_node.tcl")))
    for option in ("novercheck", "nodashboard", "nodisplay"):
        project.set("option", option, True)
    project.run()


if __name__ == "__main__":
    print(json.dumps(standard_flow() if sys.argv[1] == "flow" else run(sys.argv[2])))
