"""The capacitance that switching neighbours act on, and wire models with them at work."""

from copy import copy
from functools import cache

import numpy as np

from clockwright.flow.db import Array, Design, Tree, WireRC
from clockwright.flow.timing import WireModel, Wiring


def exposed_coupling(design: Design, wires: WireModel, tree: Tree, wiring: Wiring, shape: int) -> Array:
    """The fF between the wire into each point and neighbours that may switch."""
    rules, share = design.rules, design.technology.coupling_share
    rule = np.repeat(tree.rule[wiring.drivers], np.diff(wiring.start))
    spacing = np.array([each.spacing for each in rules])[rule]
    if (
        drawn := wires.unshielded_coupling(tree) if hasattr(wires, "unshielded_coupling") else None
    ) is not None:
        return np.asarray(drawn / spacing)
    c = wiring.c
    if "widths" in wires.honours and (tree.width != 1).any():  # widening adds nothing to the sides
        narrow = tree.copy()
        narrow.width[:] = 1.0
        c = wires.draw(narrow, shape).c
    is_open = [not (each.shielded and "shields" in wires.honours) for each in rules]
    of_rule = np.array([each.rc(WireRC(1.0, 1.0), share).c for each in rules])
    return np.asarray(np.minimum(c * share * (is_open / of_rule)[rule] / spacing, wiring.c))


class Aggressors:
    """Draws each tree once, however many ways its neighbours are made to switch."""

    def __init__(self, design: Design, wires: WireModel) -> None:
        @cache
        def drawn(index: int, shape: int) -> tuple[Wiring, Array]:
            wiring = wires.draw(tree := design.trees[index], shape)
            return wiring, exposed_coupling(design, wires, tree, wiring, shape)

        self._wires, self._drawn = wires, drawn

    def switching(self, miller: list[Array]) -> WireModel:
        """By tree and driving node, how many times the net's coupling counts: 0, 1 if all is quiet, or 2."""

        def draw(tree: Tree, shape: int = 0) -> Wiring:
            wiring, coupling = self._drawn(tree.index, shape)
            factor = np.repeat(miller[tree.index][wiring.drivers], np.diff(wiring.start))
            return wiring._replace(c=wiring.c + (factor - 1) * coupling)

        model = copy(self._wires)
        vars(model)["draw"] = draw
        return model
