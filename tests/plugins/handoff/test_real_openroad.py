"""The hand-off in OpenROAD itself. A separate OpenSTA then reads the Verilog that OpenROAD writes."""

import json
import os
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import pytest
from blocks import DEMO, build, parse_def, plain_block, real_case
from editing import edited, in_openroad, with_logic
from openroad_support import read_database

from clockwright.flow.formats import read_text
from support import cases, command, need_tool, real_openroad

OUTPUTS = {"Y", "Q", "QN", "Z", "ZN", "GCK"}


def tcl(program, folder, script, **variables):
    (folder / "script.tcl").write_text(
        f"if {{[catch {{\n{script}\n}}]}} {{ puts $::errorInfo }} else {{ puts DONE }}\n"
    )
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(
        [program, "-no_splash", "-no_init", "-exit", "script.tcl"], cwd=folder, env=os.environ | path | variables,
        stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, check=False,
    )  # fmt: skip
    assert "\nDONE\n" in f"\n{done.stdout}", done.stdout[-3000:]
    return done.stdout


def hierarchical_verilog(database, inputs, keep_names=False):
    """Modules as the instances' names have them, with a port for each net that crosses."""

    def home(owner):
        return () if owner == "PIN" else tuple(owner.split("/")[:-1])

    def escaped(name):
        return "\\" + name.replace("\\", "") + " "

    ports, wires, cells = defaultdict(dict), defaultdict(list), defaultdict(lambda: defaultdict(list))
    for k, (name, pins) in enumerate(database.nets.items()):
        if name in database.extra["special"]:
            continue
        outside = sorted(pin for owner, pin in pins if owner == "PIN")
        wire, homes = (
            outside[0] if outside else name if keep_names else f"n{k}",
            [home(owner) for owner, _ in pins],
        )
        driver = next((home(owner) for owner, pin in pins if owner != "PIN" and pin in OUTPUTS), ())
        top = tuple(os.path.commonprefix(homes))  # noqa: RUF071 - of tuples
        for module in {path[:depth] for path in homes for depth in range(len(top) + 1, len(path) + 1)}:
            ports[module][wire] = "output" if driver[: len(module)] == module else "input"
        if outside:
            ports[()][wire] = "input" if wire in inputs else "output"
        else:
            wires[top].append(wire)
        for owner, pin in (pin for pin in pins if pin[0] != "PIN"):
            cells[home(owner)][owner].append(f".{pin}({wire})")
    modules, lines = {path[:depth] for path in cells for depth in range(len(path) + 1)}, []
    for module in sorted(modules, key=len, reverse=True):
        lines.append(f"module {'_'.join(module) or database.extra['name']} ({', '.join(ports[module])});")
        lines += [f"{way} {wire};" for wire, way in ports[module].items()] + [
            f"wire {w};" for w in wires[module]
        ]
        for owner, pins in cells[module].items():
            lines.append(f"{database.cells[owner][0]} {escaped(owner.split('/')[-1])} ({', '.join(pins)});")
        for inner in (inner for inner in modules if inner and inner[:-1] == module):
            lines.append(f"{'_'.join(inner)} {inner[-1]} ({', '.join(f'.{w}({w})' for w in ports[inner])});")
        lines.append("endmodule")
    return "\n".join(lines) + "\n"


