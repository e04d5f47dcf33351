"""Our delay models against ngspice."""

import json
import math
import re
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx

import clockwright
from clockwright.flow import InputError
from clockwright.flow.db.sums import elmore_delays
from clockwright.plugins import wires
from clockwright.plugins.wires import Buffer, Line, Transistors
from clockwright.plugins.wires.simulation import run_deck
from support import cases, command, need_tool


@pytest.fixture
def ngspice():
    need_tool("ngspice")


@pytest.fixture
def card(ngspice):
    return cases() / "benchmarks/ispd09/tuned_45nm_HP.pm"


def random_tree(seed, points=25):
    rng = np.random.default_rng(seed)
    parent = np.append(-1, rng.integers(0, np.arange(1, points)))
    r, c, load = rng.uniform([5, 2, 0], [300, 60, 20], (points, 3)).T.copy()
    r[0] = c[0] = 0
    return parent, r, c, load


@pytest.mark.parametrize("seed", range(5))
def test_elmore_delay_is_the_first_moment_and_bounds_the_half_way_time(ngspice, seed):
    tree, driver = random_tree(seed), 40.0 * (seed + 1)
    elmore, below = elmore_delays(*tree)
    elmore += driver * below[0] / 1000
    deck = wires.tree_deck(*tree, driver, dict.fromkeys(range(25), ""))
    moments, delays = (
        np.reshape(run_deck(deck, [f"{m}{k}" for m in ("moment", "delay") for k in range(25)]), (2, -1))
        * 1e12
    )
    assert moments == approx(elmore, rel=2e-3)
    assert (delays < elmore).all()
    assert delays.max() > 0.6 * elmore.max()


def test_one_pole_crosses_at_ln_2(ngspice):
    assert run_deck(wires.tree_deck([-1], [0], [0], [100], 1000), ["delay0"]) == approx(
        [math.log(2) * 1e-10], rel=2e-3
    )


def test_the_sparse_solve_is_elmore_delay_on_a_tree():
    parent, r, _, load = random_tree(0, 200)
    edges = np.stack([parent[1:], np.arange(1, 200)], axis=1)
    assert wires.mesh_elmore(edges, r[1:], load, {0: 0}) == approx(elmore_delays(parent, r, 0 * r, load)[0])


def test_the_sparse_solve_is_the_first_moment_on_a_mesh(ngspice):
    rng, grid = np.random.default_rng(1), np.arange(25).reshape(5, 5)
    edges = [
        *zip(grid[:-1].flat, grid[1:].flat, strict=True),
        *zip(grid[:, :-1].flat, grid[:, 1:].flat, strict=True),
    ]
    r, c = rng.uniform(20, 200, len(edges)), rng.uniform(5, 50, 25)
    cards = ["* mesh", "V1 in 0 PWL(0 0 0.01p 1)", "Ra in n0 50", "Rb in n18 120", ".tran 0.1p 1000p"]
    cards += [f"R{k} n{a} n{b} {r[k]}" for k, (a, b) in enumerate(edges)]
    for k in range(25):
        cards += [f"C{k} n{k} 0 {c[k]}f", f"E{k} e{k} 0 in n{k} 1", f".measure tran m{k} INTEG v(e{k})"]
    moments = np.array(run_deck("\n".join([*cards, ".end\n"]), [f"m{k}" for k in range(25)])) * 1e12
    assert wires.mesh_elmore(edges, r, c, {0: 50, 18: 120}) == approx(moments, rel=2e-3)


@pytest.mark.parametrize(
    ("edges", "r", "cause"),
    [([(0, 1)], [1], "reaches node 2"), ([(0, 3)], [1], "no node 3"), ([(0, 1)], [0], "above zero")],
)
def test_bad_meshes(edges, r, cause):
    with pytest.raises(InputError, match=cause):
        wires.mesh_elmore(edges, r, [1, 1, 1], {0: 1})


def test_a_switch_has_its_buffer_s_delay(ngspice):
    simulated = wires.simulate_line(Line(1e-3, 600), Buffer(400, 10, 20), 2, 3)
    assert simulated == approx(3 * (20 + 0.2 * (200 + 20)), rel=0.01)


