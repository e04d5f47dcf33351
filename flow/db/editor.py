"""Adding, removing, moving, resizing and connecting the layout's cells."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import count
from typing import cast

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..errors import FlowError, InputError, did_you_mean
from .cells import Master
from .design import Design
from .fillers import fillers_in
from .layout import PORT, Instance, Net, Pin, Row
from .netlist import derive_netlist
from .tree import Tree
from .vacancy import Place, Vacancy

_is_name = re.compile(r'[^\s;()"#*+-][^\s;()"]*').fullmatch  # what a DEF can hold


class Editor:
    """Edits the layout's cells and nets, so that every file, checkpoint and check follows.

    It keeps its own map of the sites: after changing the trees' arrays, or an undo, take a new one.
    A call that cannot be done raises FlowError, and changes nothing.
    """

    def __init__(self, design: Design) -> None:
        if design.layout is None:
            raise InputError("only a placed design (--def) has cells to edit")
        self._design, self._layout = design, design.layout
        self._vacancies: dict[tuple[str, float, bool, bool], Vacancy] = {}
        self._numbers: dict[str, count[int]] = defaultdict(count)

    def cells(self) -> list[Instance]:
        """Every placed cell as it would be written, the trees' buffers included."""
        design, netlist = self._design, derive_netlist(self._design)
        gone = design.replaced_instances | netlist.lost_fillers
        kept = (i for i in self._layout.instances.values() if i.name not in gone and i.status != "UNPLACED")
        return [*kept, *netlist.instances, *netlist.fillers]

    def cells_in(self, shape: BaseGeometry) -> list[Instance]:
        """Those that share some area with a shape in µm, or that it runs through."""
        cells = self.cells()
        outlines = self._layout.outlines(cells, inset=0.5 / self._layout.dbu)
        return [cells[k] for k in np.flatnonzero(shapely.intersects(shape, outlines))]

    def _vacancy(self, master: Master, filling: bool) -> Vacancy:
        if (key := (master.site, master.height, filling, bool(master.signal_pins))) not in self._vacancies:
            cells = self.cells()
            if not filling and (yielding := self._design.floorplan.fillers):
                yielding = yielding | {filler.name for filler in derive_netlist(self._design).fillers}
                cells = [cell for cell in cells if cell.name not in yielding]
            cells = [cell for cell in cells if cell.master.takes_sites]
            self._vacancies[key] = Vacancy(self._design, self._layout, master, cells, filling)
        return self._vacancies[key]

    def find_site(
        self, master: str | Master, x: float, y: float, reach: float = np.inf, instead_of: str = ""
    ) -> Place | None:
        """The legal place nearest to a centre in µm, if one is within `reach`. No cell is pushed aside.

        Sites under fillers that give way are free, and so are those of the cell `instead_of`.
        """
        master, own = self._master(master), self._editable(instead_of) if instead_of else None
        vacancy = self._vacancy(master, False)
        self._cover(own, -1)
        place = vacancy.nearest(x, y, master.width, reach)
        self._cover(own, 1)
        return place

    def gaps(self, master: str | Master) -> list[Row]:
        """Each run of empty sites on the rows that take this master, as a short row. None crosses a fence."""
        if self._design.floorplan.fillers:  # which of those give way depends on every edit
            self._vacancies = {key: known for key, known in self._vacancies.items() if not key[2]}
        return self._vacancy(self._master(master), True).gaps()

    def fill(self, gap: Row, masters: Iterable[Master], stem: str = "cw_filler") -> list[Instance]:
        """Fill a gap, or as much of it as can be, with the fewest cells. Of one width, the first is used."""
        plan = fillers_in(gap, masters, self._layout.dbu, self._design.floorplan.lone_gaps)
        return [self.add(self.new_name(stem), i.master, Place(i.x, i.y, i.orient)) for i in plan]

    def new_name(self, stem: str) -> str:
        """The stem with a number, as no cell, net or port is named."""
        return next(name for k in self._numbers[stem] if not self._is_taken(name := f"{stem}{k}"))

    def add(self, name: str, master: str | Master, place: Place, pins: Mapping[str, str] = {}) -> Instance:
        """A new cell, with the nets of its signal `pins`. Its supplies and its fence follow from its place."""
        cell, layout = Instance(name, self._master(master), "PLACED", *self._place(place)), self._layout
        cell.as_read = cell.x, cell.y, cell.orient
        if not _is_name(name) or name == PORT or self._is_taken(name):
            raise FlowError(f"a new cell cannot be named '{name}': that is taken, or a DEF cannot hold it")
        for pin, net in pins.items():
            self._check_link(cell, pin, net)
        self._note_cell(name)
        layout.instances[name] = cell
        self._cover(cell, 1)
        for pin, net in pins.items():
            self._link(Pin(name, pin), net)
        return cell

    def remove(self, name: str) -> None:
        """Its pins leave their nets."""
        cell = self._editable(name)
        for pin in (Pin(name, pin) for pin in cell.master.pins):
            net = self._layout.net_of.get(pin)
            if net and self._layout.nets.get(net.name) is net:
                self._link(pin, "")
        self._note_cell(name)
        self._cover(cell, -1)
        del self._layout.instances[name]

    def move(self, name: str, place: Place) -> None:
        """It also places a cell that has no place yet."""
        self.resize(name, self._cell(name).master, self._place(place))

    def resize(self, name: str, master: str | Master, place: Place | None = None) -> None:
        """Give a cell another master of the same pins and function. Without a `place`, its corner stays."""
        cell, master, known = self._editable(name), self._master(master), self._design.library.cells
        old, new = known.get(cell.master.name), known.get(master.name)
        alike = new.can_replace(old) if old and new else old is new
        if cell.master.pins.keys() != master.pins.keys() or not alike:
            raise FlowError(
                f"{name} is a {cell.master.name}, and a {master.name} has other pins or another function; "
                "remove it, and add a new cell"
            )
        if cell.status == "UNPLACED" and not place:
            raise FlowError(f"{name} is not placed, so give it a place too")
        place = place and self._place(place)
        if master is not cell.master or cell.status == "UNPLACED":
            self._note_cell(name)
        self._cover(cell, -1)
        cell.master = master
        if place:
            cell.status, (cell.x, cell.y, cell.orient) = "PLACED", place
        self._cover(cell, 1)
        self._layout.journal.advance()
        for tree, node in self._nodes.get(name, ()):
            pin = tree.pins[node].name
            tree.move(node, *self._layout.to_die(cell, *master.pin_offset(pin)))
            if node and old and new and pin in old.pins:
                tree.cap[node] += new.pins[pin].cap - old.pins[pin].cap

    def connect(self, instance: str, pin: str, net: str) -> None:
        """Put a signal pin on this net, and take it off any other. A net that does not exist is made."""
        self._check_link(self._cell(instance), pin, net)
        self._link(Pin(instance, pin), net)

    def disconnect(self, instance: str, pin: str) -> None:
        """Leave a signal pin on no net."""
        self._check_link(self._cell(instance), pin, None)
        self._link(Pin(instance, pin), "")

    def unroute(self, net: str) -> None:
        """Drop the wires that a net has in the DEF, so that its cells and pins can be edited."""
        if net not in self._layout.nets:
            raise FlowError(f"there is no net '{net}' outside SPECIALNETS")
        if (found := self._layout.nets[net]).wiring == "FIXED" or net in self._design.constraints.kept_nets:
            raise FlowError(f"net {net} has FIXED wires, or is to be left untouched")
        if found.wiring:
            self._note_net(net)
            found.wiring = ""

    @cached_property
    def _nodes(self) -> dict[str, list[tuple[Tree, int]]]:
        """By instance, its pins on the trees."""
        found = defaultdict(list)
        for tree in self._design.trees:
            for node, pin in enumerate(tree.pins):
                found[pin.instance].append((tree, node))
        return found

    @cached_property
    def _clock_nets(self) -> set[str]:
        return self._design.replaced_nets | {tree.name for tree in self._design.trees}

    @cached_property
    def _trees_own(self) -> set[str]:
        """Names that only the trees' arrays hold."""
        netlist = derive_netlist(self._design)
        names = {i.name for i in (*netlist.instances, *netlist.fillers)} | {net.name for net in netlist.nets}
        return names - self._layout.nets.keys() - self._layout.instances.keys()

    @cached_property
    def _special(self) -> set[str]:
        return {net.name for net in self._layout.special_nets}

    def _is_taken(self, name: str) -> bool:
        layout = self._layout
        names = layout.instances, layout.nets, layout.ports, self._special, self._trees_own
        return any(name in used for used in names)

    def _master(self, master: str | Master) -> Master:
        name, masters = master if isinstance(master, str) else master.name, self._design.library.masters
        if name not in masters:
            raise FlowError(f"no LEF defines the cell '{name}'{did_you_mean(name, masters)}")
        if masters[name].kind in ("BLOCK", "PAD", "COVER"):
            raise FlowError(f"{name} is of CLASS {masters[name].kind}, and only cells on rows can be placed")
        return masters[name]

    @staticmethod
    def _place(place: Place) -> Place:
        if place is None or not all(value == int(value) for value in place) or not 0 <= place[2] < 4:
            raise FlowError(f"{place} is no place: give whole database units, and an orientation from 0 to 3")
        return Place(*map(int, place))

    def _cell(self, name: str) -> Instance:
        if name in self._design.replaced_instances or name in self._trees_own:
            raise FlowError(f"{name} belongs to a clock tree; change it through the tree's arrays")
        if name not in self._layout.instances:
            raise FlowError(f"there is no cell '{name}'")
        if name in self._design.constraints.kept_instances:
            raise FlowError(f"{name} is to be left untouched")
        return self._layout.instances[name]

    def _editable(self, name: str) -> Instance:
        """One that may leave its sites."""
        cell = self._cell(name)
        if not replace(cell, status=cell.status.removeprefix("UN")).movable:
            raise FlowError(f"{name} is FIXED, a macro, or held by a region, so it stays as it is")
        for pin in cell.master.signal_pins:
            self._check_net(self._layout.net_of.get(Pin(name, pin)))
        return cell

    def _check_net(self, net: Net | None) -> None:
        if net is None:
            return
        if net.name in self._special or net.name in self._design.constraints.kept_nets:
            raise FlowError(f"net {net.name} is in SPECIALNETS, or is to be left untouched")
        if self._design.routes and net.name in self._clock_nets:
            raise FlowError(f"the wires of clock net {net.name} are drawn; edit before the routing stage")
        if net.wiring and net.name not in self._design.replaced_nets:
            raise FlowError(f"net {net.name} has wires, which would no longer fit; `unroute` it first")

    def _check_link(self, cell: Instance, pin: str, net: str | None) -> None:
        if pin not in (pins := cell.master.signal_pins):
            raise FlowError(f"a {cell.master.name} has no signal pin '{pin}'{did_you_mean(pin, pins)}")
        self._check_net(self._layout.net_of.get(Pin(cell.name, pin)))
        if net is not None:
            self._check_net(self._layout.nets.get(net) or Net(net, []))
            if net not in self._layout.nets and (not _is_name(net) or self._is_taken(net)):
                raise FlowError(f"a new net cannot be named '{net}': that is taken, or a DEF cannot hold it")

    def _note_cell(self, name: str) -> None:
        journal, cell = self._layout.journal, self._layout.instances.get(name)
        journal.instances.setdefault(name, cell and cell.unmoved())
        journal.advance()

    def _note_net(self, name: str) -> None:
        journal, net = self._layout.journal, self._layout.nets.get(name)
        if name not in journal.nets:
            journal.nets[name] = net and replace(net, pins=list(net.pins))
        journal.advance()

    def _link(self, pin: Pin, name: str) -> None:
        layout = self._layout
        net_of = cast(dict[Pin, Net], layout.net_of)
        if (was := net_of[pin].name if pin in net_of else "") == name:
            return
        layout.journal.on_clock += not self._clock_nets.isdisjoint((was, name))
        if was:
            self._note_net(was)
            (old := net_of.pop(pin)).pins.remove(pin)
            if not old.pins and layout.journal.nets[was] is None:
                del layout.nets[was]
        if name:
            self._note_net(name)
            net_of[pin] = layout.nets.setdefault(name, Net(name, []))
            net_of[pin].pins.append(pin)

    def _cover(self, cell: Instance | None, change: int) -> None:
        if cell and cell.status != "UNPLACED":
            yields = cell.name in self._design.floorplan.fillers
            for key, vacancy in self._vacancies.items():
                if key[2] or not yields:
                    vacancy.cover(self._layout.boxes([cell])[0], change)
