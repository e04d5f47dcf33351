"""Which terminals the search may trade between nets."""

import numpy as np

from clockwright.flow.db import Array, Kind, Tree, joined
from clockwright.flow.timing import IncrementalTimer
from clockwright.flow.toolkit import Menu, nearest

_NEIGHBOURS = 8


def _classes(tree: Tree, width: float) -> Array:
    """A label for each terminal. Many sinks with a like delay behind them, such as macros, get one of their own.

    A net that mixes two such classes has their difference as its skew. While the tree's skew is larger still, that
    costs nothing, and the search could never part them again.
    """
    nodes = tree.terminals
    behind, sinks = (
        (tree.late - tree.offset)[nodes],
        (tree.kind[nodes] == Kind.SINK) & (tree.served[nodes] > 0),
    )
    values, label = np.unique(behind[sinks]), np.zeros(len(nodes), np.int64)
    label[sinks] = np.searchsorted(values[1:][np.diff(values) > width], behind[sinks], "right")
    counts = np.bincount(label[sinks], minlength=1)
    return np.where(sinks & (counts[label] > _NEIGHBOURS), label, counts.argmax())


def trading_partners(timer: IncrementalTimer, menu: Menu) -> Array:
    """[terminal, k]: the pins of its nearest terminals in the same tree and class."""
    pins, near = timer.circuit.pins, []
    for tree in (tree for tree in timer.design.trees if len(tree.pins) > 1):
        width = np.inf if timer.design.paths else menu.curves.delay.min()  # slack is priced sink by sink
        ends, label = timer.pin_of(tree, 1) + tree.terminals - 1, _classes(tree, width)
        partners = np.zeros((len(ends), _NEIGHBOURS), np.int64)
        for members in (label == k for k in np.unique(label)):
            own = ends[members]
            others = nearest(np.stack([pins.x[own], pins.y[own]], axis=1), _NEIGHBOURS)[1]
            others = others if others.size else np.zeros((1, 1), np.int64)  # a lone pin is its own neighbour
            partners[members] = own[others[:, np.arange(_NEIGHBOURS) % others.shape[1]]]
        near.append(partners)
    return np.ascontiguousarray(joined(near).reshape(-1, _NEIGHBOURS))
