"""The report's numbering and names of pins, and its links to them."""

from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from urllib.parse import urlencode

import numpy as np

from clockwright.flow import Context
from clockwright.flow.db import Array, Design, Kind, Tree, joined
from clockwright.flow.formats import plain_name
from clockwright.flow.toolkit.markup import Link, printable


def link(text: str, pin: str, **shown: str) -> Link:
    """To a pin's path in the viewer. controls.js reads the keys."""
    return Link(text, "#" + urlencode({"pin": pin} | {key: value for key, value in shown.items() if value}))


class Pins:
    """Tree after tree: the root, the terminals, and then the buffers, each of which counts as one pin."""

    def __init__(self, design: Design, context: Context) -> None:
        self.design, self._context = design, context
        self.nodes = [np.flatnonzero(tree.kind != Kind.STEINER) for tree in design.trees]
        self.first: list[int] = np.cumsum([0, *map(len, self.nodes)]).tolist()

    def gather(self, by_tree: Iterable[Array], dtype: type = np.float32) -> Array:
        """From an array over each tree's nodes, one over the pins."""
        return joined(column[at] for column, at in zip(by_tree, self.nodes, strict=True)).astype(dtype)

    def number(self, tree: Tree, node: int) -> int:
        return self.first[tree.index] + int(np.searchsorted(self.nodes[tree.index], node))

    def name(self, tree: Tree, node: int) -> str:
        return self.names[self.number(tree, node)]

    @cached_property
    def names(self) -> list[str]:
        """No two are the same, since links go by them."""
        buffers, names, seen = self._context.netlist().names, [], Counter[str]()
        for tree in self.design.trees:
            for name in (
                *map(str, tree.pins),
                *(buffers[tree.index, node] for node in tree.buffers.tolist()),
            ):
                seen[name := printable(plain_name(name))] += 1
                names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
        return names