@pytest.mark.parametrize(
    ("line", "stages"), [(Line(600, 800), 1), (Line(2000, 400, 50), 1), (Line(220, 6000, 400), 2)]
)
def test_the_chosen_count_is_within_5_percent_of_the_best_with_transistors(card, line, stages):
    transistors = Transistors(card, 1.37, 2.0, 0.045)
    buffer = wires.measure_buffer(transistors, 1.0, 2.0, stages)
    size, count = wires.plan_repeaters(line, buffer).integer[:2]
    counts = [1, *range(max(count // 2, 2), round(1.3 * count) + 2)]
    delays = {k: wires.simulate_line(line, buffer, size, k, 1.0, transistors) for k in counts}
    assert counts[0] < min(delays, key=delays.get) < counts[-1]
    assert delays[count] < 1.05 * min(delays.values())
    assert delays[1] > 1.3 * delays[count]


def test_the_measured_inverter_is_near_the_contest_s_figures(card):
    buffer = wires.measure_buffer(Transistors(card, 10.0, 14.6, 0.045), stages=1)
    assert buffer.c == approx(35, rel=0.25)
    assert buffer.r == approx(61.2, rel=0.4)


def test_the_command_simulates_round_its_answer(card, tmp_path):
    flags = "--line-r 400ohm --line-c 400fF --vdd 1V --nmos-width 1.37um --pmos-width 2um --gate-length 45nm"
    done = command(
        "wire",
        "repeaters",
        *flags.split(),
        "--size",
        4,
        "--model-card",
        card,
        "--simulate",
        "--json",
        "--spice",
        tmp_path / "line.sp",
    )
    answer = json.loads(done.stdout)
    chosen = next(row for row in answer["simulated"] if row["count"] == answer["integer"]["count"])
    assert sum(run_deck((tmp_path / "line.sp").read_text(), ["delay1", "delay2"])) / 2e-12 == approx(
        chosen["ngspice_ps"]
    )
    assert chosen["ngspice_ps"] == approx(chosen["theory_ps"], rel=0.25)


def test_bad_model_cards(tmp_path):
    (tmp_path / "half.pm").write_text(".model n nmos level=1\n")
    with pytest.raises(InputError, match=r"half.pm: .*pmos"):
        wires.line_deck(Line(1, 1), Buffer(1, 1), 1, 1, 1.0, Transistors(tmp_path / "half.pm", 1, 1, 1))
    with pytest.raises(InputError, match="cannot include"):
        Transistors(tmp_path / 'a"\n.end', 1, 1, 1).include()


def test_names_stay_in_comments():
    plain, odd = (
        wires.tree_deck(*random_tree(0), probes={3: name}).splitlines() for name in ("a", "a\n.end\r$x;`y`")
    )
    assert [line for line in plain if line[0] != "*"] == [line for line in odd if line[0] != "*"]


def test_a_buffered_and_gated_network_s_deck_agrees_with_the_timer(ngspice, tmp_path):
    result = clockwright.run(
        "gated", tmp_path, skip="balancing", settings={"options.write.formats": ["spice", "def"]}
    )
    deck = (tmp_path / "clock.sp").read_text()
    names = re.findall(r"^\.measure tran (\w+)", deck, re.M)
    assert len(names) == result.metrics["sinks"]
    timed = [
        arrival
        for tree, times in zip(result.design.trees, result.timing.views[0].trees, strict=True)
        for arrival in times.arrival[tree.sources[0]][tree.kind == 1]
    ]
    assert np.sort(run_deck(deck, names)) * 1e12 == approx(np.sort(timed), rel=0.1)


def test_the_gaioni_example(ngspice):
    launch = [sys.executable, "-m", "clockwright.designs.gaioni.reproduce"]
    text = subprocess.run(launch, capture_output=True, text=True, check=True).stdout
    assert re.search(r"F = 3 +2.2986 +4.1953 +424.35 +\(2, 4\) +437.86", text)
    assert len(re.findall(r"\d+ / \d+", text)) == 42
    assert [float(loss) < 5 for loss in re.findall(r"loses ([\d.]+)%", text)] == [True, True]
