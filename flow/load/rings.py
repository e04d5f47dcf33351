"""Ring oscillators: loops of logic that a clock is defined on."""

from collections.abc import Iterable, Iterator

import networkx as nx

from ..db.design import Design
from ..db.layout import Layout, Pin


def _before(design: Design, layout: Layout, pin: Pin) -> Iterator[Pin]:
    if not layout.drives(pin):
        yield from filter(layout.drives, layout.pins_with(pin))
    elif cell := design.cell_of(pin):
        yield from (Pin(pin.instance, name) for name in cell.inputs if pin.name in cell.passes(name))


def ring_pins(design: Design, layout: Layout, sources: Iterable[Pin]) -> set[Pin]:
    """The pins on a loop through one of these. A disabled arc still oscillates, so the constraints have no say."""
    starts = {pin for pin in sources if not pin.is_port}
    graph: nx.DiGraph[Pin] = nx.DiGraph()
    pending = list(starts)
    while pending:
        pin = pending.pop()
        for other in _before(design, layout, pin):
            pending += [] if other in graph else [other]
            graph.add_edge(other, pin)
    loops = (pins for pins in nx.strongly_connected_components(graph) if len(pins) > 1 and pins & starts)
    return set().union(*loops)
