"""The buffering problem as a mixed-integer program: the exact check on the dynamic program."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from clockwright.flow.db import Array

from .problem import NO_CELL, Net

_NODE_LIMIT = 20_000  # not a time limit, so that the answer is the same on every machine
Name = tuple[object, ...]
Terms = Iterable[tuple[Name, float]]


class _Program:
    """Variables are named by tuples, and come into being when they are first used."""

    def __init__(self) -> None:
        self.number: dict[Name, int] = defaultdict(lambda: len(self.number))
        self.entries: list[tuple[int, int, float]] = []
        self.bounds: list[tuple[float, float]] = []

    def require(self, terms: Terms, low: float = -np.inf, high: float = np.inf) -> None:
        self.entries += [(len(self.bounds), self.number[name], factor) for name, factor in terms]
        self.bounds.append((low, high))

    def equal(self, terms: Terms, value: float) -> None:
        self.require(terms, value, value)

    def maximise(self, goal: Name) -> Array | None:
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import csr_array

        rows, columns, factors = (np.array(column) for column in zip(*self.entries, strict=True))
        low, high = np.array(self.bounds).T
        matrix = csr_array((factors, (rows, columns)), (len(low), len(self.number)))
        whole, is_goal = (np.array([name[0] == kind for name in self.number]) for kind in ("cell", goal[0]))
        found = milp(
            -100.0 * is_goal,  # at 1, HiGHS may "improve" it by its own tolerance, and then fail
            integrality=whole.astype(int),
            bounds=Bounds(np.where(is_goal, -np.inf, 0), np.where(whole, 1, np.inf)),
            constraints=LinearConstraint(matrix, low, high),
            options={"mip_rel_gap": 0.0, "node_limit": _NODE_LIMIT},
        )
        return found.x if found.status == 0 else None


def mip_cells(net: Net) -> Array | None:
    """The cells of best slack with no limits, by HiGHS. None if there are none, or if the search is too long.

    The load below a node is split into the part that passes it and the part that each cell drives, of which
    only one is not zero. That makes cell delay linear. `time` and `flip` hold just below each node.
    """
    program, drivers, nodes = _Program(), net.drivers, range(len(net.parent))
    stub = np.where(np.isfinite(net.stub), net.stub, 0)
    shown = drivers.c[:-1] + net.c * stub  # [node, cell]: the load that a cell shows upwards
    cells = [np.flatnonzero(np.isfinite(net.stub[node])).tolist() if node else [] for node in nodes]
    most, wires = net.load.astype(float), net.load.astype(float)
    taken: list[list[tuple[Name, float]]] = [[] for _ in nodes]
    for node in reversed(nodes):
        driven: list[tuple[Name, float]] = [(("driven", node, k), 1.0) for k in cells[node]]
        program.equal([(("passed", node), 1.0), *driven, *taken[node]], wires[node])
        if net.required[node] < np.inf:
            program.require([(("slack",), 1.0), (("time", node), 1.0)], high=net.required[node])
            program.equal([(("flip", node), 1.0)], float(net.inverted[node]))
        if not node:
            break
        above, r, c = int(net.parent[node]), net.r * net.length[node], net.c * net.length[node]
        program.require(
            [(("passed", node), 1.0), *((("cell", node, k), most[node]) for k in cells[node])],
            high=most[node],
        )
        program.require([(("cell", node, k), 1.0) for k in cells[node]], high=1)
        delay: list[tuple[Name, float]] = [
            (("time", node), 1.0),
            (("time", above), -1.0),
            (("passed", node), -r),
        ]
        taken[above].append((("passed", node), -1.0))
        for k in cells[node]:
            program.require([(("driven", node, k), 1.0), (("cell", node, k), -most[node])], high=0)
            stub_r, stub_c = net.r * stub[node, k], net.c * stub[node, k]
            fixed = drivers.delay[k] + drivers.r[k] * stub_c + stub_r * (stub_c + drivers.c[k])
            delay += [
                (("cell", node, k), -fixed - r * shown[node, k]),
                (("driven", node, k), -drivers.r[k] - stub_r),
            ]
            taken[above].append((("cell", node, k), -shown[node, k]))
        program.equal(delay, r * c / 2)
        # flip = the flip above XOR an inverter here, as the four faces of a tetrahedron.
        for own, upper, inverter, high in ((1, -1, -1, 0), (-1, 1, -1, 0), (-1, -1, 1, 0), (1, 1, 1, 2)):
            inverters: Terms = [(("cell", node, k), inverter) for k in cells[node] if drivers.inverts[k]]
            program.require([(("flip", node), own), (("flip", above), upper), *inverters], high=high)
        wires[above] += c
        most[above] += c + shown[node, cells[node]].max(initial=most[node])
    program.equal([(("flip", 0), 1.0)], 0)
    program.equal([(("time", 0), 1.0), (("passed", 0), -drivers.r[-1])], drivers.delay[-1])
    if (values := program.maximise(("slack",))) is None:
        return None
    chosen = ([k for k in cells[node] if values[program.number["cell", node, k]] > 0.5] for node in nodes)
    return np.array([used[0] if used else NO_CELL for used in chosen])
