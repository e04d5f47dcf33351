from .advice import advise as advise
from .line import Buffer as Buffer, Line as Line, Risk as Risk, Supply as Supply
from .mesh import mesh_elmore as mesh_elmore
from .metal import Metal as Metal
from .repeaters import plan_repeaters as plan_repeaters, repeater_front as repeater_front
from .shields import plan_shields as plan_shields
from .simulation import (
    measure_buffer as measure_buffer,
    simulate_line as simulate_line,
)
from .spice import line_deck as line_deck, tree_deck as tree_deck
from .transistors import Transistors as Transistors
from .widths import (
    best_taper as best_taper,
    best_width as best_width,
    energy_delay_width as energy_delay_width,
)
