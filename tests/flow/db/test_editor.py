"""Edits through `context.editor()`, against a model in plain dicts and a reading of the files that is not ours."""

import random
import re

import pytest
import shapely
from blocks import DEMO, arrivals, build, def_of, origin, parse_def, written
from editing import WITH_FILLERS, edited, stage_of, with_logic
from openroad_support import read_database, run_stand_in

import clockwright
from clockwright.flow import Check, FlowError, InputError, Stage, hookimpl
from clockwright.flow.db import ORIENTATIONS, Editor, Place
from clockwright.flow.run.pipeline import Observer
from clockwright.flow.run.session import execute, prepare
from support import need_tool


def at_random(seed, text):
    """The edit, and the cells and pins that it is meant to leave."""
    cells, nets, _ = parse_def(text)
    cells = {name: cell for name, cell in cells.items() if cell[0][:3] in ("BUF", "AND")}
    links = {pin: net for net, pins in nets.items() for pin in pins if pin[0] in cells}

    def edit(design, editor):
        dice, gone = random.Random(seed), []
        for step in range(40):
            name, master = dice.choice(sorted(cells)), dice.choice(["BUF_X1", "BUF_X4", "BUF_X16"])
            x, y, net = (
                dice.uniform(0, 80),
                dice.uniform(0, 54),
                dice.choice(["r_q3", "n0", "n5", "fresh", "a\\[1\\]"]),
            )
            what = dice.choice(["add", "add", "remove", "move", "resize", "connect", "disconnect"])
            if what == "add":
                name = gone.pop() if gone else f"new\\[{step}\\]"
                editor.add(name, master, place := editor.find_site(master, x, y), {"A": net, "Y": f"y{step}"})
                links.update({(name, "A"): net, (name, "Y"): f"y{step}"})
            elif what == "remove":
                editor.remove(name)
                gone.append(name)
                for pin in "ABY":
                    links.pop((name, pin), None)
                del cells[name]
            elif what == "connect":
                editor.connect(name, "A", net)
                links[name, "A"] = net
            elif what == "disconnect":
                editor.disconnect(name, pin := dice.choice("AY"))
                links.pop((name, pin), None)
            else:
                master = master if what == "resize" and cells[name][0].startswith("BUF") else cells[name][0]
                editor.resize(name, master, place := editor.find_site(master, x, y, instead_of=name))
            if what in ("add", "move", "resize"):
                cells[name] = (master, place.x, place.y, ORIENTATIONS[place.orient])

    return edit, cells, links


def same_in_the_stand_in(result, lefs=DEMO.lef):
    need_tool("tclsh")
    folder = result.out.parent
    after = run_stand_in(read_database(folder / "in.def", lefs), f"source {{{result.out}/eco.tcl}}", folder)
    assert after.extra["error"] == "" and after == read_database(result.out / "design.def", lefs)
    return after


@pytest.mark.parametrize(("seed", "before"), [(1, "write"), (2, None), (3, None), (4, "topology")])
def test_random_edits_reach_every_file(tmp_path, seed, before):
    text = with_logic().text(list_supply_pins=seed % 2)
    edit, cells, links = at_random(seed, text)
    result = edited(tmp_path, text, edit, before)
    found, nets, supplies = written(result)
    logic = {
        name: cell for name, cell in found.items() if cell[0][:3] in ("BUF", "AND") and name[:3] != "cw_"
    }
    cut = 1 if before == "topology" else 4  # legalization may push cells aside
    assert {name: cell[:cut] for name, cell in logic.items()} == {
        name: cell[:cut] for name, cell in cells.items()
    }
    assert {pin: net for net, pins in nets.items() for pin in pins if pin[0] in logic} == links
    assert sorted(owner for owner, _ in supplies["VDD"]) == (sorted(found) if seed % 2 else ["*"])
    verilog = (result.out / "design.v").read_text().replace("\\", "").replace(" )", ")")
    rows = re.findall(r"^  (?:BUF|AND)\w+ (?!cw_)(\S+) +\((.*)\);", verilog, re.M)
    wired = {(name, pin): net for name, pins in rows for pin, net in re.findall(r"\.(\w)\((.*?)\)", pins)}
    assert wired == {
        (name.replace("\\", ""), pin): net.replace("\\", "") for (name, pin), net in links.items()
    }
    assert ("propagate real" in same_in_the_stand_in(result).extra["calls"]) == bool(before)


