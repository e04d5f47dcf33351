"""Antenna ratios. A layer is etched before those above it exist, so only lower ones join its pieces."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely
from networkx.utils import UnionFind

from clockwright.flow.db import Array, Layout, Library, Pin
from clockwright.flow.formats import Metal, read_lef_rules

from .rules import AntennaRules, LayerRule


class Ratio(NamedTuple):
    """One rule, at one gate and layer."""

    net: str
    pin: str
    layer: str
    rule: str  # the LEF's keyword
    value: float
    limit: float

    @property
    def share(self) -> float:
        return self.value / self.limit


class _Island(NamedTuple):
    """Pins that are joined once a layer is made, with the area and the outline of their metal on it, in µm."""

    pins: list[Pin]
    area: float
    outline: float


def _merged(boxes: Array, plane: int) -> Any:
    return shapely.union_all(shapely.box(*boxes[boxes[:, 0] == plane, 1:5].T.astype(float)))


def _islands(wires: Array, pins: dict[Pin, Array], dbu: int) -> Iterator[tuple[int, _Island]]:
    joined: UnionFind[Any] = UnionFind()
    pin_boxes = np.vstack([np.zeros((0, 5), np.int64), *pins.values()])
    owners, below = [pin for pin, boxes in pins.items() for _ in boxes], np.zeros(0, object)
    for plane in range(int(wires[:, 0].max()) + 1):
        parts, own = shapely.get_parts(_merged(wires, plane)), np.flatnonzero(pin_boxes[:, 0] == plane)
        index = shapely.STRtree(parts)
        for lower, part in index.query(below, "intersects").T.tolist():
            joined.union((plane - 1, lower), (plane, part))
        for box, part in index.query(
            shapely.box(*pin_boxes[own, 1:].T.astype(float)), "intersects"
        ).T.tolist():
            joined.union(owners[own[box]], (plane, part))
        # A cell's own metal is the library's concern.
        bare, below = shapely.difference(parts, _merged(pin_boxes, plane)), parts
        sizes, members = defaultdict[Any, Array](lambda: np.zeros(2)), defaultdict(list)
        for k, part in enumerate(bare):
            sizes[joined[plane, k]] += (part.area / dbu**2, part.length / dbu)
        for pin in pins:
            members[joined[pin]].append(pin)
        yield from ((plane, _Island(members[root], *size.tolist())) for root, size in sizes.items())


def _partial(rule: LayerRule, side: str, metal: float, gate: float, diffusion: float) -> float:
    scaled = (
        metal
        * rule.value(f"{side}AREAFACTOR", diffusion, 1.0)
        * rule.value("AREADIFFREDUCEPWL", diffusion, 1.0)
    )
    relief, guard = (diffusion * rule.value(key, diffusion) for key in ("AREAMINUSDIFF", "GATEPLUSDIFF"))
    return (scaled - relief) / (gate + guard)


def _limit(rule: LayerRule, cumulative: str, side: str, diffusion: float) -> tuple[str, float]:
    """The rule for metal on no diffusion, where there is one and it applies; else the other."""
    plain = f"{cumulative}{side}AREARATIO"
    key = plain if plain in rule.curves and not diffusion else f"{cumulative}DIFF{side}AREARATIO"
    return f"ANTENNA{key}", rule.value(key, diffusion)


def antenna_ratios(library: Library, rules: AntennaRules, layout: Layout, nets: list[str]) -> Iterator[Ratio]:
    """Every ratio that has a limit, on these nets' wires."""
    lef = read_lef_rules(library, layout.dbu)
    metal, layers = Metal(layout, lef), {plane: library.layers[name] for name, plane in lef.planes.items()}
    owned = {pin: 0 for name in nets for pin in layout.nets[name].named_pins if not pin.is_port}
    shapes = metal.fixed([layout.instances[name] for name in {pin.instance for pin in owned}], owned)[1]
    for net in (layout.nets[name] for name in nets):
        wires, pins = metal.wires(net), {pin: shapes[pin] for pin in net.pins if pin in shapes}
        keys = {pin: (layout.instances[pin.instance].master.name, pin.name) for pin in pins}
        sums = defaultdict[tuple[Pin, str, str, bool], float](
            float
        )  # by gate, oxide, side, and whether of cuts
        for plane, island in _islands(wires, pins, layout.dbu) if len(wires) else ():
            layer, diffusion = layers[plane], sum(rules.diffusion.get(keys[pin], 0.0) for pin in island.pins)
            gates = defaultdict[str, dict[Pin, float]](dict)
            for pin in island.pins:
                for oxide, area in rules.gates.get(keys[pin], {}).items():
                    gates[oxide] |= {pin: area} if area > 0 else {}
            for oxide, areas in ((oxide, areas) for oxide, areas in gates.items() if areas):
                rule = rules.layers.get((layer.name, oxide), LayerRule())
                apart = bool(plane % 2) and "CUMROUTINGPLUSCUT" not in rule.curves
                for side, exposed in (("", island.area), ("SIDE", island.outline * layer.thickness)):
                    partial = _partial(rule, side, exposed, sum(areas.values()), diffusion)
                    limits = [_limit(rule, cumulative, side, diffusion) for cumulative in ("", "CUM")]
                    for pin in areas:
                        sums[pin, oxide, side, apart] += partial
                        for value, (key, limit) in zip(
                            (partial, sums[pin, oxide, side, apart]), limits, strict=True
                        ):
                            if limit > 0:
                                yield Ratio(net.name, str(pin), layer.name, key, value, limit)
