"""The schedule against brute force, a plain linear program and closed forms."""

import itertools
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from blocks import build, plain_block
from scipy import sparse
from scipy.optimize import linprog

from clockwright.flow import InputError, TimedPair
from clockwright.plugins.slack.opensta import through_latches
from clockwright.plugins.slack.options import ScheduleOptions
from clockwright.plugins.slack.planning import find_bound, make_plan
from clockwright.plugins.slack.solver import Problem, bound, solve
from clockwright.plugins.slack.table import merged, node_names, without_pairs

EXACT = {"give": 0, "setup_margin": "0ps", "hold_margin": "0ps"}


def random_problem(seed, sinks, pairs, reach):
    """Whole numbers. The node after the sinks is held."""
    random = np.random.default_rng(seed)
    launch, capture = random.integers(0, sinks + 1, (2, pairs))
    hold = np.arange(pairs) % 3 == 2
    slack = np.where(
        hold, random.integers(-1, 3 * reach, pairs), random.integers(-2 * reach, 3 * reach, pairs)
    )
    slopes = (np.eye(sinks + 1)[capture] - np.eye(sinks + 1)[launch]) * np.where(hold, -1, 1)[:, None]
    none, limit = sparse.csr_array((0, sinks)), np.full(sinks, float(reach))
    endpoint = 2 * capture + random.integers(0, 2, pairs)
    return Problem(
        -limit, limit, slack * 1.0, sparse.csr_array(slopes[:, :sinks]), hold, endpoint, none, none
    )


def judged(problem, shifts):
    """For each row of shifts: whether hold is kept, the worst slack, the negative slack, and the shifts' size."""
    slack, kept, lack = problem.slack + shifts @ problem.slopes.toarray().T, True, 0
    for hold, endpoint in set(zip(problem.hold, problem.endpoint, strict=True)):
        own = (problem.hold == hold) & (problem.endpoint == endpoint)
        worst = slack[:, own].min(axis=1)
        kept, lack = (
            kept & (~hold | (worst >= min(problem.slack[own].min(), 0) - 1e-3)),
            lack - worst.clip(max=0),
        )
    return kept, slack[:, ~problem.hold].min(axis=1), lack, np.abs(shifts).sum(axis=1)


@pytest.mark.parametrize("seed", range(12))
def test_no_schedule_on_a_grid_is_better(seed):
    problem = random_problem(seed, 3, 9, 3)
    # A loop or a chain of up to four pairs shares its slack out in twelfths.
    steps = np.arange(-36, 37) / 12
    kept, *grid = judged(problem, np.array([*itertools.product(steps, repeat=3)]) if seed < 2 else _coarse())
    best = min(zip(-grid[0][kept].round(6), grid[1][kept].round(6), grid[2][kept].round(6), strict=True))
    holds, worst, lack, size = (value[0] for value in judged(problem, solve(problem).shifts[None]))
    assert holds and (round(-worst, 2), round(lack, 2), round(size, 2)) <= tuple(np.round(best, 2))
    assert seed >= 2 or worst == pytest.approx(-best[0], abs=1e-3)


def _coarse():
    return np.array([*itertools.product(np.arange(-6, 7) / 2, repeat=3)])


@pytest.mark.parametrize("seed", range(6))
def test_each_aim_is_that_of_a_plain_linear_program(seed):
    problem = random_problem(seed, sinks := 25, 70, 40)
    slopes, hold, slack = problem.slopes.toarray(), problem.hold, problem.slack
    checks = sorted(set(zip(hold, problem.endpoint, strict=True)))
    at = (
        np.array([[check == pair for check in checks] for pair in zip(hold, problem.endpoint, strict=True)])
        * 1.0
    )
    floor = at @ np.array([min(slack[column > 0].min(), 0) for column in at.T])
    # The unknowns: shifts, their sizes, the worst slack, and what each check lacks.
    blank, eye = np.zeros_like(slopes), np.eye(sinks)
    rows = np.vstack(
        [
            np.hstack([-slopes, blank, 1.0 * ~hold[:, None], 0 * at]),
            np.hstack([-slopes, blank, 0.0 * hold[:, None], -at]),
            *(np.hstack([sign * eye, -eye, np.zeros((sinks, 1 + len(checks)))]) for sign in (1, -1)),
        ]
    )
    most = np.concatenate([slack - hold * floor, slack, np.zeros(2 * sinks)])
    bounds = [(-40, 40)] * sinks + [(0, None)] * sinks + [(None, None)] + [(0, None)] * len(checks)
    wanted = []
    for aim in ([0, 0, -1, 0], [0, 0, 0, 1], [0, 1, 0, 0]):
        cost = np.repeat(aim, [sinks, sinks, 1, len(checks)])
        wanted.append(linprog(cost, rows, most, bounds=bounds).fun)
        rows, most = np.vstack([rows, cost]), np.append(most, wanted[-1] + 1e-6)
    holds, worst, lack, size = (value[0] for value in judged(problem, solve(problem).shifts[None]))
    assert holds and [-worst, lack, size] == pytest.approx(wanted, abs=0.02)


