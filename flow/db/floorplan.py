"""What a floorplan asks of new cells, beyond free sites."""

from dataclasses import dataclass, field

import numpy as np

from .cells import Array, Master
from .layout import Fence


@dataclass
class Floorplan:
    open_fences: list[Fence] = field(default_factory=list)  # new cells may go in; the others are obstacles
    wires: dict[tuple[str, str], Array] = field(default_factory=dict)  # (special net, layer) -> boxes in µm
    straps: Array = field(
        default_factory=lambda: np.zeros((0, 4))
    )  # boxes in µm that would hide a cell's pin
    lone_gaps: bool = True  # whether a gap of one site may be left
    fillers: set[str] = field(default_factory=set)  # the instances that give way
    filler_masters: list[Master] = field(default_factory=list)  # to fill with; of one size, the first is used
