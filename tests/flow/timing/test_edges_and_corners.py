"""Duty-cycle error, pulse widths, wire corners, budgets and target latencies."""

import numpy as np
import pytest
from blocks import AS_STA, DEMO, arrivals, build, def_of, limit_row, opensta, plain_block, real_case

import clockwright
from clockwright.flow import InputError
from support import cases

SDC = "create_clock -name clk -period 1000 [get_ports clk]\n"
ONCE = {"effort": "normal", "starts": 1, "options.balancing.work": 0.3}


def sky(folder, sdc=None, **settings):
    case = real_case("sky_gcd")
    if sdc:
        folder.mkdir(exist_ok=True)
        case["sdc"] = folder / "in.sdc"
        case["sdc"].write_text(sdc)
    return clockwright.run("default", folder / "out", **case, settings=settings, skip=["report"])


def test_duty_error_is_opensta_s_and_can_be_limited(tmp_path):
    sdc, buffers = (
        "create_clock -name clk -period 10 [get_ports clk]\n",
        {"weights.duty": 0, **AS_STA, **ONCE},
    )
    free = sky(tmp_path / "free", sdc, **buffers)
    rising, falling = (
        opensta(free.out, real_case("sky_gcd")["lib"], "gcd", sdc, "clk", "CLK", e)[0] for e in "^v"
    )
    errors = [abs(falling[pin] - 5000 - rising[pin]) for pin in rising]
    assert free.metrics["duty_ps"] == pytest.approx(max(errors), abs=2) and max(errors) > 10
    held = sky(tmp_path / "held", sdc, **buffers, **{"limits.duty": f"{max(errors) / 2}ps"})
    assert limit_row(held, "duty")["met"] and held.metrics["duty_ps"] <= max(errors) / 2


@pytest.mark.parametrize(("fall", "met"), [(5, True), (0.2, False), (9.8, False)])
def test_a_pulse_shorter_than_the_liberty_s_least_is_a_missed_limit(tmp_path, fall, met):
    result = sky(
        tmp_path, f"create_clock -name clk -period 10 -waveform {{0 {fall}}} [get_ports clk]", effort="low"
    )
    row = limit_row(result, "pulse_width")
    assert row["met"] == met == result.limits_met and 200 < row["value"] < 700
    assert row["limit"] == pytest.approx(1000 * min(fall, 10 - fall), abs=result.metrics["duty_ps"] + 0.01)


def test_a_wire_corner_is_a_technology_with_those_wires(tmp_path):
    def timed(name, **settings):
        return build(
            tmp_path / name,
            plain_block(30, 400),
            None,
            {"keep.nets": ["clk"], "wires": "estimated", **settings},
        )

    both = timed("both", wire_corners={"rcmax": {"r": 1.3, "c": 1.2}}).metrics["corners"]
    (tech := tmp_path / "worse.yaml").write_text(
        f"clock_wire: {{r: {1.3 * DEMO.clock_wire.r}ohm/um, c: {1.2 * DEMO.clock_wire.c}fF/um}}\n"
        f"lef: [{DEMO.lef[0]}]\nlib: [{DEMO.lib[0]}]\n"
    )
    worse = build(
        tmp_path / "worse", plain_block(30, 400), None, {"keep.nets": ["clk"]}, tech=str(tech)
    ).metrics
    assert (
        both["rcmax"]["skew_ps"]
        == pytest.approx(worse["skew_ps"])
        != pytest.approx(both["default"]["skew_ps"])
    )


def test_nangate45_is_balanced_at_its_slow_and_fast_corners_with_their_wires(tmp_path):
    case = real_case("ng45_gcd") | {"lib": []}
    corners = {name: str(cases() / f"pdk/nangate45/nangate45_{name}.lib.gz") for name in ("slow", "fast")}
    settings = {
        "corners": corners,
        "wire_corners": {"slow": {"r": 1.2, "c": 1.1}, "fast": {"r": 0.8, "c": 0.9}},
    }
    found = clockwright.run("default", tmp_path, **case, settings=settings | ONCE, skip=["report"]).metrics[
        "corners"
    ]
    assert found["slow"]["latency_ps"] > 2 * found["fast"]["latency_ps"]
    assert all(corner["skew_ps"] < 0.1 * corner["latency_ps"] for corner in found.values())


def test_set_rc_gives_each_corner_its_wires(tmp_path):
    (tcl := tmp_path / "rc.tcl").write_text(
        "".join(f"set_layer_rc -corner {name} -layer m3 -resistance {r} -capacitance {c}\n"
                for name, r, c in (("typical", 0.001, 0.1), ("slow", 0.0015, 0.12))) + "set_wire_rc -layer m3\n"
    )  # fmt: skip
    settings = {"corners": dict.fromkeys(("typical", "slow"), str(DEMO.lib[0]))}
    result = build(tmp_path, plain_block(), None, settings, tech=str(tcl), lef=DEMO.lef)
    assert result.design.technology.wire_corners == {"slow": pytest.approx((1.5, 1.2))}
    assert (
        result.metrics["corners"]["slow"]["latency_ps"] > result.metrics["corners"]["typical"]["latency_ps"]
    )


@pytest.fixture(scope="module")
def free(tmp_path_factory):
    return build(tmp_path_factory.mktemp("free"), plain_block(200, 160, 108), SDC, ONCE).metrics


@pytest.mark.parametrize(
    ("name", "key", "unit", "share"),
    [("power", "power_mw", "mW", 0.96), ("area", "buffer_area_um2", "um^2", 0.7)],
)
def test_a_budget_is_kept_or_said_to_be_missed(free, tmp_path, name, key, unit, share):
    for part, met in ((share, True), (0.02, False)):
        result = build(
            tmp_path, plain_block(200, 160, 108), SDC, ONCE | {f"limits.{name}": f"{part * free[key]}{unit}"}
        )
        row = limit_row(result, name)
        assert (row["met"], result.limits_met) == (met, met) and row["value"] == pytest.approx(
            result.metrics[key]
        )


def test_a_clock_is_brought_to_its_target_latency(free, tmp_path):
    target = 3 * free["latency_ps"]
    result = build(
        tmp_path, plain_block(200, 160, 108), SDC, ONCE | {"limits.target_latency": {"clk": f"{target}ps"}}
    )
    times = opensta(result.out, DEMO.lib, "top", SDC, "clk", "CK")[0]
    assert result.limits_met and np.mean([*times.values()]) == pytest.approx(target, rel=0.05)
    assert times.keys() == arrivals(result).keys() and "cw_buf" in def_of(result)


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"limits.target_latency": {"clock": "90ps"}}, "not the source clock"),
        ({"limits.power": "1mW"}, "needs every clock's period"),
    ],
)
def test_a_limit_that_cannot_apply_is_refused(tmp_path, settings, complaint):
    with pytest.raises(InputError, match=complaint):
        build(tmp_path, plain_block(), None, settings)
