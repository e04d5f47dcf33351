"""Wire models: the one place where a tree's nets become resistance and capacitance."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import ClassVar, NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..db.cells import Array
from ..db.design import Design
from ..db.network import Network, joined
from ..db.sums import elmore_delays
from ..db.technology import WireRC
from ..db.tree import Kind, Tree
from ..kernels import kernel
from .layers import LEVEL, LOAD, PARENT, Stack, lay_net, no_stack
from .steiner import RouterShape, Sketch, new_sketch


class Wiring(NamedTuple):
    """The RC trees of one clock tree's nets. Net k's points are `start[k]:start[k + 1]`, parents first."""

    drivers: Array  # each net's driving node of the tree, ascending
    start: Array
    parent: Array  # -1 at a driver
    x: Array
    y: Array
    length: Array  # of the wire to the parent, which is a uniform line of `r` Ω and `c` fF
    r: Array
    c: Array
    node_of: Array  # for each node of the tree, the point of its input pin, or -1
    level: Array | None = (
        None  # the routing layer at each point, where wires have one; below 0 if it is unknown
    )

    def at_points(self, values: Array, elsewhere: float = 0.0) -> Array:
        """From a value for each node, one for each point."""
        found, nodes = np.full(len(self.parent), elsewhere), np.flatnonzero(self.node_of >= 0)
        found[self.node_of[nodes]] = values[nodes]
        return found

    def elmore(self, caps: Array) -> tuple[Array, Array]:
        """`elmore_delays` with this load on each node."""
        return elmore_delays(self.parent, self.r, self.c, self.at_points(caps))


def pin_offsets(design: Design) -> Array:
    """From each repeater's centre to its input and its output, in orientation N: [cell, pin, axis]."""
    offsets = [[r.master.pin_offset(r.input), r.master.pin_offset(r.output)] for r in design.repeaters]
    return np.array(offsets, float).reshape(-1, 2, 2)


def pin_places(design: Design, column: Callable[[str], Array]) -> tuple[Array, Array]:
    """Each node's input pin and output pin, as [node, axis]. `column` gives a tree's or a network's arrays."""
    inputs = np.stack([column("x"), column("y")], axis=1)
    outputs, placed = inputs.copy(), np.flatnonzero((column("kind") == Kind.BUFFER) & (column("orient") >= 0))
    if len(placed):
        orient = column("orient")[placed]
        mirror = np.stack([1 - 2 * (orient & 1), 1 - (orient & 2)], axis=1)
        offsets = pin_offsets(design)[column("cell")[placed]]
        inputs[placed] += offsets[:, 0] * mirror
        outputs[placed] += offsets[:, 1] * mirror
    return inputs, outputs


