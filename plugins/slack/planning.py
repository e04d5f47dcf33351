"""From a design's paths to the schedule's problem, and from its solution to each pin's target and window."""

from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from scipy import sparse

from clockwright.flow import InputError
from clockwright.flow.db import Array, Design, Kind, NameIndex, Paths, joined

from .options import ScheduleOptions
from .solver import Problem, bound, solve
from .table import at_pins, node_names

_SETUP_MARGIN = 0.04  # of the period: about what a router adds to a data path
_HOLD_MARGIN = 0.05  # of the mean latency: about what a router moves a sink by
_LONGEST_LOOP = 40  # paths that are listed


class Plan(NamedTuple):
    """For each pin."""

    target: Array
    earliest: Array
    latest: Array
    zero_skew: Array  # the arrivals of a tree with no schedule and no error
    arrivals: Array  # and those of one that meets the targets
    reach: Array  # as in `Paths`, and so are the margins
    margins: Array


def _fixed(design: Design, patterns: list[str]) -> Array:
    pins = [pin for tree in design.trees for pin in tree.pins[1:]]
    index, found = NameIndex(name for pin in pins for name in (str(pin), pin.instance)), set()
    for pattern in patterns:
        if not (matches := index.match(pattern)):
            raise InputError(f"'{pattern}' in the schedule's `fixed` matches no pin on a clock")
        found.update(matches)
    return np.array([str(pin) in found or pin.instance in found for pin in pins], bool)


def _members(groups: list[Array], size: int) -> Any:
    """[group, member]"""
    starts = np.cumsum([0, *map(len, groups)])
    return sparse.csr_array((np.ones(starts[-1]), joined(groups), starts), shape=(len(groups), size))


def _means(members: Any) -> Any:
    return sparse.diags_array(1 / np.maximum(members.sum(axis=1), 1)) @ members


class _Nodes:
    """How each node's arrival follows from the sinks' shifts.

    The sinks that are balanced together keep their mean arrival, and with it the outside stays where it is. A gate is
    no later than the earliest sink behind it allows, and no earlier than their mean asks, so each pair takes it at
    the worse of the two. The unknowns are the shifts, each group's mean, and each gate's mean and least.
    """

    def __init__(self, design: Design, paths: Paths) -> None:
        self.sinks = sinks = np.flatnonzero(paths.is_sink)
        skew_group = at_pins(design, "group")[sinks].astype(int)
        keys, self.group = np.unique(
            np.where(skew_group, -skew_group, paths.clock[sinks]), return_inverse=True
        )
        behind = self._behind_gates(design, paths)
        self.gates, self.behind = np.array([*behind], int), _members([*behind.values()], len(sinks))
        self.grouped = _members([np.flatnonzero(self.group == k) for k in range(len(keys))], len(sinks))
        self.first_mean, self.first_least = len(sinks) + len(keys), len(sinks) + len(keys) + len(behind)
        self.unknowns = sparse.eye_array(self.first_least + len(behind), format="csr")
        # [sink, unknown]: its shift less its group's mean
        self.moves = self.unknowns[: len(sinks)] - self.unknowns[len(sinks) + self.group]
        self.size = len(paths.tree) + len(paths.follows)

    def _behind_gates(self, design: Design, paths: Paths) -> dict[int, Array]:
        starts = np.searchsorted(paths.tree, np.arange(len(design.trees)))
        of_tree = np.searchsorted(paths.tree[self.sinks], np.arange(len(design.trees) + 1))
        below = [np.arange(of_tree[k], of_tree[k + 1]) for k in range(len(design.trees))]
        found: dict[int, Array] = {}
        for tree in reversed(design.trees):
            for feed in tree.feeds if len(below[tree.index]) else ():
                below[feed.tree] = np.union1d(below[feed.tree], below[tree.index])
                if design.trees[feed.tree].kind[feed.node] == Kind.GATE:
                    pin = int(starts[feed.tree] + feed.node - 1)
                    found[pin] = np.union1d(found.get(pin, below[tree.index]), below[tree.index])
        return found

    def spread(self, moves: Array, pins: int) -> Array:
        """For each pin, from how far each sink's arrival moves."""
        found = np.zeros(pins)
        found[self.sinks], found[self.gates] = moves, _means(self.behind) @ moves
        return found

    def centred(self, shifts: Array) -> Array:
        return np.asarray(shifts - (_means(self.grouped) @ shifts)[self.group])

    def slopes(self, helped: Array, hurt: Array) -> Any:
        """[pair, unknown], for pairs whose slack grows as `helped` gets later, and falls as `hurt` does."""
        place = sparse.eye_array(self.size, format="csc")
        sinks, gates = place[:, self.sinks] @ self.moves, place[:, self.gates]
        least = sparse.csr_array(sinks + gates @ self.unknowns[self.first_least :])
        mean = sparse.csr_array(sinks + gates @ self.unknowns[self.first_mean : self.first_least])
        return sparse.csr_array(sparse.diags_array(1.0 * (helped != hurt)) @ (least[helped] - mean[hurt]))

    def ties(self) -> tuple[Any, Any]:
        means = [_means(self.grouped) @ self.unknowns[: len(self.sinks)], _means(self.behind) @ self.moves]
        gate, sink = self.behind.nonzero()
        equal = sparse.vstack(means, format="csr") - self.unknowns[len(self.sinks) : self.first_least]
        return equal, self.unknowns[self.first_least + gate] - self.moves[sink]