@pytest.mark.parametrize("seed", range(6))
def test_without_limits_the_worst_slack_is_the_least_mean_of_a_loop(seed):
    random = np.random.default_rng(seed)
    edges = [
        (a, b) for a in range(6) for b in range(6) if b == (a + 1) % 6 or (a != b and random.random() < 0.3)
    ]
    slack, none = random.uniform(-50, 100, len(edges)), sparse.csr_array((0, 6))
    slopes = sparse.csr_array([np.eye(6)[b] - np.eye(6)[a] for a, b in edges])
    far, setup = np.full(6, 1e4), np.zeros(len(edges), bool)
    found = bound(Problem(-far, far, slack, slopes, setup, np.arange(len(edges)), none, none))
    cycles = nx.simple_cycles(nx.DiGraph(edges))
    loops = [[edges.index(edge) for edge in itertools.pairwise([*cycle, cycle[0]])] for cycle in cycles]
    tightest = min(loops, key=lambda loop: slack[loop].mean())
    assert found.worst == pytest.approx(slack[tightest].mean())
    assert sorted(found.binding) == sorted(tightest) and not found.limited


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """Two flip-flops, a latch, a macro, and a gate with two flip-flops behind it."""
    block = plain_block(0, 140, 90)
    block.macro("ram", 70, 20, CK="clk")
    for k, name in enumerate("ab"):
        block.cell(name, "DFF_X1", 10 + 10 * k, 10, CK="clk")
        block.cell(f"g{name}", "DFF_X1", 10 + 10 * k, 40, CK="gated")
    block.cell("latch", "LATCH_X1", 30, 10, G="clk")
    block.cell("gate", "ICG_X4", 15, 30, CK="clk", Y="gated")
    sdc = "create_clock -name clk -period 1000 [get_ports clk]\ncreate_clock -name io -period 1000\n"
    result = build(tmp_path_factory.mktemp("mixed"), block, sdc)
    return result.design, without_pairs(result.design).pin_arrivals(result.timing.views[0].trees)


def planned(mixed, rows, **options):
    """`rows` give the slacks that a tree with no skew would have."""
    (design, built), options = mixed, ScheduleOptions.model_validate(EXACT | options)
    empty = without_pairs(design)
    names, pairs = node_names(design, empty), [TimedPair(*row[:3], f"{row[2]}'s", row[3]) for row in rows]
    level = make_plan(design, merged(empty, names, pairs, built), built, options).zero_skew
    paths = merged(empty, names, pairs, level)
    plan = make_plan(design, paths, built, options)
    targets = {name: shift for name, shift in zip(names, plan.target.round(2), strict=False) if shift}
    return targets, paths, plan, find_bound(design, paths, built, options)


def test_a_loop_through_a_latch_and_a_macro_shares_its_slack_and_is_named_in_order(mixed):
    loop = [
        ("setup", "a/CK", "latch/G", -60),
        ("setup", "ram/CK", "a/CK", 20),
        ("setup", "latch/G", "ram/CK", 10),
    ]
    targets, paths, plan, found = planned(mixed, loop)
    assert paths.figures(plan.arrivals)[:2] == pytest.approx((-10, -30), abs=0.01)
    assert targets == {"a/CK": -30, "latch/G": 20}
    assert found["by"] == "loop" and found["period_ps"] == pytest.approx(1010)
    assert [path["capture"] for path in found["paths"]] == [
        path["launch"] for path in np.roll(found["paths"], -1)
    ]
    at = dict(zip(node_names(mixed[0], paths), plan.zero_skew, strict=False))
    assert at["a/CK"] - at["ram/CK"] == pytest.approx(60)  # the delay inside the macro


