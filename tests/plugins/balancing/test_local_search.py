import numpy as np
import pytest
from blocks import build, plain_block

import clockwright
from clockwright.flow.toolkit.pricing import rescore, total_cost
from clockwright.plugins.balancing import passes


def gated_block():
    block = plain_block(150, 160, 108)
    for k in range(3):
        block.cell(f"gate{k}", "ICG_X4", 30 + 50 * k, 50, CK="clk", Y=f"g{k}")
        block.register(f"g{k}", 10 + 40 * k, f"g{k}", (50 * k, 20, 50 * k + 60, 90))
    return block


def stage(result, name):
    return next(record for record in result.metrics["stages"] if record["id"] == name)


def test_it_closes_skew_within_the_limits(tmp_path):
    result = clockwright.run("sink_list", tmp_path, skip=["report"])
    assert (
        result.limits_met
        and result.metrics["skew_ps"] < 0.5 * stage(result, "legalization")["after"]["skew_ps"]
    )


def test_the_incremental_books_agree_with_timing_afresh(tmp_path, monkeypatch):
    one_pass, gaps, drifts = passes.Search.one_pass, [], []

    def audited(search, *arguments):
        one_pass(search, *arguments)
        timer, score, pins = search.timer, search.score, search.timer.circuit.pins
        kept = score.totals[:, 0].copy()
        assert (np.bincount(pins.net[pins.net >= 0], minlength=len(score.parts)) == timer.shape.fanout).all()
        order = np.append(np.arange(timer.shape.roots), timer.shape.roots + timer.buffers)
        rescore(timer.circuit, timer.shape, score, order, 10.0)
        assert score.totals[:, 0] == pytest.approx(kept)
        cost = total_cost(score, score.totals)
        drifts.append(timer.audit())
        rescore(timer.circuit, timer.shape, score, order, 10.0)
        gaps.append(abs(total_cost(score, score.totals) - cost))

    monkeypatch.setattr(passes.Search, "one_pass", audited)
    kept = stage(build(tmp_path, gated_block(), settings={"effort": "normal", "starts": 1}), "balancing")[
        "metrics"
    ]["kept"]
    assert kept["slide"] and kept["give"] and kept["resize"] and max(gaps) < 0.02 and max(drifts) < 0.2


def test_a_search_that_makes_things_worse_is_undone(tmp_path, monkeypatch):
    monkeypatch.setattr(passes, "_HEAT", 1e4)
    monkeypatch.setattr(passes, "_COLD_FROM", 50)
    result = build(tmp_path / "a", gated_block())
    untouched = build(tmp_path / "b", gated_block(), settings={"options.balancing.work": 0})
    assert stage(result, "balancing")["metrics"]["undone"]
    assert (result.out / "design.def").read_bytes() == (untouched.out / "design.def").read_bytes()
