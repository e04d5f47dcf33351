"""`clockwright analyze` and `diff`, against OpenSTA and closed forms."""

import json
import re
import shutil
from pathlib import Path

import pytest
from blocks import build, opensta, plain_block
from typer.testing import CliRunner

import clockwright
from clockwright.designs.builder import Block
from clockwright.flow import InputError
from clockwright.flow.cli.app import make_app
from clockwright.flow.formats import read_technology
from clockwright.plugins.reporting.plot import read_scene
from support import cases, need_tool

CLOCK = ("--set", "clocks=[{source: clk, period: 2ns}]")
AS_STA = "--set", "delay_model=liberty_2019"
QUICK = ("--set", "remove=[report]")
SDC = "create_clock -name clk -period 2000 [get_ports clk]\n"


def invoke(*words):
    return CliRunner().invoke(make_app(), list(map(str, words)), catch_exceptions=False)


def analyze(out, *words):
    assert invoke("analyze", "--out", out, *words).exit_code in (0, 1)
    return json.loads((out / "metrics.json").read_text())


def of_stage(metrics, id_):
    return next(stage["metrics"] for stage in metrics["stages"] if stage["id"] == id_)


def finished(name):
    need_tool("tclsh")
    folder = (root := cases()) / "finished" / name
    case = json.loads((folder / "case.json").read_text())
    words = [word for key in ("lef", "lib") for path in case[key] for word in (f"--{key}", root / path)]
    words += ["--tech", case["tech"], "--def", root / case["def"], "--sdc", folder / "clocks.sdc"]
    return words, folder / "design.spef.gz", case.get("opensta")


@pytest.mark.parametrize("name", ["ng45_gcd", "sky_gcd", "asap7_uart", "sky_riscv32i"])
def test_a_finished_layout_is_timed_as_opensta_times_it(tmp_path, name):
    words, spef, wanted = finished(name)
    words += AS_STA
    found, drawn = analyze(tmp_path, *words, *QUICK, "--spef", spef), analyze(tmp_path, *words, *QUICK)
    assert (found["wires_from"], drawn["wires_from"]) == ("spef", "def")
    assert found["sinks"] == drawn["sinks"] == wanted["sinks"]
    # These figures are of OpenSTA of 2019, which takes the low end of a pin's capacitance range.
    alike = of_stage(found, "findings").get("light_pins", found)
    assert alike["latency_ps"] == pytest.approx(wanted["latency_ps"], rel=0.005)
    assert alike["skew_ps"] == pytest.approx(wanted["skew_ps"], rel=0.03)
    assert found["skew_ps"] == pytest.approx(wanted["skew_ps"], rel=0.1, abs=2)
    assert drawn["latency_ps"] == pytest.approx(wanted["latency_ps"], rel=0.15)


def test_a_clock_with_no_tree_is_said_to_have_none(tmp_path):
    result = build(tmp_path, plain_block(60), recipe="analyze", skip=[])
    assert "the clock has no tree yet" in (result.out / "report.html").read_text("utf-8")


def test_a_large_gated_layout_gets_a_report(tmp_path):
    found = analyze(tmp_path, *finished("asap7_ibex")[0])
    assert found["gates"] and not found["unreached_pins"] and not of_stage(found, "wires")["nets_estimated"]
    assert "Where the skew arises" in (tmp_path / "report.html").read_text("utf-8")
    scene = read_scene(tmp_path)
    assert {"M2", "M3"} <= {scene.layers[int(style[0])] for style in scene.styles if style[0] >= 0}


def test_the_spef_of_the_same_circuit_in_another_technology_is_refused(tmp_path):
    with pytest.raises(InputError, match="another design") as caught:
        analyze(tmp_path / "out", *finished("ng45_gcd")[0], "--spef", finished("sky_gcd")[1])
    assert caught.value.line and not (tmp_path / "out").exists()


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    block = plain_block(60)
    block.cell("<b>&x", "DFF_X1", 79, 53, CK="clk")
    return build(
        tmp_path_factory.mktemp("built"),
        block,
        settings={"wires": "estimated", "clocks": [{"source": "clk", "period": "2ns"}]},
    )


def ours(built):
    return "--tech", "demo", "--def", built.out / "design.def"


def test_our_own_spef_and_the_findings_agree_with_opensta(built, tmp_path):
    found = analyze(tmp_path / "a", *ours(built), *CLOCK, *AS_STA, "--spef", built.out / "clock.spef")
    copy = Path(shutil.copytree(built.out, tmp_path / "sta"))
    times, slews, _ = opensta(copy, read_technology("demo").lib, "top", SDC, "clk", "CK")
    assert found["sinks"] == len(times) == 61 and list(found["outputs"]) == ["report.html"]
    assert found["latency_ps"] == pytest.approx(max(times.values()), rel=0.005)
    assert found["slew_ps"] >= 0.99 * max(slews.values())
    assert found["power_mw"] == pytest.approx(found["energy_fj"] * 1e-15 * 500e6 * 1e3, abs=1e-6)
    told = of_stage(found, "findings")["findings"]["Where the skew arises"]
    late, skew, early = re.search(r"reaches (\S+) (\S+) ps after (\S+)\. ", told).groups()
    assert float(skew) == pytest.approx(max(times.values()) - min(times.values()), abs=0.15)
    assert float(skew) == pytest.approx(times[late] - times[early], abs=0.15)
    assert "<b>&x" not in (tmp_path / "a/report.html").read_text("utf-8")


