"""The wire model of a tree that is already built: its nets' RC as a SPEF or the DEF's own wires give it."""

from collections.abc import Sequence

import numpy as np

from ..db.cells import Array
from ..db.design import Design
from ..db.tree import Tree
from .steiner import RouterShape
from .wiring import EstimatedWires, Wiring


class ExistingWires(EstimatedWires):
    """Holds wirings by `tree.index`, of trees that are one net each. Any other net is estimated."""

    name = "existing"
    provides = "existing wires"
    reads_spef = True

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self.origin = "estimate"  # or "def", or "spef"
        self.drawn: dict[int, Wiring] = {}  # from the DEF
        self.extracted: dict[int, Wiring] = {}  # from a SPEF; these have no shape

    @property
    def shapes(self) -> Sequence[RouterShape]:
        return super().shapes[: 1 if self.drawn or self.extracted else None]

    def draw(self, tree: Tree, shape: int = 0) -> Wiring:
        drawn = self.drawn.get(tree.index) or super().draw(tree, shape)
        if (extracted := self.extracted.get(tree.index)) is None:
            return drawn
        # A SPEF has no lengths, so the drawn length is shared out as the capacitance is.
        share = extracted.c + 1e-12
        x, y = np.full(len(share), tree.x[0]), np.full(len(share), tree.y[0])
        return extracted._replace(x=x, y=y, length=drawn.length.sum() * share / share.sum())

    def as_built(self, tree: Tree) -> Tree:
        if tree.index not in self.extracted:
            return super().as_built(tree)
        shapes = ExistingWires(self.design)
        shapes.drawn = self.drawn
        return shapes.as_built(tree)

    def allowed_currents(self, tree: Tree, wiring: Wiring) -> Array:
        """A wire that was read may be on any layer, so its resistance does not tell its width."""
        if tree.index in self.drawn or tree.index in self.extracted:
            return np.zeros(len(wiring.parent))
        return super().allowed_currents(tree, wiring)
