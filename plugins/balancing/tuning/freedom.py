"""What one step may change, as a program's variables, and making that change."""

from itertools import product

import numpy as np

from clockwright.flow import Context
from clockwright.flow.db import Array, Design, Kind
from clockwright.flow.toolkit import Linear, Menu, Program, keep_out

from .chains import place_joints, split_by_type
from .network import Chained

_TOUCH = 1e-6  # µm
_SLIVER = 0.02  # of the next size
_SIZE_STEP = 0.35  # of a cell's strength, at the full stride


def _next_sizes(menu: Menu, ratio: float) -> tuple[Array, Array]:
    """For each cell, the stronger and the weaker one of its polarity that is furthest off within this ratio."""
    delay = menu.curves.delay.mean(axis=1)
    strength = -np.log(np.maximum(delay[:, -1] - delay[:, 0], 1e-9))
    found = []
    for sign in (1, -1):
        gain = sign * (strength[None, :] - strength[:, None])
        gain[(menu.inverts[None, :] != menu.inverts[:, None]) | (gain < 1e-3)] = np.inf
        within = np.where(gain <= np.log(ratio), gain, -np.inf)
        pick = np.where(np.isfinite(within.max(axis=1)), within.argmax(axis=1), gain.argmin(axis=1))
        found.append(np.where(np.isfinite(gain.min(axis=1)), pick, np.arange(len(gain))))
    return found[0], found[1]


class Freedom:
    """Cells on sites keep their place and size. Among routing obstacles, wires keep their paths."""

    def __init__(self, design: Design, context: Context, menu: Menu) -> None:
        self.menu, self.pinned = menu, not context.wires.obstacles().is_empty
        for tree in context.trees if not self.pinned else ():
            tree.paths = {}
            if len(widths := design.technology.type_widths()) > 1:
                split_by_type(tree, list(widths.values()))
        self.network = network = Chained(design)
        self.open = np.repeat([tree in context.trees for tree in design.trees], np.diff(network.first))
        self.sizable = self.open & (network.kind == Kind.BUFFER) & (network.column("orient") < 0)
        forks = self.open & (network.kind == Kind.STEINER) & ~network.joint
        self.movable = (forks | self.sizable) & (not self.pinned)
        self.boxes = keep_out(design.blocked_for_centres()).boxes
        places = self.places()
        self.area = places.min(axis=0), places.max(axis=0)

    def places(self) -> Array:
        return np.stack([self.network.column("x"), self.network.column("y")], axis=1)

    def room(self, reach: Array) -> tuple[Array, Array]:
        """The least and greatest move of each node, [node, axis]. A cell stays on its side of each obstacle."""
        places, reach = self.places(), reach * self.movable[:, None]
        low, high = np.maximum(self.area[0] - places, -reach), np.minimum(self.area[1] - places, reach)
        cells = np.flatnonzero(self.sizable)
        for box in self.boxes:
            gaps = np.hstack([box[:2] - places[cells], places[cells] - box[2:]])
            side, gap = gaps.argmax(axis=1), np.maximum(gaps.max(axis=1) - _TOUCH, 0)
            np.minimum.at(high, (cells[side < 2], side[side < 2]), gap[side < 2])
            np.maximum.at(low, (cells[side >= 2], side[side >= 2] - 2), -gap[side >= 2])
        return np.minimum(low, 0), np.maximum(high, 0)


class Step:
    """`stride` is how far each node may move, and each wire's length change: [node, x or y or length]."""

    def __init__(self, freedom: Freedom, program: Program, stride: Array, resize: Array, pace: float) -> None:
        self.freedom, network = freedom, freedom.network
        count, length, cell = network.size, network.column("length"), network.column("cell")
        (low, high), places = freedom.room(stride[:, :2]), freedom.places()
        self.places = [program.variables(count, low[:, k], high[:, k]) + places[:, k] for k in (0, 1)]
        least = np.concatenate([tree.path_lengths() for tree in network.design.trees]) * freedom.pinned
        reach = stride[:, 2] * freedom.open * (network.kind != Kind.ROOT)
        self.length = program.variables(count, np.clip(least - length, -reach, 0), reach) + length
        self.choices: list[
            tuple[Array, Linear]
        ] = []  # another cell for each node, and the share of it to take
        for others in _next_sizes(freedom.menu, 1 + _SIZE_STEP * pace):
            other = np.where(freedom.sizable & resize, others[cell], cell)
            self.choices.append((other, program.variables(count, 0, 1.0 * (other != cell))))
        (stronger, up), (weaker, down) = self.choices
        program.at_most_zero((up + down - 1.0)[np.flatnonzero((stronger != cell) & (weaker != cell))])
        if not freedom.pinned:
            self._reach(program, (high - low).T)

    def _reach(self, program: Program, play: Array) -> None:
        network = self.freedom.network
        ends = np.flatnonzero(self.freedom.open & ~network.joint & (network.kind != Kind.ROOT))
        tops = network.top[ends]
        whole = self.length.summed(network.bottom, network.size)[ends]
        dx, dy = (axis[ends] - axis[tops] for axis in self.places)
        play = play[:, ends] + play[:, tops]
        for sx, sy in product((1.0, -1.0), repeat=2):
            possible = (sx * dx.value >= -play[0]) & (sy * dy.value >= -play[1])
            program.at_most_zero((dx * sx + dy * sy - whole)[np.flatnonzero(possible)])

    def by_cell(self, values: Array) -> Linear:
        """From a figure for each repeater, that of each node's; 0 where there is none."""
        values = np.append(values, 0.0)
        own: Array = values[self.freedom.network.column("cell")]
        (stronger, up), (weaker, down) = self.choices
        changed: Linear = up * (values[stronger] - own) + down * (values[weaker] - own)
        return changed + own

    def round_sizes(self, program: Program, solution: Array, short: Array) -> bool:
        """Fix each cell's choice, and return whether any was a fraction.

        `short` marks the cells that stay too slow: a sliver of the next size would mend that only on paper.
        """
        (_, up), (_, down) = self.choices
        shift = up.at(solution) - down.at(solution)
        whole = 1.0 * (shift > np.where(short, _SLIVER, 0.5)) - 1.0 * ((shift < -0.5) & ~short)
        program.fix(up, np.maximum(whole, 0))
        program.fix(down, np.maximum(-whole, 0))
        return bool(np.abs(whole - shift).max(initial=0) > _SLIVER)

    def take(self, solution: Array) -> Array:
        """Returns the changes, as [node, x or y or length or size]."""
        network = self.freedom.network
        parts = dict(zip(("x", "y", "length"), (*self.places, self.length), strict=True))
        for name, part in parts.items():
            network.store(name, part.at(solution))
        (stronger, up), (weaker, down) = self.choices
        shift = np.round(up.at(solution) - down.at(solution))
        network.store("cell", np.select([shift > 0, shift < 0], [stronger, weaker], network.column("cell")))
        for tree in network.design.trees:
            if self.freedom.open[network.first[tree.index]]:
                tree.length[:] = np.maximum(tree.length, 0)
                if not self.freedom.pinned:
                    place_joints(tree)
                tree.length[:] = np.maximum(tree.length, tree.spans())  # the solver's tolerance
        return np.stack([*(part.change().at(solution) for part in parts.values()), shift], axis=1)
