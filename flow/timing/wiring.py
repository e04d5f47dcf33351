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
from ..db.tree import Kind, Tree
from ..kernels import allocating_kernel
from .steiner import RouterShape, Sketch, draw_net, new_sketch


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

    def __init__(self, design: Design) -> None:
        self.design = design

    @property
    def shapes(self) -> Sequence[RouterShape | None]:
        """The drawings that every figure is the worst of. The first is the one written out."""
        return [None]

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

    def draw_all(self, network: Network, shape: int = 0) -> Wiring:
        """One wiring of all trees, with the network's numbers for the nodes."""
        parts = [self.draw(tree, shape) for tree in network.trees]
        *bases, end = np.cumsum([0, *(len(part.parent) for part in parts)]).tolist()

        def points(own: Iterable[Array]) -> Array:
            return joined(np.where(at < 0, -1, at + base) for at, base in zip(own, bases, strict=True))

        x, y, length, r, c = (joined((part[k] for part in parts), float) for k in range(3, 8))
        return Wiring(
            network.numbered(part.drivers for part in parts), np.append(points(p.start[:-1] for p in parts), end),
            points(part.parent for part in parts), x, y, length, r, c, points(part.node_of for part in parts),
        )  # fmt: skip


@allocating_kernel
def _draw_nets(
    sketch: Sketch, shape: RouterShape, sources: Array, first_load: Array, loads: Array
) -> tuple[Array, Array, Array, Array]:
    room = 3 * (len(sources) + len(loads)) + len(sketch.x)
    start, parent = np.zeros(len(sources) + 1, np.int64), np.empty(room, np.int32)
    points = np.empty((room, 2))
    point_of = np.empty(len(loads), np.int32)
    rank = np.empty(len(sketch.x), np.int32)
    for net in range(len(sources)):
        count, base = first_load[net + 1] - first_load[net], start[net]
        sketch.x[0], sketch.y[0] = sources[net, 0], sources[net, 1]
        for k in range(count):
            sketch.x[k + 1], sketch.y[k + 1] = loads[first_load[net] + k, 0], loads[first_load[net] + k, 1]
        used = min(draw_net(sketch, count + 1, shape.alpha, shape.cell, shape.shift), room - base)
        for at in range(used):
            point = sketch.order[at]
            rank[point] = base + at
            parent[base + at] = rank[sketch.parent[point]] if at else -1
            points[base + at, 0], points[base + at, 1] = sketch.x[point], sketch.y[point]
            if 0 < point <= count:
                point_of[first_load[net] + point - 1] = base + at
        start[net + 1] = base + used
    return start, parent[: start[-1]], points[: start[-1]], point_of


def estimate_nets(shape: RouterShape, sources: Array, counts: Array, loads: Array, rc: Array) -> Wiring:
    """Net k joins `sources[k]` to the next `counts[k]` loads, in wire of `rc[k]`. `node_of` is by load."""
    first_load, sketch = np.concatenate([[0], np.cumsum(counts)]), new_sketch(int(counts.max(initial=0)) + 1)
    start, parent, points, point_of = _draw_nets(sketch, shape, sources, first_load, loads)
    length = np.where(parent < 0, 0, np.abs(points - points[parent]).sum(axis=1))
    r, c = np.repeat(rc, np.diff(start), axis=0).T * length
    x, y = points.T
    return Wiring(np.arange(len(sources)), start, parent, x, y, length, r.copy(), c.copy(), point_of)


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

    def draw(self, tree: Tree, shape: int = 0) -> Wiring:
        inputs, outputs = pin_places(self.design, partial(getattr, tree))
        drivers = np.concatenate([[0], tree.buffers])
        loads = tree.loads
        nets = np.searchsorted(drivers, tree.drivers()[loads])
        loads = loads[np.argsort(nets, kind="stable")]
        counts, node_of = np.bincount(nets, minlength=len(drivers)), np.full(len(tree), -1, np.int32)
        rc = self.rule_rc()[tree.rule[drivers]]
        wiring = estimate_nets(self.shapes[shape], outputs[drivers], counts, inputs[loads], rc)
        node_of[loads] = wiring.node_of
        return wiring._replace(drivers=drivers, node_of=node_of)

    def built_lengths(self, tree: Tree) -> Array:
        return tree.spans() * self._SHORTENING

    def as_built(self, tree: Tree) -> Tree:
        wiring, built = self.draw(tree), tree.copy()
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
