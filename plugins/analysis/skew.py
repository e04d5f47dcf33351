"""Where the skew arises: the paths to the earliest and the latest sink, from where they part."""

from itertools import product, zip_longest
from typing import NamedTuple

import numpy as np

from clockwright.flow.db import Array, joined
from clockwright.flow.timing import View

from .findings import Finding, counted
from .survey import Survey


class _Hop(NamedTuple):
    """Through a driver, and along its net to one pin."""

    driver: int
    pin: int
    delay: float


def _path(survey: Survey, arrival: Array, sink: int) -> list[_Hop]:
    """From the source on. Of a gate's inputs, the latest counts, as in the timer."""
    network, hops, pin = survey.network, [], sink
    while pin >= 0:
        driver = int(network.driver[pin])
        tree = network.trees[int(network.tree_of(np.array(driver)))]
        fed = [int(network.roots[feed.tree]) + feed.node for feed in tree.feeds]
        inputs = [
            p for p in (fed if driver == network.roots[tree.index] else [driver]) if np.isfinite(arrival[p])
        ]
        before = max(inputs, key=arrival.__getitem__, default=-1)
        hops.append(_Hop(driver, pin, float(arrival[pin] - (arrival[before] if inputs else 0))))
        pin = before
    return hops[::-1]


def _widest(survey: Survey) -> tuple[float, View, str, int, int] | None:
    """The greatest skew, its view and clock, and the earliest and latest sink."""
    found = []
    for view, group in product(survey.timing.views, survey.timing.groups):
        if np.isfinite(at := group.arrivals(view) - group.offset).any():
            sinks = joined(survey.network.roots[part.tree] + part.nodes for part in group.parts)
            early, late = np.nanargmin(at), np.nanargmax(at)
            found.append(
                (float(at[late] - at[early]), view, group.clock, int(sinks[early]), int(sinks[late]))
            )
    return max(found, key=lambda entry: entry[0], default=None)


def _cause(survey: Survey, skew: float, early: list[_Hop], late: list[_Hop]) -> str:
    """The paths are given from the first hop in which they differ."""
    whole, wire = (
        sum(map(delay, late)) - sum(map(delay, early))
        for delay in (lambda hop: hop.delay, lambda hop: survey.wire_delay[hop.pin])
    )
    if early[0].driver != late[0].driver:
        text = "They hang on different sources."
    elif len(early) == len(late) == 1:
        text, wire = f"Both are on the net of {survey.name(late[0].driver)}.", whole
    else:
        text = f"Their paths part after {survey.name(late[0].driver)}."
    if len(early) != len(late):
        text += f" From there the late one passes {counted(len(late) - 1, 'cell')}, and the early one {len(early) - 1}."
    text += f" Cells make {whole - wire:.1f} ps of the difference, and wires about {wire:.1f} ps."
    if abs(skew - whole) >= 0.05:
        text += f" The other {skew - whole:.1f} ps are the sinks' own offsets and inner latency."
    if len(early) == len(late) > 1:
        fast, slow = max(zip(early, late, strict=True), key=lambda pair: pair[1].delay - pair[0].delay)
        load = survey.worst("load")
        one, other = (f"{survey.name(hop.driver)} ({load[hop.driver]:.1f} fF)" for hop in (slow, fast))
        where = f"along the net of {one}" if slow.driver == fast.driver else f"at {one}, against {other}"
        text += f" The largest step, {slow.delay - fast.delay:.1f} ps, is {where}."
    return text


def skew_origin(survey: Survey) -> Finding | None:
    if (widest := _widest(survey)) is None:
        return None
    skew, view, clock, first, last = widest
    if skew < 0.005:
        return Finding("Where the skew arises", "There is no skew.")
    arrival = joined((t.arrival.get(clock, np.full(len(t.slew), np.nan)) for t in view.trees), float)
    early, late = _path(survey, arrival, first), _path(survey, arrival, last)
    shared = sum(a.pin == b.pin for a, b in zip(early, late, strict=False))
    text = f"Clock {clock} reaches {survey.name(last)} {skew:.1f} ps after {survey.name(first)}. " + _cause(
        survey, skew, early[shared:], late[shared:]
    )

    def cells(hop: _Hop | None) -> tuple[object, ...]:
        if hop is None:
            return None, None, None, None
        return survey.name(hop.driver), survey.cell(hop.driver), hop.delay, float(arrival[hop.pin])

    rows = tuple((*cells(a), *cells(b)) for a, b in zip_longest(early, late))
    columns = "Cell", "With its net (ps)", "Arrival (ps)"
    return Finding("Where the skew arises", text, ("Earliest path", *columns, "Latest path", *columns), rows)