def test_limits_fixed_sinks_hold_and_enough_each_stop_the_schedule(mixed):
    path = [("setup", "a/CK", "b/CK", -60)]
    targets, *_, found = planned(mixed, path, max_early="5ps", max_late="15ps")
    assert targets == {"a/CK": -5, "b/CK": 15} and found["by"] == "limits"
    assert planned(mixed, path, fixed=["a"])[0] == {"b/CK": 100}
    assert planned(mixed, path, fixed=["b/C*"], enough="0ps")[0] == {"a/CK": -60}
    assert planned(mixed, [*path, ("hold", "a/CK", "b/CK", 25)], fixed=["a"], hold_margin="5ps")[0] == {
        "b/CK": 20
    }
    assert planned(mixed, [*path, ("hold", "a/CK", "b/CK", -3)])[0] == {}
    with pytest.raises(InputError, match="'nobody' in the schedule's `fixed` matches no pin"):
        planned(mixed, path, fixed=["nobody"])


def test_a_gate_s_enable_gains_only_if_every_sink_behind_it_is_later(mixed):
    enable = [("setup", "a/CK", "gate/CK", -30)]
    assert planned(mixed, enable, fixed=["a"], enough="0ps")[0] == {"ga/CK": 30, "gb/CK": 30}
    assert planned(mixed, enable, fixed=["a", "ga"])[0] == {}


def test_the_ports_follow_the_mean_of_the_sinks(mixed):
    others = ["b", "ga", "gb", "latch", "ram"]
    assert planned(mixed, [("setup", "clock io", "a/CK", -25)], fixed=others, enough="0ps")[0] == {"a/CK": 30}
    found = planned(mixed, [("setup", "clock io", "a/CK", -25), ("setup", "a/CK", "clock io", 5)])[3]
    assert (found["by"], found["count"], round(found["period_ps"])) == ("loop", 2, 1010)


@pytest.mark.parametrize("seed", range(4))
def test_any_arrivals_within_the_windows_keep_the_promise(mixed, seed):
    random, pins = np.random.default_rng(seed), ["a/CK", "b/CK", "ga/CK", "gb/CK", "latch/G", "ram/CK"]
    rows = [("setup", *random.choice(pins, 2, False), random.uniform(-60, 200)) for _ in range(7)]
    rows += [("hold", *random.choice(pins, 2, False), random.uniform(0, 150)) for _ in range(4)]
    _, paths, plan, _ = planned(mixed, rows, enough="0ps")
    promised = paths.figures(plan.arrivals)
    assert (plan.latest - plan.earliest).max() > 10
    for _ in range(50):
        corner = np.where(random.random(len(plan.target)) < 0.5, plan.earliest, plan.latest)
        got = paths.figures(plan.zero_skew + corner)
        assert got.worst > min(promised.worst, 0) - 0.01 and got.hold_worst > -0.01
        assert got.total_negative > promised.total_negative - 0.01


def test_negative_slack_counts_each_endpoint_once_and_a_new_timing_lifts_stale_pairs(mixed):
    design, level = mixed[0], 0 * mixed[1]
    names = node_names(design, empty := without_pairs(design))
    rows = [("a/CK", "D", -10), ("ga/CK", "D", -30), ("a/CK", "SE", -5)]
    paths = merged(empty, names, [TimedPair("setup", a, "b/CK", end, ps) for a, end, ps in rows], level)
    assert paths.figures(level) == (-30, -35, np.inf, 0)
    assert paths.figures(level + 8 * (np.arange(len(level)) == names.index("b/CK")))[:2] == (-22, -22)
    assert replace(paths, hold=~paths.hold).figures(level) == (np.inf, 0, -30, -35)
    again = merged(paths, names, [TimedPair("setup", "a/CK", "b/CK", "D", -12)], level)
    assert sorted(again.base) == [-12, -12, -5]


def test_a_borrowing_latch_hands_its_paths_to_what_launches_its_data():
    into = [TimedPair("setup", "a", "late", "late/D", 0.0), TimedPair("setup", "a", "early", "early/D", 9.0)]
    out = [TimedPair("setup", latch, "b", "b/D", -7.0) for latch in ("late", "early")]
    assert through_latches(into + out, into) == [*into, *out, TimedPair("setup", "a", "b", "b/D", -7.0)]
