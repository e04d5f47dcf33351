"""The cells and nets that the trees stand for, with the names that every output uses."""

from collections import defaultdict
from collections.abc import Container
from dataclasses import dataclass, field, replace
from itertools import chain, count

import numpy as np

from ..errors import FlowError
from .cells import Array
from .design import Design
from .fillers import refill
from .layout import Fence, Instance, Layout, Pin
from .network import Network
from .supplies import supply_ties
from .tree import Kind, Tree


@dataclass
class ClockNet:
    name: str
    tree: Tree
    driver: int  # a node of the tree
    loads: list[int]
    pins: list[Pin]  # the driver's, then each load's, then the tree's `riders` on those
    rule: str | None = None


@dataclass
class ClockNetlist:
    instances: list[Instance] = field(default_factory=list)  # the new cells
    nets: list[ClockNet] = field(default_factory=list)  # every clock net, those of frozen trees too
    names: dict[tuple[int, int], str] = field(default_factory=dict)  # (tree, buffer node) -> instance
    # Net -> new pins to list on it: supply pins, and the enables of new gates.
    supplies: dict[str, list[Pin]] = field(default_factory=dict)
    rules: dict[str, int] = field(default_factory=dict)  # the new ones: name -> index into `design.rules`
    # Of an adopted tree, the instances and the nets that are as they were read, which the files leave alone.
    same_instances: set[str] = field(default_factory=set)
    same_nets: set[str] = field(default_factory=set)
    lost_fillers: set[str] = field(default_factory=set)  # of the input; they gave way
    fillers: list[Instance] = field(default_factory=list)  # new ones, for the sites that were left empty
    fences: dict[str, Fence] = field(default_factory=dict)  # of the new cells and fillers that stand in one

    def difference(self, design: Design) -> "tuple[set[str], set[str], ClockNetlist]":
        """The instances and the nets of the input that go or are rebuilt, and what takes their place."""
        cells, nets = self.same_instances, self.same_nets
        rest = replace(
            self,
            instances=[instance for instance in self.instances if instance.name not in cells],
            nets=[net for net in self.nets if net.name not in nets],
            supplies={
                net: [pin for pin in pins if pin.instance not in cells] for net, pins in self.supplies.items()
            },
            fences={name: fence for name, fence in self.fences.items() if name not in cells},
        )
        return design.replaced_instances - cells, design.replaced_nets - nets, rest


def unused_name(stem: str, *taken: Container[str]) -> str:
    names = (stem if k == 0 else f"{stem}_{k}" for k in count())
    return next(name for name in names if not any(name in names_in_use for names_in_use in taken))


def serials(design: Design) -> list[Array]:
    """Each tree's `serial`, with new ones for the buffers that have none, or another's."""
    network = Network(design.trees)
    serial, order = network.column("serial"), network.order()
    buffers = order[network.kind[order] == Kind.BUFFER]
    first = np.isin(np.arange(len(buffers)), np.unique(serial[buffers], return_index=True)[1])
    new = buffers[~first | (serial[buffers] < 0)]
    serial[new] = max(serial.max(initial=-1) + 1, len(design.adopted)) + np.arange(len(new))
    return network.split(serial)


def _find_unchanged(layout: Layout, netlist: ClockNetlist) -> None:
    owners = (layout.instances.get(pin.instance) for net in netlist.nets for pin in net.pins)
    touched = {owner.name for owner in owners if owner and owner.moved} | layout.journal.instances.keys()
    for new in netlist.instances:
        old = layout.instances.get(new.name)
        same = old and (old.master, *old.as_read) == (new.master, new.x, new.y, new.orient)
        (netlist.same_instances if same else touched).add(new.name)
    for net in (net for net in netlist.nets if net.name in layout.nets and not net.tree.frozen):
        was = layout.nets[net.name]
        same_net = (set(was.pins), was.rule) == (set(net.pins), net.rule or "")
        if (
            same_net
            and net.name not in layout.journal.nets
            and touched.isdisjoint(pin.instance for pin in net.pins)
        ):
            netlist.same_nets.add(net.name)


def _added_cells(design: Design, layout: Layout) -> list[Instance]:
    """Those that stages added with an editor."""
    cells = (layout.instances.get(name) for name in layout.journal.instances)
    return [i for i in cells if i and i.is_new and i.name not in design.replaced_instances]


