"""The layout as one SVG."""

import numpy as np
import shapely

from clockwright.flow import Context
from clockwright.flow.db import Array, Design, Kind

_MOST_LEAF_WIRES = 200_000  # more would only blacken the picture
_LEGEND = (
    "Grey: macros and blockages. Red: trunk wires, dark where spaced or shielded. Blue: leaf wires. "
    "Black: buffers. Green: sources and gates."
)


def _lines(points: Array) -> str:
    return "M" + "L".join(f"{x:.2f} {y:.2f}" for x, y in points)


def _stroke(path: str, colour: str, width: float) -> str:
    return (
        f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width}" '
        'stroke-linecap="square" vector-effect="non-scaling-stroke"/>'
    )


def picture(design: Design, context: Context) -> str:
    if not design.trees:
        return ""
    wires: dict[tuple[str, float], list[str]] = {
        ("#7aa7e0", 0.7): [],
        ("#e4675a", 1.4): [],
        ("#a3170a", 2.0): [],
    }
    buffers, roots, corners = [], [], []
    for tree in map(context.wires.as_built, design.trees):
        drivers = tree.drivers()
        is_leaf = np.isin(drivers, drivers[tree.kind == Kind.SINK])
        style = np.where(is_leaf, 0, np.where(tree.rule[drivers] > 0, 2, 1))
        for kind, paths in enumerate(wires.values()):
            paths += [
                _lines(tree.path(node))
                for node in np.flatnonzero(style == kind)[:_MOST_LEAF_WIRES].tolist()
                if node
            ]
        buffers += [f"M{tree.x[node]:.2f} {tree.y[node]:.2f}h0" for node in tree.buffers]
        roots.append(f"M{tree.x[0]:.2f} {tree.y[0]:.2f}h0")
        corners += [(tree.x.min(), tree.y.min()), (tree.x.max(), tree.y.max())]
    blocked = shapely.union_all([design.placement_obstacles, design.routing_obstacles.get("*")])
    frame = (
        design.layout.die
        if design.layout
        else shapely.MultiPoint(corners).union(blocked).envelope.buffer(1).envelope
    )
    left, bottom, right, top = frame.buffer(frame.length / 400).bounds
    rings = "".join(
        _lines(shapely.get_coordinates(ring)) + "z" for ring in shapely.get_rings(shapely.get_parts(blocked))
    )
    layers = [
        f'<path d="{rings}" fill="#d5d9e0" fill-rule="evenodd"/>',
        _stroke(_lines(shapely.get_coordinates(frame)), "#8892a0", 1),
    ]
    layers += [_stroke("".join(paths), *style) for style, paths in wires.items()]
    layers += [_stroke("".join(buffers), "#111", 4), _stroke("".join(roots), "#12924f", 6)]
    box = f"{left:.2f} {-top:.2f} {right - left:.2f} {top - bottom:.2f}"
    return (
        f'<svg viewBox="{box}" role="img" aria-label="The clock tree"><g transform="scale(1 -1)">\n'
        + "\n".join(layers)
        + f"\n</g></svg>\n<p>{_LEGEND}</p>"
    )
