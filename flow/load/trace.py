"""Finding the clock network: from each clock's source, through gates, to every sink."""

import re
from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from graphlib import CycleError, TopologicalSorter

from ..db.cells import FALL, RISE
from ..db.constraints import Clock
from ..db.design import Design
from ..db.layout import Layout, Net, Pin
from ..db.lookup import Drivers
from ..db.passage import Passage
from ..db.tree import Feed, Kind, Tree
from ..errors import some_of
from .diodes import guarded_pins
from .old_nets import inherit_from_old_nets
from .repeaters import may_replace
from .rings import ring_pins
from .sink_controls import push_down_controls
from .terminals import (
    clocks_its_macro,
    describe_pins,
    find_unreached,
    is_tristate,
    pin_error,
    require_liberty,
)

_PAD_SIDE = "they join a port to a pad"
_OUR_BUFFER = re.compile(r"cw_buf\d+(_\d+)?")


def _only_leaves(clock: Clock) -> bool:
    """A copy that is generated on an output port is not the clock of that net's other pins."""
    return clock.generated and not clock.divides and all(pin.is_port for pin in clock.sources)


def _closure(starts: Iterable[Pin], after: Callable[[Pin], Iterable[Pin]]) -> set[Pin]:
    """networkx would do, but most runs would import it for this alone."""
    found = set(fresh := set(starts))
    while fresh := {other for pin in fresh for other in after(pin)} - found:
        found |= fresh
    return found