def through_orfs(folder, text, lefs, libs, rc, hierarchical):
    """The flow's cts step as far as the tree. Returns the Verilog, and the registers that have a clock in it."""
    openroad = real_openroad()
    need_tool("sta")
    for name, paths in (("lef", lefs), ("lib", libs)):
        for k, path in enumerate(paths):
            (folder / f"{k}.{name}").write_text(read_text(path))
    lefs, libs = (sorted(path.name for path in folder.glob(f"*.{name}")) for name in ("lef", "lib"))
    (folder / "in.def").write_text(text)
    database, load = read_database(folder / "in.def", [folder / name for name in lefs]), "read_def in.def"
    if hierarchical:
        inputs = re.findall(r"- (\S+) \+ NET \S+ \+ DIRECTION INPUT", text)
        (folder / "in.v").write_text(hierarchical_verilog(database, inputs))
        (folder / "places.def").write_text(
            re.sub(r"^(SPECIAL|)NETS .*?^END \1NETS", "", text, flags=re.S | re.M)
        )
        load = f"read_verilog in.v; link_design -hier {database.extra['name']}"
        load += "; read_def -floorplan_initialize places.def"
    (folder / "hook.tcl").write_text(command("orfs-script").stdout)
    liberty, clock = "; ".join(f"read_liberty {name}" for name in libs), "create_clock -period 1000 clk"
    script = f"""
        {"; ".join(f"read_lef {name}" for name in lefs)}; {liberty}; {load}; {clock}; {rc}
        source hook.tcl
        clock_tree_synthesis
        check_placement
        write_db after.odb; write_def after.def; write_verilog after.v
    """
    variables = {"TECH_LEF": " ".join(lefs), "LIB_FILES": " ".join(libs)}
    tcl(openroad, folder, script, CLOCKWRIGHT_ARGS="--set limits.fanout=8 --skip report", **variables)
    script = f"""
        {liberty}; read_verilog after.v; link_design {database.extra["name"]}; {clock}
        foreach cell [all_registers -clock clk -edge_triggered] {{ puts "@ [get_full_name $cell]" }}
    """
    return (folder / "after.v").read_text(), re.findall(r"^@ (.*)", tcl("sta", folder, script), re.M)


@pytest.mark.parametrize(("hierarchical", "modules"), [(False, 1), (True, 1), (True, 5)])
def test_every_register_of_ng45_gcd_leaves_with_its_clock(tmp_path, hierarchical, modules):
    case = real_case("ng45_gcd")
    text = re.sub(r"\\?\[(\d+)\\?\]", r"_\1", read_text(case["def_"]))  # so that no port is a bus
    homes = ("", "ctrl/", "dpath/", "dpath/a_reg/", "dpath/b_reg/")
    text = re.sub(r"(?<=[-(] )_(\d+)_(?= [A-Z])", lambda m: homes[int(m[1]) % modules] + m[0], text)
    figures = json.loads((cases() / "pdk/nangate45/rc.json").read_text())["clock_wire"]
    rc = f"set_layer_rc -layer metal5 -resistance {figures['r'] / 1000} -capacitance {figures['c']}"
    verilog, clocked = through_orfs(
        tmp_path, text, case["lef"], case["lib"], f"{rc}; set_wire_rc -layer metal5", hierarchical
    )
    assert len(clocked) == 34 and len(re.findall(r"^module ", verilog, re.M)) == modules
    ours, theirs = (
        read_database(tmp_path / name, case["lef"]) for name in ("clockwright/design.def", "after.def")
    )
    assert ours.cells == theirs.cells
    assert {frozenset(pins) for pins in ours.nets.values()} == {
        frozenset(pins) for pins in theirs.nets.values()
    }
    if modules > 1:
        crossings = 0
        for pins in map(ours.nets.get, ours.clock_nets):
            entered = {owner.rpartition("/")[0] for owner, _ in pins} | {""}
            # OpenROAD shares a module's port only if the module has a pin of its own on the net.
            crossings += sum(1 + (home.rpartition("/")[0] not in entered) for home in entered - {""})
        before, after = (
            len(re.findall(r"^\s*input ", text, re.M)) for text in ((tmp_path / "in.v").read_text(), verilog)
        )
        assert 0 < after - before <= crossings


def test_gates_old_buffers_and_a_clock_output_in_modules(tmp_path):
    block = plain_block(12)
    block.port("clk_out", 80, 9, "OUTPUT", net="leaf")
    block.cell("u/old", "BUF_X4", 30, 9, A="clk", Y="leaf")
    block.cell("u/v/gate", "ICG_X4", 40, 9, CK="leaf", E="r_q0", Y="gated")
    for name, clock in (
        ("u/a", "leaf"),
        ("u/v/b", "gated"),
        ("w/c", "gated"),
        ("d", "gated"),
        ("w/e", "clk"),
    ):
        block.register(name, 10, clock)
    rc = "set_wire_rc -resistance 0.001 -capacitance 0.15"
    assert len(through_orfs(tmp_path, block.text(), DEMO.lef, DEMO.lib, rc, hierarchical=True)[1]) == 62