def _sides(paths: Paths) -> tuple[Array, Array]:
    """For each pair, the node that gains it slack by being later, and the one that loses it."""
    return np.where(paths.hold, paths.launch, paths.capture), np.where(
        paths.hold, paths.capture, paths.launch
    )


def _room(nodes: _Nodes, ends: Array, spare: Array) -> Array:
    """For each sink, half the least that a pair on this side of it, or of a gate above it, has to spare."""
    room = np.full(nodes.size, np.inf)
    np.minimum.at(room, ends, spare / 2)
    own, (gate, sink) = room[nodes.sinks], nodes.behind.nonzero()
    np.minimum.at(own, sink, room[nodes.gates[gate]])
    return own


def _pose(
    design: Design, paths: Paths, arrivals: Array, options: ScheduleOptions, share: float
) -> tuple[Problem, _Nodes, Array]:
    """With the arrivals that it starts from, which are the built tree's without its skew."""
    nodes, pins = _Nodes(design, paths), len(arrivals)
    sinks, (helped, hurt) = nodes.sinks, _sides(paths)
    error = nodes.centred((arrivals + at_pins(design, "late") - paths.home)[sinks])
    zero_skew = arrivals - nodes.spread(error, pins)
    frozen = np.array([tree.frozen for tree in design.trees])[paths.tree]
    free = ~(frozen | _fixed(design, options.fixed))[sinks]
    early, late = (share * limit * free for limit in options.limits(paths.period))
    setup = _SETUP_MARGIN * paths.period if options.setup_margin is None else options.setup_margin
    hold = (
        _HOLD_MARGIN * float(arrivals[sinks].mean()) if options.hold_margin is None else options.hold_margin
    )
    pairs = paths.slacks(zero_skew), nodes.slopes(helped, hurt), paths.hold, paths.endpoint
    enough = np.inf if options.enough is None else options.enough
    return Problem(-early, late, *pairs, *nodes.ties(), setup, hold, enough, options.give), nodes, zero_skew


def find_bound(design: Design, paths: Paths, arrivals: Array, options: ScheduleOptions) -> dict[str, Any]:
    """The least period that a schedule can give, and the paths that keep it there, in the order of their loop."""
    found = bound(_pose(design, paths, arrivals, options, 1.0)[0])
    graph: nx.MultiDiGraph[int] = nx.MultiDiGraph()
    helped, hurt = (np.minimum(side, len(paths.tree)) for side in _sides(paths))  # the outside as one node
    for k in found.binding.tolist():
        graph.add_edge(int(hurt[k]), int(helped[k]), k)
    starts = sorted(graph, key=lambda node: (graph.in_degree(node), node))
    order, names = [edge[2] for edge in nx.edge_dfs(graph, starts)], node_names(design, paths)
    listed = [
        {
            "check": "hold" if paths.hold[k] else "setup",
            "launch": names[paths.launch[k]],
            "capture": names[paths.capture[k]],
            "endpoint": str(paths.endpoints[paths.endpoint[k]]),
            "slack_ps": float(found.slack[k]),
        }
        for k in order[:_LONGEST_LOOP]
    ]
    by = "nothing" if not order else "limits" if found.limited else "loop"
    return {"period_ps": paths.period - found.worst, "by": by, "count": len(order), "paths": listed}


def make_plan(
    design: Design, paths: Paths, arrivals: Array, options: ScheduleOptions, share: float = 1.0
) -> Plan:
    """`arrivals` are the built tree's. `share` narrows the limits."""
    problem, nodes, zero_skew = _pose(design, paths, arrivals, options, share)
    solution, pins, sinks, (helped, hurt) = solve(problem), len(arrivals), nodes.sinks, _sides(paths)
    spare = np.where(helped == hurt, np.inf, np.maximum(solution.slack - solution.needed, 0))
    target, earliest, latest = np.zeros((3, pins))
    target[sinks] = solution.shifts
    earliest[sinks] = np.maximum(solution.shifts - _room(nodes, helped, spare), problem.low)
    latest[sinks] = np.minimum(solution.shifts + _room(nodes, hurt, spare), problem.high)
    planned = zero_skew + nodes.spread(nodes.centred(solution.shifts), pins)
    window = np.minimum(earliest, target), np.maximum(latest, target)
    reach = np.zeros((2, pins))
    reach[:, sinks] = problem.low, problem.high
    return Plan(
        target, *window, zero_skew, planned, reach, np.array([problem.setup_margin, problem.hold_margin])
    )
