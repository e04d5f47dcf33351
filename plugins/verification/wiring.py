"""Opens and shorts, found from the shapes in the written DEF and from nothing that the router kept."""

from collections.abc import Iterator

import numpy as np
import shapely

from clockwright.flow.db import Array, ClockNet, Layout, Library
from clockwright.flow.formats import Metal, read_lef_rules

_OTHER = -1  # the owner of metal that is neither a clock net's nor a net's with new wires
_CELL_UM = 2.0  # of the coarse map that leaves out the metal far from every new shape


def _near(shapes: Array, new: Array, reach: int, cell: int) -> Array:
    """The shapes of one plane that may be within reach of a new one, by a summed-area table."""
    origin = new[:, 1:3].min(axis=0) - reach - cell
    low, high = (new[:, 1:3] - reach - origin) // cell, (new[:, 3:5] + reach - origin) // cell + 1
    taken = np.zeros(high.max(axis=0) + 2, np.int32)
    for xs, ys, sign in ((low, low, 1), (high, high, 1), (low, high, -1), (high, low, -1)):
        np.add.at(taken, (xs[:, 0], ys[:, 1]), sign)
    sums = np.pad((taken.cumsum(0).cumsum(1) > 0).cumsum(0).cumsum(1), ((1, 0), (1, 0)))
    (x1, y1), (x2, y2) = (
        np.clip((shapes[:, k : k + 2] - origin) // cell + (k > 1), 0, taken.shape).T for k in (1, 3)
    )
    return np.asarray(shapes[sums[x2, y2] - sums[x1, y2] - sums[x2, y1] + sums[x1, y1] > 0])


def _pairs(ones: Array, others: Array, reach: int) -> tuple[Array, Array, Array]:
    """Which of these are within reach of which of those, and their distances."""
    grown = ones[:, 1:5] + np.array([-1, -1, 1, 1]) * reach
    stored, asked = (np.asarray(shapely.box(*boxes.T)) for boxes in (others[:, 1:5], grown))
    one, other = shapely.STRtree(stored).query(asked)
    gaps = np.maximum(ones[one, 1:3] - others[other, 3:5], others[other, 1:3] - ones[one, 3:5])
    return one, other, np.hypot(*np.maximum(gaps, 0).T)


def _islands(shapes: Array, joined: list[tuple[int, int]]) -> Array:
    """A label for each shape. Those of one owner join where they touch, and a cut joins the metal on each side."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    one, other, _ = _pairs(shapes, shapes, 0)
    linked = (shapes[one, 5] == shapes[other, 5]) & (np.abs(shapes[one, 0] - shapes[other, 0]) <= 1)
    edges = np.hstack([np.array([one[linked], other[linked]]), np.array(joined, int).reshape(-1, 2).T])
    graph = coo_array((np.ones(edges.shape[1], bool), (edges[0], edges[1])), shape=(len(shapes),) * 2)
    return np.asarray(connected_components(graph, directed=False)[1])


class _Check:
    def __init__(self, library: Library, before: Layout, after: Layout, nets: list[ClockNet]) -> None:
        self.rules, self.dbu, self.nets = read_lef_rules(library, after.dbu), after.dbu, nets
        metal = Metal(after, self.rules)
        wired, old = metal.wired_nets(), Metal(before, self.rules)
        self.names = [net.name for net in nets]
        new = {name: wired.pop(name) for name in self.names if name in wired}
        self.grids: dict[str, Array] = {}  # the old metal of special nets that have gained some
        for net in (net for net in before.special_nets if net.name in wired):
            had, known = old.wires(net, special=True), wired[net.name]
            seen = set(map(tuple, had.tolist()))
            fresh = np.array([tuple(row) not in seen for row in known.tolist()])
            if fresh.any() and net.name not in before.nets:
                self.names.append(net.name)
                new[net.name], wired[net.name], self.grids[net.name] = known[fresh], known[~fresh], had
        self.number = number = {name: k for k, name in enumerate(self.names)}
        owners = {pin: number[net.name] for net in nets for pin in net.pins}
        fixed, self.pins = metal.fixed(after.instances.values(), owners)

        def owned(shapes: dict[str, Array]) -> list[Array]:
            return [np.insert(rows, 5, number.get(name, _OTHER), axis=1) for name, rows in shapes.items()]

        self.new = np.vstack([np.zeros((0, 6), np.int64), *owned(new)])
        self.old = np.vstack([fixed, *owned(wired)], dtype=np.int32)

    def _place(self, shape: Array) -> str:
        layer = next(name for name, plane in self.rules.planes.items() if plane == shape[0])
        return f"on {layer} at ({shape[1] / self.dbu:.3f}, {shape[2] / self.dbu:.3f})"

    def shorts(self) -> Iterator[str]:
        for plane in np.unique(self.new[:, 0]).tolist():
            new, space = self.new[self.new[:, 0] == plane], max(int(self.rules.spacings()[plane]), 1)
            for name, grid in self.grids.items():  # a pad within the grid's own metal adds none
                ours, grid = np.flatnonzero(new[:, 5] == self.number[name]), grid[grid[:, 0] == plane]
                one, other, _ = _pairs(new[ours], grid, 0)
                margins = (new[ours[one], 1:5] - grid[other, 1:5]) * (1, 1, -1, -1)
                new = np.delete(new, ours[one[(margins >= 0).all(axis=1)]], axis=0)
            if not len(new):
                continue
            old = _near(self.old[self.old[:, 0] == plane], new, space, round(_CELL_UM * self.dbu))
            every = np.vstack([new, old])
            one, other, distance = _pairs(new, every, space)
            wrong = (distance < space) & (new[one, 5] != every[other, 5]) & (other > one)
            for mine, theirs, apart in zip(
                new[one[wrong]], every[other[wrong]], distance[wrong], strict=True
            ):
                whose = "other metal" if theirs[5] == _OTHER else f"net {self.names[theirs[5]]}"
                where = self._place(np.maximum(mine, theirs))
                yield f"net {self.names[mine[5]]} is {'too close' if apart else 'shorted'} to {whose} {where}"

    def opens(self) -> Iterator[str]:
        """All of a net must reach its driver, and all new ground metal the grid. A pin's shapes count as one."""
        groups = [
            (net.name, str(pin), self.pins.get(pin)) for net in self.nets if net.loads for pin in net.pins
        ]
        groups += [(name, "the grid", shapes) for name, shapes in self.grids.items()]
        parts, joined, firsts, count = [self.new], list[tuple[int, int]](), [], len(self.new)
        for name, label, shapes in groups:
            if shapes is None or not len(shapes):
                yield f"net {name} is open: {label} has no metal"
                continue
            parts.append(np.insert(shapes, 5, self.number[name], axis=1))
            joined += [(count, count + k) for k in range(1, len(shapes))]
            firsts.append((name, label, count))
            count += len(shapes)
        if not count:
            return
        islands, main = _islands(np.vstack(parts), joined), np.full(len(self.names), -1)
        for name, label, first in firsts:
            if main[self.number[name]] < 0:
                main[self.number[name]] = islands[first]
            elif main[self.number[name]] != islands[first]:
                yield f"net {name} is open: no wire joins {label} to its driver"
        astray = np.flatnonzero(islands[: len(self.new)] != main[self.new[:, 5]])
        for shape in self.new[astray[np.unique(islands[astray], return_index=True)[1]]]:
            yield f"net {self.names[shape[5]]} has a loose piece {self._place(shape)}"


def wiring_faults(library: Library, before: Layout, after: Layout, nets: list[ClockNet]) -> list[str]:
    """Of these nets' wires, and of all special wiring that is new."""
    check = _Check(library, before, after, nets)
    return list(dict.fromkeys([*check.opens(), *check.shorts()]))
