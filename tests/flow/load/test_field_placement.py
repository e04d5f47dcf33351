"""Where new cells go, in the layouts that users of open flows report trouble with."""

import numpy as np
import pytest
import shapely
from blocks import (
    AS_STA,
    DEMO,
    ONE_RC,
    arrivals,
    box_of,
    build,
    def_of,
    new_cells,
    opensta,
    parse_def,
    plain_block,
    written,
)

from clockwright.designs.builder import Block
from clockwright.flow import InputError

CLOCK = "create_clock -name clk -period 1000 [get_ports clk]\n"


def test_buffers_avoid_halos_and_a_channel_narrower_than_a_cell(tmp_path):
    block = Block("top", 260, 63)
    block.port("clk", 130, 0)
    block.macro("left", 56, 4.5, halo=1.8)
    block.macro("right", 132, 4.5, halo=1.8)
    block.register("a", 40, "clk", (0, 0, 50, 63))
    block.register("b", 40, "clk", (210, 0, 260, 63))
    result = build(tmp_path, block, settings={"limits.slew": "40ps"})
    halos = shapely.box(54_200, 2_700, 129_800, 60_300) | shapely.box(130_200, 2_700, 205_800, 60_300)
    assert result.limits_met and new_cells(result) and result.metrics["moved_cells"] == 0
    assert not any(box_of(result, cell).intersects(halos) for cell in new_cells(result).values())


def packed_block(gap_sites, status):
    block = Block("top", 60, 18)
    block.port("clk", 0, 9)
    for row in range(10):
        for k in range(300 // (19 + gap_sites)):
            block.cell(f"f{row}_{k}", "DFF_X1", k * (19 + gap_sites) * 0.2, row * 1.8, status, CK="clk")
    return block


def test_in_nearly_full_rows_cells_are_shoved_a_little(tmp_path):
    block = packed_block(1, "PLACED")
    result, before = build(tmp_path, block), parse_def(block.text())[0]
    after = written(result)[0]
    moves = [abs(after[name][1] - cell[1]) for name, cell in before.items()]
    assert all(after[name][2:] == cell[2:] for name, cell in before.items())
    assert 0 < max(moves) <= 4000 and np.mean(moves) < 900 and result.limits_met
    boxes = [box_of(result, cell) for cell in after.values()]
    assert shapely.STRtree(boxes).query(boxes).shape[1] == len(boxes)


def test_no_room_is_a_clear_error(tmp_path):
    with pytest.raises(InputError, match=r"in\.def: no row has room for a \w+"):
        build(tmp_path, packed_block(1, "FIXED"))


def test_a_long_wire_from_the_port_is_part_of_the_tree(tmp_path):
    block = Block("top", 3030, 18)
    block.port("clk", 0, 9)
    block.register("r", 16, "clk", (3000, 0, 3030, 18))
    sdc = CLOCK + "set_driving_cell -lib_cell BUF_X1 [get_ports clk]\n"
    result = build(tmp_path, block, sdc, ONE_RC | AS_STA)
    times, slews, _ = opensta(result.out, DEMO.lib, "top", sdc, "clk", "CK")
    assert (
        times == pytest.approx(arrivals(result), rel=0.02) and max(slews.values()) < 90 and result.limits_met
    )
    places = sorted(cell[1] / 1000 for cell in new_cells(result).values())
    assert places[0] < 150 and max(np.diff(places)) < 900


def test_gated_branches_get_no_rule_on_their_leaves(tmp_path):
    block = Block("top", 300, 216)
    block.port("clk", 0, 100)
    for k in range(100):
        x, y = 30 * (k % 10), 21.6 * (k // 10)
        block.cell(f"gate{k}", "ICG_X4", x + 12, y + 9, CK="clk", Y=f"g{k}")
        block.register(f"r{k}", 4, f"g{k}", (x, y, x + 26, y + 20))
    result = build(tmp_path, block)
    ruled = [
        statement
        for statement in def_of(result).split("\nNETS")[1].split(";")
        if "NONDEFAULTRULE" in statement
    ]
    assert ruled and not any("\\] CK" in statement for statement in ruled)
    shielding = next(stage["metrics"] for stage in result.metrics["stages"] if stage["id"] == "shielding")
    assert (
        shielding["extra_track_um"] == pytest.approx(2 * shielding["guarded_um"])
        and shielding["guarded_um"] > 0
    )


def test_allowed_cells_padding_blockages_and_untouched_nets(tmp_path):
    block = plain_block(120, 100, 72)
    block.cell("gate", "ICG_X4", 80, 60, CK="clk", Y="by_hand")
    block.register("g", 6, "by_hand", (70, 50, 100, 72))
    controls = {
        "cells.allowed": "BUF_X[48]",
        "cells.padding": 3,
        "keep.nets": "by_hand",
        "obstacles": [{"box": [20, 10, 60, 60]}],
    }
    result = build(tmp_path, block, settings=controls)
    cells, nets, _ = written(result)
    assert {cell[0] for cell in new_cells(result).values()} <= {"BUF_X4", "BUF_X8"}
    assert nets["by_hand"] == parse_def(block.text())[1]["by_hand"]
    for name, cell in new_cells(result).items():
        padded = shapely.box(*(np.array(box_of(result, cell).bounds) + np.array([-600, 0, 600, 0])))
        assert not padded.intersects(shapely.box(20_000, 10_000, 60_000, 60_000))
        assert not any(
            padded.intersects(box_of(result, other)) for key, other in cells.items() if key != name
        )
