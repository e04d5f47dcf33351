"""The network with the sums that Elmore delay needs, as sparse matrices."""

import numpy as np
from scipy import sparse

from clockwright.flow.db import Design, Kind, Network, joined
from clockwright.flow.toolkit import gathering

from .chains import chain_ends, joints


class Chained(Network):
    def __init__(self, design: Design) -> None:
        super().__init__(trees := design.trees)
        self.design, self.wired = design, np.flatnonzero(self.kind != Kind.ROOT)
        self.top, self.bottom = map(self.numbered, zip(*map(chain_ends, trees), strict=True))
        self.joint = joined(map(joints, trees))
        self.on_net = gathering(self.driver[self.wired], self.wired, (self.size, self.size))
        parent = self.numbered(np.maximum(tree.parent, 0) for tree in trees)
        ends, wires = [self.wired], [self.wired]
        while len(going := np.flatnonzero(self.kind[parent[wires[-1]]] == Kind.STEINER)):
            ends.append(ends[-1][going])
            wires.append(parent[wires[-1][going]])
        self.behind = gathering(
            np.concatenate(wires), np.concatenate(ends), (self.size, self.size)
        )  # [wire, node]
        self.on_way = sparse.csr_array(self.behind.T)[self.pins]  # [pin, wire]
        self.falls = joined(design.inverted_outputs(tree) ^ tree.falling for tree in trees)  # at the outputs
