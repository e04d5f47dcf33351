"""Scenarios, results as values, and the incremental timer against the full one."""

import numpy as np
import pytest
from blocks import AS_STA, DEMO, ONE_RC, build, opensta, plain_block

from clockwright.flow import FlowError
from clockwright.flow.db import Kind, WireCorner, WireRC
from clockwright.flow.formats.names import plain_name
from clockwright.flow.timing import (
    EstimatedWires,
    IncrementalTimer,
    PlannedWires,
    Scenario,
    time_liberty,
)


@pytest.fixture
def design(tmp_path):
    block = plain_block(150, 160, 108)
    block.cell("gate", "ICG_X4", 80, 50, CK="clk", Y="gated")
    block.register("g", 40, "gated", (60, 20, 120, 90))
    return build(tmp_path, block, skip=["balancing", "report"]).design


def test_a_wire_corner_equals_a_technology_with_such_wires(design):
    scaled = time_liberty(design, EstimatedWires(design), [Scenario(wire=WireCorner(1.5, 1.2))]).overall
    r, c = design.technology.clock_wire
    design.technology.clock_wire = WireRC(1.5 * r, 1.2 * c)
    assert scaled == pytest.approx(time_liberty(design, EstimatedWires(design), [Scenario()]).overall)


def test_opensta_agrees_on_both_edges(tmp_path):
    result = build(tmp_path, plain_block(150, 160, 108), settings=ONE_RC | AS_STA)
    design, sdc = result.design, "create_clock -name clk -period 1000 [get_ports clk]"
    views = time_liberty(design, EstimatedWires(design), [Scenario(), Scenario(edge=1)]).views
    names = [plain_name(str(pin)) for pin in design.trees[0].pins[1:]]
    rose, fell = (view.trees[0].arrival["clk"][design.trees[0].terminals] for view in views)
    for ours, edge, start in ((rose, "^", 0), (fell, "v", 500)):
        theirs = opensta(result.out, DEMO.lib, "top", sdc, "clk", "CK", edge)[0]
        assert ours == pytest.approx([theirs[name] - start for name in names], rel=0.005)
    assert np.abs(fell / rose - 1).min() > 0.01


def test_a_result_is_a_value(design):
    wires = EstimatedWires(design)
    wanted, timing = time_liberty(design, wires).overall, time_liberty(design, wires)
    for tree in design.trees:
        tree.offset[1], tree.late[2] = 500, 700
        tree.remove_nodes(tree.buffers)
    assert timing.overall == wanted != time_liberty(design, wires).overall


@pytest.mark.parametrize("seed", range(3))
def test_the_incremental_timer_agrees_with_the_full_one_after_random_moves(design, seed):
    rng, wires, kept = np.random.default_rng(seed), EstimatedWires(design), 0
    timer = IncrementalTimer(design, wires, [Scenario()])
    sinks = [
        timer.pin_of(tree, node) for tree in design.trees for node in np.flatnonzero(tree.kind == Kind.SINK)
    ]
    for _ in range(60):
        before, (pin, other) = timer.arrivals(), rng.choice(sinks, 2)
        if rng.random() < 0.5:
            possible = timer.put(rng.choice(timer.buffers), rng.integers(len(design.repeaters)), reach=20)
        else:
            possible = timer.rehang(pin, timer.net_of(other))
        timer.settle(keep := possible and rng.random() < 0.6)
        kept += keep
        assert keep or np.array_equal(timer.arrivals(), before, equal_nan=True)
        assert timer.audit() < 0.01 * np.nanmax(before)
    found = timer.arrivals()[0, sinks, 0]
    timer.write_back()
    (full,) = (timing := time_liberty(design, wires, [Scenario()])).views
    assert kept > 10 and found == pytest.approx(timing.groups[0].arrivals(full))


def test_it_refuses_wires_that_it_would_lose(design):
    with pytest.raises(FlowError, match="would lose the planned wires"):
        IncrementalTimer(design, PlannedWires(design))
