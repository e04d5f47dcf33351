"""Each limit's worst case: its pins, and the view and clock in which they have that value."""

import re
from collections.abc import Callable
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from clockwright.flow import Context
from clockwright.flow.db import Design, Tree
from clockwright.flow.formats import plain_name
from clockwright.flow.timing import Timing, View
from clockwright.flow.toolkit.markup import Link, printable, table

from .pins import Pins, link

_BUFFER = re.compile(r"the buffer at \((\S+), (\S+)\)")
_SAME = 1e-4  # ps or fF
_TITLES = {"pulse_width": "pulse_width that a sink needs"}  # its limit is the width that the sink gets
Place = tuple[Tree, int]


class Case(NamedTuple):
    check: dict[str, Any]  # as in `metrics.json`; with no limit, its `limit` is None
    places: list[Place]  # for skew, the latest and the earliest sink
    clocks: list[str]  # the source clock at each, where it matters
    view: View | None = None  # None where the value is the same in all


def widest_views(timing: Timing) -> list[View]:
    """For each corner, the drawing of the wires with the most skew: the one that the corner's figure is for."""
    corners: dict[str, list[View]] = {}
    for view in timing.views:
        corners.setdefault(view.corner, []).append(view)
    return [max(views, key=timing.skew) for views in corners.values()]


def _checks(design: Design, context: Context) -> list[dict[str, Any]]:
    """Skew, latency and slew have a worst case even with no limit."""
    checks, timing = context.summary()["limits"], context.timing()
    if not any(len(tree.sinks) for tree in design.trees):
        return list(checks)
    earliest, latest, last = timing.extremes
    slews = [np.fmax.reduce([view.trees[tree.index].slew for view in timing.views]) for tree in design.trees]
    tree = max(design.trees, key=lambda tree: np.nanmax(slews[tree.index], initial=0))
    node = int(np.nan_to_num(slews[tree.index]).argmax())
    slowest = tree.pins[node] if node < len(tree.pins) else f"the buffer at ({tree.x[node]}, {tree.y[node]})"
    places = {"skew": f"{latest}, against {earliest}", "latency": last, "slew": str(slowest)}
    stated = {check["name"] for check in checks}
    return list(checks) + [
        {"name": name, "limit": None, "value": timing.overall[f"{name}_ps"], "unit": "ps", "where": where}
        for name, where in places.items()
        if name not in stated
    ]


def _finder(design: Design) -> Callable[[str], Place | None]:
    """A check gives its place as text: a pin's name, or a buffer's coordinates."""
    by_name = {str(pin): (tree, node) for tree in design.trees for node, pin in enumerate(tree.pins)}

    def find(text: str) -> Place | None:
        if text in by_name or not (match := _BUFFER.fullmatch(text)):
            return by_name.get(text)
        x, y = map(float, match.groups())
        buffers = ((tree, node) for tree in design.trees for node in tree.buffers.tolist())
        return min(buffers, key=lambda at: abs(at[0].x[at[1]] - x) + abs(at[0].y[at[1]] - y), default=None)

    return find


def _value(name: str, view: View, places: list[Place], clocks: tuple[str, ...]) -> float:
    times = []
    for (tree, node), clock in zip(places, clocks, strict=True):
        timed = view.trees[tree.index]
        if name in ("slew", "load"):
            return float(getattr(timed, name)[node])
        at = timed.arrival[clock][node] + tree.late[node] if clock in timed.arrival else np.nan
        times.append(at - tree.offset[node] * (name == "skew"))
    return float(times[0] - sum(times[1:]))


def _timed_case(check: dict[str, Any], places: list[Place], views: list[View]) -> Case:
    """The first of the views that gives the check's value."""
    choices = list(product(views, product(*(tree.sources or [""] for tree, _ in places))))
    values = [_value(check["name"], view, places, clocks) for view, clocks in choices]
    errors = np.nan_to_num(np.abs(np.subtract(values, check["value"] or 0)), nan=1e30)
    view, clocks = choices[int(np.argmax(errors <= errors.min() + _SAME))]
    return Case(check, places, list(clocks), view)


