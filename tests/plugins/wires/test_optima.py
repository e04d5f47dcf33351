"""Each closed form against numerical minimisation of the model written out afresh."""

from itertools import pairwise

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize, minimize_scalar

from clockwright.flow import InputError
from clockwright.plugins import wires
from clockwright.plugins.wires import Buffer, Line, Metal, Risk, Supply, plan_repeaters

seeds = pytest.mark.parametrize("seed", range(20))


def spread(rng, *centres):
    return [centre * 3 ** rng.uniform(-1, 1) for centre in centres]


def random_case(seed, stages=2):
    rng = np.random.default_rng(seed)
    r, c, load, rb, cb, db, taper, vdd, f = spread(rng, 600, 4000, 300, 100, 20, 15, 2.5, 1, 200)
    line, buffer = Line(r, c, load, c * rng.choice([0, 0.5])), Buffer(rb, cb, db, taper, stages)

    def delay(h, k):
        seen = c + line.miller
        return (
            k
            * (rb / h * ((seen + load) / k + h * cb) + r / k * ((seen / 2 + load) / k + h * cb) + 1000 * db)
            / 1000
        )

    def power(h, k):
        return f * vdd**2 * (c + load + k * h * cb * sum(taper**i for i in range(stages))) / 1000

    free = np.exp(minimize(lambda x: np.log(delay(*np.exp(x))), [0, 0], method="Nelder-Mead", tol=1e-10).x)
    budget = power(1, 1) + rng.uniform(0.02, 0.9) * (power(*free) - power(1, 1))
    return line, buffer, Supply(vdd, f), delay, power, free, budget


def within_budget(cost, power, budget):
    limit = {"type": "ineq", "fun": lambda x: 1 - power(*np.exp(x)) / budget}
    found = minimize(
        lambda x: np.log(cost(*np.exp(x))), [0, 0.2], constraints=limit, bounds=[(-5, 6)] * 2, tol=1e-13
    )
    return np.exp(found.x)


def all_whole(cost, power, budget):
    h, k = np.meshgrid(np.arange(1, 200), np.arange(1, 200))
    return np.where(power(h, k) <= budget, cost(h, k), np.inf).min()


@seeds
def test_without_a_budget(seed):
    line, buffer, supply, delay, power, free, _ = random_case(seed)
    plan = plan_repeaters(line, buffer, supply)
    assert plan.continuous[:4] == approx((*free, delay(*free), power(*free)), rel=1e-5)
    assert plan.integer.delay_ps == approx(all_whole(delay, power, np.inf))


@seeds
@pytest.mark.parametrize("stages", [1, 2, 4])
def test_under_a_budget(seed, stages):
    line, buffer, supply, delay, power, _, budget = random_case(seed, stages)
    plan = plan_repeaters(line, buffer, supply, max_power=budget)
    assert plan.continuous[:2] == approx(within_budget(delay, power, budget), rel=1e-3)
    assert plan.continuous.power_uw == approx(budget)
    assert plan.integer.delay_ps == approx(all_whole(delay, power, budget))
    assert plan.method == ("numeric" if stages > 2 else "closed form")


@seeds
def test_the_budget_s_closed_form_is_gaioni_s(seed):
    line, b, supply, _, _, _, budget = random_case(seed)
    line, fv = Line(line.r, line.c, line.load), supply.frequency * supply.vdd**2 / 1000
    budget = min(budget, 0.999 * plan_repeaters(line, b, supply).continuous.power_uw)
    a1, a3 = budget - (line.c + line.load) * fv, budget + b.taper * (line.c + line.load) * fv
    a2, both = (
        2 * budget + ((b.taper - 1) * line.c + 2 * b.taper * line.load) * fv,
        1000 * b.delay * a1 + b.r * b.c * a3,
    )
    size = np.sqrt(2 * a1 * both / ((b.taper + 1) * fv * line.r * b.c**2 * a2))
    count = np.sqrt(line.r * a1 * a2 / (2 * (b.taper + 1) * fv * both))
    assert plan_repeaters(line, b, supply, max_power=budget).continuous[:2] == approx((size, count))


