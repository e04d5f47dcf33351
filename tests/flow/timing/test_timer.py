import numpy as np
import pytest
from blocks import AS_STA, DEMO, arrivals, opensta, real_case
from scipy.sparse.csgraph import minimum_spanning_tree

import clockwright
from clockwright.flow.db.sums import elmore_delays
from clockwright.flow.formats import plain_name
from clockwright.flow.timing.steiner import draw_net, new_sketch


def drawn(points, alpha):
    sketch = new_sketch(len(points))
    sketch.x[: len(points)], sketch.y[: len(points)] = points.T
    used, depth, total = draw_net(sketch, len(points), alpha, 0.0, 0.0), {0: 0.0}, 0.0
    for point in sketch.order[1:used]:
        above = sketch.parent[point]
        length = abs(sketch.x[point] - sketch.x[above]) + abs(sketch.y[point] - sketch.y[above])
        depth[point], total = depth[above] + length, total + length
    return total, np.array([depth[k] for k in range(len(points))])


@pytest.mark.parametrize("seed", range(20))
def test_steiner_trees_lie_between_the_known_bounds(seed):
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 100, (rng.integers(4, 60), 2))
    distance = np.abs(points[:, None] - points).sum(axis=2)
    spanning = minimum_spanning_tree(distance).sum()
    assert 2 / 3 * spanning <= drawn(points, 0.0)[0] < spanning
    assert drawn(points, 1.0)[1] == pytest.approx(distance[0])
    assert drawn(points[:3], 0.0)[0] == pytest.approx(np.ptp(points[:3], axis=0).sum())


def test_elmore_delay_is_the_solution_of_the_conductance_matrix():
    rng = np.random.default_rng(0)
    parent = np.array([-1, *(rng.integers(k) for k in range(1, 30))])
    r, c, load = rng.uniform(1, 90, 30), rng.uniform(1, 9, 30), rng.uniform(0, 5, 30)
    conductance, caps = np.zeros((30, 30)), load.copy()
    for node, above in enumerate(parent[1:], 1):
        conductance[np.ix_([node, above], [node, above])] += np.array([[1, -1], [-1, 1]]) / r[node]
        caps[[node, above]] += c[node] / 2
    assert elmore_delays(parent, r, c, load)[0][1:] == pytest.approx(
        np.linalg.solve(conductance[1:, 1:], caps[1:]) / 1000
    )


def compare_with_opensta(result, libs, sdc, clock, pin):
    times, slews, said = opensta(result.out, libs, result.design.name, sdc, clock, pin)
    ours = arrivals(result, clock)
    assert not [line for line in said.splitlines() if line.strip()], said
    assert len(ours) > 20 and {name: times[name] for name in ours} == pytest.approx(ours, rel=0.005)
    errors = [
        abs(timing.slew[node] / slews[name] - 1)
        for tree, timing in zip(result.design.trees, result.timing.views[0].trees, strict=True)
        for node, name in enumerate(plain_name(str(pin)) for pin in tree.pins)
        if name in ours
    ]
    assert max(errors) < 0.01


def test_opensta_reads_our_files_silently_and_agrees_on_the_macro_example(tmp_path):
    result = clockwright.run("macros", tmp_path, settings={**AS_STA, "effort": "low"}, skip=["report"])
    compare_with_opensta(result, DEMO.lib, "create_clock -name clk -period 1000 [get_ports clk]", "clk", "CK")


@pytest.mark.parametrize(
    ("name", "port", "pin"),
    [
        ("ng45_gcd", "clk", "CK"),
        ("ng45_gated_ram7x7", "clk", "CK"),
        ("sky_gcd", "clk", "CLK"),
        ("ihp_digital_block", "CLK", "CLK"),
        ("gf180_fpga_tile", "config_clk_i", "CLK"),
    ],
)
def test_opensta_reads_our_files_silently_and_agrees_on_real_designs(tmp_path, name, port, pin):
    case = real_case(name)
    result = clockwright.run(
        "default", tmp_path, **case, settings={**AS_STA, "effort": "low"}, skip=["report"]
    )
    clock = next(
        name for name, clock in result.design.constraints.clocks.items() if clock.sources[0].name == port
    )
    compare_with_opensta(result, case["lib"], case["sdc"].read_text(), clock, pin)


ENVIRONMENT = {"SYNTH_DRIVING_CELL_PIN": "Y", "SYNTH_CAP_LOAD": "17.65"}


@pytest.mark.parametrize(
    ("name", "clocks"),
    [("sky_caravel_clocking", ["ext_clk", "pll_clk", "pll_clk90"]), ("sky_mbist", ["wb_clk_i", "wb_clk2_i"])],
)
def test_opensta_confirms_arrivals_under_a_design_s_own_constraints(tmp_path, name, clocks):
    case = real_case(name, "constraints.sdc")
    result = clockwright.run(
        "default", tmp_path, **case, settings={**AS_STA, "effort": "low", "env": ENVIRONMENT}, skip=["report"]
    )
    # Derating scales the delays at the pins, and is no part of our figures.
    sdc = (
        "".join(f"set ::env({key}) {value}\n" for key, value in ENVIRONMENT.items())
        + "proc set_timing_derate args {}\n"
    )
    for clock in clocks:
        whole = case["lib"], result.design.name, sdc + case["sdc"].read_text(), clock, "CLK*"
        times, fell = (opensta(tmp_path, *whole, edge)[0] for edge in "^v")
        on_fall = {
            str(tree.pins[node]) for tree in result.design.trees for node in np.flatnonzero(tree.on_fall)
        }
        half = result.design.constraints.clocks[clock].period / 2
        times |= {pin: time - half for pin, time in fell.items() if pin in on_fall}
        generated = {
            pin for tree in result.design.trees if clock not in tree.clocks for pin in map(str, tree.pins)
        }
        ours = {pin: time for pin, time in arrivals(result, clock).items() if pin not in generated}
        assert ours and {pin: times[pin] for pin in ours} == pytest.approx(ours, rel=0.03)
