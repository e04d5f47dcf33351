"""Timing a routed tree from its parasitics while it is being changed."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from clockwright.flow import Context, InputError, Stage, StageKind
from clockwright.flow.db import Array, Design, Tree
from clockwright.flow.formats import WantedNet, spef_wirings
from clockwright.flow.timing import RouterShape, Wiring, pin_places

from .models import GuidedWires

_RATIOS = (
    0.6,
    1.6,
)  # of a net's real capacitance to its estimate; beyond these, it will not be routed alike again
_LASTING = 0.7  # of a net's own ratio, which its place explains; the rest is chance

CALIBRATION = StageKind("calibration", needs=("old nets",), runs="first")


class MeasuredWires(GuidedWires):
    """A net has the SPEF's wires until it is changed, and then an estimate that is scaled to what the SPEF had."""

    name = "measured"
    reads_spef = True

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self._extracted: dict[bytes, Wiring] = {}  # by the net's pins; `node_of` is in their sorted order
        self._ratios: dict[tuple[int, int], float] = {}  # by tree and serial
        self._usual = 1.0

    @property
    def is_detailed(self) -> bool:
        layout = self.design.layout
        return bool(layout and any(layout.nets[net].wiring for _, net in self.design.adopted.values()))

    @property
    def drawings(self) -> list[RouterShape]:
        return [self._drawings[0 if self.is_detailed else 1]._replace(doubt=0.0)]

    def _nets(self, tree: Tree) -> Iterator[tuple[int, Array, bytes]]:
        """Each net's driver, its loads in the order of their places, and all that about its pins as a key."""
        inputs, outputs = pin_places(self.design, lambda column: getattr(tree, column))
        pins = np.column_stack([inputs, self.design.input_caps(tree)]).round(4)
        loads, feeding = tree.loads, tree.drivers()
        loads = loads[np.lexsort((*pins[loads].T, feeding[loads]))]
        drivers = np.append(0, tree.buffers)
        for driver, own in zip(
            drivers, np.split(loads, np.searchsorted(feeding[loads], drivers[1:])), strict=True
        ):
            yield int(driver), own, outputs[driver].round(4).tobytes() + pins[own].tobytes()

    def take(self, tree: Tree, extracted: dict[int, tuple[list[int], Wiring]]) -> None:
        """`extracted` has, by driver, a net's loads and its wiring, whose `node_of` lists the driver and then those."""
        estimate = self.estimate(tree, self.drawings[0])
        caps = np.add.reduceat(estimate.c, estimate.start[:-1])
        for (driver, loads, key), cap in zip(self._nets(tree), caps, strict=True):
            if driver in extracted:
                listed, wiring = extracted[driver]
                point = dict(zip(listed, wiring.node_of[1:], strict=True))
                self._extracted[key] = wiring._replace(node_of=np.array([point[load] for load in loads]))
                serial = int(tree.serial[driver]) if driver else -2
                self._ratios[tree.index, serial] = float(np.clip(wiring.c.sum() / max(cap, 1e-9), *_RATIOS))

    def calibrate(self) -> float:
        self._usual = float(np.median([*self._ratios.values()] or 1.0))
        return self._usual

    def net_rc(self, tree: Tree) -> Array:
        serials = [-2, *tree.serial[1:].tolist()]
        ratios = np.array([self._ratios.get((tree.index, serial), self._usual) for serial in serials])
        scale = np.column_stack([np.ones(len(tree)), self._usual + _LASTING * (ratios - self._usual)])
        return np.asarray(super().net_rc(tree) * scale)

    def measured(self, tree: Tree) -> Array:
        found = np.zeros(len(tree), bool)
        found[[driver for driver, _, key in self._nets(tree) if key in self._extracted]] = True
        return found

    def draw(self, tree: Tree, shape: int = 0) -> Wiring:
        drawn, parts, start = super().draw(tree, shape), [], [0]
        node_of = drawn.node_of.copy()
        for (driver, loads, key), first, end in zip(
            self._nets(tree), drawn.start, drawn.start[1:], strict=False
        ):
            parent, points = drawn.parent[first:end] - first, drawn.node_of[loads] - first
            x, y, length, r, c = (
                column[first:end] for column in (drawn.x, drawn.y, drawn.length, drawn.r, drawn.c)
            )
            if real := self._extracted.get(key):  # a SPEF has no lengths, so the drawn one is shared out
                parent, points, r, c = real.parent, real.node_of, real.r, real.c
                x, y = np.full(len(r), tree.x[driver]), np.full(len(r), tree.y[driver])
                length = length.sum() * (c + 1e-12) / (c + 1e-12).sum()
            parts.append((np.append(-1, parent[1:] + start[-1]).astype(np.int32), x, y, length, r, c))
            node_of[loads] = points + start[-1]
            start.append(start[-1] + len(r))
        parent, x, y, length, r, c = map(np.concatenate, zip(*parts, strict=True))
        return Wiring(drawn.drivers, np.array(start), parent, x, y, length, r, c, node_of)

    def allowed_currents(self, tree: Tree, wiring: Wiring) -> Array:
        """A wire that was read may be on any layer."""
        return np.zeros(len(wiring.parent))


class RoutedParasitics(Stage):
    """Gives the adopted tree's nets their RC from `inputs.spef`."""

    name = "routed_parasitics"
    kind = "calibration"

    def run(self, design: Design, context: Context) -> None:
        wires, spef = context.wires, context.recipe["inputs"]["spef"]
        if not isinstance(wires, MeasuredWires):
            raise InputError("the stage routed_parasitics needs `wires: measured`")
        if not spef:
            raise InputError(
                "repair needs the routed design's parasitics: give --spef, or use the recipe `eco`"
            )
        nets, caps = context.netlist().nets, [design.input_caps(tree) for tree in design.trees]
        wanted = [WantedNet(net.name, net.pins, caps[net.tree.index][net.loads]) for net in nets]
        wirings, faults = spef_wirings(design, Path(spef), nets=wanted)
        if faults:
            raise faults[0]
        for tree in design.trees:
            wires.take(
                tree, {nets[k].driver: (nets[k].loads, w) for k, w in wirings.items() if nets[k].tree is tree}
            )
        context.metrics |= {"nets": len(wirings), "capacitance_ratio": wires.calibrate()}
        context.metrics["before"] = context.timing().overall
        context.metrics["limits_missed"] = [
            check["name"] for check in context.summary()["limits"] if not check["met"]
        ]
