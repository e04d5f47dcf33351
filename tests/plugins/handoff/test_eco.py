import json
import re
from dataclasses import replace
from pathlib import Path

import pytest
from openroad_support import read_database, run_stand_in

import clockwright
from clockwright.designs.builder import Block
from support import cases, need_tool

PACKAGE = Path(clockwright.__file__).parent
LEFS = [PACKAGE / "tech_libs/demo/demo.lef"]
CLOCK = {"clocks": [{"source": "clk"}], "effort": "low"}
ODD_NAMES = ["u/a\\[3\\]", "u/$b", "u\\/c", "v/[exit]", "v/{d", "v/e}", "-f", "g*", "µ", "h\\\\", "v/w/{i}"]


@pytest.fixture(autouse=True)
def tcl():
    need_tool("tclsh")


def build(tmp_path, def_, name="out", **settings):
    clockwright.run(
        "default", tmp_path / name, tech="demo", def_=def_, settings=CLOCK | settings, skip=["report"]
    )
    return tmp_path / name


def apply(before, out, tmp_path, setup=""):
    return run_stand_in(before, f"{setup}\nsource {{{out / 'eco.tcl'}}}", tmp_path)


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    """Full rows, an old buffer, a gate, a clock that leaves by a port, and names that Tcl would misread."""
    folder = tmp_path_factory.mktemp("awkward")
    block = Block("awkward", 60, 18, seed=5)
    block.port("clk", 0, 9)
    block.port("clk_out", 60, 9, "OUTPUT", net="old$net")
    block.cell("u/old", "BUF_X4", 30, 9, A="clk", Y="old$net")
    block.cell("v/gate", "ICG_X4", 40, 9, CK="old$net", E="r_q0", Y="v/gated[0]")
    for k, name in enumerate(ODD_NAMES):
        block.cell(name, "DFF_X1", *block.anywhere(), CK="v/gated[0]" if k % 2 else "old$net", D="r_q0")
    block.register("r", 40, "old$net")
    for row in range(10):
        for k in range(50):  # leave no gap that a buffer fits
            if not block.taken[row, max(6 * k - 1, 0) : 6 * k + 6].any():
                block.cell(f"fill{row}_{k}", "INV_X1", 1.2 * k + 0.2, 1.8 * row, A="r_q0")
    (folder / "in.def").write_text(block.text(list_supply_pins=True), encoding="utf-8")
    out = build(folder, folder / "in.def", **{"limits.fanout": 12, "cells.allowed": "BUF_X16"})
    return read_database(folder / "in.def", LEFS), out


def test_builds_the_netlist_of_our_def(awkward, tmp_path):
    before, out = awkward
    after = apply(before, out, tmp_path)
    assert after.extra["error"] == ""
    assert after == read_database(out / "design.def", LEFS)
    assert "u/old" not in after.cells
    assert any(after.cells[name] != before.cells[name] for name in before.cells.keys() - {"u/old"}), (
        "none moved"
    )
    assert after.extra["timing"] == after.cells.keys() - before.cells.keys() != set()
    assert after.extra["calls"] == ["global_connect", "propagate real"]


def test_ties_every_load_to_its_driver_through_the_hierarchy(awkward, tmp_path):
    before, out = awkward
    after = apply(before, out, tmp_path, "set ::hierarchical 1")
    assert after.extra["error"] == ""
    assert after == read_database(out / "design.def", LEFS)
    assert len(after.clock_nets) > 4 and after.extra["calls"] == ["global_connect", "propagate real"]
    crossings = 0
    for pins in (after.nets[name] for name in after.clock_nets):
        modules = {re.sub(r"(?<!\\)/[^/]*$|^([^/]|\\/)*$", "", owner) for owner, _ in pins}
        joined = {after.extra["module_nets"][pin] for pin in pins}
        assert len(joined) == 1 and (joined == {"NULL"}) == (modules == {""})
        crossings += len(modules) - 1
    assert after.extra["module_ports"] == crossings > 0


