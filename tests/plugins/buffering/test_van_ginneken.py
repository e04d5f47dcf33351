import itertools

import numpy as np
import pytest
import shapely

import clockwright
from clockwright.flow.db import Kind
from clockwright.flow.timing.curves import Curves
from clockwright.flow.toolkit.menu import Forecast, Menu
from clockwright.plugins.buffering import candidates as c, sweep as sweeping
from clockwright.plugins.buffering.positions import Positions
from clockwright.plugins.buffering.sweep import Skeleton, sweep, trace_back

BARE = ["shielding", "balancing", "report"]


@pytest.fixture(scope="module")
def macros(tmp_path_factory):
    return clockwright.run("macros", tmp_path_factory.mktemp("macros"), skip=BARE)


def test_merging_segments_are_clipped_and_no_buffer_is_on_a_blockage(macros):
    stages = {stage["id"]: stage["metrics"] for stage in macros.metrics["stages"]}
    assert stages["embedding"]["clipped_loci"] > 0 and stages["embedding"]["moved_loci"] > 0
    rams = [
        shapely.box(x - 2, y - 2, x + 74, y + 56)
        for x, y in [(40, 36), (140, 117), (250, 27), (30, 198), (255, 198)]
    ]
    blocked, tree = (
        shapely.union_all([*rams, shapely.box(150, 216, 220, 252)]).buffer(-1e-6),
        macros.design.trees[0],
    )
    forks = (tree.kind == Kind.STEINER) & (tree.cluster < 0)
    assert forks.sum() > 10 and not shapely.contains_xy(blocked, tree.x[forks], tree.y[forks]).any()
    half = np.array([macros.design.repeaters[cell].master.width for cell in tree.cell[tree.buffers]]) / 2
    x, y = tree.x[tree.buffers], tree.y[tree.buffers]
    assert (
        len(x) > 10
        and not shapely.intersects(blocked, shapely.box(x - half, y - 0.9, x + half, y + 0.9)).any()
    )


def test_it_beats_buffers_at_fixed_intervals(macros, tmp_path):
    ours, fair = macros.metrics, 0
    for cell, interval in itertools.product(("BUF_X8", "BUF_X16"), ("60um", "150um", "400um")):
        stage = {"use": "fixed_intervals", "options": {"cell": cell, "interval": interval}}
        other = clockwright.run(
            "macros", tmp_path, skip=[*BARE, "write", "verify"], settings={"replace.buffering": stage}
        ).metrics
        fair += other["slew_ps"] <= 70
        assert ours["skew_ps"] < other["skew_ps"] and ours["latency_ps"] < other["latency_ps"]
        assert ours["latency_ps"] * ours["energy_fj"] < 0.9 * other["latency_ps"] * other["energy_fj"]
    assert fair and ours["slew_ps"] <= 70


@pytest.mark.parametrize("seed", range(8))
def test_the_sweep_is_as_good_as_brute_force_on_a_small_tree(seed):
    """Two sinks, one position on each wire, linear cells, and a price on latency and energy."""
    rng, loads = np.random.default_rng(seed), np.geomspace(0.25, 2000, 48)
    cap, drive, own = np.array([1.0, 6.0]), np.array([3.0, 0.5]), rng.uniform(10, 25, 2)
    delay = np.repeat((own[:, None] + drive[:, None] * loads)[:, None], 2, axis=1)
    zero, free = np.zeros((2, 48)), np.full(2, np.inf)
    menu = Menu(
        loads,
        Curves(delay, zero, zero + cap[:, None]),
        zero,
        np.zeros(2),
        cap,
        np.zeros(2, bool),
        cap,
        free,
        free,
        0.0,
        np.inf,
        0.0,
        zero,
        np.zeros(2),
    )
    prices, r, wire = Forecast(0.0, 1.0, 0.3, 0.0, np.zeros(2), 1.0, 1e4, 1.0, 0.0), 0.002, 0.2
    sinks, length = rng.uniform(1, 40, 2), np.array([0, *rng.uniform(20, 400, 3)])
    ends = np.zeros((2, c.FIELDS))
    ends[:, c.CAP] = ends[:, c.ENERGY] = sinks
    skeleton = Skeleton(
        np.array([[3, -1], [-1, -1], [-1, -1], [1, 2]]),
        length,
        np.array([-1, 0, 1, -1]),
        ends,
        np.array([0.5, 0.5]),
    )
    positions = Positions(
        np.array([0, 0, 1, 2, 3]), np.array([1, 2, 3]), np.full(3, 0.5), np.zeros(3), np.zeros(3)
    )
    rows, steps = sweep(
        skeleton, positions, np.zeros((3, 2)), c.Rules(menu, prices, zero[0], r, wire, 0.0, False, 200), 1
    )

    def up(load, late, energy, span, cell):
        for half in range(2):
            late, load, energy = (
                late + r * span / 2 * (wire * span / 4 + load),
                load + wire * span / 2,
                energy + wire * span / 2,
            )
            if half == 0 and cell >= 0:
                late, load, energy = late + own[cell] + drive[cell] * load, cap[cell], energy + 2 * cap[cell]
        return load, late, energy

    def cost(cells):
        a, b = (up(sinks[k], 0, sinks[k], length[k + 1], cells[k]) for k in range(2))
        load, late, energy = up(a[0] + b[0], max(a[1], b[1]), a[2] + b[2], length[3], cells[2])
        return late + 2.0 * load + 0.3 * energy

    costs = rows[:, c.LATE] + 2.0 * rows[:, c.CAP] + 0.3 * rows[:, c.ENERGY]
    chosen = dict(zip(*trace_back(steps, int(rows[costs.argmin(), c.ID])), strict=True))
    assert cost([chosen.get(k, -1) for k in range(3)]) == pytest.approx(costs.min())
    assert costs.min() <= 1.02 * min(map(cost, itertools.product((-1, 0, 1), repeat=3)))


@pytest.mark.parametrize("seed", range(6))
def test_on_planned_wires_the_timer_passes_the_slews(tmp_path, seed):
    places = np.random.default_rng(seed).uniform(0, 600, (60, 2))
    (tmp_path / "in.csv").write_text("".join(f"s{k},{x:.1f},{y:.1f},4\n" for k, (x, y) in enumerate(places)))
    settings = {"wires": "planned", "effort": "low", "source": [0, 0], "limits.slew": "60ps"}
    sinks, skip = tmp_path / "in.csv", ["balancing", "report"]
    result = clockwright.run("default", tmp_path, tech="demo", sinks=sinks, settings=settings, skip=skip)
    assert result.metrics["slew_ps"] <= 60


def test_threads_that_sweep_subtrees_choose_the_same_cells(tmp_path, monkeypatch):
    places = np.random.default_rng(0).uniform(0, 900, (1500, 2))
    (tmp_path / "in.csv").write_text("".join(f"s{k},{x:.1f},{y:.1f},4\n" for k, (x, y) in enumerate(places)))
    parts, choose = [], sweeping._forks_for_threads
    monkeypatch.setattr(
        sweeping, "_forks_for_threads", lambda *given: parts.append(choose(*given)) or parts[-1]
    )
    inputs = {"tech": "demo", "sinks": tmp_path / "in.csv", "skip": BARE}
    one, two = (clockwright.run("default", tmp_path / str(k), settings={"jobs": k}, **inputs) for k in (1, 2))
    assert not parts[0] and len(parts[-1]) >= 16
    assert one.metrics["outputs"] == two.metrics["outputs"]