@seeds
def test_a_fixed_size(seed):
    line, buffer, supply, delay, power, _, budget = random_case(seed)
    counts = np.linspace(0.2, 80, 400_000)
    best = np.where(power(0.7, counts) <= budget, delay(0.7, counts), np.inf).min()
    plan = plan_repeaters(line, buffer, supply, max_power=budget, size=0.7)
    assert plan.continuous.delay_ps == approx(best, rel=1e-4)


def test_the_least_budget_is_one_smallest_buffer():
    line, buffer, supply, _, power, _, _ = random_case(0)
    assert plan_repeaters(line, buffer, supply, max_power=power(1, 1)).integer[:2] == (1, 1)
    with pytest.raises(InputError, match=f"least possible power is {power(1, 1):.6g} uW"):
        plan_repeaters(line, buffer, supply, max_power=0.9999 * power(1, 1))


@seeds
def test_risk(seed):
    line, buffer, supply, delay, power, _, budget = random_case(seed)
    risk = Risk(*spread(np.random.default_rng(seed), 2, 4, 0.1))

    def cost(h, k):
        wire = line.r * ((line.c + line.miller) / 2 + line.load) / k / 1000
        return delay(h, k) + risk.beta * np.hypot(
            np.sqrt(np.maximum(k - 1, 0)) * risk.buffer_sigma, risk.wire_sigma * wire
        )

    plan = plan_repeaters(line, buffer, supply, max_power=budget, risk=risk)
    assert cost(*plan.continuous[:2]) == approx(cost(*within_budget(cost, power, budget)), rel=1e-6)
    assert cost(*plan.integer[:2]) == approx(all_whole(cost, power, budget))


def test_beta_drops_stages_where_buffers_dominate_and_adds_them_where_the_wire_does():
    def count(*risk):
        return plan_repeaters(Line(1000, 2000), Buffer(1000, 5), size=1, risk=Risk(*risk)).integer.count

    assert count(6, 5, 0) < count(2, 5, 0) < count(0, 5, 0) < count(3, 0, 0.2)


@seeds
def test_the_front(seed):
    line, buffer, supply, delay, power, _, _ = random_case(seed)
    front = wires.repeater_front(line, buffer, supply)
    assert front[0][:2] == (1, 1)
    assert front[-1].delay_ps == approx(all_whole(delay, power, np.inf))
    for before, point in pairwise(front):
        assert all_whole(delay, power, point.power_uw * (1 - 1e-9)) == approx(before.delay_ps)
        assert point.energy_fj == approx(power(*point[:2]) * 1000 / supply.frequency / 2)


def random_wire(seed):
    sheet, area, fringe, coupling, length, driver, load = spread(
        np.random.default_rng(seed), 0.05, 0.05, 0.04, 0.02, 4000, 100, 30
    )

    def delay(widths):
        total, behind, step = 0.0, load, length / len(widths)
        for w in widths[::-1]:
            c = (area * w + fringe + 4 * coupling) * step
            total, behind = total + sheet * step / w * (c / 2 + behind), behind + c
        return (total + driver * behind) / 1000

    return (Metal(sheet, area, fringe, coupling), length, driver, load), delay


@seeds
def test_uniform_widths(seed):
    wire, delay = random_wire(seed)
    metal, length, _, load = wire

    def product(w):
        return delay([w]) * ((metal.area_c * w + metal.fringe_c + 2 * metal.coupling_c) * length + load)

    for find, cost in ((wires.best_width, lambda w: delay([w])), (wires.energy_delay_width, product)):
        found = find(*wire, crosstalk="worst")
        assert found.widths[0] == approx(minimize_scalar(cost, bounds=(0.01, 50)).x, rel=1e-4)
        assert found.delay_ps == approx(delay(found.widths))


