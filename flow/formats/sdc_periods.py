"""Each clock's waveform. A generated clock's follows from its master's, which only the traced design tells."""

from collections import defaultdict

from ..db.design import Design
from ..db.layout import Pin
from ..db.waveforms import Waveform


def _masters(design: Design) -> dict[str, list[str]]:
    """Of each generated clock, the clocks that may be its master."""
    generated = [clock for clock in design.constraints.clocks.values() if clock.generated]
    at_source: dict[Pin | None, list[str]] = {clock.master_pin: [] for clock in generated}
    above: dict[str, list[str]] = defaultdict(list)
    for tree in design.trees if generated else ():
        for pin in at_source.keys() & tree.pins:
            at_source[pin] += tree.clocks
        for name in tree.clocks:
            above[name] += tree.sources
    # Its -source may be on a buffer that was replaced; then the clocks that its arrivals count from stand in.
    return {
        clock.name: [clock.master] if clock.master else at_source[clock.master_pin] or above[clock.name]
        for clock in generated
    }


def settle_waveforms(design: Design) -> None:
    """Give a waveform to each clock whose period is known. Of several masters, the fastest counts."""
    clocks, masters = design.constraints.clocks, _masters(design)
    for clock in clocks.values():
        if clock.period and not clock.waveform:
            clock.waveform = Waveform(clock.period, (0.0, clock.period / 2))
    if not masters:
        return
    import networkx as nx

    graph: nx.DiGraph[str] = nx.DiGraph((name, each) for name in masters for each in masters[name])
    for name in nx.dfs_postorder_nodes(graph):  # a master may be generated too
        waves = (clocks[master].waveform for master in masters.get(name, ()) if master in clocks)
        if (fastest := min(filter(None, waves), default=None)) and (how := clocks[name].derivation):
            if min((waveform := how.of(fastest)).pulses) > 0:
                clocks[name].waveform = waveform
            else:
                design.warnings.append(
                    f"the edges of the generated clock {name} are out of order, so its period is not known"
                )
