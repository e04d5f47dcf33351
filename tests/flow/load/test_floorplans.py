"""Fences, supplies, fillers, gaps, straps, full rows and mixed libraries, judged from the written files."""

import re
from collections import defaultdict
from itertools import pairwise

import pytest
from blocks import DEMO, ONE_RC, build, def_of, new_cells, parse_def, plain_block, written
from floorplans import (
    FILLERS,
    WIDTHS,
    fenced,
    fill,
    filler_lefs,
    macro_array,
    packed,
    strapped,
    two_heights,
    with_twins,
)
from openroad_support import read_database, run_stand_in

import clockwright
from clockwright.flow import FlowError, InputError
from clockwright.plugins.handoff import files
from support import cases, need_tool

FENCE, DIE = (60.1, 9, 250, 135), (260, 144)
SMALL_NETS = {"limits.fanout": 10}
GROUPS = """
foreach class {Group Region} {
    proc ::Block.find$class {self name} "new $class name \\$name"
    proc ::$class.addInst {self cell} "lappend ::calls \\"$class \\[get \\$self name] \\[\\$cell getName]\\""
}
"""


def gaps(cells):
    """In database units, between neighbours in a row."""
    rows = defaultdict(list)
    for master, x, y, _ in cells.values():
        rows[y].append((x, x + WIDTHS[master]))
    return [b[0] - a[1] for row in rows.values() for a, b in pairwise(sorted(row))]


def in_fence(cells, box=FENCE):
    left, bottom, right, top = (round(1000 * side) for side in box)
    touching = {n: c for n, c in cells.items() if left - WIDTHS[c[0]] < c[1] < right and bottom <= c[2] < top}
    assert all(left <= cell[1] <= right - WIDTHS[cell[0]] for cell in touching.values())
    return set(touching)


def group_of(text):
    return re.search(r"- cells ([^+]*)\+ REGION pd ;", text)[1].split()


def after_eco(result, lefs=DEMO.lef):
    need_tool("tclsh")
    before = read_database(result.out.parent / "in.def", lefs)
    after = run_stand_in(before, f"{GROUPS}\nsource {{{result.out / 'eco.tcl'}}}", result.out.parent)
    assert after.extra["error"] == ""
    return after


@pytest.mark.parametrize("seed", range(2))
def test_cells_in_a_wide_fence_join_its_group_and_supply_also_on_a_second_run(tmp_path, seed):
    text = fenced(FENCE, DIE, seed, own_supply=True)
    for name, fanout in (("first", 6), ("second", 20)):
        result = build(tmp_path / name, text, settings={"limits.fanout": fanout})
        (cells, _, supplies), text = written(result), def_of(result)
        inside = in_fence(cells)
        assert set() < inside & new_cells(result).keys() < new_cells(result).keys()
        assert sorted(group_of(text)) == sorted(inside) == sorted(owner for owner, _ in supplies["VPD"])
        assert len(new_cells(result)) == result.metrics["buffers"]
        after = after_eco(result)
        assert {owner for owner, _ in after.nets["VPD"]} == inside
        joined = {call.split()[2] for call in after.extra["calls"] if call.startswith("Group cells ")}
        assert joined == inside & new_cells(result).keys()


def test_cells_name_the_region_where_the_members_do(tmp_path):
    result = build(tmp_path, fenced(FENCE, DIE, by_group=False), settings=SMALL_NETS)
    named = set(re.findall(r"- (\w+) [^;]*\+ REGION pd ;", def_of(result)))
    assert named == in_fence(written(result)[0]) and named & new_cells(result).keys()
    assert any(call.startswith("Region pd cw_buf") for call in after_eco(result).extra["calls"])


def test_a_narrow_fence_with_its_own_supply_is_driven_from_outside(tmp_path):
    box = (30, 9, 100, 45)
    result = build(tmp_path, fenced(box, (110, 54), own_supply=True), settings=SMALL_NETS)
    assert not in_fence(new_cells(result), box) and len(written(result)[2]["VPD"]) == 60


