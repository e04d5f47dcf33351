import csv
import re

import pytest
from blocks import build, plain_block


def rows_of(result):
    with (result.out / "track_use.csv").open() as file:
        return list(csv.DictReader(file))


def test_a_wide_wire_takes_three_tracks_of_each_region_that_it_crosses(tmp_path):
    wires = "+ NONDEFAULTRULE wide + ROUTED m3 ( 5000 3000 ) ( 50000 * ) NEW m2 ( 50000 3000 ) ( * 30000 ) ;"
    rule = "NONDEFAULTRULES 1 ;\n- wide + LAYER m3 WIDTH 280 + LAYER m2 WIDTH 100 ;\nEND NONDEFAULTRULES\nCOMPONENTS"
    text = re.sub(r"(- clk \([^;]*);", rf"\1{wires}", plain_block(2).text()).replace("COMPONENTS", rule, 1)
    keys = {"stages": [{"use": "track_use", "options": {"region": "20um"}}]}
    rows = rows_of(build(tmp_path, text, settings=keys, skip=[]))
    found = {(r["layer"], float(r["left_um"]), float(r["bottom_um"])): float(r["taken_um"]) for r in rows}
    across = {("m3", 0, 0): 3 * 15, ("m3", 20, 0): 3 * 20, ("m3", 40, 0): 3 * 10}
    assert found == across | {("m2", 40, 0): 15, ("m2", 40, 18): 12}
    # m2 has a track every 0.2 µm, and m3 has 64 below y = 18.
    assert {(r["layer"], float(r["offered_um"])) for r in rows} == {("m2", 100 * 18), ("m3", 64 * 20)}


@pytest.mark.parametrize("recipe", ["default", "routed"])
def test_the_regions_add_up_to_the_clock_s_wire(tmp_path, recipe):
    keys = {"insert": [{"use": "track_use", "before": "write"}]}
    skip = ["report", "shielding", *["sizing"] * (recipe == "routed")]
    result = build(tmp_path, plain_block(), recipe=recipe, settings=keys, skip=skip)
    rows, length = rows_of(result), result.timing.views[0].wire_um
    assert sum(float(row["taken_um"]) for row in rows) == pytest.approx(length, rel=0.02)
    assert ({row["layer"] for row in rows} == {"horizontal", "vertical"}) == (recipe == "default")
    assert all(0 < float(row["share"]) < 1 for row in rows)
