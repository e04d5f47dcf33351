"""LEF, Liberty and DEF, tidy and untidy."""

import gzip
import random
import re

import pytest
import shapely
from blocks import DEMO, build, plain_block, written

import clockwright
from clockwright.flow import InputError
from clockwright.flow.db import Pin
from clockwright.flow.formats import (
    read_def,
    read_lef,
    read_liberty,
    read_technology,
    read_text,
    read_tree_json,
)
from clockwright.flow.run.registry import Registry

LEF, LIB = DEMO.lef[0].read_text(), DEMO.lib[0].read_text()
NANO = """/* cell (hidden) { */
library (units) { time_unit : "1ns" ; capacitive_load_unit (1, pf); nom_voltage : 1.8
  slew_lower_threshold_pct_rise : 10; slew_upper_threshold_pct_rise : 90; default_max_fanout : 8;
  lu_table_template (t) { variable_1 : total_output_net_capacitance; variable_2 : input_net_transition;
    index_1 ("1, 2"); index_2 ("0.1, 0.3"); }
  cell ("b") { pg_pin (VDD) { direction : input; }
    pin (A) { direction : input; capacitance : 0.002; rise_capacitance_range (0.001, 0.002); }
    pin (X) { direction : output; function : "(A)"; max_capacitance : 0.1;
      timing () { related_pin : "A";
        cell_rise (t) { index_1 ("0.01, 0.02"); values ("0.1, 0.2", \\
                                                        "0.3, 0.4"); }
        cell_fall (scalar) { values ("0.05"); } } } } }
"""
UNTIDY = """\ufeff# a comment; with ( brackets\r
VERSION 5.8 ; DESIGN odd ;\r
units distance microns 1000 ;\r
PROPERTYDEFINITIONS DESIGN note STRING "a ; END NETS # b" ; END PROPERTYDEFINITIONS\r
DIEAREA ( 0 0 ) ( 40000 0 ) ( 40000 9000 ) ( 20000 9000 ) ( 20000 18000 ) ( 0 18000 ) ;\r
ROW r0 core 0 0 N DO 200 BY 1 STEP 200 0 ;\r
ROW r1 core 0 1800 FS DO 200 BY 1 STEP 200 0 ;\r
NETS 2 ;\r
- clk ( PIN clk ) # first the port\r
   ( u\\/a\\[3\\]$x.y CK )\r
   ( wire CK + SYNTHESIZED ) + WEIGHT 5 + ROUTED m1 ( 0 0 ) ( 100 * ) ;\r
- d[0] ( PIN d[0] ) ( wire D ) ;\r
END NETS\r
COMPONENTS 2 ;\r
- u\\/a\\[3\\]$x.y DFF_X1\r
  + placed ( 1000 0 ) FN ;\r
- wire DFF_X1 + FIXED ( 30000 1800 ) S + HALO 1 2 3 4 ;\r
END COMPONENTS\r
PINS 2 ;\r
- clk + NET clk + DIRECTION INPUT + FIXED ( 0 900 ) E + LAYER m3 ( 0 0 ) ( 100 200 ) ;\r
- d[0] + NET d[0] + DIRECTION INPUT ;\r
END PINS\r
BLOCKAGES 2 ; - PLACEMENT + SOFT RECT ( 0 0 ) ( 9 9 ) ; - LAYER m2 RECT ( 0 0 ) ( 1000 2000 ) ; END BLOCKAGES\r
END DESIGN\r
"""


