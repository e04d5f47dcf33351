import numpy as np
import pytest
from blocks import build, plain_block

import clockwright
from clockwright.flow.timing import time_all
from clockwright.plugins.balancing import local_search
from clockwright.plugins.balancing.scoring import rescore, total_cost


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
    anneal, gaps = local_search.anneal, []

    def audited(circuit, shape, cells, journal, score, order, *rest):
        anneal(circuit, shape, cells, journal, score, order, *rest)
        kept, pins, nets = score.totals[:, 0].copy(), circuit.pins, circuit.nets
        assert (np.bincount(pins.net[pins.net >= 0], minlength=len(nets.first)) == shape.fanout).all()
        order = local_search._nets_in_order(circuit, shape)
        rescore(circuit, shape, cells, score, order, 10.0)
        assert score.totals[:, 0] == pytest.approx(kept)
        cost = total_cost(score, score.totals)
        time_all(circuit, order, True)
        rescore(circuit, shape, cells, score, order, 10.0)
        gaps.append(abs(total_cost(score, score.totals) - cost))

    monkeypatch.setattr(local_search, "anneal", audited)
    kept = stage(build(tmp_path, gated_block(), settings={"effort": "normal"}), "balancing")["metrics"][
        "kept"
    ]
    assert kept["slide"] and kept["give"] and kept["resize"] and max(gaps) < 0.02


def test_a_search_that_makes_things_worse_is_undone(tmp_path, monkeypatch):
    monkeypatch.setattr(local_search, "_HEAT", 1e4)
    monkeypatch.setattr(local_search, "_COLD_FROM", 50)
    result = build(tmp_path / "a", gated_block())
    untouched = build(tmp_path / "b", gated_block(), skip=["balancing", "report"])
    assert stage(result, "balancing")["metrics"]["undone"]
    assert (result.out / "design.def").read_bytes() == (untouched.out / "design.def").read_bytes()
