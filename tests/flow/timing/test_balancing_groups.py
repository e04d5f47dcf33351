"""Which arrivals are balanced against each other, by OpenSTA's account."""

import numpy as np
import pytest
from blocks import DEMO, arrivals, build, opensta, plain_block

SDC = "create_clock -name clk -period 1000 [get_ports clk]\n"


@pytest.mark.parametrize("gated", [False, True])
def test_each_sink_is_balanced_on_the_edge_that_triggers_it(tmp_path, gated):
    block = plain_block(80, 160, 108)
    if gated:
        block.cell("gate", "ICG_X4", 80, 50, CK="clk", Y="gated")
    block.cell("flip", "INV_X4", 20, 20, A="gated" if gated else "clk", Y="clk_n")
    block.register("late", 60, "clk_n")
    result = build(tmp_path, block, SDC, {"effort": "normal"})
    rose, fell = (opensta(result.out, DEMO.lib, "top", SDC, "clk", "CK", edge)[0] for edge in "^v")
    wanted = {name: fell[name] - 500 if name.startswith("late") else rose[name] for name in rose}
    assert len(wanted) > 139 and (ours := arrivals(result)) == pytest.approx(
        {k: wanted[k] for k in ours}, rel=0.005
    )
    assert np.ptp([wanted[name] for name in ours]) < 0.08 * result.metrics["latency_ps"]


def test_a_named_skew_group_holds_across_clocks(tmp_path):
    block, sdc = plain_block(250, 200, 108), SDC + "create_clock -name io -period 1000 [get_ports io]"
    block.port("io", 0, 10)
    block.register("few", 10, "io", (2, 2, 30, 30))
    spreads = []
    for k, settings in enumerate(({}, {"pins.skew_groups": {"together": ["*/CK"]}})):
        result = build(tmp_path / str(k), block, sdc, settings | {"effort": "normal"})
        found = [opensta(result.out, DEMO.lib, "top", sdc, clock, "CK")[0] for clock in ("clk", "io")]
        spreads.append(np.ptp([*found[0].values(), *found[1].values()]))
    assert (
        spreads[1] <= 1.02 * result.metrics["skew_ps"] + 0.3 < 0.1 * result.metrics["latency_ps"] < spreads[0]
    )