def test_a_def_without_wires_or_constraints_gets_the_estimate_of_its_run(built, tmp_path):
    found = analyze(tmp_path, *ours(built), *QUICK)
    assert (found["wires_from"], found["power_mw"], found["warnings"]) == ("estimate", None, [])
    assert found["clock_cells"] == built.metrics["cells"]
    for key in ("sinks", "buffers", "latency_ps", "energy_fj"):
        assert found[key] == pytest.approx(built.metrics[key], rel=0.01)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["metrics.json"]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[: len(text) // 2], "cut off"),
        (lambda text: text[: text.rindex("*D_NET")], "lacks 1 of the clock nets"),
        (lambda text: text[: text.index("*D_NET")] + "*D_NET n 1\n*END\n", "none of the clock nets"),
        (lambda text: re.sub(r"\n.*\n\*END\n$", "\n*END\n", text), "is open"),
        (lambda text: text.replace(":CK", ":CLK"), "another design"),
        (lambda text: text.replace(":A I", ":A I *D INV_X99"), "as a INV_X99"),
    ],
)
def test_a_bad_spef_is_refused_and_the_earlier_result_stays(built, tmp_path, damage, cause):
    (spef := tmp_path / "bad.spef").write_text(damage((built.out / "clock.spef").read_text()))
    before = analyze(out := tmp_path / "out", *ours(built), *CLOCK, *QUICK)
    with pytest.raises(InputError, match=cause) as caught:
        analyze(out, *ours(built), *CLOCK, "--spef", spef)
    assert caught.value.file == spef and json.loads((out / "metrics.json").read_text()) == before


def test_nothing_of_a_run_or_of_the_user_is_overwritten(built, tmp_path):
    with pytest.raises(InputError, match="would be lost"):
        analyze(built.out, *ours(built), *CLOCK, "--force")
    for name, words in (
        ("report.html", ("analyze", *ours(built))),
        ("diff.html", ("diff", built.out, built.out)),
    ):
        (tmp_path / name).write_text("mine")
        with pytest.raises(InputError, match="did not write it"):
            invoke(*words, "--out", tmp_path)
        assert (tmp_path / name).read_text() == "mine"


def test_a_recipe_that_builds_refuses_a_spef(built, tmp_path):
    with pytest.raises(InputError, match="no use for a SPEF"):
        clockwright.run("tiny", tmp_path, settings={"inputs.spef": str(built.out / "clock.spef")})


def wired(tmp_path, wires):
    """A port at (0, 20) on m3, and two flip-flops whose clock pins are `a` and `b` in the wires' text."""
    block = Block("top", 120, 40)
    block.port("clk", 0, 20)
    block.cell("a", "DFF_X1", 50, 30, CK="clk")
    block.cell("b", "DFF_X1", 100, 30, CK="clk")
    (path := tmp_path / "in.def").write_text(text := block.text())
    settings = {"clocks": [{"source": "clk"}], "delay_model": "elmore", "remove": ["report"]}

    def run():
        return clockwright.run("analyze", tmp_path / "out", tech="demo", def_=path, settings=settings)

    tree = run().design.trees[0]
    a, b = ({"x": round(tree.x[k] * 1000), "y": round(tree.y[k] * 1000)} for k in (1, 2))
    path.write_text(re.sub(r"(?<=\( b CK \)) \+ USE \w+", " + ROUTED " + wires.format(a=a, b=b), text))
    return run, tree, settings


TRUNK = "m3 ( 0 20000 ) ( {b[x]} * ) via2 ( * {b[y]} ) via1"
TAP = " NEW m3 ( {a[x]} 20000 ) via2 ( * {a[y]} ) via1"


@pytest.mark.parametrize(
    "wires",
    [TRUNK + TAP, TRUNK + TAP + TAP, TRUNK + TAP.replace("20000", "20020")],
    ids=["tee", "drawn twice", "off the centre line"],
)
def test_def_wires_have_the_elmore_delay_of_their_layers_and_vias(tmp_path, wires):
    run, tree, _ = wired(tmp_path, wires)
    found, (_, near, far), rise, pin = run().metrics, tree.x, tree.y[1] - 20, tree.cap[1]
    tap = 0.15 * rise + pin  # on m2; the trunk is on m3, and each via has 4 Ω
    shared = 0.9 * near * (0.14 * near / 2 + 0.14 * (far - near) + 2 * tap)
    onwards = 0.9 * (far - near) * (0.14 * (far - near) / 2 + tap)
    up = 4 * tap + 1.8 * rise * (0.15 * rise / 2 + pin) + 4 * pin
    assert found["wire_um"] == pytest.approx(far + 2 * rise, rel=1e-3)
    assert found["latency_ps"] == pytest.approx((shared + onwards + up) / 1000, rel=3e-3)
    assert found["skew_ps"] == pytest.approx(onwards / 1000, rel=3e-3)


