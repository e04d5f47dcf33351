"""Making `design.paths`, and bringing a provider's answers into it."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from clockwright.flow import InputError, TimedPair, did_you_mean
from clockwright.flow.db import Array, Design, Kind, Paths, clock_periods, joined
from clockwright.flow.formats import io_clocks, plain_name

NO_CLOCK = "no clock"


def at_pins(design: Design, column: str) -> Array:
    """One of the trees' arrays, for each pin."""
    return joined(getattr(tree, column)[tree.terminals] for tree in design.trees)


def node_names(design: Design, paths: Paths) -> list[str]:
    pins = [plain_name(str(pin)) for tree in design.trees for pin in tree.pins[1:]]
    return [*pins, *(f"clock {name}" for name in paths.clocks.tolist()), NO_CLOCK]


def without_pairs(design: Design) -> Paths:
    clocks, periods, followed = list(design.constraints.clocks), clock_periods(design), io_clocks(design)
    in_use = [periods[c] for tree in design.trees if len(tree.sinks) for c in tree.clocks if c in periods]
    if not in_use:
        raise InputError("slack needs a clock that reaches a register and has a period: give an SDC")
    tree = joined(np.full(len(tree.terminals), tree.index) for tree in design.trees)
    source = np.array([clocks.index(tree.sources[0]) if tree.sources else 0 for tree in design.trees])
    zeros, none = np.zeros(len(tree)), np.zeros(0, np.int64)
    return Paths(
        clocks=np.array(clocks),
        period=min(in_use),
        tree=tree,
        node=joined(tree.terminals for tree in design.trees),
        clock=source[tree],
        is_sink=at_pins(design, "kind") == Kind.SINK,
        timed=zeros,
        home=at_pins(design, "offset"),
        target=zeros,
        earliest=zeros,
        latest=zeros,
        level=zeros,
        reach=np.stack([zeros, zeros]),
        margins=np.zeros(2),
        follows=np.array(
            [*(clocks.index(followed[name]) if name in followed else -1 for name in clocks), -1]
        ),
        launch=none,
        capture=none,
        hold=np.zeros(0, bool),
        endpoint=none,
        base=np.zeros(0),
        endpoints=np.zeros(0, str),
        balanced=np.zeros((2, 0)),
    )


def _answer(paths: Paths, names: list[str], pairs: Iterable[TimedPair], arrivals: Array) -> Paths:
    """These pairs alone, which were timed at these arrivals."""
    nodes = {name: k for k, name in enumerate(names)}
    endpoints = {name: k for k, name in enumerate(paths.endpoints.tolist())}
    rows = []
    for check, launch, capture, endpoint, slack in pairs:
        if launch not in nodes or capture not in nodes:
            name = capture if launch in nodes else launch
            raise InputError(f"'{name}' is no pin on a clock, nor a clock{did_you_mean(name, nodes)}")
        end = endpoints.setdefault(endpoint, len(endpoints))
        rows.append((nodes[launch], nodes[capture], check == "hold", end, slack))
    table = np.array(rows, float).reshape(-1, 5).T
    starts, captures, holds, ends = table[:4].astype(np.int64)
    found = replace(paths, launch=starts, capture=captures, hold=holds > 0, endpoint=ends, base=0 * table[4])
    return replace(found, base=table[4] - found.slacks(arrivals), endpoints=np.array([*endpoints], str))


def merged(paths: Paths, names: list[str], pairs: Iterable[TimedPair], arrivals: Array) -> Paths:
    """With the pairs of a timing at these arrivals, so that each endpoint has there the slack that was timed.

    An earlier pair that the timing did not name stays, but is no worse than the worst that it did name.
    """
    new = _answer(paths, names, pairs, arrivals)
    timed = new.endpoint_slacks(arrivals)[paths.hold.astype(int), paths.endpoint]
    lift = np.where(np.isfinite(timed), np.maximum(timed - paths.slacks(arrivals), 0), 0)
    base, is_old = np.append(new.base, paths.base + lift), np.repeat([0, 1], [len(new.base), len(lift)])
    columns = ("launch", "capture", "hold", "endpoint")
    keys = np.array([np.append(getattr(new, name), getattr(paths, name)) for name in columns])
    order = np.lexsort((base, is_old, *keys))
    kept = order[np.diff(keys[:, order], prepend=-1).any(axis=0)]
    launch, capture, hold, endpoint = keys[:, kept]
    return replace(new, launch=launch, capture=capture, hold=hold > 0, endpoint=endpoint, base=base[kept])
