"""The whole design's parasitics: the run's own, and an estimate for every other net."""

import re
from typing import Any

import numpy as np

from ..db.design import Design
from ..db.layout import Layout, Pin
from ..timing.steiner import RouterShape
from ..timing.wiring import NetPins, estimate_nets
from .spef import SpefNames, net_lines, spef_file
from .verilog import renamed_wires

_Places = dict[Pin, tuple[float, float]]


def _timed_places(design: Design, layout: Layout, pins: list[Pin]) -> _Places:
    """The driver's comes first. A net with no driver, or several, or no load, has none."""
    timed = [pin for pin in pins if pin.is_port or design.cell_of(pin)]
    places = {pin: point for pin in timed if (point := layout.pin_point(pin))}
    drivers = [pin for pin in places if layout.drives(pin)]
    return {drivers[0]: places[drivers[0]], **places} if len(drivers) == 1 and len(places) > 1 else {}


def _estimated(design: Design, spelling: SpefNames, nets: dict[str, _Places]) -> list[str]:
    points = [list(places.values()) for places in nets.values()]
    sources, loads = np.array([row[0] for row in points]), np.array([at for row in points for at in row[1:]])
    counts = np.array([len(row) - 1 for row in points])
    wire = design.technology.signal_wire or design.technology.clock_wire
    pins = NetPins(sources, counts, np.tile(wire, (len(nets), 1)), np.pad(loads, ((0, 0), (0, 2))))
    wiring = estimate_nets(RouterShape(0.3), pins)
    ends, lines = np.split(wiring.node_of, np.cumsum(counts)[:-1]), []
    for k, (name, places) in enumerate(nets.items()):
        lines.append("\n".join(net_lines(spelling, name, list(places), wiring, k, ends[k].tolist())))
    return lines


def whole_spef(
    design: Design, layout: Layout, written: str, known: dict[Any, str] | None = None
) -> tuple[str, list[str]]:
    """A SPEF that we wrote, with an estimate added for each net that it lacks; and those nets.

    `known` keeps the estimates for the next call on this design.
    """
    names = (net.name for net in (*layout.nets.values(), *layout.special_nets))
    spelling = SpefNames(layout, renamed_wires(layout, names, layout.instances))
    spelling.adopt(written)
    present = set(re.findall(r"^\*D_NET (\S+)", written, re.M))
    known, texts, fresh, keys = {} if known is None else known, dict[str, str](), dict[str, _Places](), {}
    cells = {name: (cell.x, cell.y, cell.orient, cell.master.name) for name, cell in layout.instances.items()}
    for net in layout.nets.values():
        if (name := spelling.net(net.name, net.pins)) not in present:
            key = keys[net.name] = name, *net.pins, *(cells.get(pin.instance) for pin in net.pins)
            texts[net.name] = known.get(key, "")
            if key not in known and (places := _timed_places(design, layout, net.named_pins)):
                fresh[net.name] = places
    texts |= zip(fresh, _estimated(design, spelling, fresh) if fresh else (), strict=True)
    # The name map is made anew each time.
    known |= {keys[name]: texts[name] for name in fresh if not re.search(r"\*\d", texts[name])}
    own, added = "".join(written.partition("\n*D_NET")[1:]), {name: t for name, t in texts.items() if t}
    return spef_file(spelling, [own, *added.values()]), list(added)
