"""Shields in a fixed corridor on each side of a wire, chosen with the repeaters."""

import math
from typing import NamedTuple

from clockwright.flow import InputError

from .checks import not_negative, positive
from .line import Buffer, Line, Supply
from .metal import Metal
from .repeaters import RepeaterPlan, plan_repeaters


class ShieldPlan(NamedTuple):
    width_um: float
    gap_um: float
    c: float  # fF/µm with both neighbours switching against the wire
    line: Line
    repeaters: RepeaterPlan
    spacing_um: float  # between repeaters, for the continuous count


def plan_shields(
    metal: Metal,
    length: float,
    buffer: Buffer,
    corridor: float,
    supply: Supply | None = None,
    *,
    load: float = 0.0,
    width: float | None = None,
    size: float | None = None,
    leak_c: float | None = None,
    leak_width: float | None = None,
) -> ShieldPlan:
    """Split `corridor` into a gap and a shield. Delay feels them only through c, so c is minimised first.

    Round a shield of width w, `leak_c`/(1 + w/`leak_width`) still reaches each neighbour. By default `leak_c`
    is the coupling across the empty corridor, and `leak_width` is the least width.
    """
    width = metal.min_width if width is None else width
    positive(length=length, width=width, corridor=corridor, leak_width=leak_width)
    not_negative(leak=leak_c)
    if not (metal.coupling_c and metal.min_spacing and metal.min_width):
        raise InputError("shields need the coupling capacitance, and the least width and spacing")
    widest = corridor - metal.min_spacing
    if widest < metal.min_width * (1 - 1e-9):
        needed = metal.min_width + metal.min_spacing
        raise InputError(f"a corridor of {corridor:g} um has no room for a shield, which needs {needed:g} um")
    leak_c = metal.coupling(corridor + metal.min_spacing) if leak_c is None else leak_c
    leak_width = leak_width or metal.min_width
    ratio = math.sqrt(2 * leak_c * leak_width / metal.coupling(1.0))
    shield = max(min((ratio * corridor - leak_width) / (1 + ratio), widest), metal.min_width)
    leak = 2 * leak_c / (1 + shield / leak_width)  # both sides; switching neighbours double it
    quiet = metal.c(width, corridor - shield) + leak
    line = Line(metal.sheet * length / width, quiet * length, load, leak * length)
    plan = plan_repeaters(line, buffer, supply, size=size)
    return ShieldPlan(shield, corridor - shield, quiet + leak, line, plan, length / plan.continuous.count)