def _heaviest_net(design: Design, view: View) -> Place:
    tree = max(design.trees, key=lambda tree: np.nanmax(view.trees[tree.index].load, initial=0))
    return tree, int(np.nan_to_num(view.trees[tree.index].load).argmax())


def worst_cases(design: Design, context: Context) -> list[Case]:
    find, timing, cases = _finder(design), context.timing(), []
    views = widest_views(timing) + timing.views
    for check in _checks(design, context):
        name, where = check["name"], check["where"]
        texts = where.split(", against ", 1) if name == "skew" else [where]
        places = [place for text in texts if (place := find(text))]
        if len(places) == len(texts) and name in ("skew", "latency", "slew", "load"):
            cases.append(_timed_case(check, places, views))
        elif where == "the whole network" and design.trees:
            cases.append(Case(check, [_heaviest_net(design, views[0])], []))
        else:
            cases.append(Case(check, places if len(places) == len(texts) else [], []))
    return cases


def shown_views(timing: Timing, cases: list[Case]) -> dict[str, View]:
    """By label: each corner, and any other drawing that a worst case lies in."""
    views = {printable(view.corner): view for view in widest_views(timing)}
    for case in cases:
        if case.view and not any(case.view is view for view in views.values()):
            views[f"{printable(case.view.corner)}, worst {case.check['name']}"] = case.view
    return views


def _mentioned(text: str, pins: Pins, context: Context) -> str | None:
    """The first clock pin in a plugin's own words, or the driver of the first clock net."""
    known: dict[str, Place] = {}
    for net in context.netlist().nets:
        known |= {
            str(pin): (net.tree, node) for pin, node in zip(net.pins, (net.driver, *net.loads), strict=False)
        }
        known.setdefault(net.name, (net.tree, net.driver))
    words = (word.rstrip(",;:") for word in text.split())
    return next((pins.name(*known[word]) for word in words if word in known), None)


def _where(case: Case, pins: Pins, views: dict[str, View], context: Context) -> Link | str:
    where, names = str(case.check["where"]), [pins.name(*place) for place in case.places]
    if case.check["name"] == "unclocked":
        return Link(plain_name(where), "#excluded")
    if not names:
        name = _mentioned(where, pins, context) if where and pins.design.trees else None
        return link(where, name) if name else where
    shown = {"corner": next((label for label, view in views.items() if view is case.view), "")}
    shown |= dict(zip(("from", "against_from"), map(printable, case.clocks), strict=False))
    shown |= {"against": names[1]} if names[1:] else {}
    text = (
        f"{where}; {names[0]} drives the most" if where == "the whole network" else ", against ".join(names)
    )
    return link(text, names[0], **shown)


def limits(design: Design, context: Context) -> str:
    cases, pins = worst_cases(design, context), Pins(design, context)
    views, rows, marks = shown_views(context.timing(), cases), [], []
    several = len({view.corner for view in views.values()}) > 1
    for case in cases:
        check = case.check
        verdict = "" if "met" not in check else "met" if check["met"] else "MISSED"
        figures = [check[key] for key in ("limit", "value")]
        if check["unit"] in ("", "pins"):  # counts
            figures = [round(value) if value is not None and value % 1 == 0 else value for value in figures]
        name = _TITLES.get(check["name"], check["name"])
        row = [name, "no limit" if figures[0] is None else figures[0], figures[1], check["unit"]]
        corner = [case.view.corner if case.view else ""] if several else []
        rows.append([*row, verdict, *corner, _where(case, pins, views, context)])
        marks.append("marked" if verdict == "MISSED" else "")
    return table(
        ["Limit", "Allowed", "Worst", "Unit", "Verdict", *["Corner"] * several, "Where"], rows, marks
    )
