"""Finding the clock network: from each clock's source, through gates, to every sink."""

import re
from collections import defaultdict, deque
from itertools import chain

import networkx as nx
import numpy as np

from ..db.cells import FALL, RISE
from ..db.constraints import Clock
from ..db.design import Design
from ..db.layout import Layout, Net, Pin
from ..db.passage import Passage
from ..db.tree import Feed, Kind, Tree
from ..errors import InputError, some_of
from .old_nets import inherit_from_old_nets
from .repeaters import may_replace
from .sink_controls import push_down_controls

_PAD_SIDE = "they join a port to a pad"
_OUR_BUFFER = re.compile(r"cw_buf\d+(_\d+)?")


def _only_leaves(clock: Clock) -> bool:
    """A copy that is generated on an output port is not the clock of that net's other pins."""
    return clock.generated and not clock.divides and all(pin.is_port for pin in clock.sources)


class _Tracer:
    def __init__(self, design: Design, layout: Layout) -> None:
        self.design, self.layout, self.constraints = design, layout, design.constraints
        self.passage = Passage(design)
        self.stopped = self.find_stopped()
        self.special = {net.name for net in layout.special_nets}
        self.defined: dict[Pin, list[Clock]] = defaultdict(list)  # driver -> the clocks that start there
        self.roots: dict[Pin, list[Clock]] = defaultdict(list)  # those of them that arrivals count from
        self.crossings: set[tuple[Pin, str]] = set()  # register clock pins and outputs that a clock passes
        self.loads: dict[Pin, list[tuple[Pin, list[Pin]]]] = {}  # driver -> each load, and outputs behind it
        self.graph: nx.DiGraph[Pin] = nx.DiGraph()  # of those drivers
        self.live: set[Pin] = set()  # drivers that reach a sink
        self.untouchable: set[Pin] = set()  # drivers behind a `set_dont_touch_network`
        self.old_nets: list[list[Net]] = []  # for each tree

    def find_stopped(self) -> set[Pin]:
        """The pins at which `set_sense` stops every clock that arrives."""
        stopped = set(self.constraints.clock_stops)
        for clock in self.constraints.clocks.values() if stopped else ():
            arrives = stopped.intersection(self.passage.reach(clock))
            stopped -= {pin for pin in arrives if not self.passage.stops(pin, clock.name)}
        return stopped

    def error(self, cause: str, pin: Pin) -> InputError:
        item = self.layout.ports[pin.name] if pin.is_port else self.layout.instances[pin.instance]
        return self.layout.error(cause, item)

    def is_sink(self, pin: Pin) -> bool:
        cell = self.design.cell_of(pin)
        if pin in self.constraints.stop_pins:
            return True
        if not cell or pin.name not in cell.pins or pin in self.stopped:
            return False
        if self.layout.instances[pin.instance].master.kind == "BLOCK":  # a macro's Liberty often has no mark
            return cell.pins[pin.name].is_clock or any(arc.source == pin.name for arc in cell.arcs)
        return cell.is_register_clock(pin.name)

    def behind(self, pin: Pin) -> list[Pin]:
        """The outputs that a clock on this input reaches."""
        cell = self.design.cell_of(pin)
        if cell is None or pin in self.constraints.stop_pins or pin in self.stopped:
            return []
        outputs = self.passage.through(pin, (o for o in cell.outputs if (pin, o) in self.crossings))
        open_ = (output for output in outputs if output not in self.stopped)
        return [output for output in open_ if all(clock.adds for clock in self.roots.get(output, ()))]

    def drivers_behind(self, drivers: list[Pin]) -> set[Pin]:
        return set(chain(*nx.bfs_layers(self.graph, [driver for driver in drivers if driver in self.graph])))

    def explore(self) -> None:
        self.loads, self.graph = {}, nx.DiGraph()
        pending = deque(self.roots)
        while pending:
            driver = pending.popleft()
            if driver not in self.loads:
                pins = dict.fromkeys(self.layout.pins_with(driver))
                self.loads[driver] = [(pin, self.behind(pin)) for pin in pins]
                pending += (behind := [output for _, outputs in self.loads[driver] for output in outputs])
                nx.add_star(self.graph, [driver, *behind])

    def driver_for(self, pin: Pin) -> Pin | None:
        net = self.layout.net_of.get(pin)
        return next(filter(self.layout.drives, net.pins), None) if net else None

    def starts(self, pin: Pin, clock: Clock) -> list[Pin]:
        """A clock defined on a cell's input starts at the outputs behind it; on an output port, at its driver."""
        if self.layout.drives(pin) or (pin.is_port and self.layout.ports[pin.name].direction != "OUTPUT"):
            return [pin]
        if clock.generated or pin.is_port:
            return [driver] if (driver := self.driver_for(pin)) else []
        cell = self.design.cell_of(pin)
        return self.behind(pin) if cell and pin.name in cell.inputs else [pin]

    def find_divider(self, start: Pin, must_cross: bool) -> set[tuple[Pin, str]] | None:
        """The registers on the shortest way back from a generated clock to a clock that is already traced."""
        pending: deque[tuple[Pin, frozenset[tuple[Pin, str]]]] = deque([(start, frozenset())])
        seen = {start}
        while pending:
            output, crossed = pending.popleft()
            cell = self.design.cell_of(output)
            for arc in (arc for arc in cell.arcs if arc.target == output.name) if cell else ():
                pin = Pin(output.instance, arc.source)
                driver = self.driver_for(pin)
                if driver is None or (arc.registered and cell and not cell.pins[arc.source].is_clock):
                    continue
                path = crossed | {(pin, output.name)} if arc.registered else crossed
                if driver in self.loads and (path or not must_cross):
                    return set(path)
                if driver not in seen:
                    seen.add(driver)
                    pending.append((driver, path))
        return None

    def add_clocks(self) -> None:
        generated = []
        for clock in self.constraints.clocks.values():
            for driver in (driver for pin in clock.sources for driver in self.starts(pin, clock)):
                self.defined[driver].append(clock)
                if clock.generated:
                    generated.append((clock, driver))
                else:
                    self.roots[driver].append(clock)
        self.explore()
        for clock, driver in generated:
            if driver in self.loads and not clock.divides:
                continue
            if (divider := self.find_divider(driver, clock.divides)) is not None:
                self.crossings |= divider
                self.explore()
            if driver not in self.loads:
                self.design.warnings.append(
                    f"no path leads from its master to the generated clock {clock.name}, so it is a root of its own"
                )
                self.roots[driver].append(clock)
                self.explore()

    def find_live(self) -> list[Pin]:
        """Mark the drivers that reach a sink, and return them upstream first."""
        clocking = [d for d, loads in self.loads.items() if any(self.is_sink(pin) for pin, _ in loads)]
        self.live = set(chain(*nx.bfs_layers(self.graph.reverse(copy=False), clocking)))
        graph = nx.subgraph_view(self.graph, filter_node=self.live.__contains__)
        try:
            return list(nx.topological_sort(graph))
        except nx.NetworkXUnfeasible:
            pins = [edge[0] for edge in nx.find_cycle(graph)]
            pins.append(pins[0])
            cause = (
                f"the clock loops through {' -> '.join(map(str, pins[:12]))}; cut it with "
                "set_disable_timing or a stop pin"
            )
            raise self.error(cause, pins[0]) from None

    def why_frozen(self, driver: Pin) -> str:
        """Why its net is left as it is; empty if it is not."""
        if (net := self.layout.net_of.get(driver)) is None:
            return ""
        owners = (self.layout.instances.get(pin.instance) for pin in net.pins[:8])
        on_pad = any(owner and owner.master.kind == "PAD" for owner in owners)
        reasons = {
            _PAD_SIDE: on_pad and any(pin.is_port for pin in net.pins),
            "they are listed in SPECIALNETS": net.name in self.special,
            "they are marked dont_touch, or listed in keep.nets": net.name in self.constraints.kept_nets,
            "set_dont_touch_network covers them": driver in self.untouchable,
            "they have FIXED wires": net.wiring == "FIXED",
        }
        return next((reason for reason, holds in reasons.items() if holds), "")

    def is_replaced(self, pin: Pin, outputs: list[Pin]) -> bool:
        if not (outputs and may_replace(self.design, pin)):
            return False
        output, rules = outputs[0], self.constraints
        named = output in self.defined or pin in rules.offsets or pin in rules.excluded_pins
        if named or self.why_frozen(output):
            return False
        # One that only feeds ports or data pins is the designer's; one that feeds nothing is a dummy load.
        return output in self.live or not self.loads[output] or bool(_OUR_BUFFER.fullmatch(pin.instance))

    def kind_of(self, pin: Pin, outputs: list[Pin]) -> Kind:
        cell = self.design.cell_of(pin)
        is_repeater = cell is not None and cell.is_repeater
        if any(output in self.live or (is_repeater and self.loads[output]) for output in outputs):
            return Kind.GATE
        return Kind.SINK if self.is_sink(pin) and pin not in self.constraints.excluded_pins else Kind.STOP

    def terminals(self, root: Pin, frozen: bool) -> list[tuple[Pin, Kind, bool]]:
        """What hangs on a root once the buffers that we replace are gone, and whether it is inverted."""
        found, pending = [], deque([(root, False)])
        self.old_nets.append([])
        while pending:
            driver, inverted = pending.popleft()
            if net := self.layout.net_of.get(driver):
                self.old_nets[-1].append(net)
                self.design.replaced_nets.update(() if frozen else [net.name])
            for pin, outputs in self.loads[driver]:
                cell = self.design.cell_of(pin)
                if self.layout.drives(pin) and not frozen:
                    raise self.error(
                        f"the clock net of {driver} has a second driver, {pin}; list it under "
                        "`keep.nets` to leave it as it is",
                        pin,
                    )
                if cell and not frozen and self.is_replaced(pin, outputs):
                    self.design.replaced_instances.add(pin.instance)
                    pending.append((outputs[0], inverted != cell.inverts))
                else:
                    found.append((pin, self.kind_of(pin, outputs), inverted))
        return sorted(found)

    def make_tree(self, root: Pin) -> Tree:
        design, rules, net = self.design, self.constraints, self.layout.net_of[root]
        frozen = bool(self.why_frozen(root)) or root not in self.live
        terminals = self.terminals(root, frozen)
        tree = Tree(net.name, [root, *(pin for pin, _, _ in terminals)], frozen=frozen)
        tree.kind[1:] = [kind for _, kind, _ in terminals]
        tree.inverted[1:] = [inverted for _, _, inverted in terminals]
        for node, pin in enumerate(tree.pins):
            point = self.layout.pin_point(pin)
            if point is None:
                raise self.error(f"{pin} is on the clock, but is not placed", pin)
            tree.x[node], tree.y[node] = point
            if node:
                self.describe_terminal(tree, node, pin)
            if pin in rules.skew_groups:
                tree.group[node] = design.skew_groups.index(rules.skew_groups[pin])
        tree.length[:] = tree.spans() if frozen else tree.length
        return tree

    def describe_terminal(self, tree: Tree, node: int, pin: Pin) -> None:
        cell, rules = self.design.cell_of(pin), self.constraints
        known = cell.pins.get(pin.name) or cell.pins.get(pin.name.partition("[")[0]) if cell else None
        tree.offset[node] = rules.offsets.get(pin, 0.0)
        if pin.is_port:
            tree.cap[node] = rules.loads.get(pin.name, 0.0)
        elif known:
            tree.cap[node] = known.cap
            if known.inner_latency and rules.use_inner_latency:
                tree.early[node] = tree.late[node] = known.inner_latency.at(known.inner_latency.slews[0], 0)
        else:
            master = self.layout.instances[pin.instance].master
            is_diode = len(master.signal_pins) == 1
            if not (is_diode or tree.frozen or pin in rules.stop_pins or pin in rules.excluded_pins):
                files = ", ".join(path.name for path in self.design.library.corners[0].files)
                raise self.error(
                    f"the clock reaches {pin}, but no Liberty file ({files}) describes that pin of {master.name}",
                    pin,
                )
        if pin in rules.inner_latency:
            tree.early[node] = tree.late[node] = rules.inner_latency[pin]
        tree.served[node] = max(tree.cap[node], 0.1) if tree.kind[node] == Kind.SINK else 0.0

    def link(self, tree: Tree, feeds: list[Feed]) -> None:
        """Hand a tree the clocks, depth and edge of what feeds it."""
        root, trees = tree.pins[0], self.design.trees
        tree.index, tree.feeds = len(trees), feeds
        tree.level = max((trees[feed.tree].level + 1 for feed in feeds), default=0)
        own = [clock for clock in self.defined.get(root, []) if not (feeds and _only_leaves(clock))]

        def passing(feed: Feed, names: list[str]) -> list[str]:
            on_the_way = trees[feed.tree].pins[feed.node], root
            return [name for name in names if not any(self.passage.stops(pin, name) for pin in on_the_way)]

        clocks = [name for feed in feeds for name in passing(feed, trees[feed.tree].clocks)]
        sources = [name for feed in feeds for name in passing(feed, trees[feed.tree].sources)]
        inherited = clocks if all(clock.adds for clock in own) else []
        tree.clocks = list(dict.fromkeys([*inherited, *(clock.name for clock in own)]))
        tree.sources = list(dict.fromkeys([*sources, *(clock.name for clock in self.roots.get(root, ()))]))
        if feeds and (cell := self.design.cell_of(root)):
            above, node = trees[feeds[0].tree], feeds[0].node
            edge = FALL if above.falling != above.inverted[node] else RISE
            wanted = above.pins[node].name, root.name, edge
            arcs = [arc for arc in cell.arcs if (arc.source, arc.target, arc.in_edge) == wanted]
            tree.falling = bool(arcs) and all(arc.out_edge == FALL for arc in arcs)
        trees.append(tree)

    def trace(self) -> None:
        self.add_clocks()
        kept = self.constraints.kept_networks
        behind_kept = (output for pin in kept for output in self.behind(pin))
        self.untouchable = self.drivers_behind([*kept, *behind_kept])
        pending = deque(self.find_live())
        pending += [root for root in self.roots if root not in self.live and self.loads[root]]
        feeds: dict[Pin, list[Feed]] = defaultdict(list)
        while pending:
            root = pending.popleft()
            if root not in feeds and root not in self.roots:
                continue  # the output of a buffer that is replaced
            tree = self.make_tree(root)
            self.link(tree, feeds[root])
            for node in np.flatnonzero(tree.kind == Kind.GATE).tolist():
                cell = self.design.cell_of(tree.pins[node])
                for output in self.behind(tree.pins[node]):
                    if output in self.live or (cell and cell.is_repeater):
                        feeds[output].append(Feed(tree.index, node))
                        pending += [] if output in self.live or output in self.roots else [output]

    def explain_frozen(self) -> None:
        nets = defaultdict(list)
        for tree in (tree for tree in self.design.trees if tree.pins[0] in self.live):
            nets[self.why_frozen(tree.pins[0])].append(tree.name)
        self.design.warnings += [
            f"{len(names)} nets are left as they are, and get no tree, since {reason}: {some_of(names)}"
            for reason, names in nets.items()
            if reason not in ("", _PAD_SIDE)
        ]

    def idle_clocks(self) -> list[str]:
        def is_cut(pin: Pin, outputs: list[Pin]) -> bool:
            cell = self.design.cell_of(pin)
            return pin in self.stopped or (cell is not None and len(outputs) < len(cell.passes(pin.name)))

        busy, names = set(), [clock.name for clocks in self.roots.values() for clock in clocks]
        for root, clocks in self.roots.items():
            behind = () if root in self.live else self.drivers_behind([root])
            if root in self.live or any(is_cut(*load) for driver in behind for load in self.loads[driver]):
                busy |= {clock.name for clock in clocks}
        return [name for name in dict.fromkeys(names) if name not in busy]


def _find_unreached(design: Design, layout: Layout) -> None:
    reached = {pin for tree in design.trees for pin in tree.pins}
    reached.update(pin for clock in design.constraints.clocks.values() for pin in clock.sources)
    library = design.library
    clock_pins = {
        name: [pin for pin in library.clock_pins(name) if library.cells[name].is_register_clock(pin)]
        for name in {instance.master.name for instance in layout.instances.values()}
    }
    pins = (Pin(name, pin) for name, i in layout.instances.items() for pin in clock_pins[i.master.name])
    design.unreached = [pin for pin in pins if pin not in reached]
    if design.unreached:
        design.warnings.append(
            f"{len(design.unreached)} clock pins are reached by no clock: {some_of(design.unreached)}"
        )


def trace_clocks(design: Design) -> None:
    """Fill `design.trees` with one unbuilt tree for each clock net that stays."""
    assert design.layout is not None
    tracer = _Tracer(design, design.layout)
    tracer.trace()
    tracer.explain_frozen()
    push_down_controls(design)
    design.losses = inherit_from_old_nets(design, design.layout, tracer.old_nets)
    if not design.signals:
        _find_unreached(design, design.layout)
        design.idle_clocks = tracer.idle_clocks()
