"""Making room by trading cells between rows, judged from the cells' boxes."""

import random
from itertools import pairwise

import pytest
import shapely
from blocks import build, new_cells, parse_def, written
from floorplans import WIDTHS, packed

from clockwright.flow.run.session import prepare, read_and_check

MOSTLY_FLOPS = ["DFF_X1"] * 7 + ["MUX2_X2", "AND2_X2", "NAND2_X1"]
FENCE = "\nREGIONS 1 ;\n- pd ( 0 0 ) ( 40000 10800 ) + TYPE FENCE ;\nEND REGIONS\nCOMPONENTS"
MEMBERS = "GROUPS 1 ;\n- low u0_* u1_* u2_* u3_* u4_* u5_* + REGION pd ;\nEND GROUPS\nEND DESIGN"


def loaded(folder, text):
    (folder / "in.def").write_text(text)
    return read_and_check(
        prepare("default", "demo", {"def": folder / "in.def"}, [("clocks", [{"source": "clk"}])])
    )


@pytest.mark.parametrize("seed", range(4))
def test_trades_keep_the_placement_legal(tmp_path, seed):
    rng, gap = random.Random(seed), 1 + seed % 2
    text = packed(40, 21.6, (gap, *[0] * 5), seed).text().replace("\nCOMPONENTS", FENCE)
    design = loaded(tmp_path, text.replace("END DESIGN", MEMBERS))
    cells = list(design.layout.instances.values())
    for cell in cells:
        cell.status = "FIXED" if rng.random() < 0.02 else cell.status
        cell.orient ^= rng.random() < 0.5
    before, sites, boxes = [(cell.x, cell.y, cell.orient) for cell in cells], design.sites(), []
    assert sites.grid.lone_gaps == (gap == 1)
    for _ in range(12):
        places, owners = design.places(), sites.grid.owner.copy()
        if place := sites.place_by_trading(rng.uniform(0, 40), rng.uniform(0, 21.6), 2.6, 10):
            left, bottom = round(1000 * place[0] - 1300), round(1000 * place[1] - 900)
            boxes.append((left, bottom, left + 2600, bottom + 1800))
        else:
            assert design.places() == places and (sites.grid.owner == owners).all()
    assert 2 <= len(boxes) < 12 and any(cell.y != y for cell, (_, y, _) in zip(cells, before, strict=True))
    for cell, (x, y, orient) in zip(cells, before, strict=True):
        assert cell.status == "PLACED" or (cell.x, cell.y) == (x, y)
        assert (cell.y < 10_800) == (y < 10_800)
        assert cell.orient == 2 * (cell.y // 1800 % 2) + orient % 2
        boxes.append((cell.x, cell.y, cell.x + WIDTHS[cell.master.name], cell.y + 1800))
    assert all(x % 200 == y % 1800 == 0 and x >= 0 and right <= 40_000 for x, y, right, _ in boxes)
    ordered = sorted(boxes, key=lambda box: (box[1], box[0]))
    gaps = {b[0] - a[2] for a, b in pairwise(ordered) if a[1] == b[1]}
    assert min(gaps) == 0 and (gap == 1 or 200 not in gaps)


def test_full_rows_of_mostly_flip_flops_get_a_good_tree(tmp_path):
    block = packed(90, 45, (1, *[0] * 9), 1, MOSTLY_FLOPS)
    result, before = build(tmp_path, block, settings={"effort": "normal"}), parse_def(block.text())[0]
    assert block.taken.mean() > 0.99 and new_cells(result)
    assert result.limits_met and result.metrics["skew_ps"] < 0.1 * result.metrics["latency_ps"]
    after = written(result)[0]
    assert 0 < max(abs(after[name][2] - cell[2]) for name, cell in before.items()) <= 6 * 1800
    boxes = [shapely.box(x + 1, y + 1, x + WIDTHS[name] - 1, y + 1799) for name, x, y, _ in after.values()]
    assert shapely.STRtree(boxes).query(boxes).shape[1] == len(boxes)
    assert all(turn in (("N", "FN"), ("FS", "S"))[y // 1800 % 2] for _, _, y, turn in after.values())
