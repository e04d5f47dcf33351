"""The sizing stages in a flow."""

import re
import sys

import numpy as np
import pytest
from pytest import approx
from spice_support import EXAMPLE

import clockwright
from clockwright.flow import InputError
from clockwright.flow.formats import read_technology
from clockwright.plugins.sizing import geometric

both = pytest.mark.parametrize("stage", ["sensitivity_sizing", "geometric_sizing"])


def sized(result):
    return next(stage for stage in result.metrics["stages"] if stage["id"] == "sizing")


def bare(tmp_path, stage, settings=None, **options):
    rng = np.random.default_rng(0)
    (tmp_path / "sinks.csv").write_text(
        "".join(f"s{k},{x:.1f},{y:.1f},5\n" for k, (x, y) in enumerate(rng.uniform(0, 2000, (40, 2))))
    )
    keys = {"insert": [{"use": stage, "before": "write", "options": options}]} | (settings or {})
    keys = {"stages": ["bipartition", "dme", "files", "read_back"]} | keys
    return clockwright.run("dme", tmp_path / "out", tech="demo", sinks=tmp_path / "sinks.csv", settings=keys)


@both
def test_a_technology_s_wire_types_are_the_only_widths(tmp_path, stage):
    settings = {"stages": ["bipartition", "dme", stage, "files", "read_back"]}
    result = clockwright.run("dme", tmp_path, sinks=EXAMPLE / "contest.txt", settings=settings)
    tree, figures = result.design.trees[0], sized(result)["metrics"]
    narrow = np.isclose(tree.width, 1 / 3)
    assert narrow.any() and (tree.width[~narrow] == 1).all()
    assert result.metrics["capacitance_ff"] == approx(tree.length @ np.where(narrow, 0.16, 0.2) + 300)
    assert result.metrics["latency_ps"] == approx(figures["model_legal_ps"])
    assert result.metrics["latency_ps"] < figures["before"]["latency_ps"]


@both
def test_planned_wires_get_a_width_each_and_the_timer_agrees(tmp_path, stage):
    result = bare(tmp_path, stage, widths=[1, 2, 3], max_area=1.3)
    figures, tree = sized(result)["metrics"], result.design.trees[0]
    assert result.metrics["latency_ps"] < 0.6 * figures["before"]["latency_ps"]
    assert result.metrics["latency_ps"] == approx(figures["model_legal_ps"])
    assert figures.get("model_continuous_ps", 0) <= figures["model_legal_ps"]
    assert set(tree.width) == {1, 2, 3}
    assert tree.length @ (tree.width + 1) / 2 <= 1.3 * tree.length.sum()
    assert figures["electromigration"] == "unknown"


@both
def test_spacing_alone(tmp_path, stage):
    result = bare(tmp_path, stage, widths=[1], spacings=[1, 2], max_area=2)
    assert [(rule["width"], rule["spacing"]) for rule in sized(result)["metrics"]["rules"]] == [(1, 2)]
    assert result.metrics["latency_ps"] == approx(sized(result)["metrics"]["model_legal_ps"])


def test_it_does_not_break_a_limit_that_was_met(tmp_path):
    assert bare(tmp_path, "sensitivity_sizing").metrics["skew_ps"] > 0.01
    result = bare(tmp_path, "sensitivity_sizing", {"limits.skew": "0.01ps"})
    assert result.metrics["skew_ps"] <= 0.011


@both
@pytest.mark.parametrize(("wires", "share"), [("estimated", 0.97), ("guided", 1)])
def test_a_router_gets_one_rule_a_net(tmp_path, stage, wires, share):
    """A port that drives four cells has long wires. Guided ones climb to thick layers, where width has less to gain."""
    keys = {"insert": [{"use": stage, "before": "write"}], "wires": wires, "limits.source_fanout": 4}
    result = clockwright.run("macros", tmp_path, settings=keys, skip=["balancing", "shielding"])
    design, text = result.design, (tmp_path / "design.def").read_text()
    assert result.metrics["latency_ps"] < share * sized(result)["metrics"]["before"]["latency_ps"]
    assert all((tree.width == 1).all() for tree in design.trees)
    wide = [rule for tree in design.trees for rule in tree.rule if design.rules[rule].width > 1]
    assert len(re.findall(r"\+ NONDEFAULTRULE", text)) == len(wide) > 0


@pytest.mark.parametrize(("wires", "layer", "least"), [("estimated", "m4", 0.14), ("guided", "m2", 0.1)])
def test_electromigration_sets_a_floor_on_width(tmp_path, wires, layer, least):
    def run(limit):
        lef = read_technology("demo").lef[0].read_text()
        (tmp_path / "em.lef").write_text(
            lef.replace(f"END {layer}", f"  ACCURRENTDENSITY RMS {limit} ;\nEND {layer}")
        )
        keys = {"insert": [{"use": "sensitivity_sizing", "before": "write", "options": {"max_area": 1}}]}
        result = clockwright.run(
            "tiny",
            tmp_path / "out",
            lef=[tmp_path / "em.lef"],
            settings=keys | {"wires": wires},
            skip="balancing",
        )
        return (
            result,
            sized(result)["metrics"]["electromigration"],
            max(rule.width for rule in result.design.rules),
        )

    result, *relaxed = run(1000)
    timed, tree, cell = (
        result.timing.views[0].trees[0],
        result.design.trees[0],
        result.design.repeaters[0].cell,
    )
    leaf, swing = tree.buffers[timed.load[tree.buffers].argmax()], cell.thresholds.high - cell.thresholds.low
    edge = np.nanmin(timed.slew[tree.drivers() == leaf]) / swing
    milliamps = timed.load[leaf] * 1e-12 * cell.volts * np.sqrt(2 * 1e9 / (edge * 1e-12))
    assert relaxed == ["met", 1]
    assert run(1.05 * milliamps / least)[1:] == ("met", 1)
    _, status, width = run(0.4 * milliamps / least)
    assert status == "met" and width > 1
    result, *strained = run(0.01 * milliamps / least)
    assert strained == ["exceeded", 4] and any(
        "electromigration limit" in w for w in result.metrics["warnings"]
    )


def test_a_stalled_solver_falls_back_on_sensitivity(tmp_path, monkeypatch):
    monkeypatch.setitem(geometric._SOLVER_SETTINGS, "max_iter", 1)
    result = bare(tmp_path, "geometric_sizing")
    assert any("sensitivity alone" in warning for warning in result.metrics["warnings"])
    assert result.metrics["latency_ps"] == bare(tmp_path, "sensitivity_sizing").metrics["latency_ps"]


def test_without_cvxpy_it_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "cvxpy", None)
    with pytest.raises(InputError, match=r"pip install 'clockwright\[sizing\]'"):
        bare(tmp_path, "geometric_sizing")
