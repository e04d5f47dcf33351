"""Running the `dme` recipe on given sinks, and judging `tree.json` with none of the product's code."""

import json
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

import clockwright

TOPOLOGIES = ("bipartition", "matching", "greedy", "h_tree")


class Wires(NamedTuple):
    horizontal: tuple = (0.1, 0.2)  # Ω/µm, fF/µm
    vertical: tuple | None = None
    via: tuple = (0.0, 0.0)  # Ω, fF

    def yaml(self):
        def layer(rc):
            return f"{{r: {rc[0]!r}ohm/um, c: {rc[1]!r}fF/um}}"

        if self.vertical is None:
            return f"clock_wire: {layer(self.horizontal)}\n"
        return (
            f"layers: {{h: {layer(self.horizontal)}, v: {layer(self.vertical)}}}\n"
            f"clock_pair: {{horizontal: h, vertical: v, via_r: {self.via[0]!r}ohm, via_c: {self.via[1]!r}fF}}\n"
        )


PLAIN = Wires()


class Built:
    """A finished run. Sinks are rows of x, y, cap and, if wanted, the delay inside."""

    def __init__(
        self,
        folder,
        sinks,
        wires=PLAIN,
        topology="greedy",
        embedding="dme",
        regraft=False,
        skew=None,
        recipe="dme",
        **settings,
    ):
        self.sinks, self.wires = np.array(sinks, float), wires
        rows = [",".join([f"s{k}", *map(repr, row)]) for k, row in enumerate(self.sinks.tolist())]
        head = ",".join(["name", "x", "y", "cap", "delay"][: self.sinks.shape[1] + 1])
        (folder / "sinks.csv").write_text("\n".join([head, *rows, ""]))
        (folder / "wires.yaml").write_text(wires.yaml())
        settings = {"effort": "low", "replace.topology": topology, "replace.embedding": embedding, **settings}
        settings |= {} if skew is None else {"limits.skew": f"{skew!r}ps"}
        self.result = clockwright.run(
            recipe, folder / "out", tech=folder / "wires.yaml", sinks=folder / "sinks.csv", settings=settings,
            skip=["report"] + ["regraft"] * (not regraft),
        )  # fmt: skip
        self.text = (folder / "out/tree.json").read_text()
        self.nodes = json.loads(self.text)["nodes"]
        self.length = sum(node["length"] for node in self.nodes)
        self.stages = {stage["id"]: stage["metrics"] for stage in self.result.metrics["stages"]}

    def sink(self, k):
        return next(node for node in self.nodes if node["sink"] == f"s{k}")

    def top_down(self):
        children = {node["id"]: [] for node in self.nodes}
        for node in self.nodes[1:]:
            children[node["parent"]].append(node)
        order = [self.nodes[0]]
        for node in order:
            order.extend(children[node["id"]])
        assert len(order) == len(self.nodes)
        return order

    def path(self, node):
        above = self.nodes[node["parent"]]
        return node["path"] or [(above["x"], above["y"]), (node["x"], above["y"]), (node["x"], node["y"])]

    def pieces(self, node, wires):
        """The resistance and capacitance of each run, via and snake, from the parent down."""
        pieces, left = [], node["length"]
        for (x1, y1), (x2, y2) in pairwise(self.path(node)):
            run = abs(x2 - x1) + abs(y2 - y1)
            left -= run
            if wires.vertical and abs(y2 - y1) > 1e-6:
                pieces += [wires.via, (wires.vertical[0] * run, wires.vertical[1] * run), wires.via]
            else:
                pieces.append((wires.horizontal[0] * run, wires.horizontal[1] * run))
        return [*pieces, (wires.horizontal[0] * left, wires.horizontal[1] * left)]

    def _at_sinks(self, by_node):
        found = {int(node["sink"][1:]): by_node[node["id"]] for node in self.nodes if node["sink"]}
        return np.array([found[k] for k in range(len(self.sinks))])

    def delays(self, wires=None, load_scale=1.0):
        """Each sink's Elmore delay in ps, with the delay inside it."""
        order, own = self.top_down()[1:], {}
        load = [
            self.sinks[int(node["sink"][1:]), 2] * load_scale if node["sink"] else 0.0 for node in self.nodes
        ]
        for node in reversed(order):
            below, own[node["id"]] = load[node["id"]], 0.0
            for r, c in reversed(self.pieces(node, wires or self.wires)):
                own[node["id"]] += r * (below + c / 2) / 1000
                below += c
            load[node["parent"]] += below
        arrival = {0: 0.0}
        for node in order:
            arrival[node["id"]] = arrival[node["parent"]] + own[node["id"]]
        return self._at_sinks(arrival) + self.sinks[:, 3:].sum(axis=1)

    def path_lengths(self):
        depth = {0: 0.0}
        for node in self.top_down()[1:]:
            depth[node["id"]] = depth[node["parent"]] + node["length"]
        return self._at_sinks(depth)

    def check_wires(self, obstacles=()):
        """Each wire is rectilinear, joins its ends, covers its path, and crosses neither itself nor an obstacle."""
        shapes = [shapely.box(*o["box"]) if "box" in o else shapely.Polygon(o["polygon"]) for o in obstacles]
        inside = shapely.union_all(shapes).buffer(-1e-6, join_style="mitre") if shapes else None
        for node in self.nodes[1:]:
            path, above = np.array(self.path(node)), self.nodes[node["parent"]]
            steps = np.abs(np.diff(path, axis=0))
            assert path[[0, -1]].tolist() == [[above["x"], above["y"]], [node["x"], node["y"]]]
            assert steps.min(axis=1).max() < 1e-6
            assert node["length"] >= steps.sum() - 1e-6
            assert not node["path"] or shapely.LineString(path).is_simple
            assert inside is None or not inside.intersects(shapely.LineString(path)), node


def scattered(rng, count, side=1000.0):
    return np.column_stack([rng.uniform(0, side, (count, 2)), rng.uniform(1, 50, count)])


def among_obstacles(rng, count):
    """Sinks, and boxes, Ls and Us that leave the free space in one piece."""
    while True:
        obstacles = []
        for x, y, w, h, kind in rng.integers([0, 0, 30, 30, 0], [800, 800, 350, 350, 3], (5, 5)).tolist():
            inner = [
                [],
                [(x + w, y + 10), (x + 10, y + 10), (x + 10, y + h)],
                [
                    (x + w, y + h),
                    (x + w - 10, y + h),
                    (x + w - 10, y + 10),
                    (x + 10, y + 10),
                    (x + 10, y + h),
                ],
            ][kind]
            obstacles.append({"polygon": [(x, y), (x + w, y), *(inner or [(x + w, y + h)]), (x, y + h)]})
        blocked = shapely.union_all([shapely.Polygon(o["polygon"]) for o in obstacles])
        if shapely.box(-9, -9, 2000, 2000).difference(blocked.buffer(0.1)).geom_type == "Polygon":
            sinks = scattered(rng, 3 * count)
            return sinks[~shapely.intersects_xy(blocked, sinks[:, 0], sinks[:, 1])][:count], obstacles