@seeds
def test_tapers(seed):
    wire, delay = random_wire(seed)
    free = wires.best_taper(*wire, steps=8, crosstalk="worst")
    area, top = 0.6 * free.area_um2, 0.55 * free.widths[0]
    limit = {"type": "ineq", "fun": lambda x: 1 - np.exp(x).mean() * wire[1] / area}
    limited = wires.best_taper(*wire, steps=8, max_area=area, max_width=top, crosstalk="worst")
    for found, limits in ((free, {}), (limited, {"constraints": limit, "bounds": [(-6, np.log(top))] * 8})):
        best = minimize(
            lambda x: np.log(delay(np.exp(x))), np.full(8, -2.0), method="SLSQP", tol=1e-13, **limits
        )
        assert found.widths == approx(np.exp(best.x), rel=2e-3)
    assert limited.area_um2 <= area * (1 + 1e-9)


def test_at_fixed_area_and_fixed_capacitance_width_follows_the_root_of_the_load():
    widths = wires.best_taper(Metal(0.05, 0, 0.1), 1000, 50, 20, steps=100, max_area=500).widths
    behind = 20 + 0.1 * (1000 - np.arange(5, 1000, 10))
    assert widths == approx(np.sqrt(behind) * 0.5 / np.sqrt(behind).mean())


@seeds
def test_shields_against_a_joint_search_with_the_spacing(seed):
    ground, coupling, corridor, leak, w0 = spread(np.random.default_rng(seed), 0.08, 0.05, 1.0, 0.02, 0.2)
    metal = Metal(0.01, 0, ground, coupling, 0.1, 0.1)
    plan = wires.plan_shields(metal, 10_000, Buffer(1000, 5), corridor, size=1, leak_c=leak, leak_width=w0)

    def pace(x):
        c, section = ground + 0.2 * coupling / (corridor - x[0]) + 4 * leak / (1 + x[0] / w0), 1000 * x[1]
        return np.log((5000 + (1000 * c + 0.5) * section + 0.05 * c * section**2) / section)

    best = minimize(pace, [0.11, 1], bounds=[(0.1, corridor - 0.1), (0.05, 20)], method="SLSQP", tol=1e-14).x
    assert (plan.width_um, plan.gap_um, plan.spacing_um) == approx(
        (best[0], corridor - best[0], 1000 * best[1]), rel=3e-3
    )


def test_advice_tells_a_weak_driver_from_a_long_wire():
    metal = Metal.from_rc((1.0, 0.16), 0.1, 0.1)
    short, long = (
        wires.advise(metal, 200, Buffer(3000, 1, 20), 80),
        wires.advise(metal, 8000, Buffer(200, 10, 20), 10),
    )
    assert (short.dominated_by, short.cures[0].name) == ("driver", "bigger driver")
    assert (long.dominated_by, long.cures[0].name) == ("rc", "repeaters")
    assert long.as_is.delay_ps == approx(20 + (200 * 1290 + 8000 * 650) / 1000)
    cures = {cure.name: cure for cure in long.cures}
    assert cures["tapered wire"].delay_ps < cures["wider wire"].delay_ps < long.as_is.delay_ps
    assert cures["shields"].worst_delay_ps == approx(long.as_is.delay_ps)
    assert cures["shields"].inductive_ratio < long.as_is.inductive_ratio < cures["wider wire"].inductive_ratio


def test_twice_the_length_takes_twice_as_long_with_repeaters_and_nearer_four_times_with_a_taper():
    metal = Metal.from_rc((1.0, 0.16), 0.1, 0.1)
    near, far = (
        {c.name: c.delay_ps for c in wires.advise(metal, um, Buffer(100, 10, 20), 10).cures}
        for um in (2e4, 4e4)
    )
    assert far["repeaters"] / near["repeaters"] == approx(2, abs=0.05)
    assert far["tapered wire"] / near["tapered wire"] > 3.5