@pytest.mark.parametrize("seed", range(3))
def test_undo_takes_back_any_edits(tmp_path, seed):
    text = with_logic().text(list_supply_pins=True)

    def first(design, editor):
        editor.add("spare", "INV_X1", editor.find_site("INV_X1", 5, 5), {"A": "n1", "Y": "spare_y"})
        editor.resize("gate", "ICG_X4", editor.find_site("ICG_X4", 9, 9))
        editor.remove("r\\[0\\]")

    def regret(design, editor):
        undo = design.checkpoint()
        at_random(seed, text)[0](design, editor)
        undo()

    stages = [stage_of(first), {"use": stage_of(regret, name="regret"), "id": "regret"}, "files", "read_back"]
    plain = edited(tmp_path / "plain", text, first, None).metrics["outputs"]
    assert build(tmp_path / "undone", text, settings={"stages": stages}, skip=[]).metrics["outputs"] == plain


class Rework(Stage):
    name, kind = "rework", "editing"

    def run(self, design, context):
        at_random(7, with_logic().text())[0](design, context.editor())
        if not context.builds_tree:
            context.editor().remove("r\\[3\\]")


@pytest.mark.parametrize(
    "keys", [{"insert": [{"use": Rework, "before": "write"}]}, {"stages": [Rework, "files"]}]
)
def test_a_resumed_run_has_the_edits_of_its_checkpoint(tmp_path, keys, monkeypatch):
    (tmp_path / "in.def").write_text(with_logic().text())
    keys = {"extends": "default", "effort": "low", "clocks": [{"source": "clk"}]} | keys

    def run(first):
        return execute(
            prepare(keys, "demo", {"def": tmp_path / "in.def"}, []), tmp_path / "out", Observer(), first
        )

    fresh = run(None).metrics
    monkeypatch.setattr(Rework, "run", None)
    resumed = run("write").metrics
    assert resumed["sinks"] == fresh["sinks"] == (18 if "insert" in keys else 17)
    assert resumed["outputs"] | {"report.html": 0} == fresh["outputs"] | {"report.html": 0}


def swap_registers(design, editor):
    editor.remove("r\\[0\\]")
    editor.add(
        "extra", "DFF_X1", editor.find_site("DFF_X1", 3, 3), {"CK": "gated", "D": "r_q11", "Q": "r_q0"}
    )
    editor.add("mine", "BUF_X1", editor.find_site("BUF_X1", 9, 3), {"A": "clk", "Y": "my_clk"})
    editor.connect("g\\[1\\]", "CK", "my_clk")
    editor.disconnect("g\\[2\\]", "CK")


def test_pins_join_and_leave_the_clock_before_its_tree_is_built(tmp_path):
    result = edited(
        tmp_path / "early", with_logic(), swap_registers, "topology", settings={"gates.resize": True}
    )
    assert "extra/CK" in arrivals(result) and not {"r[0]/CK", "g[2]/CK"} & arrivals(result).keys()
    assert origin(def_of(result), ("extra", "CK")) == (("gate", "Y"), False)
    assert origin(def_of(result), ("g\\[1\\]", "CK")) == (("PIN", "clk"), False)
    same_in_the_stand_in(result)
    same_in_the_stand_in(edited(tmp_path / "no_tree", with_logic(), swap_registers, None))
    with pytest.raises(FlowError, match="the trees are begun; put it first"):
        edited(tmp_path / "late", with_logic(), lambda design, editor: editor.remove("r\\[0\\]"))


