"""Figures that were computed apart from our closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from clockwright.flow import InputError
from clockwright.plugins import wires
from clockwright.plugins.wires import Buffer, Line, Metal, Supply, physics, plan_repeaters
from clockwright.plugins.wires.line import line_delay

LINE, BUFFER, SUPPLY = Line(220, 6000, 400), Buffer(35, 67, 25), Supply(0.8, 40)
SIZED = Metal(0.05, 0.05, 0.05), 5000, 100, 20


def test_every_public_name_exists():
    assert [getattr(wires, name).__name__ for name in wires.__all__] == wires.__all__


def test_cylinders():
    assert physics.cylinder_pair_c(0.05, 0.1, 3.9) == approx(0.082374, abs=5e-7)
    assert physics.cylinder_plane_c(0.05, 0.2, 3.9) == approx(0.105148, abs=5e-7)


def test_a_pair_in_vacuum_carries_light():
    product = physics.cylinder_pair_c(0.3, 1.0, 1.0) * physics.loop_inductance(0.3, 1.0)
    assert 1 / math.sqrt(product * 1e-27) == approx(2.99792458e14)  # µm/s


def test_size_effect_follows_the_thinner_side():
    assert physics.sheet_resistance(0.017, 0.02, 0.04, 0.039) == approx(0.017 * 2.95 / 0.04)
    assert physics.sheet_resistance(0.017, 1.0, 0.04, 0.039) == approx(0.017 * 1.975 / 0.04)


def test_circuit_capacitors_hold_the_matrix_s_charge():
    maxwell, volts = np.array([[5, -2, -0.5], [-2, 6, -1], [-0.5, -1, 3]]), np.array([0.3, -1.0, 0.8])
    ground, coupling = physics.circuit_capacitors(maxwell)
    assert ground == approx([2.5, 3, 1.5])
    assert ground * volts + (coupling * (volts[:, None] - volts)).sum(axis=1) == approx(maxwell @ volts)


@pytest.mark.parametrize("matrix", [[[1, 2]], [[3, -1], [-2, 3]], [[3, 1], [1, 3]], [[1, -2], [-2, 3]]])
def test_impossible_matrices(matrix):
    with pytest.raises(InputError, match="Maxwell"):
        physics.circuit_capacitors(matrix)


def test_crosstalk_and_spacing():
    metal = Metal(0.1, 0.03, 0.05, 0.06, 1.0, 0.5)
    assert [metal.c(1.0, crosstalk=case) for case in ("best", "quiet", "worst")] == approx([0.08, 0.2, 0.32])
    assert metal.c(2.0, 1.0) == approx(0.06 + 0.05 + 0.06)


def test_a_technology_s_wire_is_split_as_the_timer_splits_it():
    from clockwright.flow.db import WireRC, WireRule

    line = Metal.from_rc((0.9, 0.14), 0.14, 0.2, 0.4).line(1.0, width=0.42, spacing=0.4)
    assert (line.r, line.c) == approx(WireRule(3, 2).rc(WireRC(0.9, 0.14), 0.4))


def test_regime():
    assert physics.inductive_ratio(0.6e-3, 0.4, 5000) == approx(20.94, abs=0.005)
    assert physics.distributed_length(0.1, 0.2, 20) == approx(1000)
    cases = [physics.regime(length, 1000, ratio) for length, ratio in ((900, 0.5), (1100, 0.5), (900, 2))]
    assert cases == ["lumped", "distributed", "inductive"]


def test_rms_current_is_that_of_two_ramps_a_period():
    time = np.linspace(0, 1e-9, 200_001)
    volts = np.interp(time, [0, 50e-12, 500e-12, 550e-12], [0, 1.2, 1.2, 0])
    amps = 300e-15 * np.diff(volts) / np.diff(time)
    assert physics.rms_current(300, 1.2, 1000, 50) == approx(1000 * np.sqrt(np.mean(amps**2)), rel=1e-4)


def test_widths():
    uniform, taper = wires.best_width(*SIZED), wires.best_taper(*SIZED, steps=200)
    assert uniform.widths[0] == approx(1.2042, abs=5e-5)
    assert [uniform.delay_ps, taper.delay_ps] == approx([118.458, 104.666], abs=5e-4)
    assert taper.widths[[0, -1]] == approx([2.380, 0.229], abs=5e-4)
    assert wires.energy_delay_width(*SIZED).widths[0] == approx(0.5848, abs=5e-5)


def test_repeater_spacing():
    metal, gate = Metal(0.1, 0, 0.08, 0.06, 1, 1), Buffer(1000, 5)
    plan = plan_repeaters(metal.line(10_000), gate, size=1)
    assert 10_000 / plan.continuous.count == approx(707.107, abs=5e-4)
    assert (plan.integer.count - 1, plan.integer.delay_ps) == (13, approx(2146.43, abs=0.005))
    assert line_delay(metal.line(10_000), gate, 1, 1) == approx(3010)
    worst = plan_repeaters(metal.line(10_000, crosstalk="worst"), gate, size=1)
    assert 10_000 / worst.continuous.count == approx(559.017, abs=5e-4)


@pytest.mark.parametrize(
    ("taper", "budget", "size", "count", "delay", "whole", "whole_delay"),
    [
        (1, None, 3.8983, 5.2301, 400.96, (4, 5), 401.29),
        (1, 230, 3.7468, 5.1475, 401.08, (3, 5), 405.21),
        (2, 230, 2.8096, 4.5763, 409.73, (3, 4), 415.27),
        (3, 230, 2.2986, 4.1953, 424.35, (2, 4), 437.86),
        (4, 230, 1.9733, 3.9094, 440.84, (2, 3), 472.85),
    ],
)
def test_gaioni_s_line(taper, budget, size, count, delay, whole, whole_delay):
    plan = plan_repeaters(LINE, replace(BUFFER, taper=taper), SUPPLY, max_power=budget)
    assert plan.continuous[:2] == approx((size, count), abs=5.1e-5)
    assert plan.integer[:2] == whole
    assert (plan.continuous.delay_ps, plan.integer.delay_ps) == approx((delay, whole_delay), abs=0.0051)
    assert plan.budget_binds == bool(budget)


def test_gaioni_s_slower_buffer():
    assert plan_repeaters(LINE, replace(BUFFER, delay=60)).continuous.count == approx(3.464, abs=5e-4)
