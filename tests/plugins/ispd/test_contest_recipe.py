import csv
import re

import numpy as np
import pytest
import shapely
from spice_support import TEXT, contest_input, judge, run_contest, with_list

import clockwright
from support import cases, command, need_tool

ROOMY = TEXT.replace("limit cap 7000", "limit cap 12000")
WALL = (600000, 0, 3600000, 2550000)  # too wide to cross without a cell
INPUTS = {
    "example": TEXT,
    "one sink": with_list(TEXT, "sink", ["only 3800000 2600000 35"]),
    "sinks at one place and at the source": with_list(
        TEXT, "sink", ["a 0 0 30", "b 2000000 2500000 30", "c 2000000 2500000 5", "d 4000000 3000000 35"]
    ),
    "one wire type, one inverter and three supplies": with_list(
        with_list(ROOMY, "wirelib", ["w 0.0001 0.0002"]), "buflib", ["large large.subckt 1 42 52 90"]
    ).replace("vdd 1 1.2", "vdd 1.2 1 1.1"),
    "twin wire types": with_list(
        TEXT, "wirelib", ["u//v 0.0001 0.0002", "w 0.0001 0.0002", "x 0.0001 0.0003"]
    ),
    "a wide blockage": with_list(
        with_list(ROOMY, "blockage", [" ".join(map(str, WALL))]),
        "sink",
        ["a 3900000 100000 35", "b 3800000 1500000 35", "c 200000 2000000 35"],
    ),
}


@pytest.mark.parametrize("name", INPUTS)
def test_the_result_is_legal_and_an_independent_deck_agrees(tmp_path, name):
    result = run_contest(tmp_path, INPUTS[name], **{"options.ngspice.step": "2ps"})
    found, metrics = judge(tmp_path), result.metrics
    assert result.limits_met and found["slew_ps"] <= 100 and found["fastest_ps"] > 0
    assert metrics["capacitance_ff"] == pytest.approx(found["capacitance_ff"], rel=1e-4)
    for key in ("latency_range_ps", "latency_ps", "slew_ps"):
        assert metrics[key] == pytest.approx(found[key], abs=1.5), key
    assert metrics["skew_ps"] < 0.04 * metrics["latency_ps"]
    boxes = [line.split() for line in INPUTS[name].partition("num blockage")[2].splitlines()[1:]]
    blocked = shapely.union_all(shapely.box(*np.array(boxes, float).T))
    assert not shapely.intersects(blocked, shapely.points(found["buffers"])).any()


def test_copies_of_an_inverter_whose_transistors_have_fingers(tmp_path):
    sinks, path = contest_input(tmp_path), tmp_path / "small.subckt"
    path.write_text(path.read_text().replace("w=3u", "w=1u m=3").replace("w=2u", "w=1u M = 2"))
    result = clockwright.run("ispd09", tmp_path / "out", sinks=sinks, settings={"effort": "low"})
    assert any(re.fullmatch(r"small_x([2-9]|1\d)", name) for name in result.metrics["cells"])
    assert result.metrics["slew_ps"] == pytest.approx(judge(tmp_path)["slew_ps"], rel=0.03)
    assert "Latency range (ps)" in (tmp_path / "out/report.html").read_text("utf-8")


def test_a_sweep_can_minimise_the_range(tmp_path):
    flags = ["--vary", "limits.capacitance=4500fF,12000fF", "--objective", "latency_range_ps"]
    fixed = ["--sinks", contest_input(tmp_path), "--set", "effort=low", "--skip", "report"]
    assert command("sweep", "ispd09", *fixed, *flags, "--out", tmp_path / "out").returncode == 0
    tight, roomy = csv.DictReader((tmp_path / "out/sweep.csv").read_text().splitlines())
    assert float(roomy["latency_range_ps"]) < float(tight["latency_range_ps"])
    assert (tight["pareto"], roomy["pareto"]) == ("0", "1")


def test_more_capacitance_buys_a_smaller_range(tmp_path):
    tight, roomy = (
        run_contest(tmp_path / str(limit), **{"limits.capacitance": f"{limit}fF"}) for limit in (4500, 12000)
    )
    assert tight.limits_met and roomy.limits_met
    assert tight.metrics["capacitance_ff"] <= 4500 < roomy.metrics["capacitance_ff"]
    assert roomy.metrics["latency_range_ps"] < 0.9 * tight.metrics["latency_range_ps"]


def test_buffering_alone_keeps_to_the_capacitance_limit(tmp_path):
    free, held = (
        run_contest(
            tmp_path / limit, skip=["sizing", "balancing", "ngspice"], **{"limits.capacitance": limit}
        )
        for limit in ("1nF", "5000fF")
    )
    assert 4000 < held.metrics["capacitance_ff"] <= 5000 < free.metrics["capacitance_ff"]


def test_an_impossible_capacitance_limit_is_reported_as_missed(tmp_path):
    result = run_contest(tmp_path, TEXT.replace("limit cap 7000", "limit cap 1000"))
    assert "capacitance" in {check["name"] for check in result.metrics["limits"] if not check["met"]}


def test_the_contest_s_sample_beats_its_sample_result(tmp_path):
    need_tool("ngspice")
    home = cases() / "benchmarks/ispd09"
    sinks = tmp_path / "s1"
    sinks.symlink_to(home / "samples/s1.diff_names")
    for path in (*home.glob("*.subckt"), *home.glob("*.pm")):
        (tmp_path / path.name).symlink_to(path)
    result = clockwright.run("ispd09", tmp_path / "out", sinks=sinks, skip=["report"])
    assert result.limits_met and result.metrics["latency_range_ps"] < 0.6 * 23.075