def test_a_moved_sink_and_a_resized_gate_are_timed_as_if_they_had_been_read_so(tmp_path):
    def edit(design, editor):
        editor.move("g\\[0\\]", editor.find_site("DFF_X1", 1, 1))
        editor.resize("gate", "ICG_X4", editor.find_site("ICG_X4", 70, 9))

    result = edited(tmp_path / "a", with_logic(), edit)
    again = edited(tmp_path / "b", def_of(result), lambda *_: None, None)
    assert arrivals(result) == pytest.approx(arrivals(again), rel=1e-3)
    assert arrivals(result) != pytest.approx(arrivals(build(tmp_path / "c", with_logic())), rel=1e-2)


def test_a_wired_net_must_be_unrouted_and_an_unplaced_cell_can_be_placed(tmp_path):
    text = with_logic().text()
    text = re.sub(
        r"(- n1 [^;]*);", r"\1+ ROUTED m2 ( 100 100 ) ( * 900 )\n NEW m3 ( 0 0 ) ( 9 * ) + WEIGHT 3 ;", text
    )
    text = re.sub(r"(- b2 BUF_X2) [^;]*;", r"\1 + UNPLACED ;", re.sub(r"(- b3 BUF_X2) [^;]*;", r"\1;", text))
    with pytest.raises(FlowError, match="net n1 has wires, which would no longer fit"):
        edited(tmp_path / "a", text, lambda design, editor: editor.remove("b1"), None)

    def edit(design, editor):
        editor.unroute("n1")
        for name in ("b1", "b2", "b3"):
            editor.move(name, editor.find_site("BUF_X2", 0, 0))

    result = edited(tmp_path / "b", text, edit, None)
    assert re.search(r"- n1 [^;]*;", def_of(result))[0].endswith("+ USE SIGNAL + WEIGHT 3 ;")
    assert all(sum(written(result)[0][name][1:3]) < 6000 for name in ("b1", "b2", "b3"))
    assert "UNPLACED" not in def_of(result)


def test_fillers_give_way_to_edits_and_the_rows_stay_full(tmp_path):
    full = def_of(build(tmp_path / "a", with_logic(), recipe="fillers", lef=WITH_FILLERS, skip=[]))
    result = edited(tmp_path / "b", full, at_random(5, full)[0], lef=WITH_FILLERS)
    masters = result.design.library.masters
    assert sum(masters[cell[0]].width for cell in written(result)[0].values()) == pytest.approx(80 * 30)
    same_in_the_stand_in(result, WITH_FILLERS)


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda e: e.add("n1", "BUF_X1", Place(0, 0, 0)), "cannot be named 'n1'"),
        (lambda e: e.add("a b", "BUF_X1", Place(0, 0, 0)), "cannot be named 'a b'"),
        (lambda e: e.add("x", "BUF_X3", Place(0, 0, 0)), "did you mean 'BUF_X"),
        (lambda e: e.add("x", "BUF_X1", None), "None is no place"),
        (lambda e: e.add("x", "BUF_X1", (0.5, 0, 0)), "whole database units"),
        (lambda e: e.add("x", "BUF_X1", Place(0, 0, 0), {"A": "n1", "Z": "n2"}), "no signal pin 'Z'"),
        (lambda e: e.connect("b1", "A", "VDD"), "SPECIALNETS"),
        (lambda e: e.connect("b1", "A", "b2"), "new net cannot be named 'b2'"),
        (lambda e: e.resize("b1", "INV_X2"), "another function"),
        (lambda e: e.move("held", Place(0, 0, 0)), "is FIXED"),
        (lambda e: e.remove("b7"), "to be left untouched"),
        (lambda e: e.remove("nothing"), "there is no cell 'nothing'"),
    ],
)
def test_an_edit_that_cannot_be_done_changes_nothing(tmp_path, edit, cause):
    (block := with_logic()).cell("held", "BUF_X1", 9, 9, "FIXED")
    (tmp_path / "in.def").write_text(block.text())
    design = clockwright.load(tech="demo", def_=tmp_path / "in.def", settings={"keep.cells": "b7"})
    before = design.places(), {name: list(net.pins) for name, net in design.layout.nets.items()}
    with pytest.raises(FlowError, match=cause):
        edit(Editor(design))
    assert before == (design.places(), {name: net.pins for name, net in design.layout.nets.items()})


