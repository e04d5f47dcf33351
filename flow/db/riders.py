"""The wire to an antenna diode, which rides on a pin's net and is no node of the tree."""

from .design import Design
from .layout import Pin
from .technology import WireRC


def rider_wire(design: Design, rider: Pin, host: Pin) -> WireRC:
    """Its Ω and fF in all."""
    assert design.layout is not None
    x, y = design.layout.pin_point(rider) or (0.0, 0.0)
    host_x, host_y = design.layout.pin_point(host) or (x, y)
    length, wire = abs(x - host_x) + abs(y - host_y), design.wire_rc()
    return WireRC(wire.r * length, wire.c * length)