class WireModel(ABC):
    """Stages ask the model about wires; they never test which model it is."""

    name: ClassVar[str]  # what a recipe writes after `wires`
    provides: ClassVar[str]  # the fact that stages name in their `needs`
    honours: ClassVar[
        tuple[str, ...]
    ] = ()  # of a plan's "paths", "snaking", "widths", "spacing" and "shields"
    doubt: ClassVar[float] = 0.0  # how far the wire delay past a fork may be off, as a share of it
    reads_spef: ClassVar[bool] = False
    unmirrors: ClassVar[bool] = (
        False  # it counts on OpenROAD's legalizer, which turns every cell as its row is
    )

    def __init__(self, design: Design) -> None:
        self.design = design

    @property
    def shapes(self) -> Sequence[RouterShape | None]:
        """The drawings that every figure is the worst of. The first is the one written out."""
        return [None]

    @property
    def drawings(self) -> Sequence[RouterShape | None]:
        """`shapes`, and after them those that a search only guards against."""
        return self.shapes

    @property
    def stack(self) -> Stack:
        """The layers of the shapes that lie on metal."""
        return no_stack()

    @abstractmethod
    def draw(self, tree: Tree, shape: int = 0) -> Wiring: ...

    @abstractmethod
    def built_lengths(self, tree: Tree) -> Array:
        """How much wire each planned edge can be expected to become, before the nets are known."""

    @abstractmethod
    def as_built(self, tree: Tree) -> Tree:
        """The tree with the wires that its figures are for."""

    def obstacles(self) -> BaseGeometry:
        """Where a plan may put no wire. A router finds its own way."""
        return shapely.Polygon()

    def in_a_def(self) -> "WireModel":
        """The model of the wires that the design will get once it is handed on as a DEF."""
        return self

    def allowed_currents(self, tree: Tree, wiring: Wiring) -> Array:
        """The RMS mA that the wire into each point may carry; 0 with no limit. Its resistance tells its width."""
        layer, least_r = self.design.clock_layer, self.design.technology.clock_wire.r * wiring.length
        width = np.divide(least_r, wiring.r, out=np.zeros(len(least_r)), where=wiring.r > 0)
        return np.asarray(width * (layer.width * layer.rms_current if layer else 0.0))

    def rule_rc(self) -> Array:
        """[rule, Ω/µm or fF/µm], for the nets that are estimated, here and in the incremental timer's kernels."""
        return np.array([self.design.wire_rc(rule) for rule in range(len(self.design.rules))])

    def leaf_rc(self) -> WireRC:
        """For planning the nets that reach sinks."""
        return self.design.wire_rc()

    def net_rc(self, tree: Tree) -> Array:
        """The same for the net that each node drives."""
        return self.rule_rc()[tree.rule]

    def measured(self, tree: Tree) -> Array:
        """Whether the net that each node drives has wires that were extracted, and hold until it is changed."""
        return np.zeros(len(tree), bool)

    def draw_all(self, network: Network, shape: int = 0) -> Wiring:
        """One wiring of all trees, with the network's numbers for the nodes."""
        parts = [self.draw(tree, shape) for tree in network.trees]
        *bases, end = np.cumsum([0, *(len(part.parent) for part in parts)]).tolist()

        def points(own: Iterable[Array]) -> Array:
            return joined(np.where(at < 0, -1, at + base) for at, base in zip(own, bases, strict=True))

        x, y, length, r, c = (
            joined((getattr(p, name) for p in parts), float) for name in Wiring._fields[3:8]
        )
        return Wiring(
            network.numbered(part.drivers for part in parts), np.append(points(p.start[:-1] for p in parts), end),
            points(part.parent for part in parts), x, y, length, r, c, points(part.node_of for part in parts),
        )  # fmt: skip


class NetPins(NamedTuple):
    """Net k joins `sources[k]` to the next `counts[k]` loads, in wire of `rc[k]`."""

    sources: Array
    counts: Array
    rc: Array
    loads: Array  # [load, x or y or fF or whether it is a sink]


@kernel
def _draw_nets(
    sketch: Sketch, stack: Stack, shape: RouterShape, nets: NetPins, start: Array, wires: Array, joints: Array
) -> bool:
    """False if the arrays that are to take the drawings are too short."""
    first = 0
    for net in range(len(nets.sources)):
        count, base, is_leaf = nets.counts[net], start[net], False
        sketch.x[0], sketch.y[0], sketch.load[0] = nets.sources[net, 0], nets.sources[net, 1], 0.0
        for k in range(count):
            load = nets.loads[first + k]
            sketch.x[k + 1], sketch.y[k + 1], sketch.load[k + 1] = load[0], load[1], load[2]
            is_leaf = is_leaf or load[3] > 0
        used = lay_net(sketch, stack, count + 1, shape, nets.rc[net, 0], nets.rc[net, 1], is_leaf)
        if base + used > wires.shape[1]:
            return False
        for point in range(used):
            for column in range(len(wires)):
                wires[column, base + point] = sketch.wires[point, column]
            parent, level, pin = (
                sketch.joints[point, PARENT],
                sketch.joints[point, LEVEL],
                sketch.joints[point, LOAD],
            )
            joints[PARENT, base + point], joints[LEVEL, base + point] = base + parent if point else -1, level
            if pin > 0:
                joints[LOAD, first + pin - 1] = base + point
        start[net + 1], first = base + used, first + count
    return True


