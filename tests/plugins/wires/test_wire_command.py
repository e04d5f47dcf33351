"""`clockwright wire` as a user calls it."""

import json
import subprocess
import sys

import pytest
from pytest import approx
from typer.testing import CliRunner

from clockwright.flow import InputError
from clockwright.flow.formats import read_liberty, read_technology
from clockwright.plugins.wires import Buffer
from clockwright.plugins.wires.cli.app import make_app
from support import cases, command

GAIONI = (
    "repeaters --line-r 220ohm --line-c 6pF --load 400fF --buffer-r 35ohm --buffer-c 67fF --buffer-delay 25ps "
    "--frequency 40MHz --vdd 0.8V --taper 3"
)
SIZE = "size --sheet-r 0.05ohm --area-c 0.05fF/um2 --fringe-c 0.05fF/um --length 5mm --driver-r 100ohm --load 20fF"
DEMO = "--tech demo --length 3mm --load 20fF"


def printed(line, *more):
    done = CliRunner().invoke(make_app(), [*line.split(), *map(str, more)], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


def ask(line, *more):
    return json.loads(printed(line, *more, "--json"))


def test_gaioni_s_line_under_its_budget():
    answer = json.loads(command("wire", *GAIONI.split(), "--max-power", "230uW", "--json").stdout)
    keys = ("size", "count", "delay_ps", "power_uw")
    assert [answer[key] for key in keys] == approx([2.2986, 4.1953, 424.35, 230], rel=3e-5)
    assert [answer["integer"][key] for key in keys] == approx([2, 4, 437.86, 218.7264])
    assert answer["without_budget"]["delay_ps"] == approx(400.96, abs=0.005)
    assert answer["front"][1]["slope_ps_per_uw"] == approx((667.43 - 1014.085) / 6.8608)


def test_the_headline_is_a_cell_that_the_library_has():
    answer = ask(f"repeaters {DEMO}")
    assert (
        answer["size"] == 1 and answer["count"] == int(answer["count"]) and answer["cell"].startswith("BUF_X")
    )
    assert answer["delay_ps"] == answer["integer"]["delay_ps"] >= answer["any_size"]["delay_ps"]


def test_too_small_a_budget_is_exit_2_with_the_least_power():
    done = command("wire", *GAIONI.split(), "--max-power", "170uW")
    assert (done.returncode, done.stdout) == (2, "")
    assert "170.701 uW" in done.stderr


def test_starting_the_command_line_imports_nothing_heavy():
    code = (
        "import sys; from clockwright.plugins import sizing, signals, variation\n"
        "from clockwright.plugins.wires import hooks\n"
        "hooks.clockwright_commands(); print('numpy' in sys.modules)\n"
        "for plugin in (sizing, signals, variation): plugin.clockwright_stages()\n"
        "print({'scipy.optimize', 'scipy.sparse', 'scipy.spatial', 'cvxpy', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["False", "set()"]


def test_spacing_under_crosstalk():
    line = "repeaters --r 0.1ohm/um --c 0.2fF/um --coupling-c 0.06fF/um --length 10mm"
    line += " --buffer-r 1kohm --buffer-c 5fF --size 1"
    assert ask(line)["integer"]["repeaters"] == 13
    assert ask(line, "--crosstalk", "worst")["spacing_um"] == approx(559.017)
    assert ask(line, "--beta", 3, "--buffer-sigma", "5ps")["integer"]["repeaters"] < 13


def test_a_library_s_cells_are_ranked_within_the_budget():
    free = ask(f"repeaters {DEMO} --frequency 1GHz")
    tight = ask(f"repeaters {DEMO} --frequency 1GHz --max-power {0.95 * free['integer']['power_uw']}uW")
    assert {row["cell"] for row in free["cells"]} == {f"BUF_X{size}" for size in (1, 2, 4, 8, 16)}
    assert (
        free["integer"]["delay_ps"]
        == min(row["delay_ps"] for row in free["cells"])
        < tight["integer"]["delay_ps"]
    )
    assert max(row["power_uw"] for row in tight["cells"]) <= 0.95 * free["integer"]["power_uw"]


def test_a_cell_s_straight_line_follows_its_tables():
    cell = read_liberty(read_technology("demo").lib, "default").cells["BUF_X4"]
    buffer, slew = Buffer.from_cell(cell), 10.0
    load = 8 * buffer.c
    for _ in range(5):
        slew = sum(arc.slew.at(slew, load) for arc in cell.arcs) / 2
    assert buffer.delay + buffer.r * load / 1000 == approx(
        sum(arc.delay.at(slew, load) for arc in cell.arcs) / 2, rel=0.05
    )


def test_size():
    answer = ask(SIZE, "--max-area", "0.003mm2")
    assert (answer["uniform"]["width_um"], answer["energy_delay"]["width_um"]) == approx(
        (1.2042, 0.5848), abs=5e-5
    )
    assert (answer["taper"]["delay_ps"], answer["limited_taper"]["area_um2"]) == approx(
        (104.666, 3000), abs=1e-3
    )
    shields = ask(f"size {DEMO} --cell BUF_X8 --corridor 0.6um")["shields"]
    assert shields["width_um"] + shields["gap_um"] == approx(0.6)
    assert shields["delay_ps"] < shields["unshielded_delay_ps"]


def test_rc(tmp_path):
    answer = ask(f"rc {DEMO} --layer m2 --width 0.2um --spacing 0.2um --rise 50ps")
    assert (answer["r_ohm_per_um"], answer["c_ff_per_um"], answer["regime"]) == (
        approx(0.9),
        approx(0.15),
        "distributed",
    )
    assert answer["noise_share"] == approx(0.0375 * 3000 / 470)
    assert answer["electromigration"]["status"] == "unknown"
    narrow = ask("rc --resistivity 1.7uohm*cm --width 20nm --thickness 40nm --mean-free-path 39nm")
    assert (narrow["r_ohm_per_um"], narrow["size_effect"]) == approx((0.017 * 2.95 / 8e-4, 2.95))
    fast = ask("rc --r 0.6ohm/mm --inductance 0.4nH/mm --frequency 5GHz")
    assert (fast["inductive_ratio"], fast["regime"]) == (approx(20.94, abs=0.005), "inductive")
    fields = ask("rc --radius 50nm --spacing 100nm --height 200nm")["cylinders"]
    assert list(fields.values()) == approx([0.082374, 0.105148], abs=5e-7)
    (tmp_path / "c.txt").write_text("# two wires\n5, -2\n-0.002pF, 6\n")
    assert [row["c_ff"] for row in ask("rc --maxwell", tmp_path / "c.txt")["capacitors"]] == approx([3, 4, 2])
    (tmp_path / "c.txt").write_text("5 -2\n\n-2 six\n")
    with pytest.raises(InputError, match=r"c.txt:3: "):
        ask("rc --maxwell", tmp_path / "c.txt")


def test_the_electromigration_floor_is_where_the_limit_is_just_met():
    line = "rc --tech sky130hd --layer met1 --length 300um --load 200fF --rise 100ps --frequency 1GHz --vdd 1.8V --lef"
    lef = cases() / "pdk/sky130hd/tech.lef"
    found = ask(line, lef)["electromigration"]
    statuses = [
        ask(line, lef, "--width", f"{found['min_width_um'] * k}um")["electromigration"]["status"]
        for k in (0.999, 1.001)
    ]
    assert (found["status"], statuses) == ("exceeded", ["exceeded", "met"])


@pytest.mark.parametrize("pdk", ["sky130hd", "nangate45", "gf180", "ihp-sg13g2", "asap7"])
def test_advice_on_real_technologies(pdk):
    folder = cases() / "pdk" / pdk
    lib = next(
        path
        for path in sorted(folder.glob("*.lib.gz"), reverse=True)
        if pdk != "asap7" or "INVBUF" in path.name
    )
    answer = ask(f"advise --tech {pdk} --length 30mm --load 10fF --lef", folder / "tech.lef", "--lib", lib)
    best = answer["cures"][0]
    assert (best["cure"], best["delay_rank"]) == ("repeaters", 1)
    assert best["delay_ps"] < answer["as_is"]["delay_ps"] / 2
    assert best["energy_fj"] > answer["as_is"]["energy_fj"]


def test_advice_warns_of_inductance_only_on_a_fat_wire():
    line = "advise --c 0.2fF/um --length 2mm --buffer-r 20ohm --buffer-c 50fF --rise 20ps --r"
    assert "inductance makes" in ask(line, "5ohm/mm")["warnings"][0]
    assert ask(line, "2ohm/um")["warnings"] == []


@pytest.mark.parametrize("line", [f"rc {DEMO}", f"{GAIONI} --max-power 230uW", SIZE, f"advise {DEMO}"])
def test_tables_and_pictures_are_the_same_every_time(line, tmp_path):
    tables = [printed(line, "--plot", tmp_path / name) for name in ("a.svg", "b.svg")]
    assert tables[0] == tables[1]
    assert " ps\n" in tables[0]
    assert (tmp_path / "a.svg").read_text() == (tmp_path / "b.svg").read_text()
    assert (tmp_path / "a.svg").read_text().count("<path") > 10


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"{GAIONI} --length 5", "--length: '5' needs a unit"),
        (f"{GAIONI} --length 5ps", "does not convert"),
        (f"{GAIONI} --length -5um", "above zero"),
        (f"{GAIONI} --size nan", "out of range"),
        (f"{GAIONI} --r 1ohm/um", "not both"),
        (f"{GAIONI} --beta 2", "--buffer-sigma"),
        (f"{GAIONI} --crosstalk wurst", "did you mean 'worst'"),
        (f"{GAIONI} --crosstalk best --coupling-share 1", "under crosstalk"),
        (f"{GAIONI} --stages 99", "1 to 16"),
        (f"{GAIONI} --plot picture.doc", "must end in"),
        (f"{GAIONI} --spice no/such/folder/a.sp", "cannot write"),
        ("repeaters --line-r 1ohm --line-c 1pF", "describe the buffer"),
        (f"repeaters {DEMO} --max-power 1mW", "needs --frequency"),
        (f"repeaters {DEMO} --cell BUF_X3", "did you mean"),
        (f"repeaters {DEMO} --layer m9", "no layer 'm9'"),
        (f"size {DEMO} --max-area 1um2", "narrowest wire"),
        (f"size {DEMO} --corridor 0.2um", "no room"),
        ("size --tech sky130hd --length 1mm --driver-r 1ohm", "--min-width"),
        ("rc --radius 1um --height 1um", "exceed the radius"),
    ],
)
def test_bad_input(line, cause):
    with pytest.raises(InputError, match=cause):
        printed(line)
