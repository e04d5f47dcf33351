"""The recipe `repair`, on a SPEF in which a router has made one net heavier."""

import re

import pytest
from blocks import AS_STA, DEMO, arrivals, build, def_of, opensta, plain_block, written

from clockwright.flow import InputError

SDC = "create_clock -name clk -period 1000 [get_ports clk]"


def heavier(spef, net, factor):
    def scaled(found):
        return re.sub(
            r"^(\d+ \S+) (\S+)$", lambda cap: f"{cap[1]} {factor * float(cap[2])}", found[0], flags=re.M
        )

    return re.sub(rf"\*D_NET {net} .*?\*RES", scaled, spef, flags=re.S)


@pytest.fixture(scope="module")
def routed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("routed")
    first = build(
        folder, plain_block(800, 240, 144), settings={"limits.fanout": 30, "effort": "normal", "starts": 1}
    )
    leaf = max(written(first)[1].items(), key=lambda net: (net[0].startswith("cw_"), len(net[1])))[0]
    (spef := folder / "routed.spef").write_text(heavier((first.out / "clock.spef").read_text(), leaf, 1.6))
    return first, spef


def repaired(folder, first, spef, **more):
    return build(
        folder, def_of(first), settings={"inputs.spef": str(spef), **AS_STA}, recipe="repair", **more
    )


def test_unchanged_nets_are_timed_as_opensta_times_the_spef(routed, tmp_path):
    first, spef = routed
    result = repaired(tmp_path, first, spef, skip=["balancing", "report"])
    (result.out / "clock.spef").write_text(spef.read_text())
    assert arrivals(result) == pytest.approx(
        opensta(result.out, DEMO.lib, "top", SDC, "clk", "CK")[0], rel=0.005
    )
    assert def_of(result) == def_of(first)


def test_it_mends_the_skew_and_leaves_most_cells(routed, tmp_path):
    first, spef = routed
    result = repaired(tmp_path, first, spef)
    stages = {stage["id"]: stage["metrics"] for stage in result.metrics["stages"]}
    before, changes = stages["calibration"]["before"]["skew_ps"], stages["adoption"]
    assert before > 1.5 * first.metrics["skew_ps"] and result.metrics["skew_ps"] < 0.7 * before
    assert changes["buffers_kept"] >= 0.8 * first.metrics["buffers"] and changes["nets_kept"]
    planned = re.findall(
        r"^::clockwright::plan_route", (result.out / "after_global_route.tcl").read_text(), re.M
    )
    assert len(planned) == changes["nets_changed"]


def test_it_needs_a_spef_of_every_clock_net(routed, tmp_path):
    first, spef = routed
    with pytest.raises(InputError, match="give --spef"):
        build(tmp_path, def_of(first), recipe="repair")
    (cut := tmp_path / "cut.spef").write_text(spef.read_text().rpartition("*D_NET")[0])
    with pytest.raises(InputError, match="lacks 1 of the clock nets"):
        repaired(tmp_path, first, cut)