def saved(tmp_path, name, text):
    (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return tmp_path / name


def test_liberty_units_axes_and_defaults(tmp_path):
    corner = read_liberty([DEMO.lib[0], saved(tmp_path, "n.lib.gz", gzip.compress(NANO.encode()))])
    cell = corner.cells["b"]
    assert "hidden" not in corner.cells and corner.time_unit == 1 and "b" in corner.small
    assert cell.is_repeater and not cell.inverts and cell.volts == 1.8 and cell.thresholds.low == 0.1
    assert (cell.pins["A"].cap, cell.pins["A"].least_edge_caps) == (2, (1, 2))
    assert (cell.pins["X"].max_load, cell.pins["X"].max_fanout) == (100, 8)
    rise, fall = (arc.delay for arc in cell.arcs)
    assert [rise.at(100, 10), rise.at(300, 10), rise.at(200, 30), fall.at(1, 1)] == pytest.approx(
        [100, 200, 550, 50]
    )
    assert corner.cells["ICG_X4"].passes("CK") == ["Y"] and not corner.cells["LATCH_X1"].passes("G")


def test_lef_in_mixed_case_with_an_origin(tmp_path):
    extra = "Macro A\n Origin 1 2 ; Size 4 by 1.8 ;\n Pin A # END A\n"
    extra += " Port Layer m1 ; Rect Mask 1 -1 -2 0 -1 ; End\n End A\nEnd A\n"
    library = read_lef(
        [
            saved(
                tmp_path,
                "a.lef",
                LEF.replace("VIA ", "Via ").replace("END LIBRARY", extra).replace("\n", "\r\n"),
            )
        ]
    )
    assert library.masters["A"].pin_offset("A") == pytest.approx((-1.5, -0.4))
    layer = library.layers["m3"]
    assert (layer.width, layer.pitch, layer.direction, library.sites["core"]) == (
        0.14,
        0.28,
        "HORIZONTAL",
        (0.2, 1.8),
    )


def test_an_untidy_def_is_read(tmp_path):
    layout = read_def(saved(tmp_path, "u.def", UNTIDY), read_lef(DEMO.lef))
    flop = Pin("u\\/a\\[3\\]$x.y", "CK")
    assert layout.nets["clk"].pins == [Pin("PIN", "clk"), flop, Pin("wire", "CK")]
    assert layout.pin_point(flop) == pytest.approx((4.7, 0.9)) and layout.ports["clk"].point == pytest.approx(
        (0.1, 0.85)
    )
    assert layout.die.area == 540 and layout.routing_blockages["m2"][0].equals(shapely.box(0, 0, 1, 2))
    assert [shape.bounds for shape in layout.blockages] == [pytest.approx((29.999, 1.798, 33.803, 3.604))]


def test_what_we_did_not_change_stays_byte_for_byte(tmp_path):
    result = build(tmp_path, UNTIDY, settings={"cells.keep_mirroring": True, "options.shielding.share": 0})
    text, count = (result.out / "design.def").read_bytes().decode(), result.metrics["buffers"]
    assert (
        count
        and "+ USE CLOCK + WEIGHT 5 ;" in text
        and "ROUTED" not in text
        and "\n" not in text.replace("\r\n", "")
    )
    text = (
        re.sub(r" *- cw_[^;]*;\r\n", "", text)
        .replace(f"COMPONENTS {2 + count}", "COMPONENTS 2")
        .replace(f"NETS {2 + count}", "NETS 2")
    )
    assert re.sub(r"- clk \([^;]*;", "", text) == re.sub(r"- clk \([^;]*;", "", UNTIDY)
    verilog = (result.out / "design.v").read_text()
    assert (
        "DFF_X1 \\u/a[3]$x.y  (" in verilog and "DFF_X1 \\wire  (" in verilog and "input [0:0] d;" in verilog
    )
    assert "*I u\\/a\\[3\\]\\$x\\.y:CK I" in (result.out / "clock.spef").read_text()


def test_an_input_that_is_not_legal_yet_keeps_its_cells(tmp_path):
    text = re.sub(
        r"PLACED \( (\d+) (\d+) \) (FS|N) ;\n    - r",
        lambda m: f"PLACED ( {int(m[1]) + 37} {int(m[2]) + 411} ) N ;\n    - r",
        plain_block(150).text(),
    )
    result = build(tmp_path, text)
    assert result.limits_met and result.metrics["moved_cells"] == 0 and len(written(result)[0]) > 150


def test_with_no_technology_wire_rc_comes_from_the_lef(tmp_path):
    result = build(tmp_path, plain_block(), tech=None, lef=DEMO.lef, lib=DEMO.lib)
    assert result.design.technology.clock_wire == pytest.approx((0.126 / 0.14, 0.1 * 0.14 + 2 * 0.05))
    assert "wire RC is from the LEF: m3" in result.metrics["warnings"][0]


def _read_all_of_lef(path):
    return dict(read_lef([path]).masters)


def _read_all_of_liberty(path):
    return dict(read_liberty([path]).cells)


def _read_sinks(path):
    return clockwright.run(
        "dme", path.parent / "out", tech="demo", sinks=path, skip=["write", "verify", "report"]
    )


def _read_recipe(path):
    from clockwright.flow.recipe.layers import load_recipe

    return load_recipe(Registry(), path)


READERS = {
    "lef": (_read_all_of_lef, LEF[:4200].rpartition("MACRO")[0]),
    "lib": (_read_all_of_liberty, LIB[: LIB.index("  cell (BUF_X2)")] + "}\n"),
    "def": (lambda path: read_def(path, read_lef(DEMO.lef)), UNTIDY),
    "tech": (
        read_technology,
        "version: 1\nlayers:\n  m1: {r: 2ohm/um, c: 0.1fF/um}\nvias: {v: 1ohm}\nclock_layer: m1\n",
    ),
    "recipe": (
        _read_recipe,
        "extends: default\nlimits: {slew: 80ps}\nreplace:\n  topology: {use: matching, options: {leaf_size: 4}}\n",
    ),
    "csv": (_read_sinks, "name,x,y,cap\na,1.5,2,1\nb,30,4.25,2\nc,5,60,1\n"),
    "tsay": (
        _read_sinks,
        "NumPins : 2\nPerUnitResistance : 0.003\nPerUnitCapacitance : 2e-17\n"
        + "Sink : 0\n Coordinate : 1 2\n Capacitive Load : 5e-14\n"
        "Sink : 1\n Coordinate : 90 2\n Capacitive Load : 3e-14\n",
    ),
}
JUNK = [
    "",
    "nan",
    "-1",
    "1e999",
    "0",
    ";",
    "(",
    ")",
    "{",
    "}",
    '"',
    "END",
    "+",
    "\\",
    "\n",
    "9" * 30,
    "\x00",
    "é",
    "*",
    ":",
    "[",
]


@pytest.mark.parametrize("kind", READERS)
def test_cut_or_mutated_input_is_read_or_refused_with_its_file(tmp_path, kind):
    (read, text), rng, refused = READERS[kind], random.Random(kind), 0
    read(saved(tmp_path, "sample", text))
    words = [match.span() for match in re.finditer(r"[\w.\-]+|\S", text)]
    for trial in range(60 if read is _read_sinks or read is _read_recipe else 400):
        start, end = rng.choice(words)
        other = text[slice(*rng.choice(words))]
        mutant = (
            text[: rng.randrange(start + 1)]
            if trial % 4 == 0
            else text[:start] + rng.choice([*JUNK, other, other]) + text[end:]
        )
        try:
            read(saved(tmp_path, "sample", mutant))
        except InputError as error:
            refused += 1
            assert "sample" in str(error), mutant
    assert refused > 10


@pytest.mark.parametrize(("kind", "ending"), [("def", "END DESIGN"), ("lib", "}"), ("tsay", "Capacitive")])
def test_no_cut_goes_unnoticed(tmp_path, kind, ending):
    read, text = READERS[kind]
    for cut in random.Random(0).sample(range(text.rindex(ending)), 40):
        with pytest.raises(InputError, match="sample"):
            read(saved(tmp_path, "sample", text[:cut] if kind != "tsay" else text[: max(cut, 12)]))


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("lef", LIB, r":\d+: .*it looks like Liberty"),
        ("lef", plain_block(2).text(), r":\d+: .*it looks like DEF"),
        ("def", LEF, r":\d+: .*it looks like LEF"),
        ("lib", LEF, r":1: .*it looks like LEF"),
        ("def", " \n", r":1: the file is empty"),
        ("def", gzip.compress(UNTIDY.encode(), mtime=0)[:-30], "gzip data is damaged or cut off"),
        ("lef", LEF[:-200], r":\d+: MACRO RAM has no 'END RAM': is the file cut off"),
        ("lib", NANO.replace('"0.3, 0.4"', '"0.3, nan"'), r":10: in cell b, 'nan' is not a finite number"),
        ("lib", NANO.replace('"0.3, 0.4"', '"0.3"'), r":10: in cell b, cell_rise has 3 values"),
        (
            "lib",
            NANO.replace("pg_pin", "g () {" * 60 + "}" * 60 + "pg_pin"),
            r":6: groups are nested more than 40",
        ),
        (
            "def",
            UNTIDY.replace("( wire D )", "( wire CK )"),
            r":12: net d\[0\] lists wire/CK, which is also on net clk",
        ),
        ("def", UNTIDY.replace("( wire D )", "wire D"), r":12: cannot read this net's list of pins"),
        ("def", UNTIDY.replace("( wire D )", "( ghost D )"), r":12: .*no such component"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_wrong_files_are_named_with_line_and_cause(tmp_path, kind, text, message):
    with pytest.raises(InputError, match=message):
        READERS[kind][0](saved(tmp_path, "sample", text))


def test_a_gzip_bomb_is_refused(tmp_path):
    member = gzip.compress(b"a" * (16 << 20))
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read_text(saved(tmp_path, "bomb.gz", member * 12))


def test_a_stored_tree_of_version_1_opens_whole(request):
    nodes = read_tree_json(request.config.rootpath / "tests" / "samples" / "tree_v1.json")["nodes"]
    assert sorted(node["sink"] for node in nodes if node["sink"]) == ["a", "b", "c"]
    assert all(
        {"id", "parent", "x", "y", "length", "sink", "kind", "cell", "path"} <= node.keys() for node in nodes
    )
    assert any(node["cell"] for node in nodes) and nodes[0]["parent"] is None
