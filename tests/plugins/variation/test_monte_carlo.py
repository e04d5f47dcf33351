"""Monte Carlo against closed forms, and against the timer."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

import clockwright
import clockwright.designs
from clockwright.flow.db import Kind, WireRC
from clockwright.flow.timing import time_liberty
from clockwright.flow.timing.wiring import EstimatedWires
from clockwright.flow.toolkit.rc_network import flatten
from clockwright.plugins.variation.sampling import arrival_shifts, stage_shifts
from support import need_tool

STILL = dict.fromkeys(["wire_global", "wire_local", "buffer_global", "buffer_local"], 0)


def analyse(out, recipe, deviations, samples=4000, settings=None, **inputs):
    keys = {"insert": [{"use": "monte_carlo", "before": "write", "options": {"samples": samples}}]}
    skip = [] if recipe == "dme" else ["balancing"]
    result = clockwright.run(
        recipe, out, settings={"variation": STILL | deviations} | (settings or {}) | keys, skip=skip, **inputs
    )
    return result, next(stage["metrics"] for stage in result.metrics["stages"] if stage["id"] == "analysis")


@pytest.fixture
def fork(tmp_path):
    """A trunk of 1000 µm and two arms of 500 µm, at 0.9 Ω/µm and 0.14 fF/µm."""
    (tmp_path / "sinks.csv").write_text("a,1000,500,30\nb,1000,-500,30\n")

    def run(deviations, **settings):
        settings |= {"source": ["0um", "0um"], "stages": ["bipartition", "dme", "files"]}
        return analyse(
            tmp_path / "out", "dme", deviations, 20_000, settings, tech="demo", sinks=tmp_path / "sinks.csv"
        )[1]

    return run


TRUNK, ARM = 0.9 * (70 + 200), 0.45 * (35 + 30)


def test_global_variation_moves_the_latency_and_keeps_zero_skew(fork):
    found = fork({"wire_global": 0.05})
    by_wire_c = 0.9 * (70 + 140) + 0.45 * 35
    assert found["skew"]["max_ps"] < 1e-4
    assert found["latency"]["mean_ps"] == approx(TRUNK + ARM, rel=2e-3)
    assert found["latency"]["sigma_ps"] == approx(0.05 * np.hypot(TRUNK + ARM, by_wire_c), rel=0.02)


def test_local_variation_gives_a_half_normal_skew_and_its_yield(fork):
    sigma = 0.02 * np.sqrt(2) * np.hypot(ARM, 0.45 * 35)
    found = fork({"wire_local": 0.02}, **{"limits.skew": f"{sigma}ps"})
    assert found["skew"]["mean_ps"] == approx(sigma * np.sqrt(2 / np.pi), rel=0.02)
    assert found["skew"]["p95_ps"] == approx(sigma * norm.ppf(0.975), rel=0.02)
    assert found["yield"] == approx(2 * norm.cdf(1) - 1, abs=0.01)
    assert found["neighbours"]["max_sigma_ps"] == approx(sigma, rel=0.02)
    assert found["neighbours"]["mean_shared"] == approx(TRUNK / (TRUNK + ARM), rel=1e-4)


def test_the_seed_decides_the_dies(fork):
    first, again, other = (fork({"wire_local": 0.05}, seed=seed) for seed in (1, 1, 2))
    assert first == again != other


def test_with_no_variation_every_die_is_the_timer_s(tmp_path):
    need_tool("tclsh")
    result, found = analyse(tmp_path, "gated", {}, 10)
    for name in ("skew", "latency"):
        assert [found[name]["mean_ps"], found[name]["max_ps"]] == approx(
            [result.metrics[f"{name}_ps"]] * 2, abs=1e-4
        )


def test_local_cell_variation_adds_in_quadrature_along_a_path(tmp_path):
    (tmp_path / "one.csv").write_text("a,3000,0,5\n")
    keys = {"source": ["0um", "0um"], "limits.jitter": "100ps", "variation.stage_jitter": "2ps"}
    result, found = analyse(
        tmp_path / "out",
        "default",
        {"buffer_local": 0.1},
        20_000,
        keys,
        tech="demo",
        sinks=tmp_path / "one.csv",
    )
    network, cells = (
        flatten(result.design, EstimatedWires(result.design), result.timing),
        result.metrics["buffers"],
    )
    assert cells > 3
    assert found["latency"]["sigma_ps"] == approx(0.1 * np.linalg.norm(network.cell_delay[1:]), rel=0.03)
    assert found["jitter_by_depth"] == [{"cells": cells, "sinks": 1, "jitter_ps": approx(2 * np.sqrt(cells))}]
    assert next(check["value"] for check in result.metrics["limits"] if check["name"] == "jitter") == approx(
        2 * np.sqrt(cells)
    )


@pytest.mark.parametrize(("r", "c", "low", "high"), [(1.1, 1.0, 1.0, 1.6), (1.0, 1.1, 0.7, 1.1)])
def test_the_shifts_follow_the_timer_through_gates(tmp_path, r, c, low, high):
    """We leave out that resistance hides load from its driver, and that load slows the next cell's input."""
    need_tool("tclsh")
    result = clockwright.run("gated", tmp_path, settings={"wires": "estimated"}, skip="balancing")
    design, wire = result.design, result.design.technology.clock_wire
    network = flatten(design, EstimatedWires(design), result.timing)
    clock = max(design.trees, key=len).sources[0]
    design.technology.clock_wire = WireRC(wire.r * r, wire.c * c)
    before, after = (
        network.at_points([t.arrival.get(clock, np.nan * t.slew) for t in timing.views[0].trees])
        for timing in (result.timing, time_liberty(design, EstimatedWires(design)))
    )
    sinks, ones = np.flatnonzero(network.sink & np.isfinite(before)), np.ones((len(network.net), 1))
    shifts = stage_shifts(network, r * ones, c * ones, ones[: len(network.tree)])
    ours, timers = arrival_shifts(network, clock, shifts, sinks)[:, 0], (after - before)[sinks]
    assert low < ours.mean() / timers.mean() < high
    assert np.corrcoef(ours, timers)[0, 1] > 0.9


def test_depths_are_those_of_the_network_s_graph(tmp_path):
    import networkx as nx

    need_tool("tclsh")
    result, found = analyse(tmp_path, "gated", {}, 2)
    graph, depth = result.design.network(), {}
    for node in nx.topological_sort(graph):
        cell = graph.nodes[node]["kind"] in (Kind.BUFFER, Kind.GATE)
        depth[node] = cell + max((depth[above] for above in graph.predecessors(node)), default=0)
    cells, sinks = np.unique(
        [depth[n] for n, kind in graph.nodes(data="kind") if kind == Kind.SINK], return_counts=True
    )
    assert [(row["cells"], row["sinks"]) for row in found["jitter_by_depth"]] == list(
        zip(cells, sinks, strict=True)
    )


def test_the_recipe_reports_it(tmp_path):
    clockwright.run(
        "variation",
        tmp_path,
        tech="demo",
        def_=clockwright.designs.__path__[0] + "/tiny/tiny.def",
        skip="balancing",
        settings={"clocks": [{"source": "clk"}], "limits.skew": "2ps"},
    )
    page = (tmp_path / "report.html").read_text()
    assert "<h2>Variation</h2>" in page and "1000 dies" in page and "%</td>" in page
