"""The drawn wires and shields, as rows of `eco.tcl`."""

from collections.abc import Iterator

from clockwright.flow.db import ClockNetlist, Design, Route
from clockwright.flow.formats import tcl_word


def _shapes(design: Design, route: Route) -> str:
    """Each is a kind, a layer, two points and a last word: a wire's width, or a via's name."""
    layers, rows = [tcl_word(layer.name) for layer in design.library.routing_layers], []
    for point in route.points[1:]:
        above = route.points[point.parent]
        ends = f"{above.x} {above.y} {point.x} {point.y}"
        if point.via:
            rows.append(f"via {layers[min(point.level, above.level)]} {ends} {tcl_word(point.via)}")
        elif point[:2] != above[:2]:
            rows.append(f"wire {layers[point.level]} {ends} {point.width}")
    rows += [f"patch {layers[level]} {' '.join(map(str, box))} 0" for level, *box in route.patches]
    return " ".join(rows)


def wire_rows(design: Design, netlist: ClockNetlist) -> Iterator[str]:
    for net in netlist.nets if design.routes else ():
        if design.routes and (route := design.routes.nets.get((net.tree.index, net.driver))):
            yield f"{tcl_word(net.name)} {{{_shapes(design, route)}}}"


def shield_rows(design: Design) -> Iterator[str]:
    if routes := design.routes:
        yield from (f"{tcl_word(routes.ground)} {{{_shapes(design, shield)}}}" for shield in routes.shields)
