"""What the files must change in the input: the trees' cells and nets, and the stages' edits, in one record."""

from dataclasses import dataclass, replace

from .design import Design
from .layout import Instance, Layout, Net
from .netlist import ClockNetlist


@dataclass
class Changes:
    """The difference between the design that was read and the one to write."""

    read: Layout  # the input, but for the places of the cells that moved
    removed: set[str]  # instances; a name may come again in `added`
    added: list[Instance]
    altered: list[Instance]  # moved or resized
    rebuilt: set[str]  # the input's nets that the trees replace
    clock: ClockNetlist  # what takes their place; its `supplies` are the new pins of nets that otherwise stay
    nets: dict[str, Net]  # the other nets that are new or edited; one that is left with no pin goes


def find_changes(design: Design, netlist: ClockNetlist) -> Changes:
    """Every writer of edits starts from this."""
    layout = design.layout
    assert layout is not None
    (gone, rebuilt, clock), read, live = netlist.difference(design), layout.as_read(), layout.instances
    gone |= clock.lost_fillers
    staying = [i for i in live.values() if i.name not in gone]
    dropped = {name for name in layout.journal.instances if name not in live or live[name].is_new}
    supplies, nets = dict(clock.supplies), {}
    for name in layout.journal.nets:
        if name not in design.replaced_nets and (net := layout.nets.get(name)):
            pins = [pin for pin in net.pins if pin.instance not in gone] + supplies.pop(name, [])
            nets[name] = replace(net, pins=pins)
    return Changes(
        read,
        (gone | dropped) & read.instances.keys(),
        [*clock.instances, *(i for i in staying if i.is_new), *clock.fillers],
        [i for i in staying if not i.is_new and (i.moved or i.name in layout.journal.instances)],
        rebuilt & read.nets.keys(),
        replace(clock, supplies=supplies),
        nets,
    )
