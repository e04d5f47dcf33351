"""One clock's network as SPICE cards: transistors for the cells, and π sections for the wires."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from clockwright.flow.db import Array, Cell, Corner, Design, Kind, Subcircuit, Tree
from clockwright.flow.timing import Wiring
from clockwright.flow.toolkit.spice import LEAST_R, call, includes, pi_sections, takes_multiplier

from .gates import open_gate


class Deck:
    """The stimulus is the node `in`, and the supply `vdd`. The source's rising edge comes first."""

    def __init__(
        self, design: Design, corner: Corner, subcircuit_of: Callable[[Cell], Subcircuit], piece: float
    ) -> None:
        self.design, self.corner, self.subcircuit_of, self.piece = design, corner, subcircuit_of, piece
        self.inputs: dict[int, list[str]] = {}  # for each tree: node -> the SPICE node at its input pin
        self.stimulus_falls, self.stimulus_slew = False, 0.0
        self._cards: list[str] = []
        self._caps: dict[str, float] = {}
        self._cells: dict[str, tuple[Subcircuit, dict[str, str]]] = {}
        self._falls: dict[int, Array] = {}

    def _load(self, node: str, cap: float) -> None:
        self._caps[node] = self._caps.get(node, 0.0) + cap

    def _wires(self, tree: Tree, wiring: Wiring) -> list[str]:
        """Returns each point's node. Points with no resistance between them share one."""
        nodes: list[str] = []
        columns = (column.tolist() for column in (wiring.parent, wiring.length, wiring.r, wiring.c))
        for point, (parent, length, r, c) in enumerate(zip(*columns, strict=True)):
            own = f"n{tree.index}_{point}"
            nodes.append(nodes[parent] if parent >= 0 and r < LEAST_R else own)
            if nodes[-1] != own:
                self._load(nodes[-1], c)
            elif parent >= 0:
                count = max(math.ceil(length / self.piece), 1)
                self._cards += pi_sections(f"w{own}", nodes[parent], own, r, c, count)
        return nodes

    def _drive_from_outside(self, tree: Tree, output: str) -> None:
        root = tree.pins[0]
        drive = self.design.constraints.drives.get(root.name) if root.is_port else None
        self.stimulus_falls, self.stimulus_slew = tree.falling, drive.slew if drive else 0.0
        if not (drive and drive.cell):
            self._cards.append(f"E{output} {output} 0 in 0 1")
            return
        cell = self.corner.cells[drive.cell]
        arc = next(
            a for a in cell.arcs if drive.pin in (None, a.target) and drive.from_pin in (None, a.source)
        )
        self.stimulus_falls ^= arc.in_edge != arc.out_edge
        self._gate(output, cell, {arc.source: "in", arc.target: output}, (self.stimulus_falls, tree.falling))

    def _gate(self, name: str, cell: Cell, clocked: dict[str, str], falls: tuple[bool, bool]) -> None:
        """`clocked` has the nodes of the clock's input and output, in that order."""
        subcircuit, spare = self.subcircuit_of(cell), [pin for pin in cell.outputs if pin not in clocked]
        others = tuple(pin for pin in cell.inputs if pin not in clocked)
        rails = (
            {} if cell.is_repeater else open_gate(subcircuit, (*clocked, *spare), others, falls, cell.volts)
        )
        idle = {pin: f"idle{len(self._cells)}_{k}" for k, pin in enumerate(spare)}
        self._cells[name] = subcircuit, clocked | rails | idle

    def _drive_root(self, tree: Tree, output: str) -> None:
        design, root = self.design, tree.pins[0]
        feed = next((feed for feed in tree.feeds if feed.tree in self.inputs), None)
        if feed is None:
            self._drive_from_outside(tree, output)
        elif root.instance in self._cells:  # a further output of a gate
            self._cells[root.instance][1][root.name] = output
        else:
            above = design.trees[feed.tree]
            cell = self.corner.cells[design.instance(root.instance).master.name]
            node, falls = self.inputs[feed.tree][feed.node], bool(self._falls[feed.tree][feed.node])
            clocked = {above.pins[feed.node].name: node, root.name: output}
            self._gate(root.instance, cell, clocked, (falls, tree.falling))
            self._load(node, -above.cap[feed.node])  # the transistors load it instead

    def add(self, tree: Tree, wiring: Wiring) -> None:
        """A tree comes after those that feed it."""
        nodes, rests_high = self._wires(tree, wiring), self.design.inverted_outputs(tree) ^ tree.falling
        falls = rests_high[np.maximum(tree.parent, 0)]
        inputs = [nodes[point] for point in wiring.node_of]
        outputs = [nodes[point] for point in wiring.start[:-1]]
        self._drive_root(tree, outputs[0])
        self.inputs[tree.index], self._falls[tree.index] = inputs, falls
        for node in tree.terminals.tolist():
            self._load(inputs[node], tree.cap[node])
        for node, output in zip(wiring.drivers.tolist(), outputs, strict=True):
            if tree.kind[node] == Kind.BUFFER:
                repeater = self.design.repeaters[tree.cell[node]]
                pins = {repeater.input: inputs[node], repeater.output: output}
                self._cells[output] = self.subcircuit_of(self.corner.cells[repeater.name]), pins
            # A long chain of inverters has so much gain that the operating point is slow to find unaided.
            if node:
                self._cards.append(f".ic v({output})={self.corner.volts * rests_high[node]:g}")

    def cards(self) -> Sequence[str]:
        copied = {each.files[-1] for each, _ in self._cells.values() if each.copies > 1}
        multiplied = set(filter(takes_multiplier, copied))
        return [
            *includes(subcircuit for subcircuit, _ in self._cells.values()),
            f"Vdd vdd 0 {self.corner.volts:g}",
            *self._cards,
            *(f"C{node} {node} 0 {cap:.8g}f" for node, cap in self._caps.items() if cap > 1e-9),
            *(
                call(str(k), each, pins, each.files[-1] in multiplied)
                for k, (each, pins) in enumerate(self._cells.values())
            ),
        ]