def derive_netlist(design: Design) -> ClockNetlist:
    """Names are unique within the design, and the same for the same trees."""
    netlist, layout = ClockNetlist(), design.layout
    # Verilog has one name space for instances, nets and ports.
    taken: set[str] = set()
    if layout:
        taken = (layout.instances.keys() - design.replaced_instances) | (
            layout.nets.keys() - design.replaced_nets
        )
        taken |= layout.ports.keys() | {net.name for net in layout.special_nets}
        netlist.instances = [gate.instance for gate in design.new_gates.values()]
    rule_names: dict[int, str] = {}
    claimed = {tree.name for tree in design.trees}
    taken |= claimed | design.new_gates.keys() | set(chain(*design.adopted.values()))
    for tree, serial in zip(design.trees, serials(design), strict=True):
        inputs, outputs = dict(enumerate(tree.pins)), {0: tree.pins[0]}
        order = tree.order()
        net_names = {0: tree.name}
        for node in order[tree.kind[order] == Kind.BUFFER].tolist():
            repeater, number = design.repeaters[tree.cell[node]], serial[node]
            name, net_names[node] = design.adopted.get(number) or (
                unused_name(f"cw_buf{number}", taken),
                unused_name(f"cw_net{number}", taken),
            )
            netlist.names[tree.index, node] = name
            inputs[node], outputs[node] = Pin(name, repeater.input), Pin(name, repeater.output)
            if layout:
                if tree.orient[node] < 0:
                    raise FlowError(f"buffer {name} of tree {tree.name} was never placed on a site")
                master = repeater.master
                x = round((tree.x[node] - master.width / 2) * layout.dbu)
                y = round((tree.y[node] - master.height / 2) * layout.dbu)
                netlist.instances.append(Instance(name, master, "PLACED", x, y, int(tree.orient[node])))
        loads: dict[int, list[int]] = {driver: [] for driver in outputs}
        for node, driver in enumerate(tree.drivers().tolist()):
            if node and node in inputs:
                loads[driver].append(node)
        if layout:
            _name_after_ports(layout, tree, loads, net_names, taken, claimed)
        riders = defaultdict(list)
        for rider, host in tree.riders.items():
            riders[host].append(rider)
        for driver, nodes in loads.items():
            rule = int(tree.rule[driver])
            if rule and rule not in rule_names:
                rule_names[rule] = design.rules[rule].name or unused_name(
                    f"cw_rule{rule}", layout.rules if layout else ()
                )
            pins = [outputs[driver], *(inputs[node] for node in nodes)]
            pins += [rider for pin in pins for rider in riders.get(pin, ())]
            netlist.nets.append(ClockNet(net_names[driver], tree, driver, nodes, pins, rule_names.get(rule)))
    netlist.rules = {name: rule for rule, name in rule_names.items() if not design.rules[rule].name}
    if layout and design.adopted and not design.routes:
        _find_unchanged(layout, netlist)
    if layout and design.floorplan.fillers:
        gone, _, rest = netlist.difference(design)
        netlist.lost_fillers, netlist.fillers = refill(layout, design.floorplan, gone, rest.instances)
        numbered = (f"cw_fill{k}" for k in count())
        names = (name for name in numbered if name not in taken and name not in layout.instances)
        for filler, name in zip(netlist.fillers, names, strict=False):
            filler.name = name
    if layout and (cells := [*netlist.instances, *_added_cells(design, layout), *netlist.fillers]):
        numbers = zip(cells, layout.fence_numbers(cells).tolist(), strict=True)
        netlist.fences = {cell.name: layout.fences[k] for cell, k in numbers if k >= 0}
        netlist.supplies = supply_ties(layout, design.floorplan, cells)
        for name, gate in design.new_gates.items():
            for pin in (pin for pin, facts in gate.instance.master.pins.items() if not facts.is_supply):
                net = layout.net_of.get(Pin(gate.original, pin))
                if net and net.name not in design.replaced_nets:
                    netlist.supplies.setdefault(net.name, []).append(Pin(name, pin))
    return netlist


def _name_after_ports(
    layout: Layout,
    tree: Tree,
    loads: dict[int, list[int]],
    names: dict[int, str],
    taken: set[str],
    claimed: set[str],
) -> None:
    """An output port's net keeps its name where it can, as flows expect the two to match."""
    for driver, nodes in loads.items():
        ports = [tree.pins[n] for n in nodes if n < len(tree.pins) and tree.pins[n].is_port]
        if not ports or tree.frozen or (driver == 0 and tree.pins[0].is_port):
            continue
        wanted = layout.net_of[ports[0]].name
        if wanted == names[0] and driver and not tree.pins[0].is_port:
            names[0] = unused_name(f"{names[driver]}_root", taken)
        if wanted not in names.values() and (wanted == tree.name or wanted not in claimed):
            names[driver] = wanted
            claimed.add(wanted)
