"""The incremental timer: edit the buffers and nets, and time only what that changes."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import shapely

from ..db.cells import Array
from ..db.design import Design
from ..db.full_rows import FullRows, full_rows
from ..db.network import joined
from ..db.rows import no_rows
from ..db.sites import SiteGrid
from ..db.technology import WireRule
from ..db.tree import Kind, Tree
from ..errors import FlowError
from ..kernels import kernel
from . import edits
from .assembly import Assembly, assemble, repeater_caps, take_wiring
from .circuit import Circuit, time_all
from .edits import LARGEST_NET, LOG_SIZE, Cells, Journal, Shape
from .readings import read_pins
from .scenarios import Scenario
from .wiring import WireModel, pin_offsets


@kernel
def _update(circuit: Circuit, shape: Shape, journal: Journal, forwards: bool) -> None:
    for view in range(len(circuit.view_corner)):
        if forwards:
            edits.retime(circuit, shape, journal, view)
        else:
            edits.restore(circuit, journal, view)


def _leaf_rule(design: Design, tree: Tree) -> WireRule:
    """The extra spacing that all its leaves have. A leaf without it would be unlike the rest."""
    rules = (design.rules[k] for k in np.unique(tree.rule[tree.drivers()[tree.sinks]]))
    least = min(rules, key=lambda rule: rule.spacing, default=WireRule())
    return (
        WireRule() if least.name or least.spacing == 1 else WireRule(spacing=least.spacing, trust=least.trust)
    )


def _make_shape(design: Design, wires: WireModel, assembly: Assembly, grid: SiteGrid) -> Shape:
    network = assembly.network
    nets = assembly.circuit.nets
    pins = assembly.circuit.pins
    count = assembly.buffers
    widths = np.array([repeater.master.width for repeater in design.repeaters], float)
    inverts = np.array([repeater.inverts for repeater in design.repeaters])
    cells = Cells(widths, pin_offsets(design), repeater_caps(design), inverts, design.row_kinds)
    place, rule, polarity = np.zeros((count, 3)), np.zeros(len(nets.x), np.int64), np.zeros(len(nets.x), bool)
    place[: len(network.buffers)] = np.stack([network.column(name) for name in ("x", "y", "orient")], 1)[
        network.buffers
    ]
    drivers = np.flatnonzero(assembly.net_of >= 0)
    rule[assembly.net_of[drivers]] = network.column("rule")[drivers]
    polarity[assembly.net_of[drivers]] = joined(map(design.inverted_outputs, design.trees))[drivers]
    fresh = [tree.own_rules[1] or design.rule_index(_leaf_rule(design, tree)) for tree in design.trees]
    blocked, rc = shapely.get_parts(design.blocked_for_centres()), wires.rule_rc()
    return Shape(
        len(design.trees), count, place, polarity, np.bincount(pins.net[pins.net >= 0], minlength=len(rule)), rule,
        new_net=np.array([(rule, *rc[rule]) for rule in fresh], float),
        spare=np.concatenate([np.flatnonzero(pins.net[:count] < 0)[::-1], np.zeros(count, np.int64)]),
        cells=cells, grid=grid,
        blocked=shapely.bounds(blocked[~shapely.is_empty(blocked)]).reshape(-1, 4),
    )  # fmt: skip


class _Measured:
    """Extracted wires, which stand in for a net's estimate as long as its pins are as they were."""

    def __init__(self, assembly: Assembly, wires: WireModel) -> None:
        self.assembly, measured = assembly, joined(map(wires.measured, assembly.network.trees)).astype(bool)
        self.wiring = wires.draw_all(assembly.network) if measured.any() else None
        if self.wiring:
            self.nets = np.where(measured, assembly.net_of, -1)[self.wiring.drivers]
            self.was = self._state()

    def _state(self) -> tuple[Array, Array]:
        nets, pins = self.assembly.circuit.nets, self.assembly.circuit.pins
        return np.stack([pins.net, pins.x, pins.y, pins.cap[:, 0, 2]]), np.stack([nets.x, nets.y])

    def bring_back(self, order: Array) -> None:
        if self.wiring:
            (pins, nets), (old_pins, old_nets) = self._state(), self.was
            edited = (pins != old_pins).any(axis=0)
            changed = [
                *pins[0, edited],
                *old_pins[0, edited],
                *np.flatnonzero((nets != old_nets).any(axis=0)),
            ]
            kept = np.where(np.isin(self.nets, changed), -1, self.nets)
            time_all(take_wiring(self.assembly, self.wiring, kept), order, False)


