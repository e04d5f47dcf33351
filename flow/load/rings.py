"""Ring oscillators: loops of logic that a clock is defined on."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter

from ..db.design import Design
from ..db.layout import Pin
from ..db.lookup import Drivers


def _before(design: Design, drivers: Drivers, pin: Pin) -> Iterator[Pin]:
    if not drivers.layout.drives(pin):
        yield from drivers.on_net_of(pin)
    elif cell := design.cell_of(pin):
        yield from (Pin(pin.instance, name) for name in cell.inputs if pin.name in cell.passes(name))


def ring_pins(design: Design, drivers: Drivers, sources: Iterable[Pin]) -> set[Pin]:
    """The pins on a loop through one of these. A disabled arc still oscillates, so the constraints have no say."""
    if not (starts := {pin for pin in sources if not pin.is_port}):
        return set()
    before, pending = dict[Pin, Iterable[Pin]](), list(starts)
    while pending:
        if (pin := pending.pop()) not in before:
            before[pin] = list(_before(design, drivers, pin))
            pending += before[pin]
    with suppress(CycleError):  # a ring is rare, and networkx is slow to import
        TopologicalSorter(before).prepare()
        return set()
    import networkx as nx

    graph: nx.DiGraph[Pin] = nx.DiGraph(before)
    loops = (pins for pins in nx.strongly_connected_components(graph) if len(pins) > 1 and pins & starts)
    return set().union(*loops)