def test_it_ends_by_checking_that_every_pin_has_its_driver(awkward, tmp_path):
    after = apply(*awkward, tmp_path, "set ::hierarchical 1; proc Net.hierarchicalConnect {args} {}")
    assert "pins without their driver" in after.extra["error"]


def test_a_def_s_units_are_scaled_to_the_database_s(awkward, tmp_path):
    def doubled(database):
        cells = {
            name: (*cell[:2], 2 * cell[2], 2 * cell[3], cell[4]) for name, cell in database.cells.items()
        }
        return replace(database, cells=cells, extra=database.extra | {"dbu": 2000})

    before, out = awkward
    after = apply(doubled(before), out, tmp_path)
    assert (
        after.extra["error"] == "" and after.cells == doubled(read_database(out / "design.def", LEFS)).cells
    )


def test_cloned_gates_get_their_enables(awkward, tmp_path):
    before, first = awkward
    out = build(tmp_path, first.parent / "in.def", **{"gates.clone": 3})
    after = apply(before, out, tmp_path, "set ::hierarchical 1")
    assert after.extra["error"] == ""
    assert after == read_database(out / "design.def", LEFS)
    joined = after.extra["module_nets"]
    assert (
        [net for pin, net in joined.items() if pin[1] == "E"] == [joined["r\\[0\\]", "Q"]] * 2 != ["NULL"] * 2
    )


def test_a_dont_touch_sink_is_clocked_and_stays_marked(awkward, tmp_path):
    before, out = awkward
    after = apply(before, out, tmp_path, "set ::hierarchical 1; $::insts(v/gate) setDoNotTouch 1")
    assert after == read_database(out / "design.def", LEFS)
    assert after.extra["marked"] == {"v/gate"}


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ("put $::the_block name other", "the design's name is other"),
        ("$::insts(v/gate) setLocation 0 0", "checksum of the placement"),
        ("put $::insts(v/gate) master $::masters(BUF_X1)", "checksum of the placement"),
        ("odb::dbInst_destroy $::insts(-f)", "number of instances"),
        ("[$::insts(-f) findITerm CK] connect $::nets(clk)", "number of pins on clk"),
        (
            "set a [$::insts(-f) findITerm CK]; set b [$::insts(g*) findITerm CK]; set n [$a getNet];"
            "$a connect [$b getNet]; $b connect $n",
            "the net on",
        ),
        ("odb::dbNet_create $::the_block cw_net0", "net cw_net0"),
        ("$::insts(u/old) setDoNotTouch 1", "u/old is marked dont_touch"),
    ],
)
def test_another_design_is_refused_untouched(awkward, tmp_path, change, complaint):
    before, out = awkward
    after = apply(before, out, tmp_path, change)
    assert complaint in after.extra["error"]
    assert after == run_stand_in(before, change, tmp_path)


def test_wire_rules_and_a_rebuild_of_our_own_tree(tmp_path):
    source = PACKAGE / "designs/macros/macros.def.gz"
    for name, settings in (("first", {}), ("second", {"limits.fanout": 24})):
        out = build(tmp_path, source, name, **settings)
        after, wanted = (
            apply(read_database(source, LEFS), out, tmp_path),
            read_database(out / "design.def", LEFS),
        )
        assert after.extra["error"] == ""
        assert after == wanted
        assert wanted.net_rules
        source = out / "design.def"


@pytest.mark.parametrize("name", ["sky_caravel_clocking", "ng45_gated_ram7x7"])
def test_real_designs(tmp_path, name):
    root = cases()
    case = json.loads((root / "designs" / name / "case.json").read_text())
    lefs, libs = ([root / path for path in case[key]] for key in ("lef", "lib"))
    inputs = {
        "def_": root / case["def"],
        "sdc": root / "designs" / name / "clocks.sdc",
        "lef": lefs,
        "lib": libs,
    }
    clockwright.run(
        "default", tmp_path, tech=case["tech"], settings={"effort": "low"}, skip=["report"], **inputs
    )
    after = apply(read_database(root / case["def"], lefs), tmp_path, tmp_path)
    assert after.extra["error"] == ""
    assert after == read_database(tmp_path / "design.def", lefs)