class _Tracer:
    def __init__(self, design: Design, layout: Layout) -> None:
        self.design, self.layout, self.constraints = design, layout, design.constraints
        self.passage, self.drivers = Passage(design), Drivers(layout)
        self.stopped = self.find_stopped()
        self.special = {net.name for net in layout.special_nets}
        self.defined: dict[Pin, list[Clock]] = defaultdict(list)  # driver -> the clocks that start there
        self.roots: dict[Pin, list[Clock]] = defaultdict(list)  # those of them that arrivals count from
        self.crossings: set[tuple[Pin, str]] = set()  # register clock pins and outputs that a clock passes
        self.loads: dict[Pin, list[tuple[Pin, list[Pin]]]] = {}  # driver -> each load, and outputs behind it
        self.reached: set[Pin] = set()  # those loads
        self.live: set[Pin] = set()  # drivers that reach a sink
        self.untouchable: set[Pin] = set()  # drivers behind a `set_dont_touch_network`
        self.old_nets: list[list[Net]] = []  # for each tree
        self.taken_over: set[Pin] = set()  # outputs at which a clock replaces those that arrive
        self.ring: set[Pin] = set()  # the pins of the oscillators that clocks are defined on
        self.leads: dict[str, Pin] = {}  # net -> the tristate driver that stands for all of its own
        self.entries: dict[tuple[Pin, Feed], Pin] = {}  # root and feed -> the output that the feed reaches

    def find_stopped(self) -> set[Pin]:
        """The pins at which `set_sense` stops every clock that arrives."""
        stopped = set(self.constraints.clock_stops)
        for clock in self.constraints.clocks.values() if stopped else ():
            arrives = stopped.intersection(self.passage.reach(clock))
            stopped -= {pin for pin in arrives if not self.passage.stops(pin, clock.name)}
        return stopped

    def is_sink(self, pin: Pin) -> bool:
        cell = self.design.cell_of(pin)
        if pin in self.constraints.stop_pins:
            return True
        if not cell or pin.name not in cell.pins or pin in self.stopped:
            return False
        if self.layout.instances[pin.instance].master.kind == "BLOCK":  # a macro's Liberty often has no mark
            return cell.pins[pin.name].is_clock or any(arc.source == pin.name for arc in cell.arcs)
        return cell.is_register_clock(pin.name) or cell.pins[pin.name].inner_latency is not None

    def lead(self, output: Pin) -> Pin:
        """A net has one tree, so of its tristate drivers the first that a clock reaches is the root."""
        net = self.layout.net_of.get(output)
        return self.leads.setdefault(net.name, output) if net and is_tristate(self.design, output) else output

    def behind(self, pin: Pin) -> list[Pin]:
        """The drivers of the nets that a clock on this input reaches."""
        return [self.lead(output) for output in self.outputs_behind(pin)]

    def outputs_behind(self, pin: Pin) -> list[Pin]:
        cell = self.design.cell_of(pin)
        if cell is None or pin in self.constraints.stop_pins or pin in self.stopped:
            return []
        outputs = self.passage.through(pin, (o for o in cell.outputs if (pin, o) in self.crossings))
        open_ = (output for output in outputs if output not in self.stopped and output not in self.taken_over)
        # A clock that has gone round its ring is back where it starts.
        return [output for output in open_ if not (pin in self.ring and self.lead(output) in self.roots)]

    def next_drivers(self, driver: Pin) -> list[Pin]:
        return list(dict.fromkeys(output for _, outputs in self.loads[driver] for output in outputs))

    def drivers_behind(self, drivers: list[Pin]) -> set[Pin]:
        return _closure((driver for driver in drivers if driver in self.loads), self.next_drivers)

    def explore(self) -> None:
        self.loads, self.reached = {}, set()
        self.explore_from(self.roots)

    def explore_from(self, drivers: Iterable[Pin]) -> None:
        pending = deque(drivers)
        while pending:
            driver = pending.popleft()
            if driver not in self.loads:
                pins = dict.fromkeys(self.layout.pins_with(driver))
                self.reached.update(pins)
                self.loads[driver] = [(pin, self.behind(pin)) for pin in pins]
                pending += self.next_drivers(driver)

    def driver_for(self, pin: Pin) -> Pin | None:
        return next(iter(self.drivers.on_net_of(pin)), None)

    def starts(self, pin: Pin, clock: Clock) -> list[Pin]:
        """A clock defined on a cell's input starts at the outputs behind it; on an output port, at its driver."""
        if self.layout.drives(pin) or (pin.is_port and self.layout.ports[pin.name].direction != "OUTPUT"):
            return [pin]
        if clock.generated or pin.is_port:
            return [driver] if (driver := self.driver_for(pin)) else []
        cell = self.design.cell_of(pin)
        return self.outputs_behind(pin) if cell and pin.name in cell.inputs else [pin]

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
                if self.lead(driver) in self.loads and (path or not must_cross):
                    return set(path)
                if driver not in seen:
                    seen.add(driver)
                    pending.append((driver, path))
        return None

    def add_root(self, driver: Pin, clock: Clock) -> None:
        self.roots[self.lead(driver)].append(clock)
        self.taken_over.update(() if clock.adds else [driver])

    def add_clocks(self) -> None:
        generated = []
        for clock in self.constraints.clocks.values():
            for driver in (driver for pin in clock.sources for driver in self.starts(pin, clock)):
                self.defined[driver].append(clock)
                if clock.generated:
                    generated.append((clock, driver))
                else:
                    self.add_root(driver, clock)
        self.ring = ring_pins(self.design, self.drivers, self.defined)
        self.constraints.kept_instances.update(pin.instance for pin in self.ring)
        self.explore()
        for clock, driver in generated:
            if self.lead(driver) in self.loads and not clock.divides:
                continue
            if (divider := self.find_divider(driver, clock.divides)) is not None:
                self.crossings |= divider
                crossed = sorted(pin for pin, _ in divider if pin in self.reached)
                self.explore_from(output for pin in crossed for output in self.behind(pin))
            if self.lead(driver) not in self.loads:
                self.design.warnings.append(
                    f"no path leads from its master to the generated clock {clock.name}, so it is a root of its own"
                )
                self.add_root(driver, clock)
                self.explore_from([self.lead(driver)])
        if generated:  # the nets that were explored first do not know yet what lies behind their dividers
            self.explore()

    def find_live(self) -> list[Pin]:
        """Mark the drivers that reach a sink, and return them upstream first."""
        clocking = [d for d, loads in self.loads.items() if any(self.is_sink(pin) for pin, _ in loads)]
        before: dict[Pin, list[Pin]] = {driver: [] for driver in self.loads}
        for driver in self.loads:
            for output in self.next_drivers(driver):
                before[output].append(driver)
        self.live = _closure(clocking, before.__getitem__)
        sorter = TopologicalSorter(dict.fromkeys(live := [d for d in self.loads if d in self.live], ()))
        for driver in live:
            for output in filter(self.live.__contains__, self.next_drivers(driver)):
                sorter.add(output, driver)
        try:
            return list(sorter.static_order())
        except CycleError as error:
            pins = error.args[1]
            cause = (
                f"the clock loops through {' -> '.join(map(str, pins[:12]))}; cut it with "
                "set_disable_timing or a stop pin"
            )
            raise pin_error(self.layout, cause, pins[0]) from None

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
        is_sink = self.is_sink(pin) and pin not in self.constraints.excluded_pins
        if any(output in self.live or (is_repeater and self.loads[output]) for output in outputs):
            return Kind.SINK if is_sink and clocks_its_macro(self.design, pin) else Kind.GATE
        return Kind.SINK if is_sink else Kind.STOP

    def must_be_on_root(self, root: Pin, pin: Pin) -> bool:
        return pin in self.ring or (is_tristate(self.design, root) and is_tristate(self.design, pin))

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
                if self.layout.drives(pin) and not frozen and not self.must_be_on_root(driver, pin):
                    cause = (
                        f"the clock net of {driver} has a second driver, {pin}, and they are not both tristate; "
                        "list it under `keep.nets` to leave it as it is"
                    )
                    raise pin_error(self.layout, cause, pin)
                if cell and not frozen and self.is_replaced(pin, outputs):
                    self.design.replaced_instances.add(pin.instance)
                    pending.append((outputs[0], inverted != cell.inverts))
                else:
                    found.append((pin, self.kind_of(pin, outputs), inverted))
        return sorted(found)

    def make_tree(self, root: Pin) -> Tree:
        design, net = self.design, self.layout.net_of[root]
        within_ring = root in self.ring and all(
            self.must_be_on_root(root, pin) for pin, _ in self.loads[root]
        )
        frozen = bool(self.why_frozen(root)) or root not in self.live or within_ring
        terminals, riders = self.terminals(root, frozen), dict[Pin, Pin]()
        if not frozen and (unbalanced := {pin for pin, kind, _ in terminals if kind == Kind.STOP}):
            for old in self.old_nets[-1]:
                riders |= guarded_pins(design, self.layout, old, unbalanced)
            terminals = [terminal for terminal in terminals if terminal[0] not in riders]
        tree = Tree(net.name, [root, *(pin for pin, _, _ in terminals)], frozen=frozen, riders=riders)
        tree.kind[1:] = [kind for _, kind, _ in terminals]
        tree.inverted[1:] = [inverted for _, _, inverted in terminals]
        if root in self.ring or is_tristate(design, root):
            tree.on_root = frozenset(pin for pin, _ in self.loads[root] if self.must_be_on_root(root, pin))
        if tree.on_root:  # a copy of such a driver would drive a net of its own
            self.constraints.kept_instances.update(pin.instance for pin in (root, *tree.on_root))
        describe_pins(design, self.layout, tree)
        return tree

    def link(self, tree: Tree, feeds: list[Feed]) -> None:
        """Hand a tree the clocks, depth and edge of what feeds it."""
        root, trees = tree.pins[0], self.design.trees
        feeds = sorted(feeds, key=lambda feed: self.entries[root, feed] != root)
        tree.index, tree.feeds = len(trees), feeds
        tree.level = max((trees[feed.tree].level + 1 for feed in feeds), default=0)

        def own(output: Pin) -> list[Clock]:
            return [clock for clock in self.defined.get(output, []) if not (feeds and _only_leaves(clock))]

        def passing(feed: Feed, names: list[str]) -> list[str]:
            on_the_way = trees[feed.tree].pins[feed.node], self.entries[root, feed]
            return [name for name in names if not any(self.passage.stops(pin, name) for pin in on_the_way)]

        inherited, sources = [], []
        for feed in feeds:
            above, clocks = trees[feed.tree], passing(feed, trees[feed.tree].clocks)
            inherited += clocks if all(clock.adds for clock in own(self.entries[root, feed])) else []
            # A stop that names a master lets the clocks that are generated from it pass.
            sources += passing(feed, above.sources) or (above.sources if clocks else [])
        drivers = (root, *filter(self.layout.drives, tree.pins[1:]))
        tree.clocks = list(
            dict.fromkeys([*inherited, *(clock.name for pin in drivers for clock in own(pin))])
        )
        tree.sources = list(dict.fromkeys([*sources, *(clock.name for clock in self.roots.get(root, ()))]))
        if feeds and (cell := self.design.cell_of(output := self.entries[root, feeds[0]])):
            above, node = trees[feeds[0].tree], feeds[0].node
            edge = FALL if above.falling != above.inverted[node] else RISE
            wanted = above.pins[node].name, output.name, edge
            arcs = [arc for arc in cell.arcs if (arc.source, arc.target, arc.in_edge) == wanted]
            tree.falling = bool(arcs) and all(arc.out_edge == FALL for arc in arcs)
        trees.append(tree)

    def trace(self) -> None:
        self.add_clocks()
        kept = self.constraints.kept_networks
        behind_kept = (output for pin in kept for output in self.behind(pin))
        self.untouchable = self.drivers_behind([*kept, *behind_kept])
        pending = deque(self.find_live())
        for driver in (d for d in self.loads if d not in self.live and not self.why_frozen(d)):
            for pin, _ in self.loads[driver]:  # or a net of unknown registers would pass for one with none
                require_liberty(self.design, self.layout, pin)
        pending += [root for root in self.roots if root not in self.live and self.loads[root]]
        feeds: dict[Pin, list[Feed]] = defaultdict(list)
        leading = {pin for loads in self.loads.values() for pin, outputs in loads if outputs}
        while pending:
            root = pending.popleft()
            if root not in feeds and root not in self.roots:
                continue  # the output of a buffer that is replaced
            tree = self.make_tree(root)
            self.link(tree, feeds[root])
            for node, pin in ((node, pin) for node, pin in enumerate(tree.pins) if pin in leading):
                cell = self.design.cell_of(pin)
                for entry in self.outputs_behind(pin) if tree.kind[node] != Kind.STOP else ():
                    if (output := self.lead(entry)) in self.live or (cell and cell.is_repeater):
                        feeds[output].append(feed := Feed(tree.index, node))
                        self.entries[output, feed] = entry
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


def trace_clocks(design: Design) -> None:
    """Fill `design.trees` with one unbuilt tree for each clock net that stays."""
    assert design.layout is not None
    tracer = _Tracer(design, design.layout)
    tracer.trace()
    tracer.explain_frozen()
    push_down_controls(design)
    design.losses = inherit_from_old_nets(design, design.layout, tracer.old_nets)
    if not design.signals:
        find_unreached(design, design.layout)
        design.idle_clocks = tracer.idle_clocks()
