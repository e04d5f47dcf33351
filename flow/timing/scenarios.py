"""What a timer is asked about."""

from typing import NamedTuple

from ..db.cells import RISE
from ..db.technology import WireCorner


class Scenario(NamedTuple):
    """One set of conditions to time the network under."""

    corner: int = 0  # an index into `design.library.corners`
    wire: WireCorner = WireCorner()  # on top of the corner's own
    # Of the clock at its source; 1 is the falling one. A sink that the falling edge triggers has them swapped.
    edge: int = RISE
    shape: int = 0  # an index into the wire model's `shapes`
    light: bool = False  # pins are at the low end of their capacitance ranges, as a timer takes them for hold