def test_eco_tcl_with_coarser_def_units_and_the_user_s_rule(tmp_path):
    openroad = real_openroad()
    (lef := tmp_path / "fine.lef").write_text(DEMO.lef[0].read_text().replace("MICRONS 1000", "MICRONS 2000"))
    rule = "NONDEFAULTRULES 1 ;\n- wide {} ;\nEND NONDEFAULTRULES\nCOMPONENTS".format(
        " ".join(f"+ LAYER m{k} WIDTH 400" for k in range(1, 6))
    )
    text = re.sub(r"(- clk \([^;]*);", r"\1+ NONDEFAULTRULE wide ;", plain_block().text()).replace(
        "COMPONENTS", rule, 1
    )
    build(tmp_path, text, lef=[lef])
    script = f"read_lef fine.lef; read_liberty {DEMO.lib[0]}; read_def in.def; source out/eco.tcl; write_def after.def"
    tcl(openroad, tmp_path, script)
    ours, theirs = (read_database(tmp_path / name, [lef]) for name in ("out/design.def", "after.def"))
    scale = theirs.extra["dbu"] // 1000
    assert theirs.cells == {
        name: (*c[:2], scale * c[2], scale * c[3], c[4]) for name, c in ours.cells.items()
    }
    assert theirs.net_rules == ours.net_rules == dict.fromkeys(ours.clock_nets, "wide")


def five_edits(design, editor):
    editor.add("added", "BUF_X1", editor.find_site("BUF_X1", 5, 5), {"A": "n1", "Y": "n1_late"})
    editor.connect("u/a1", "A", "n1_late")
    editor.connect("a6", "B", "n3")
    editor.remove("u/a2")
    editor.move("b4", editor.find_site("BUF_X2", 70, 50))
    editor.resize("u/b5", "BUF_X8", editor.find_site("BUF_X8", 20, 20))
    editor.disconnect("a7", "B")


@pytest.mark.parametrize("hierarchical", [False, True])
def test_an_added_a_removed_a_moved_a_resized_and_a_reconnected_cell(tmp_path, hierarchical):
    real_openroad()
    text, load = re.sub(r"\\\[(\d+)\\\]", r"_\1", with_logic("u/").text()), "read_def in.def"
    edited(tmp_path, text, five_edits)
    if hierarchical:
        database = read_database(tmp_path / "in.def", DEMO.lef)
        (tmp_path / "in.v").write_text(hierarchical_verilog(database, ["clk"], keep_names=True))
        (tmp_path / "places.def").write_text(re.sub(r"^NETS .*?^END NETS", "", text, flags=re.S | re.M))
        load = "read_verilog in.v; link_design -hier top; read_def -floorplan_initialize places.def"
        # The nets inside modules have other names now, so the run is on the DEF that OpenROAD writes.
        in_openroad(tmp_path, DEMO.lef, DEMO.lib, f"{load}; write_def linked.def")
        edited(tmp_path, (tmp_path / "linked.def").read_text(), five_edits)
    script = "source out/eco.tcl; check_placement; write_def after.def; write_verilog after.v"
    in_openroad(tmp_path, DEMO.lef, DEMO.lib, f"{load}; create_clock -period 1000 clk; {script}")
    # Linked afresh, its Verilog must give the same nets as well.
    in_openroad(tmp_path, DEMO.lef, DEMO.lib, "read_verilog after.v; link_design top; write_def relinked.def")
    ours, theirs = (read_database(tmp_path / name, DEMO.lef) for name in ("out/design.def", "after.def"))
    assert ours.cells == theirs.cells and ours.cells["u/b5"][0] == "BUF_X8" and "u/a2" not in ours.cells

    def joined(name):
        nets = parse_def(
            re.sub(r"^COMPONENTS .*?^END COMPONENTS", "", (tmp_path / name).read_text(), flags=re.S | re.M)
        )[1].values()
        return {
            frozenset((owner.replace("\\", ""), pin) for owner, pin in pins) for pins in nets if len(pins) > 1
        }

    assert joined("out/design.def") == joined("after.def") == joined("relinked.def")
