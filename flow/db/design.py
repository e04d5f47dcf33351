"""The shared design database."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from .cells import Array, Cell, Corner, Layer, Library, Repeater
from .constraints import Command, Constraints, Drive, Limits, Variation, Weights
from .floorplan import Floorplan
from .layout import Instance, Pin
from .rows import Sites, build_grid, row_kinds
from .sums import sum_above
from .technology import Technology, WireRC, WireRule
from .transaction import State
from .tree import Kind, Tree
from .views import draw_trees, png_of, sink_table

if TYPE_CHECKING:
    import networkx as nx
    from matplotlib.figure import Figure

ALL_LAYERS = "*"


@dataclass
class SinkSet:
    """What a reader of sink files returns: µm, fF and ps."""

    names: list[str]
    x: Iterable[float]
    y: Iterable[float]
    cap: Iterable[float]
    delay: Iterable[float] | None = None  # inside each sink
    source: tuple[float, float] | None = None
    wire: WireRC | None = None  # stands in for a technology
    placement_obstacles: list[shapely.Polygon] = field(default_factory=list)
    source_name: str = "clk"
    wire_types: dict[str, WireRC] = field(default_factory=dict)  # as in a Technology; `wire` is one of them
    limits: Limits = field(default_factory=Limits)  # as an SDC's
    # The file's own cells. It is called only if the recipe buffers and has no Liberty.
    corners: Callable[[], list[Corner]] | None = None
    drive: Drive | None = None  # one of those cells, at the source; if it inverts, the tree must too


@dataclass(eq=False, repr=False)
class Design(State):
    """What all stages share: the inputs, the limits, and the trees that they build."""

    name: str
    technology: Technology
    library: Library = field(default_factory=Library)
    constraints: Constraints = field(default_factory=Constraints)
    limits: Limits = field(default_factory=Limits)
    weights: Weights = field(default_factory=Weights)
    variation: Variation = field(default_factory=Variation)
    repeaters: list[Repeater] = field(default_factory=list)  # `tree.cell` indexes this
    skew_groups: list[str] = field(default_factory=lambda: ["default"])  # `tree.group` indexes this
    placement_obstacles: BaseGeometry = field(default_factory=shapely.Polygon)
    routing_obstacles: dict[str, BaseGeometry] = field(default_factory=dict)  # by layer; "*" is all
    floorplan: Floorplan = field(default_factory=Floorplan)
    padding: int = 0  # free sites on each side of a new cell
    replaced_nets: set[str] = field(default_factory=set)
    # By `tree.serial`, the instance and the output net of each buffer that was taken over from the input.
    adopted: dict[int, tuple[str, str]] = field(default_factory=dict)
    unreached: list[Pin] = field(default_factory=list)  # clock pins that no clock reaches
    follows_2019: bool = False  # as its delay model says
    signals: bool = False  # the trees are signal nets, and each "clock" is one net's driver
    warnings: list[str] = field(default_factory=list)
    idle_clocks: list[str] = field(
        default_factory=list
    )  # they reach no register, though nothing cuts them off
    # `limits.slew` is the tightest at any pin. This one holds where a pin has none of its own.
    general_slew: float | None = None
    slew_is_default: bool = False  # neither the recipe nor the SDC gives one
    losses: list[str] = field(default_factory=list)  # of the nets that the trees replace, as warnings
    slew_origin: str = ""  # where `limits.slew` comes from
    sdc_commands: list[Command] = field(default_factory=list)  # for a timer

    def __repr__(self) -> str:
        cells = f"{len(self.layout.instances)} cells, " if self.layout else ""
        sinks = sum(len(tree.sinks) for tree in self.trees)
        return f"<Design {self.name}: {cells}{sinks} sinks on {len(self.trees)} clock nets>"

    @property
    def sinks(self) -> dict[str, Array]:
        """A table that `pandas.DataFrame` takes, with a row for each balanced sink."""
        return sink_table(self.trees, self.skew_groups)

    def plot(self) -> "Figure":
        """A matplotlib figure of the cells, the sinks, and the trees as they are planned."""
        return draw_trees(self.name, self.trees, self.layout, self.placement_obstacles)

    def _repr_png_(self) -> bytes:
        return png_of(self.plot())

    def instance(self, name: str) -> Instance:
        """One that a tree's pin names: of the layout, or a new gate."""
        assert self.layout is not None
        return self.new_gates[name].instance if name in self.new_gates else self.layout.instances[name]

    def cell_of(self, pin: Pin, corner: int = 0) -> Cell | None:
        if self.layout is None or pin.is_port or not self.library.corners:
            return None
        return self.library.corners[corner].cells.get(self.instance(pin.instance).master.name)

    def rule_index(self, rule: WireRule) -> int:
        if rule not in self.rules:
            self.rules.append(rule)
        return self.rules.index(rule)

    def wire_rc(self, rule: int = 0) -> WireRC:
        return self.rules[rule].rc(self.technology.clock_wire, self.technology.coupling_share)

    def input_caps(self, tree: Tree) -> Array:
        """The load that each node puts on the wire into it."""
        return np.where(
            tree.cell >= 0, np.array([*(r.cap for r in self.repeaters), 0.0])[tree.cell], tree.cap
        )

    def inverted_outputs(self, tree: Tree) -> Array:
        """Whether what leaves each node is the root's clock inverted."""
        inverts = np.array([*(repeater.inverts for repeater in self.repeaters), False])[tree.cell]
        return np.asarray(sum_above(tree.parent, inverts, tree.order()) % 2 > 0)

    def gate_graph(self) -> "nx.DiGraph[int]":
        """The trees by their index, each with an edge to those that its gates feed."""
        import networkx as nx

        graph: nx.DiGraph[int] = nx.DiGraph((feed.tree, t.index) for t in self.trees for feed in t.feeds)
        graph.add_nodes_from(range(len(self.trees)))
        return graph

    def stage_counts(self) -> list[Array]:
        """For each tree, the most buffers and gates between a clock source and each node's input."""
        counts: list[Array] = []
        for tree in self.trees:
            is_buffer = tree.kind == Kind.BUFFER
            count = sum_above(tree.parent, is_buffer, tree.order()).astype(np.int64) - is_buffer
            counts.append(count + max((counts[feed.tree][feed.node] + 1 for feed in tree.feeds), default=0))
        return counts

    def pinned_instances(self) -> set[str]:
        """Those that must not move: they are on a net that is left as it is, or whose wires stay."""
        pinned = {pin.instance for tree in self.trees if tree.frozen for pin in tree.pins}
        if layout := self.layout:
            # A gate that `gates` moved might leave its fence.
            roots = {tree.pins[0].instance for tree in self.trees}
            pinned |= {name for fence in layout.fences for name in roots & fence.members}
            wired = (net for net in layout.nets.values() if net.wiring and net.name not in self.replaced_nets)
            pinned |= {pin.instance for net in wired for pin in net.pins}
            special = (pin for net in layout.special_nets if net.wiring for pin in net.pins)
            for pin in (pin for pin in special if pin.instance in layout.instances):
                known = layout.instances[pin.instance].master.pins.get(pin.name)
                pinned |= {pin.instance} if known and not known.is_supply else set()
        return pinned

    @property
    def row_kinds(self) -> Array:
        """For each repeater, the kind of the rows that take it."""
        return row_kinds([repeater.master for repeater in self.repeaters])[1]

    def sites(self, buffers: bool = True) -> Sites | None:
        """The rows' sites as they stand now, placed `buffers` included. None if there are no rows.

        Those under fillers are free.
        """
        layout = self.layout
        if layout is None or not layout.rows or not self.repeaters:
            return None
        gone = self.replaced_instances | self.floorplan.fillers
        cells = layout.instances.values()
        placed = [i for i in cells if i.status != "UNPLACED" and i.name not in gone and i.master.takes_sites]
        placed += [gate.instance for gate in self.new_gates.values()]
        masters, pinned = [r.master for r in self.repeaters], self.pinned_instances() | self.new_gates.keys()
        grid = build_grid(
            layout, self.floorplan, masters, placed, pinned, self.placement_obstacles, self.padding
        )
        sites = Sites(layout, grid, placed)
        if buffers:
            sites.take(self.buffer_places())
        return sites

    def buffer_places(self) -> Array:
        """[buffer, x or y or width], of those that are on sites."""
        places = [
            (tree.x[node], tree.y[node], self.repeaters[tree.cell[node]].master.width)
            for tree in self.trees
            for node in tree.buffers[tree.orient[tree.buffers] >= 0]
        ]
        return np.array(places, float).reshape(-1, 3)

    def blocked_for_centres(self) -> BaseGeometry:
        """The obstacles, grown so that any repeater centred outside them is clear."""
        size = max((max(r.master.width, r.master.height) for r in self.repeaters), default=0.0)
        return self.placement_obstacles.buffer(max(size, 1e-2) / 2, join_style="mitre")

    def refresh_pins(self) -> None:
        """Bring the trees' roots and terminals up to date after instances moved."""
        layout = self.layout
        if layout is None:
            return

        def point(pin: Pin) -> tuple[float, float] | None:
            if gate := self.new_gates.get(pin.instance):
                return layout.to_die(gate.instance, *gate.instance.master.pin_offset(pin.name))
            return layout.pin_point(pin)

        for tree in self.trees:
            points = [point(pin) or (tree.x[k], tree.y[k]) for k, pin in enumerate(tree.pins)]
            tree.move(np.arange(len(points)), *np.array(points).T)

    def network(self) -> "nx.DiGraph[tuple[int, int]]":
        """The clock network as it stands: (tree, node) for every pin and buffer, joined by nets and gates."""
        import networkx as nx

        graph: nx.DiGraph[tuple[int, int]] = nx.DiGraph()
        for tree in self.trees:
            drivers = tree.drivers()
            for node in np.flatnonzero(tree.kind != Kind.STEINER).tolist():
                pin = tree.pins[node] if node < len(tree.pins) else None
                cell = None if pin else self.repeaters[tree.cell[node]].name
                place = {"x": float(tree.x[node]), "y": float(tree.y[node])}
                graph.add_node((tree.index, node), kind=Kind(tree.kind[node]), pin=pin, cell=cell, **place)
                if node:
                    graph.add_edge((tree.index, int(drivers[node])), (tree.index, node), through="net")
            graph.add_edges_from(
                [((feed.tree, feed.node), (tree.index, 0)) for feed in tree.feeds], through="gate"
            )
        return graph

    @property
    def clock_layer(self) -> Layer | None:
        """What estimated wires stand for: the layer of the clock's RC, the lowest clock layer, or the middle one."""
        technology, layers = self.technology, self.library.routing_layers
        names = [
            name
            for name, wire in technology.layers.items()
            if np.allclose(wire, technology.clock_wire, 1e-4, 0)
        ]
        named = self.library.layers.get(names[-1] if names else technology.min_clock_layer or "")
        return named or (layers[len(layers) // 2] if layers else None)

    @property
    def track_pitch(self) -> float:
        """The pitch of the lowest clock layer, in µm; 0 with no LEF."""
        layers = self.library.routing_layers
        named = [layer for layer in layers if layer.name == self.technology.min_clock_layer]
        return next(
            (layer.pitch or layer.width + layer.spacing for layer in named or layers[1:] or layers), 0.0
        )

    @property
    def shields(self) -> BaseGeometry:
        """The tracks beside the planned wires that shields or extra spacing claim."""
        pitch, strips = self.track_pitch, []
        for tree in self.trees:
            rules = tree.rule[tree.drivers()]
            for node in np.flatnonzero((rules > 0) & (tree.spans() > 0)).tolist():
                rule, wire = self.rules[rules[node]], shapely.LineString(tree.path(node))
                tracks = rule.spacing - 1 + rule.shielded
                inner, outer = (
                    wire.buffer(pitch * reach, cap_style="flat", join_style="mitre")
                    for reach in (0.5, 0.5 + tracks)
                )
                strips.append(outer.difference(inner))
        return shapely.union_all(strips)


def clock_periods(design: Design) -> dict[str, float]:
    """In ps, of the clocks whose period is known. Of several masters, the fastest counts."""
    clocks = {} if design.signals else design.constraints.clocks
    return {name: clock.waveform.period for name, clock in clocks.items() if clock.waveform}
