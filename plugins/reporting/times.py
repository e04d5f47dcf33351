"""The scene's times: at each pin, in each view that the reader can choose, on both edges of the clock."""

from typing import Any

import numpy as np

from clockwright.flow import Context
from clockwright.flow.db import Array, Design, Tree
from clockwright.flow.timing import View, WireModel, time_liberty

from .pins import Pins
from .worst import shown_views, worst_cases


def _by_slot(pins: Pins, view: View, what: str) -> list[Array]:
    """An array for each place in a tree's `sources`."""
    both = list(zip(pins.design.trees, view.trees, strict=True))

    def of(tree: Tree, by_clock: dict[str, Array], slot: int) -> Array:
        never = np.full(len(tree), np.nan)
        return by_clock.get(tree.sources[slot], never) if slot < len(tree.sources) else never

    slots = range(max((len(tree.sources) for tree, _ in both), default=0))
    return [pins.gather(of(tree, getattr(timed, what), slot) for tree, timed in both) for slot in slots]


def _edge(pins: Pins, view: View) -> dict[str, list[Array]]:
    return {"arrivals": _by_slot(pins, view, "arrival"), "departures": _by_slot(pins, view, "departure")}


def _other_edges(pins: Pins, context: Context, views: list[View]) -> dict[int, View]:
    """By `id`, each view on the opposite edge. Nothing unless the Liberty timer gave the views."""
    if context.recipe["delay_model"] != "liberty" or not views:
        return {}
    opposite = [view.scenario._replace(edge=1 - view.scenario.edge) for view in views]
    again, *others = time_liberty(pins.design, context.timed_wires, [views[0].scenario, *opposite]).views
    # A stage may have put a timer of its own in force.
    if not np.allclose(_by_slot(pins, again, "arrival"), _by_slot(pins, views[0], "arrival"), equal_nan=True):
        return {}
    return dict(zip(map(id, views), others, strict=True))


def _lengths(tree: Tree, wires: WireModel, shape: int) -> Array:
    """Of the wire from each pin's driver to it."""
    wiring = wires.draw(tree, shape)
    along = wiring.length.copy()
    above = wiring.parent.copy()
    while (open_ := above >= 0).any():  # pointer doubling
        along[open_] += along[above[open_]]
        above[open_] = above[above[open_]]
    return np.asarray(np.append(along, 0.0)[wiring.node_of])


def timed_corners(design: Design, context: Context, pins: Pins) -> list[dict[str, Any]]:
    """`Scene.corners`."""
    views, wires = shown_views(context.timing(), worst_cases(design, context)), context.timed_wires
    # The path to a falling-edge sink needs the other edge's times, in whichever view it is shown.
    falls = any(tree.on_fall.any() for tree in design.trees)
    count = len(views) if falls else len({view.corner for view in views.values()})
    others, corners = _other_edges(pins, context, list(views.values())[:count]), []
    for label, view in views.items():
        corner: dict[str, Any] = {
            "name": label,
            "slew": pins.gather(timed.slew for timed in view.trees),
        } | _edge(pins, view)
        corner["load"] = pins.gather(timed.load for timed in view.trees)
        corner["length"] = pins.gather(_lengths(tree, wires, view.scenario.shape) for tree in design.trees)
        corner["as_drawn"] = view.scenario.shape == 0 and type(wires) is type(context.wires)
        corners.append(corner | ({"other_edge": _edge(pins, others[id(view)])} if id(view) in others else {}))
    return corners
