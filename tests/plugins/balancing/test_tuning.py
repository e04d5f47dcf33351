"""The `tuning` stage on Liberty tables; the contest's tests have it with ngspice."""

import numpy as np
import pytest
import shapely

import clockwright
from clockwright.flow.toolkit.linear import Program, hypot

BOX = [150, 100, 450, 500]


def tuned(folder, seed, **settings):
    places = np.random.default_rng(seed).uniform(0, 600, (60, 2))
    places = places[~shapely.intersects_xy(shapely.box(*BOX).buffer(5), *places.T)]
    (folder / "sinks.csv").write_text("".join(f"s{k},{x:.1f},{y:.1f},4\n" for k, (x, y) in enumerate(places)))
    keys = {
        "wires": "planned",
        "effort": "low",
        "source": [0, 0],
        "replace.balancing": "rebalance",
    } | settings
    keys |= {
        "insert": [{"use": "tuning", "id": "tuning", "before": "write", "options": {"rounds": 24}}],
        "weights.skew": 2,
    }
    return clockwright.run(
        "default", folder / "out", tech="demo", sinks=folder / "sinks.csv", settings=keys, skip=["report"]
    )


def skew_before(result):
    return next(s["metrics"]["before"]["skew_ps"] for s in result.metrics["stages"] if s["use"] == "tuning")


@pytest.mark.parametrize("seed", range(3))
def test_it_closes_skew_within_the_limits_and_off_a_blockage(tmp_path, seed):
    result = tuned(tmp_path, seed, obstacles=[{"box": BOX, "blocks": "placement"}], **{"limits.slew": "60ps"})
    (tree,) = result.design.trees
    assert result.limits_met and result.metrics["skew_ps"] < 0.3 * skew_before(result)
    assert not shapely.contains_xy(shapely.box(*BOX), tree.x[tree.buffers], tree.y[tree.buffers]).any()


def test_among_routing_obstacles_it_closes_skew_and_the_wires_stay_clear(tmp_path):
    result = tuned(tmp_path, 0, obstacles=[{"box": BOX}])
    (tree,) = result.design.trees
    assert result.metrics["skew_ps"] < 0.5 * skew_before(result) and tree.paths
    assert not any(shapely.LineString(path).crosses(shapely.box(*BOX)) for path in tree.paths.values())


def test_slopes_are_those_of_finite_differences():
    program, rng = Program(), np.random.default_rng(0)
    start, nudge = rng.uniform(1, 2, (2, 5)), rng.uniform(-1e-6, 1e-6, (2, 5))
    a, b = (program.variables(5) + values for values in start)

    def exact(a, b):
        return np.hypot(a * b - 3, a + 2 * b)

    change = hypot(a * b - 3.0, a + b * 2.0).change().at(nudge.ravel())
    assert change == pytest.approx(exact(*(start + nudge)) - exact(*start), rel=1e-4)