class IncrementalTimer:
    """Works on its own copy of a buffered, legal design with estimated wires; `write_back` changes the design.

    Buffers and pins have the numbers of `pin_of`, and nets those of `net_of`. A move is some edits, `update`, and
    `settle`. By default it times the rising edge at every Liberty corner in every drawing.

    In full rows a buffer may be put over cells that can move, and `write_back` pushes them aside.
    """

    def __init__(self, design: Design, wires: WireModel, scenarios: Sequence[Scenario] = ()) -> None:
        if wires.honours or not all(wires.shapes):
            raise FlowError(
                f"the incremental timer estimates each net anew, which would lose the {wires.name} wires"
            )
        every = product(range(len(design.library.corners)), range(len(wires.drawings)))
        spares = sum(len(tree.buffers) for tree in design.trees) // 2 + 2 * len(design.trees) + 16
        spares += len(design.paths.tree) // 4 if design.paths else 0  # single sinks may need delaying
        self.design, self.wires, self._timed = design, wires, False
        self.assembly = assemble(design, wires, scenarios or [Scenario(k, shape=s) for k, s in every], spares)
        sites = design.sites()
        self._full: FullRows | None = full_rows(design, sites.grid) if sites else None
        grid = self._full.grid if self._full else sites.grid if sites else no_rows()
        self.circuit, self.shape = self.assembly.circuit, _make_shape(design, wires, self.assembly, grid)
        nets, pins, size = self.circuit.nets, self.circuit.pins, len(self.circuit.nets.x)
        self.circuit.link_model[nets.links[self.shape.roots + self.shape.spare[:spares]]] = -1
        ints = partial(np.zeros, dtype=np.int64)
        self.journal = Journal(
            ints(edits.COUNTS), ints(size), ints(size), np.zeros((size, 3), bool), ints(size + 1),
            np.zeros_like(nets.state), np.zeros_like(pins.elmore), ints((LOG_SIZE, 2)), np.zeros((LOG_SIZE, 5)),
        )  # fmt: skip
        self.journal.counts[edits.SPARE] = spares
        self._serial = np.append(
            self.assembly.network.column("serial")[self.assembly.network.buffers], np.full(spares, -1)
        )
        self._measured = _Measured(self.assembly, wires)
        self.refresh()

    @property
    def pushes_cells(self) -> bool:
        """Whether `write_back` has to make room for the buffers."""
        return self._full is not None

    def pin_of(self, tree: Tree, node: int) -> int:
        """The number of a terminal or a buffer, by its node when the timer was made."""
        return int(self.assembly.pin_of[self.assembly.network.roots[tree.index] + node])

    def net_of(self, pin: int) -> int:
        """The net that a pin hangs on. Buffer b drives the net `len(design.trees) + b`."""
        return int(self.circuit.pins.net[pin])

    @property
    def buffers(self) -> Array:
        """Those in use."""
        return np.flatnonzero(self.circuit.pins.net[: self.shape.buffers] >= 0)

    def cell(self, buffer: int) -> int:
        """Its index into `design.repeaters`."""
        return edits.cell_of(self.circuit, self.shape, buffer)

    def _begin_edit(self) -> None:
        if self._timed or self.journal.counts[[edits.REHUNG, edits.CHANGED]].max() > LOG_SIZE // 2:
            raise FlowError("the incremental timer must `settle` this move before it takes more edits")

    def put(
        self, buffer: int, cell: int, place: tuple[float, float] | None = None, reach: float = np.inf
    ) -> bool:
        """Make a buffer another cell of its polarity, on the free sites nearest to the place or to where it is.

        False if that cannot be; the move must then be given up.
        """
        self._begin_edit()
        inverts, (x, y) = self.shape.cells.inverts, place or self.shape.place[buffer, :2]
        alike = min(cell, self.cell(buffer)) >= 0 and inverts[cell] == inverts[self.cell(buffer)]
        return bool(
            alike and edits.put(self.circuit, self.shape, self.journal, buffer, cell, x, y, float(reach))
        )

    def rehang(self, pin: int, net: int) -> bool:
        """Put a pin on another net of its tree and polarity. A buffer that is left with no load goes."""
        self._begin_edit()
        circuit, shape, old, tree = self.circuit, self.shape, self.net_of(pin), self.circuit.nets.tree
        alike = old >= 0 and (tree[old], shape.polarity[old]) == (tree[net], shape.polarity[net])
        open_ = 0 < shape.fanout[net] < LARGEST_NET and not self.design.trees[tree[net]].frozen
        if done := bool(alike and open_ and not edits.is_below(circuit, shape, net, pin)):
            edits.rehang(circuit, shape, self.journal, pin, net)
            edits.prune(circuit, shape, self.journal, old)
        return done

    def update(self) -> None:
        """Time the move: the nets that it edited exactly, and those behind them from the cells' tables."""
        if not self._timed:
            _update(self.circuit, self.shape, self.journal, True)
        self._timed = True

    def settle(self, keep: bool) -> None:
        """Keep the move, or undo it."""
        if keep != self._timed:
            _update(self.circuit, self.shape, self.journal, keep)
        edits.finish(self.circuit, self.shape, self.journal, keep)
        self._timed = False

    def arrivals(self) -> Array:
        """[view, pin, slot], in ps; NaN or -inf where that clock does not arrive. `assembly` lists the views."""
        views = range(len(self.circuit.view_corner))
        return np.array([read_pins(self.circuit, view).arrival[:-1] for view in views])

    def order(self) -> Array:
        """The nets in use, each after those that feed it."""
        roots, used = self.shape.roots, self.shape.roots + self.buffers
        depth, above = np.zeros(len(self.shape.rule), np.int64), np.arange(len(self.shape.rule))
        depth[used], above[used] = 1, self.circuit.pins.net[used - roots]
        while (above >= roots)[used].any():
            depth, above = depth + depth[above], above[above]
        every = np.concatenate([np.arange(roots), used])
        return np.asarray(every[np.lexsort((depth[every], self.circuit.nets.tree[every]))])

    def refresh(self) -> Array:
        """Time every net afresh, between moves. Returns their `order`."""
        time_all(self.circuit, order := self.order(), True)
        self._measured.bring_back(order)
        return order

    def audit(self) -> float:
        """`refresh`, and return how many ps the worst arrival had drifted."""
        before = self.arrivals()
        self.refresh()
        after = self.arrivals()
        return float(np.abs(after[np.isfinite(after)] - before[np.isfinite(after)]).max(initial=0))

    def write_back(self) -> None:
        """Make the design's trees what the moves have made of them, with the wires that a router would give them."""
        design, shape, nets, pins = self.design, self.shape, self.circuit.nets, self.circuit.pins
        used, node_of_net = self.buffers, np.zeros(len(shape.rule), np.int64)
        place = shape.place.copy()
        if self._full:
            widths = shape.cells.width[self.circuit.link_model[nets.links[shape.roots + used]]]
            place[used, 0] = self._full.make_room(np.column_stack([place[used, :2], widths]))
            design.refresh_pins()
        for tree in (tree for tree in design.trees if not tree.frozen):
            own = used[nets.tree[shape.roots + used] == tree.index]
            ends, driven = self.pin_of(tree, 1) + tree.terminals - 1, shape.roots + own
            of_leaves = _leaf_rule(design, tree)
            tree.connect(np.zeros(len(tree.pins), int))
            (x, y, orient), cell = place[own].T, self.circuit.link_model[nets.links[driven]]
            node_of_net[driven] = tree.add_nodes(
                len(own),
                kind=Kind.BUFFER,
                x=x,
                y=y,
                orient=orient,
                cell=cell,
                rule=shape.rule[driven],
                serial=self._serial[own],
            )
            tree.parent[1:] = node_of_net[pins.net[np.concatenate([ends, own])]]
            # A trunk that took a sink is a leaf now, and gets no more room than those. Its width may be needed.
            for leaf in np.unique(tree.parent[tree.kind == Kind.SINK]):
                if not (rule := design.rules[tree.rule[leaf]]).name:
                    tree.rule[leaf] = design.rule_index(replace(of_leaves, width=rule.width))
            tree.inherit_rules()
            tree.become(self.wires.as_built(tree))
            tree.length[:] = tree.spans()