def test_a_loop_of_def_wire_lessens_the_skew(tmp_path):
    plain = wired(tmp_path, TRUNK + TAP)[0]().metrics
    run, tree, _ = wired(tmp_path, TRUNK + TAP + " NEW m2 ( {a[x]} {a[y]} ) ( {b[x]} * )")
    looped = run().metrics
    assert looped["wire_um"] == pytest.approx(plain["wire_um"] + tree.x[2] - tree.x[1], rel=1e-3)
    # The link's own capacitance loads both ends alike; with the link open, this would be the skew.
    unlinked = plain["skew_ps"] + 0.9 * (tree.x[2] - tree.x[1]) ** 2 * 0.15 / 2 / 1000
    link, rest = (
        1.8 * (tree.x[2] - tree.x[1]),
        0.9 * (tree.x[2] - tree.x[1]) + 2 * (4 + 1.8 * (tree.y[1] - 20)),
    )
    assert looped["skew_ps"] == pytest.approx(unlinked * link / (link + rest), rel=0.01)


@pytest.mark.parametrize("wires", [TRUNK, TRUNK + TAP.replace("20000", "21000"), TRUNK + TAP[:-5]])
def test_an_open_clock_wire_is_named_with_its_line(tmp_path, wires):
    run, _, settings = wired(tmp_path, wires)
    with pytest.raises(InputError, match="clock net clk is open: no wire joins clk to a/CK") as caught:
        run()
    assert "( a CK )" in caught.value.file.read_text().splitlines()[caught.value.line - 1]
    settings["options.wires.open_nets"] = "estimate"
    assert "1 clock nets are estimated" in run().metrics["warnings"][0]


@pytest.mark.parametrize("how", ["-name slow -divide_by 4", "-edges {1 5 9} -master_clock clk"])
def test_a_divided_clock_costs_power_at_its_own_frequency(tmp_path, how):
    need_tool("tclsh")
    block = plain_block(5)
    block.cell("div", "DFF_X1", 40, 20, CK="clk", Q="slow")
    block.register("s", 9, "slow")
    (tmp_path / "in.def").write_text(block.text())
    (tmp_path / "in.sdc").write_text(f"{SDC}create_generated_clock {how} -source clk [get_pins div/Q]\n")
    result = clockwright.run(
        "analyze",
        tmp_path / "out",
        tech="demo",
        def_=tmp_path / "in.def",
        sdc=tmp_path / "in.sdc",
        skip="report",
    )
    view = max(result.timing.views, key=lambda view: view.energy_fj)
    fast = view.trees[0].load[0] * result.design.library.cells["DFF_X1"].volts ** 2  # a port has no inside
    powers = fast / 2000, (view.energy_fj - fast) / 8000
    assert [clock["power_mw"] for clock in result.metrics["clocks"].values()] == pytest.approx(
        powers, abs=2e-6
    )
    assert result.metrics["power_mw"] == pytest.approx(sum(powers), abs=2e-6)


def test_diff_sets_two_results_side_by_side(built, tmp_path):
    other = built.metrics | {
        "design": "<script>",
        "skew_ps": built.metrics["skew_ps"] + 2.5,
        "wires_from": "spef",
    }
    (path := tmp_path / "other.json").write_text(json.dumps(other))
    for _ in range(2):  # its own page may be replaced
        text = invoke("diff", built.out, path, "--out", tmp_path / "d").stdout
    assert re.search(rf"Skew \(ps\) +{built.metrics['skew_ps']:.2f} +{other['skew_ps']:.2f} +\+2\.50", text)
    assert "The design differs" in text and "B from a SPEF" in text
    page = (tmp_path / "d/diff.html").read_text("utf-8")
    assert "<td>+2.50</td>" in page and "&lt;script&gt;" in page and "<script>" not in page


def test_diff_reads_an_earlier_release_and_refuses_what_is_no_result(built, tmp_path):
    assert (
        "Power (mW)"
        in invoke("diff", Path(__file__).parents[2] / "samples/release-0.2.0/result", built.out).stdout
    )
    with pytest.raises(InputError, match="no result here"):
        invoke("diff", tmp_path, built.out)
    for text, cause in (("{", "not valid JSON"), ("[]", "no metrics.json of ours"), ("{}", "design")):
        (tmp_path / "metrics.json").write_text(text)
        with pytest.raises(InputError, match=cause):
            invoke("diff", built.out, tmp_path)


def test_no_stage_may_change_a_tree_whose_parasitics_were_read(built, tmp_path):
    keys = {"clocks": [{"source": "clk"}], "insert": [{"use": "trunk_shields", "after": "wires"}]}
    with pytest.raises(InputError, match="let no stage change it"):
        clockwright.run("analyze", tmp_path, tech="demo", def_=built.out / "design.def", settings=keys)
