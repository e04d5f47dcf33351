import math
from pathlib import Path

import numpy as np
import pytest
from blocks import build, plain_block

import clockwright
from clockwright.flow import InputError
from clockwright.flow.timing import typical_slew

EXAMPLES = Path(__file__).parents[3] / "examples"
AREA = {"plugins": [str(EXAMPLES / "area_term/plugin.py")]}
PROBE = """
from clockwright.flow import Stage, hookimpl

class Probe(Stage):
    name, kind = "probe", "analysis"
    def run(self, design, context):
        objective, slew = context.objective, context.timing().overall["slew_ps"]
        context.metrics |= {
            "verdict": objective.verdict(),
            "too_slow": objective.within(slew=slew / 2).verdict(),
            "too_skewed": objective.within(skew=0).verdict(),
            "prices": objective.prices()._asdict(),
            "slews": [objective.limits.slew, design.limits.slew, objective.menu.typical_slew],
        }

clockwright_stages = hookimpl(lambda: [Probe])
"""


def probed(folder, recipe="default", before="write", **settings):
    (folder / "probe.py").write_text(PROBE)
    keys = {
        "plugins": [str(folder / "probe.py"), *AREA["plugins"]],
        "insert": [{"use": "probe", "before": before}],
    }
    result = build(folder, plain_block(), settings=keys | settings, recipe=recipe)
    return result, next(stage["metrics"] for stage in result.metrics["stages"] if stage["use"] == "probe")


def test_the_cost_and_its_prices_are_the_closed_form_s(tmp_path):
    result, found = probed(
        tmp_path, weights={"skew": 0.35, "latency": 1, "energy": 1.2, "duty": 0.1, "area": 0.2}
    )
    skew, latency, energy, area = (
        result.metrics[k] for k in ("likely_skew_ps", "latency_ps", "energy_fj", "buffer_area_um2")
    )
    floored = skew + 0.015 * latency
    cost = 0.35 * math.log(floored) + math.log(latency) + 1.2 * math.log(energy) + 0.2 * math.log(area)
    cost += 0.1 * math.log(result.metrics["duty_ps"] + typical_slew(result.design) / 2)
    assert found["verdict"] == pytest.approx([0, 0, 0, cost], abs=1e-4) and result.metrics["terms"] == {
        "area": area
    }
    prices = [found["prices"][key] for key in ("skew", "latency", "energy")]
    assert prices == pytest.approx(
        [0.35 / floored, 1 / latency + 0.35 * 0.015 / floored, 1.2 / energy], rel=1e-3
    )
    sizes = np.array([each.master.width * each.master.height for each in result.design.repeaters])
    assert found["prices"]["cells"] == pytest.approx(0.2 * sizes / area, rel=1e-3)


def test_limits_come_before_prices(tmp_path):
    _, found = probed(tmp_path)
    assert found["verdict"] < found["too_skewed"] < found["too_slow"]


def test_no_weight_outbids_the_slew_limit(tmp_path):
    settings = {"effort": "low", "weights.skew": 50}
    assert clockwright.run("macros", tmp_path, settings=settings, skip=["balancing", "report"]).limits_met


def test_a_router_s_reserve_lowers_the_aim_and_not_the_limit(tmp_path):
    _, found = probed(tmp_path, "routed", "routing", **{"limits.slew": "30ps"})
    assert found["slews"] == pytest.approx([27, 30, 0.7 * 27])


def test_an_unknown_term_is_named(tmp_path):
    with pytest.raises(
        InputError, match=r"weights\.aera: no plugin offers the objective term 'aera'.*'area'"
    ):
        build(tmp_path, plain_block(), settings=AREA | {"weights.aera": 1})


def with_area_priced(tmp_path, only_from, settings):
    """The buffers' area without the term and with it. Only the stage `only_from` and those after it see it."""
    (tmp_path / "late.py").write_text(
        "from clockwright.flow import Stage, hookimpl\n"
        "class Price(Stage):\n"
        "    name, kind = 'price', 'analysis'\n"
        "    def run(self, design, context):\n"
        "        design.weights = design.weights._replace(others={'area': 3})\n"
        "clockwright_stages = hookimpl(lambda: [Price])\n"
    )
    late = {
        "plugins": [*AREA["plugins"], str(tmp_path / "late.py")],
        "insert": [{"use": "price", "before": only_from}],
    }
    sinks = "".join(
        f"s{k},{x:.1f},{y:.1f},4\n"
        for k, (x, y) in enumerate(np.random.default_rng(0).uniform(0, 600, (60, 2)))
    )
    (tmp_path / "sinks.csv").write_text(sinks)
    inputs = {"tech": "demo", "sinks": tmp_path / "sinks.csv", "skip": ["report"]}
    runs = (
        clockwright.run("default", tmp_path / "out", settings={"effort": "low"} | settings | more, **inputs)
        for more in ({}, late)
    )
    return [result.metrics["buffer_area_um2"] for result in runs]


@pytest.mark.parametrize(
    "settings", [{}, {"wires": "planned", "replace.balancing": "tuning"}], ids=["search", "tuning"]
)
def test_the_built_in_balancers_follow_a_plugin_s_term(tmp_path, settings):
    plain, priced = with_area_priced(tmp_path, "balancing", settings)
    assert priced < 0.9 * plain


def test_buffering_follows_it_too(tmp_path):
    recipe, skip = EXAMPLES / "area_term/recipe.yaml", ["balancing", "report"]
    same_leaves = {"options.topology.leaf_size": 20}
    runs = (
        clockwright.run(recipe, tmp_path, settings=same_leaves | {"weights.area": w}, skip=skip)
        for w in (0, 1, 10)
    )
    plain, priced, dear = (result.metrics["buffer_area_um2"] for result in runs)
    assert plain > priced > dear and dear < 0.9 * plain
