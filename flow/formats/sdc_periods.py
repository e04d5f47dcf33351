"""Each clock's period. A generated clock's follows from its master's, which only the traced design tells."""

from ..db.constraints import Clock
from ..db.design import Design
from .sdc_arguments import Arguments, words_of
from .sdc_clocks import _GENERATED


def _ratios(design: Design) -> dict[str, float]:
    """Of each generated clock's period to its master's."""
    ratios = {}
    for command in (c for c in design.sdc_commands if c.name == "create_generated_clock"):
        words = (w if isinstance(w, str) else str(w[0].value) if w else "" for w in command.words)
        given = Arguments(words, _GENERATED, "add invert preinvert combinational")
        try:
            edges = [float(edge) for edge in words_of(given.get("edges", "1 3"))]
            ratio = float(given.get("divide_by", "1")) / float(given.get("multiply_by", "1"))
            ratios[given.get("name") or given.rest[0]] = ratio * (edges[-1] - edges[0]) / 2
        except (ValueError, IndexError, ZeroDivisionError):
            continue  # its period stays unknown
    return ratios


def _masters(design: Design, clock: Clock) -> list[str]:
    if clock.master:
        return [clock.master]
    # Its -source may be on a buffer that was replaced; then the clocks that its arrivals count from stand in.
    at_source = [name for tree in design.trees if clock.master_pin in tree.pins for name in tree.clocks]
    above = [name for tree in design.trees if clock.name in tree.clocks for name in tree.sources]
    return [name for name in at_source or above if name != clock.name]


def clock_periods(design: Design) -> dict[str, float]:
    """In ps, of the clocks whose period is known. Of several masters, the fastest counts."""
    clocks = {} if design.signals else design.constraints.clocks
    periods = {name: clock.period for name, clock in clocks.items() if clock.period}
    ratios = {n: r for n, r in _ratios(design).items() if n in clocks and clocks[n].generated and r > 0}
    masters = {name: _masters(design, clocks[name]) for name in ratios}
    for _ in ratios:  # a master may be generated too
        for name, ratio in ratios.items():
            if known := [periods[master] for master in masters[name] if master in periods]:
                periods[name] = ratio * min(known)
    return periods