def test_a_cell_takes_the_supply_of_its_rail(tmp_path):
    rails = " NEW ".join(f"m1 200 ( 40000 {y} ) ( 80000 * )" for y in range(1800, 54_000, 3600))
    text = (
        plain_block(120)
        .text()
        .replace("END SPECIALNETS", f"- VB + USE POWER + ROUTED {rails} ;\nEND SPECIALNETS")
    )
    result = build(tmp_path, text, settings=SMALL_NETS)
    right = {name for name, cell in new_cells(result).items() if cell[1] + WIDTHS[cell[0]] >= 40_000}
    assert right and right == set(re.findall(r"\( (cw_buf\d+) VDD \)", def_of(result).split("- VB")[1]))


@pytest.mark.parametrize("gap_sites", [(0, 9, 30), (0, 0, 0, 1)])
def test_fillers_give_way_and_every_site_stays_filled(tmp_path, gap_sites):
    block, lefs = fill(packed(60, 36, gap_sites)), filler_lefs(tmp_path)
    result = build(tmp_path, block.text(list_supply_pins=True), lef=lefs, settings=SMALL_NETS)
    (cells, _, supplies), before = written(result), parse_def(block.text())[0]
    assert set(gaps(cells)) == {0} and sum(WIDTHS[cell[0]] for cell in cells.values()) == 20 * 60_000
    assert sorted(owner for owner, _ in supplies["VDD"]) == sorted(cells)
    assert any(cell[0] in FILLERS and cells.get(name) == cell for name, cell in before.items())
    assert "FILL" not in (result.out / "design.v").read_text()
    assert after_eco(result, lefs) == read_database(result.out / "design.def", lefs)


def test_a_few_decaps_in_open_rows_stay(tmp_path):
    block = plain_block(0)
    block.taken[:, :190] = block.taken[:, 210:] = True
    fill(block).taken[:, :190] = block.taken[:, 210:] = False
    block.register("r", 60, "clk")
    result = build(tmp_path, block, lef=filler_lefs(tmp_path), settings=SMALL_NETS)
    assert parse_def(block.text())[0].keys() <= written(result)[0].keys()


@pytest.mark.parametrize(
    ("gap_sites", "more"),
    [
        ((0, 4, 5, 7, 9), {}),
        ((0, 0, 2, 3), {}),
        ((0, 0, 0, 0, 0, 2), {}),
        ((9, 12, 17), {"cells.padding": 1}),
    ],
)
def test_no_gap_of_one_site_is_left_where_there_was_none(tmp_path, gap_sites, more):
    result = build(tmp_path, packed(60, 36, gap_sites), settings={"limits.fanout": 16} | more)
    assert 200 not in gaps(written(result)[0]) and min(gaps(written(result)[0])) >= 0 and result.limits_met


@pytest.mark.parametrize("seed", range(2))
def test_no_new_cell_is_under_a_strap(tmp_path, seed):
    text, spans = strapped(seed)
    cells = new_cells(build(tmp_path, text, settings=SMALL_NETS)).values()
    assert not any(left - WIDTHS[c[0]] < c[1] < right for c in cells for left, right in spans)


def test_a_wire_that_cannot_be_read_is_named(tmp_path):
    with pytest.raises(InputError, match=r"in\.def:\d+: cannot read the wire .* of net VDD"):
        build(tmp_path, strapped(0)[0].replace("( * 54000 )", "( * high )"))


@pytest.mark.parametrize(("suffix", "group"), [("_LVT", ""), ("_SL", ""), ("q", "low")])
def test_one_threshold_family_is_used_and_named(tmp_path, suffix, group):
    library, text = with_twins(tmp_path, suffix, speed=1.25, group=group), plain_block(60).text()
    for sinks, settings, wanted in (
        ("", {}, ""),
        (suffix, {}, suffix),
        ("", {"cells.allowed": f"*{suffix}"}, suffix),
    ):
        result = build(
            tmp_path, text.replace("DFF_X1", f"DFF_X1{sinks}"), settings=SMALL_NETS | settings, **library
        )
        assert {re.sub(r"^[A-Z]+_X\d+", "", cell[0]) for cell in new_cells(result).values()} == {wanted}
        notes = [note for note in result.metrics["warnings"] if "threshold families" in note]
        assert settings or f"uses {(wanted and (group or wanted[1:])) or 'unmarked'} " in notes[0]


def test_each_height_of_row_gets_its_own_cells(tmp_path):
    result = build(
        tmp_path, two_heights("9T", "tall"), settings=SMALL_NETS, **with_twins(tmp_path, "9T", site="tall")
    )
    kinds = {(master.endswith("9T"), x >= 150_000) for master, x, _, _ in new_cells(result).values()}
    assert kinds == {(False, False), (True, True)}
    assert all(y % (2400 if x >= 150_000 else 1800) == 0 for _, x, y, _ in new_cells(result).values())
    assert result.limits_met and result.metrics["skew_ps"] < 0.1 * result.metrics["latency_ps"]