def estimate_nets(shape: RouterShape, nets: NetPins, stack: Stack | None = None) -> Wiring:
    """`node_of` is by load."""
    sketch, start = new_sketch(int(nets.counts.max(initial=0)) + 1), np.zeros(len(nets.counts) + 1, np.int64)
    shape, room = RouterShape(*map(float, shape)), (4 if shape.metal else 2) * (len(start) + len(nets.loads))
    while True:
        wires, joints = np.empty((5, room)), np.empty((3, room), np.int32)
        if _draw_nets(sketch, stack or no_stack(), shape, nets, start, wires, joints):
            break
        room *= 2
    parent, level, point_of = joints[:, : start[-1]]
    x, y, length, r, c = wires[:, : start[-1]]
    drivers, point_of = np.arange(len(nets.counts)), point_of[: len(nets.loads)]
    return Wiring(drivers, start, parent, x, y, length, r, c, point_of, level if shape.metal else None)


class EstimatedWires(WireModel):
    """The router owns the wires. Only pins count: snaking earns no delay."""

    name = "estimated"
    provides = "estimated wires"
    doubt = 1.0
    # A router's tree is shorter than a zero-skew plan of the same pins; least so on trunks, with their few pins.
    _SHORTENING = 0.9

    @property
    def shapes(self) -> Sequence[RouterShape]:
        # Global routers' cells are about 15 tracks, which is two to three rows.
        row = self.design.repeaters[0].master.height if self.design.repeaters else 0.0
        return [
            RouterShape(0.3),
            RouterShape(0.0),
            RouterShape(0.1, 2.5 * row, 0.3),
            RouterShape(0.4, 1.5 * row, 0.7),
            RouterShape(0.0, 0.5 * row, 0.2),  # pins on rows tie often, and the shortest tree hangs on ties
        ]

    @property
    def drawings(self) -> Sequence[RouterShape]:
        return self.shapes

    def draw(self, tree: Tree, shape: int = 0) -> Wiring:
        return self.estimate(tree, self.drawings[shape])

    def estimate(self, tree: Tree, shape: RouterShape) -> Wiring:
        inputs, outputs = pin_places(self.design, partial(getattr, tree))
        drivers = np.concatenate([[0], tree.buffers])
        loads = tree.loads
        nets = np.searchsorted(drivers, tree.drivers()[loads])
        loads = loads[np.argsort(nets, kind="stable")]
        counts, node_of = np.bincount(nets, minlength=len(drivers)), np.full(len(tree), -1, np.int32)
        rc = self.net_rc(tree)[drivers]
        pins = np.column_stack([inputs, self.design.input_caps(tree), tree.kind == Kind.SINK])[loads]
        wiring = estimate_nets(shape, NetPins(outputs[drivers], counts, rc, pins), self.stack)
        node_of[loads] = wiring.node_of
        return wiring._replace(drivers=drivers, node_of=node_of)

    def built_lengths(self, tree: Tree) -> Array:
        return tree.spans() * self._SHORTENING

    def as_built(self, tree: Tree) -> Tree:
        return self._tree_of(tree, self.draw(tree))

    @staticmethod
    def _tree_of(tree: Tree, wiring: Wiring) -> Tree:
        built = tree.copy()
        pins = np.flatnonzero(tree.kind != Kind.STEINER)
        built.remove_nodes(np.flatnonzero(tree.kind == Kind.STEINER))
        node = np.full(len(wiring.parent), -1)
        node[wiring.node_of[pins[1:]]] = np.arange(1, len(pins))
        node[wiring.start[:-1]] = np.searchsorted(pins, wiring.drivers)
        # Where a wire runs on past a load, the load hangs on a fork at its place.
        passed = np.intersect1d(wiring.node_of[pins[1:]], wiring.parent)
        loads, node[passed] = node[passed], -1
        forks = np.flatnonzero(node < 0)
        node[forks] = built.add_nodes(len(forks), x=wiring.x[forks], y=wiring.y[forks])
        wired = np.flatnonzero(wiring.parent >= 0)
        built.parent[node[wired]] = node[wiring.parent[wired]]
        built.length[node[wired]] = wiring.length[wired]
        built.parent[loads], built.length[loads] = node[passed], 0.0
        built.paths, built.width[:] = {}, 1.0
        return built
