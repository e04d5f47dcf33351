"""Liberty, LEF and technology files as foundries and flows really write them."""

import re
import shutil

import pytest
import yaml
from blocks import DEMO, arrivals, build, limit_row, parse_def, plain_block, real_case, written

import clockwright
from clockwright.flow import InputError
from support import command, need_tool

LIB, LEF = DEMO.lib[0].read_text(), DEMO.lef[0].read_text()


def saved(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


def scaled(text, factor, groups="cell_rise|cell_fall|rise_transition|fall_transition"):
    def scale(table):
        return table[1] + re.sub(r"\d+\.?\d*", lambda n: f"{float(n[0]) * factor:.6g}", table[2])

    return re.sub(rf"((?:{groups}) \(\w+\) \{{[^}}]*?values )(\([^)]*\))", scale, text)


def quick(folder, design=None, **more):
    return build(folder, design or plain_block(12), skip=["report", "balancing"], **more)


def test_init_makes_corners_of_three_libraries(tmp_path):
    for name, factor, volts in (("fast", 0.7, "1.3"), ("slow", 1.8, "1.1"), ("typical", 1, "1.2")):
        text = scaled(LIB, factor).replace("nom_voltage : 1.2", f"nom_voltage : {volts}")
        saved(tmp_path, f"cells_{name}.lib", text)
    shutil.copy(DEMO.lef[0], tmp_path)
    saved(tmp_path, "chip.def", plain_block(12).text())
    assert command("init", cwd=tmp_path).returncode == 0
    (recipe,) = tmp_path.glob("*.yaml")
    assert list(yaml.safe_load(recipe.read_text())["corners"]) == ["typical", "slow", "fast"]
    settings = {"clocks": [{"source": "clk"}], "effort": "low"}
    metrics = clockwright.run(recipe, tmp_path / "out", settings=settings, skip=["report"]).metrics
    assert metrics["slew_ps"] == metrics["corners"]["slow"]["slew_ps"] > metrics["corners"]["fast"]["slew_ps"]


def test_one_cell_twice_in_a_corner_is_refused_unless_the_two_agree(tmp_path):
    assert quick(tmp_path, lib=[DEMO.lib[0], saved(tmp_path, "same.lib", LIB)]).limits_met
    with pytest.raises(InputError, match=r"slow\.lib.*BUF_X1.*corners"):
        quick(tmp_path, lib=[DEMO.lib[0], saved(tmp_path, "slow.lib", scaled(LIB, 2))])


def test_a_clock_pin_s_own_transition_limit_holds(tmp_path):
    lib = saved(tmp_path, "tight.lib", LIB.replace("clock : true;", "clock : true; max_transition : 14;"))
    result = build(tmp_path, plain_block(), settings={"limits.slew": "150ps"}, lib=[lib])
    row = limit_row(result, "slew")
    assert result.limits_met and row["limit"] == 14 and row["where"].endswith("/CK")


def test_a_quote_in_a_line_comment_is_read(tmp_path):
    lib = saved(tmp_path, "noted.lib", LIB.replace("  cell (BUF_X2)", '  // the 2" wafer\n  cell (BUF_X2)'))
    assert arrivals(quick(tmp_path / "a", lib=[lib])) == arrivals(quick(tmp_path / "b"))


def test_each_library_in_a_file_has_its_own_units(tmp_path):
    head, macro, _ = re.split(r"(  cell \(RAM\).*)\}\s*$", LIB, flags=re.S)
    second = 'library (ram) {\n time_unit : "1ns"; capacitive_load_unit (1, pf); nom_voltage : 1.2;\n'
    second += macro.replace("capacitance : 14", "capacitance : 0.014").replace('"60"', '"0.06"')
    block = plain_block(4, 160, 108)
    block.macro("ram", 60, 20, CK="clk")
    (tree,) = quick(tmp_path, block, lib=[saved(tmp_path, "two.lib", f"{head}}}\n{second}}}\n")]).design.trees
    assert tree.cap.max() == pytest.approx(14)


def test_the_supply_pin_s_voltage_serves_without_a_nominal_one(tmp_path):
    text = LIB.replace(
        "nom_voltage : 1.2;", "voltage_map (LOW, 0.6); voltage_map (CORE, 1.2); voltage_map (G, 0);"
    )
    supply = "pg_pin (VDD) { voltage_name : CORE; pg_type : primary_power; }"
    lib = saved(tmp_path, "mapped.lib", re.sub(r"(  cell \(\w+\) \{)", rf"\1 {supply}", text))
    assert quick(tmp_path / "a", lib=[lib]).metrics["energy_fj"] == quick(tmp_path / "b").metrics["energy_fj"]


def test_a_macro_s_pin_with_clocked_arcs_is_a_sink(tmp_path):
    arc = 'timing () { related_pin : "CK"; timing_type : setup_rising; rise_constraint (scalar) { values ("9"); } }'
    text = re.sub(r"capacitance : 14; clock : true;.*?\n    \}", "capacitance : 14; }", LIB, flags=re.S)
    text = text.replace("capacitance : 2; }", f"capacitance : 2; {arc} }}")
    block = plain_block(4, 160, 108)
    block.macro("ram", 60, 20, CK="clk")
    assert "ram/CK" in arrivals(quick(tmp_path, block, lib=[saved(tmp_path, "ram.lib", text)]))


def test_the_first_lef_to_define_a_macro_wins(tmp_path):
    macro = re.search(r"MACRO DFF_X1.*?END DFF_X1\n", LEF, re.S)[0].replace("SIZE 3.8", "SIZE 0.6")
    result = quick(tmp_path, lef=[DEMO.lef[0], saved(tmp_path, "later.lef", macro)])
    assert result.design.library.masters["DFF_X1"].width == 3.8
    assert any("DFF_X1" in line and "later.lef" in line for line in result.metrics["warnings"])


def test_a_seal_ring_over_the_die_takes_no_sites(tmp_path):
    ring = saved(tmp_path, "ring.lef", "MACRO RING\n CLASS COVER ;\n SIZE 80 BY 54 ;\nEND RING\n")
    block = plain_block(12)
    block.components.append("- ring RING + FIXED ( 0 0 ) N ;")
    assert quick(tmp_path, block, lef=[DEMO.lef[0], ring]).metrics["buffers"] > 0


@pytest.mark.parametrize(
    ("change", "cause"),
    [((r"ROW .*\n", ""), "no ROW.*floorplan"), ((r" (N|FS) DO", " E DO"), "rotated")],
)
def test_rows_that_cannot_take_a_buffer_are_refused_with_the_cause(tmp_path, change, cause):
    with pytest.raises(InputError, match=cause):
        quick(tmp_path, re.sub(*change, plain_block(12).text()))


def test_a_cell_goes_on_rows_of_its_own_site(tmp_path):
    site = saved(
        tmp_path, "site.lef", "SITE high_voltage\n CLASS CORE ;\n SIZE 0.2 BY 1.8 ;\nEND high_voltage\n"
    )
    block = plain_block(0)
    block.register("r", 40, "clk", (0, 0, 80, 3))
    block.register("s", 40, "clk", (0, 51, 80, 53))
    text = re.sub(r"ROW row([4-9]|1\d|2[0-5]) core", r"ROW row\1 high_voltage", block.text())
    cells = written(build(tmp_path, text, lef=[DEMO.lef[0], site], settings={"limits.fanout": 8}))[0]
    rows = {cells[name][2] // 1800 for name in cells.keys() - parse_def(text)[0].keys()}
    assert rows and rows.isdisjoint(range(4, 26))


def test_wire_figures_are_those_of_the_main_corner(tmp_path):
    need_tool("tclsh")
    lines = (
        f"set_wire_rc -corner {name} -resistance {r} -capacitance 0.2\n"
        for name, r in (("ss", 0.003), ("ff", 0.001))
    )
    corners = {"corners": {"ss": [str(DEMO.lib[0])], "ff": [str(DEMO.lib[0])]}}
    result = quick(
        tmp_path, tech=saved(tmp_path, "setRC.tcl", "".join(lines)), lef=DEMO.lef, settings=corners
    )
    assert result.design.technology.clock_wire.r == pytest.approx(3)


def test_a_built_in_technology_is_known_by_its_lef(tmp_path):
    need_tool("tclsh")
    case, more = real_case("sky_gcd"), {"settings": {"effort": "low"}, "skip": ["report", "balancing"]}
    named = clockwright.run("default", tmp_path / "a", **case, **more)
    found = clockwright.run("default", tmp_path / "b", **case | {"tech": None}, **more)
    assert arrivals(found) == arrivals(named)


def test_another_technology_says_where_its_wire_figures_came_from(tmp_path):
    result = quick(tmp_path, tech=None, lef=DEMO.lef, lib=DEMO.lib)
    assert any("wire RC is from the LEF: m3" in line for line in result.metrics["warnings"])


@pytest.mark.parametrize("gated", [False, True])
def test_registers_that_the_liberty_lacks_are_not_taken_for_no_registers(tmp_path, gated):
    block = plain_block(0)
    if gated:
        block.cell("gate", "ICG_X4", 5, 9, CK="clk", Y="gated")
    block.cell("ff", "DFF_X1", 20, 9, CK="gated" if gated else "clk")
    (tmp_path / "other.lib").write_text(DEMO.lib[0].read_text().replace("DFF_X1", "OTHER"))
    with pytest.raises(InputError, match=r"in\.def:\d+: the clock reaches ff/CK, but no Liberty file"):
        build(tmp_path, block, lib=[tmp_path / "other.lib"])