def test_balancing_makes_room_in_full_rows(tmp_path):
    result = build(tmp_path, packed(90, 90, (1, *[0] * 9), seed=2), settings={"effort": "normal"})
    assert result.limits_met and result.metrics["skew_ps"] < 0.1 * result.metrics["latency_ps"]
    assert min(gaps(written(result)[0])) >= 0


def test_many_macros_among_flip_flops(tmp_path):
    result = build(tmp_path, macro_array(20, 15, 600), settings={"effort": "normal"})
    assert result.limits_met and result.metrics["skew_ps"] < 0.1 * result.metrics["latency_ps"]


def _moved(name, x, y):
    return rf"(- {name} DFF_X1 \+ PLACED) \( \d+ \d+ \) \w+", rf"\1 ( {x} {y} ) N"


def _one_site_apart():
    block = plain_block(30)
    block.cell("a", "DFF_X1", 0, 0, "FIXED")
    block.cell("b", "DFF_X1", 4.2, 0)
    return block


SPOILS = {
    "but does not belong to it": (lambda: fenced(FENCE, DIE), r"(in59\s+)cw_buf\d+", r"\1"),
    "moved over the edge": (lambda: fenced(FENCE, DIE), *_moved("in0", 255_000, 0)),
    "is on VDD, but stands on VPD": (lambda: fenced(FENCE, DIE, own_supply=True), r"\( cw_buf\d+ VDD \)", ""),
    "beneath a supply strap": (lambda: strapped(0)[0], "m2 4000", "m2 200000"),
    "gap of one site": (_one_site_apart, *_moved("b", 4000, 0)),
    "were filled, and are empty": (lambda: fill(plain_block(30)), r"- cw_fill0 .*", ""),
}


@pytest.mark.parametrize("fault", SPOILS)
def test_the_read_back_catches_it(tmp_path, monkeypatch, fault):
    (make, pattern, replacement), write = SPOILS[fault], files.write_text

    def spoil(path, text):
        write(path, re.sub(pattern, replacement, text, count=1) if path.name == "design.def" else text)

    monkeypatch.setattr(files, "write_text", spoil)
    with pytest.raises(FlowError, match=fault):
        build(
            tmp_path,
            make(),
            settings=SMALL_NETS,
            lef=filler_lefs(tmp_path) if "filled" in fault else DEMO.lef,
        )


@pytest.mark.parametrize("name", ["domain_supply", "fillers", "wide_fence", "one_site_gaps", "under_straps"])
def test_reported_floorplans_meet_their_limits(tmp_path, name):
    need_tool("tclsh")
    case, pdk = cases() / "field" / name, cases() / "pdk/nangate45"
    lefs = [pdk / "tech.lef", next(case.glob("cells.lef*"), pdk / "cells.lef")]
    inputs = {"lib": [pdk / "nangate45_typ.lib.gz"], "def_": case / "design.def", "sdc": case / "design.sdc"}
    assert clockwright.run(
        "default", tmp_path, tech="nangate45", lef=lefs, skip=["report"], **inputs
    ).limits_met


def test_eco_keeps_the_family_of_the_old_tree(tmp_path):
    library = with_twins(tmp_path, "_LVT", speed=1.25)
    old = build(tmp_path, plain_block(60), settings=SMALL_NETS | {"cells.allowed": "*_LVT"}, **library)
    assert new_cells(old) == new_cells(
        build(tmp_path / "eco", def_of(old), settings=SMALL_NETS, recipe="eco", **library)
    )


def test_a_rail_that_is_off_its_row_s_edge_is_no_strap(tmp_path):
    rails = " NEW ".join(
        f"m2 600 + SHAPE FOLLOWPIN ( 0 {y + 50} ) ( 80000 * )" for y in range(0, 54_000, 1800)
    )
    text = plain_block(150).text()
    railed = build(
        tmp_path / "railed", text.replace("+ USE POWER", f"+ USE POWER + ROUTED {rails}"), None, ONE_RC
    )
    assert new_cells(railed) == new_cells(build(tmp_path, text, None, ONE_RC))
