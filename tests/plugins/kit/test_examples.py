import json
import runpy
import shutil
from pathlib import Path

import pytest

import clockwright
from clockwright.flow import FlowError, InputError
from clockwright.testing import check_stage

EXAMPLES = Path(__file__).parents[3] / "examples"


def run(name, out, **keys):
    return clockwright.run(EXAMPLES / name / "recipe.yaml", out, **{"skip": ["report"]} | keys)


def test_the_stage_gives_the_source_net_a_wide_rule(tmp_path):
    run("wide_source_stage", tmp_path)
    text = (tmp_path / "design.def").read_text()
    rule = text.partition("- clk (")[2].partition(";")[0].partition("NONDEFAULTRULE")[2].strip()
    assert "LAYER m3 WIDTH 420" in text.partition(f"- {rule}\n")[2].partition(";")[0]


def test_the_reader_is_found_by_content_and_names_a_bad_line(tmp_path):
    run("json_reader", tmp_path / "out")
    nodes = json.loads((tmp_path / "out/tree.json").read_text())["nodes"]
    assert {node["sink"]: node["x"] for node in nodes if node["sink"]} == {
        "north": 50,
        "east": 95,
        "south": 45,
        "west": 0,
    }
    (tmp_path / "bad.json").write_text('{"sinks":\n oops}')
    with pytest.raises(InputError, match=r"bad\.json:2: not valid JSON"):
        run("json_reader", tmp_path / "out", sinks=tmp_path / "bad.json")


def test_the_delay_model_sets_the_figures(tmp_path):
    skip = ["balancing", "report"]
    plain = clockwright.run("tiny", tmp_path / "plain", skip=skip).metrics
    derated = run("derated_delay_model", tmp_path / "derated", skip=skip).metrics
    assert derated["latency_ps"] == pytest.approx(1.1 * plain["latency_ps"])


def test_the_section_is_in_the_report(tmp_path):
    metrics = run("late_sinks_section", tmp_path, skip=[]).metrics
    section = (tmp_path / "report.html").read_text().partition("The five latest sinks")[2]
    assert section.partition("</li>")[0].endswith(f"/CK: {metrics['latency_ps']:.2f} ps")


@pytest.mark.parametrize(
    ("name", "line", "during"),
    [
        ("json_reader", "    return SinkSet(", "while reading the inputs"),
        ("derated_delay_model", "    return Timing(", r"stage 'buffering' \(van_ginneken"),
        ("late_sinks_section", "    names = sorted(", "stage 'report'"),
    ],
)
def test_an_offer_that_raises_inside_a_library_is_named(tmp_path, name, line, during):
    plugin = shutil.copytree(EXAMPLES / name, tmp_path / name) / "plugin.py"
    before, _, after = plugin.read_text().partition(line)
    plugin.write_text(f"{before}    __import__('statistics').mean([])\n{line}{after}")
    number = before.count("\n") + 1
    with pytest.raises(FlowError, match=rf"{during}.* failed at .*plugin\.py:{number}: StatisticsError"):
        clockwright.run(plugin.with_name("recipe.yaml"), tmp_path / "out")


def test_the_balancer_closes_skew_and_keeps_its_contract(tmp_path):
    result = run("greedy_balancer", tmp_path)
    before, after = (
        stage["after"] for stage in result.metrics["stages"] if stage["id"] in ("legalization", "balancing")
    )
    assert result.limits_met and after["skew_ps"] < 0.7 * before["skew_ps"]
    check_stage(runpy.run_path(str(EXAMPLES / "greedy_balancer/plugin.py"))["GreedyBalancer"], {"passes": 2})
