import re

import pytest
import shapely
from blocks import box_of, build, def_of, new_cells, plain_block, real_case, written
from editing import WITH_FILLERS, in_openroad
from openroad_support import read_database

import clockwright
from clockwright.flow import InputError
from clockwright.flow.formats import read_text


def before_writing(*stages):
    return {"insert": [{"before": "write"} | ({"use": s} if isinstance(s, str) else s) for s in stages]}


def test_fillers_cover_all_but_macro_halo_and_blockage_with_the_fewest_cells(tmp_path):
    block = plain_block(0, 120, 72)
    block.macro("ram", 20, 9, halo=1.8)
    block.blockage(100, 0, 110, 18)
    block.register("s", 20, "clk")
    result = build(tmp_path, block, recipe="fillers", lef=WITH_FILLERS, skip=[], settings={"clocks": []})
    cells = [cell for name, cell in written(result)[0].items() if name != "ram"]
    boxes = [box_of(result, cell).buffer(1, join_style="mitre") for cell in cells]
    open_ = (
        shapely.box(0, 0, 120e3, 72e3)
        - shapely.box(18200, 7200, 93800, 64800)
        - shapely.box(1e5, 0, 11e4, 18e3)
    )
    assert sum(box.area for box in boxes) == pytest.approx(open_.area)
    assert shapely.union_all(boxes).symmetric_difference(open_).area < 1
    fillers = [box for box, cell in zip(boxes, cells, strict=True) if cell[0].startswith("FILL")]
    gaps = [
        round(run.length / 200)
        for filled in [shapely.union_all(fillers)]
        for row in range(40)
        for run in shapely.get_parts(filled & shapely.LineString([(x, 1800 * row + 900) for x in (0, 120e3)]))
    ]
    assert len(fillers) == sum(sites // 8 + (sites % 8).bit_count() for sites in gaps)
    assert result.metrics["limits"] == [] and result.metrics["warnings"] == []


def test_gaps_that_no_filler_fits_are_named(tmp_path):
    keys = {"options.filling.cells": ["FILL_X2", "DECAP*"]}
    result = build(tmp_path, plain_block(), recipe="fillers", lef=WITH_FILLERS, skip=[], settings=keys)
    masters, figures = result.design.library.masters, result.metrics["stages"][1]["metrics"]
    empty = 400 * 30 - sum(round(masters[cell[0]].width / 0.2) for cell in written(result)[0].values())
    assert figures["sites_left_empty"] == empty > 0 and figures["cells"].keys() == {
        "FILL_X2",
        "DECAP_X4",
        "DECAP_X8",
    }
    assert f"{empty} gaps stay empty" in result.metrics["warnings"][0]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [([], "no filler of the LEF fits"), (["FIL*"], "matches 'FIL"), (["BUF*"], "has signal pins")],
)
def test_a_bad_choice_of_fillers_is_refused(tmp_path, cells, cause):
    with pytest.raises(InputError, match=cause):
        build(tmp_path, plain_block(), recipe="fillers", skip=[], settings={"options.filling.cells": cells})


@pytest.mark.parametrize("recipe", ["default", "routed"])
def test_each_buffer_has_its_decaps_beside_it_and_the_tree_is_as_without(tmp_path, recipe):
    keys = before_writing({"use": "decaps", "options": {"ratio": 2, "reach": "2um"}}, "fillers")
    result = build(tmp_path / "a", plain_block(), recipe=recipe, lef=WITH_FILLERS, settings=keys)
    plain = build(tmp_path / "b", plain_block(), recipe=recipe, lef=WITH_FILLERS)
    assert new_cells(result) == new_cells(plain) and result.metrics["skew_ps"] == plain.metrics["skew_ps"]
    decaps = [box_of(result, cell) for cell in written(result)[0].values() if cell[0].startswith("DECAP")]
    buffers = [box_of(result, cell) for cell in new_cells(result).values()]
    assert all(min(decap.distance(buffer) for buffer in buffers) < 2010 for decap in decaps)
    for buffer in buffers:
        assert sum(decap.area for decap in decaps if decap.distance(buffer) < 2010) > 1.99 * buffer.area
    # A finished layout is input too.
    stages = {"stages": ["decaps", "files", "read_back"]}
    later = build(tmp_path / "c", def_of(plain), lef=WITH_FILLERS, settings=stages, skip=[])
    assert later.metrics["stages"][1]["metrics"]["drivers"] == len(buffers)
    assert def_of(later).partition("\nNETS")[2] == def_of(plain).partition("\nNETS")[2]


def test_real_openroad_takes_the_fillers_of_ng45_gcd_and_finds_no_more_to_add(tmp_path):
    case = real_case("ng45_gcd") | {"sdc": None}
    result = clockwright.run("fillers", tmp_path / "out", **case)
    assert result.metrics["stages"][1]["metrics"]["sites_left_empty"] == 0
    (tmp_path / "in.def").write_text(read_text(case["def_"]))
    script = "source out/eco.tcl; check_placement; write_def after.def; filler_placement FILLCELL*"
    said = in_openroad(tmp_path, case["lef"], case["lib"], f"read_def in.def; {script}")
    ours, theirs = (read_database(tmp_path / name, case["lef"]) for name in ("out/design.def", "after.def"))
    assert ours == theirs and len(ours.cells) > 1000 and re.search(r"Placed 0 filler", said)
