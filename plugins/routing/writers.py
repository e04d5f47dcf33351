"""Route guides for another router, and the drawn metal as GDSII."""

import struct
from collections.abc import Iterator

from clockwright.flow import Context, Writer
from clockwright.flow.db import Design, Route, Routes

from .shapes import via_boxes, wire_box

_GUIDE_PITCHES = 15  # a guide's grid, as global routers have it
# GDSII record types, each with its data type.
_HEADER, _BGNLIB, _LIBNAME, _UNITS, _ENDLIB, _BGNSTR, _STRNAME, _ENDSTR = (
    0x0002, 0x0102, 0x0206, 0x0305, 0x0400, 0x0502, 0x0606, 0x0700,
)  # fmt: skip
_BOUNDARY, _LAYER, _DATATYPE, _XY, _ENDEL = 0x0800, 0x0D02, 0x0E02, 0x1003, 0x1100


def _shapes(routes: Routes, route: Route) -> Iterator[tuple[int, ...]]:
    """Plane and corners."""
    for x, y, level, parent, width, via in route.points[1:]:
        if via:
            yield from via_boxes(routes.vias[via].tolist(), x, y)
        elif (above := route.points[parent][:2]) != (x, y):
            yield 2 * level, *wire_box(above, (x, y), width)
    yield from ((2 * level, *box) for level, *box in route.patches)


def _guides(design: Design, context: Context) -> str | None:
    if not (routes := design.routes) or not (layout := design.layout):
        return None
    layers, lines = design.library.routing_layers, []
    left, bottom, right, top = (round(value * layout.dbu) for value in layout.die.bounds)
    cell = max(round(_GUIDE_PITCHES * design.track_pitch * layout.dbu), 1)

    def span(low: int, high: int, start: int, end: int) -> tuple[int, int]:
        return max(low - (low - start) % cell, start), min(high + (start - high) % cell, end)

    for net in context.netlist().nets:
        if (route := routes.nets.get((net.tree.index, net.driver))) and net.loads:
            boxes = {
                (on // 2, span(a, c, left, right), span(b, d, bottom, top))
                for on, a, b, c, d in _shapes(routes, route)
                if on % 2 == 0
            }
            rows = (f"{a} {b} {c} {d} {layers[level].name}" for level, (a, c), (b, d) in sorted(boxes))
            lines += [net.name, "(", *rows, ")"]
    return "".join(f"{line}\n" for line in lines)


def _record(kind: int, body: bytes = b"") -> bytes:
    body += b"\0" * (len(body) % 2)
    return struct.pack(">HH", len(body) + 4, kind) + body


def _real(value: float) -> bytes:
    """GDSII's excess-64, base-16 floating point, for a value between 0 and 1."""
    exponent = 64
    while value < 1 / 16:
        value, exponent = value * 16, exponent - 1
    return bytes([exponent]) + round(value * 2**56).to_bytes(7, "big")


def _gds(design: Design, context: Context) -> str | None:
    if not (routes := design.routes) or not (layout := design.layout):
        return None
    dates = struct.pack(">12h", *(2000, 1, 1, 0, 0, 0) * 2)  # fixed, so that the file is repeatable
    name = f"{design.name}_clock".encode("ascii", "replace")
    records = [
        _record(_HEADER, struct.pack(">h", 600)),
        _record(_BGNLIB, dates),
        _record(_LIBNAME, name),
        _record(_UNITS, _real(1 / layout.dbu) + _real(1e-6 / layout.dbu)),
        _record(_BGNSTR, dates),
        _record(_STRNAME, name),
    ]
    element = struct.Struct(">2H 2Hh 2Hh 2H10i 2H")
    for datatype, group in enumerate((routes.nets.values(), routes.shields)):
        for on, a, b, c, d in (shape for route in group for shape in _shapes(routes, route)):
            head = 4, _BOUNDARY, 6, _LAYER, on + 1, 6, _DATATYPE, datatype
            records.append(element.pack(*head, 44, _XY, a, b, c, b, c, d, a, d, a, b, 4, _ENDEL))
    # Text is written with the same error handler, so these very bytes reach the file.
    return b"".join([*records, _record(_ENDSTR), _record(_ENDLIB)]).decode("utf-8", "surrogateescape")


WRITERS = [
    Writer("guides", "clock.guide", _guides, needs_layout=True),
    Writer("gds", "clock.gds", _gds, needs_layout=True),
]
