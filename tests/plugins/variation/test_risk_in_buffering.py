"""β and `limits.jitter` weigh on the clock's buffering."""

import pytest

import clockwright


@pytest.fixture
def line(tmp_path):
    (tmp_path / "far.csv").write_text("a,4000,0,5\n")

    def run(settings):
        keys = {"source": ["0um", "0um"], "limits.slew": "300ps", "variation.stage_jitter": "10ps"} | settings
        keys["weights.energy"] = 1  # dearer energy would shed the spare cell by itself
        sinks = tmp_path / "far.csv"
        return clockwright.run(
            "default", tmp_path / "out", tech="demo", sinks=sinks, settings=keys, skip="balancing"
        )

    return run


def test_a_larger_beta_gives_fewer_stages(line):
    assert line({"variation.beta": 10}).metrics["buffers"] < line({}).metrics["buffers"]


def test_a_jitter_limit_is_met_with_fewer_stages(line):
    fewer = line({}).metrics["buffers"] - 1
    result = line({"limits.jitter": f"{10 * fewer**0.5 + 0.01}ps"})
    assert result.limits_met and result.metrics["buffers"] <= fewer


def test_an_impossible_jitter_limit_is_reported(line):
    missed = [check["name"] for check in line({"limits.jitter": "5ps"}).metrics["limits"] if not check["met"]]
    assert "jitter" in missed


def test_without_beta_or_a_binding_limit_the_tree_is_the_same(line):
    loose = {"limits.jitter": "1ns", "variation.buffer_local": 0.4}
    assert line(loose).metrics["outputs"]["tree.json"] == line({}).metrics["outputs"]["tree.json"]