def onto_another(design, editor):
    editor.add("x", "BUF_X1", Place(*design.layout.instances["b1"].as_read))


@pytest.mark.parametrize(
    ("edit", "kind", "cause"),
    [
        (onto_another, "editing", "x overlaps b1"),
        (lambda d, e: e.add("x", "BUF_X1", Place(30, 0, 0)), "editing", "x is not on the sites of a row"),
        (lambda d, e: e.resize("b1", "BUF_X16", Place(79_800, 0, 0)), "editing", "b1 is not on the sites"),
        (
            lambda d, e: (e.remove("b1"), d.layout.instances.pop("b2")),
            "editing",
            "directly, which no file would show",
        ),
        (lambda d, e: e.remove("b1"), "sizing", "which a stage of the kind 'sizing' may not"),
        (lambda d, e: e.remove("cw_buf0"), "editing", "belongs to a clock tree"),
    ],
)
def test_a_wrong_edit_publishes_nothing(tmp_path, edit, kind, cause):
    with pytest.raises(FlowError, match=cause):
        edited(tmp_path, with_logic(), edit, "write" if kind == "sizing" or "tree" in cause else None, kind)
    assert not (tmp_path / "out/design.def").exists()


def test_the_read_back_finds_a_move_that_was_not_written(tmp_path):
    class Stale(Stage):
        name, kind = "stale", "analysis"

        def run(self, design, context):
            (context.folder / "design.def").write_text(with_logic().text())

    move = stage_of(lambda design, editor: editor.move("b1", editor.find_site("BUF_X2", 0, 0)))
    with pytest.raises(FlowError, match="b1 is not written as it was placed"):
        build(tmp_path, with_logic(), settings={"stages": [move, "files", Stale, "read_back"]}, skip=[])


def test_geometry_includes_the_tree_s_buffers(tmp_path):
    result = build(tmp_path, with_logic())
    masters, region = result.design.library.masters, shapely.Point(40, 27).buffer(22)
    outlines = {
        name: shapely.box(x / 1000, y / 1000, x / 1000 + masters[master].width, y / 1000 + 1.8)
        for name, (master, x, y, _) in written(result)[0].items()
    }
    found = {cell.name for cell in Editor(result.design).cells_in(region)}
    assert found == {name for name, box in outlines.items() if box.intersection(region).area > 1e-6}
    assert any(name.startswith("cw_buf") for name in found)


def test_a_plugin_s_check_sees_the_written_layout_and_can_stop_the_run(tmp_path):
    class Plugin:
        @hookimpl
        def clockwright_checks(self):
            return [Check("no_and", lambda design, context, def_: (n for n in def_.instances if n == "a3"))]

    keys = {"plugins": [Plugin()], "options.verify.checks": ["no_and"]}
    with pytest.raises(FlowError, match="no_and: a3"):
        build(tmp_path / "a", with_logic(), settings=keys)
    result = edited(tmp_path / "b", with_logic(), lambda design, editor: editor.remove("a3"), settings=keys)
    assert "no_and" in result.metrics["stages"][-1]["metrics"]["checked"]
    with pytest.raises(InputError, match="no plugin offers the check 'no_and'"):
        build(tmp_path / "c", with_logic(), settings={"options.verify.checks": ["no_and"]})
