"""Drawn wires as DEF."""

from ..db.design import Design
from ..db.routes import Route


def wiring_clause(design: Design, route: Route, has_rule: bool = False, special: bool = False) -> str:
    """What follows a net's pins. Special wiring ends flush unless told, so its extensions are spelt out."""
    assert design.layout is not None
    layers, paths = design.library.routing_layers, []
    for point in route.points[1:]:
        above = route.points[point.parent]
        if point.via:
            below = layers[min(point.level, above.level)].name
            paths.append(f"{below}{' 0' if special else ''} ( {point.x} {point.y} ) {point.via}")
        elif point[:2] != above[:2]:
            layer, reach = layers[point.level], f" {point.width // 2}" if special else ""
            tapered = has_rule and point.width == round(layer.width * design.layout.dbu)
            style = f" {point.width}" if special else " TAPER" if tapered else ""
            paths.append(f"{layer.name}{style} ( {above.x} {above.y}{reach} ) ( {point.x} {point.y}{reach} )")
    patches = []
    for level, left, bottom, right, top in route.patches:
        if special:
            patches.append(f"\n      + RECT {layers[level].name} ( {left} {bottom} ) ( {right} {top} )")
        else:
            paths.append(
                f"{layers[level].name} ( {left} {bottom} ) RECT ( 0 0 {right - left} {top - bottom} )"
            )
    return "\n      + ROUTED " + "\n      NEW ".join(paths) + "".join(patches) if paths else ""
