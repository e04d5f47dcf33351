"""`clock.sp`: the whole clock network as a SPICE deck."""

from typing import TYPE_CHECKING

from clockwright.flow import Writer

if TYPE_CHECKING:
    from clockwright.flow import Context
    from clockwright.flow.db import Design


def _text(design: "Design", context: "Context") -> str | None:
    """Each cell is a switch that does not invert, with the timer's delay and its own drive strength."""
    import numpy as np

    from clockwright.flow.toolkit import flatten

    from .spice import comment, delay_measure, step_source, switch, transient, wire

    if not design.trees:
        return None
    network = flatten(design, context.wires, context.timing())
    latency = max(context.timing().overall["latency_ps"], 1e-3)
    loads = np.add.reduceat(network.c + network.load, network.start[:-1])
    cards = [comment(f"clockwright clock network of {design.name}"), step_source(1.0, latency / 1000)]
    for point, (net, parent) in enumerate(zip(network.net.tolist(), network.parent.tolist(), strict=True)):
        feed = "in" if network.main_feed[net] < 0 else f"n{network.main_feed[net]}"
        if parent >= 0:
            cards += wire(f"w{point}", f"n{parent}", f"n{point}", network.r[point], network.c[point], 2)
        elif network.cell_delay[net] > 0 and network.drive_r[net] > 0:
            r = min(network.drive_r[net], 1000 * network.cell_delay[net] / max(loads[net], 1e-9))
            cards += switch(
                f"d{net}", feed, f"n{point}", r, network.cell_delay[net] - r * loads[net] / 1000, 1.0
            )
        else:
            cards.append(f"Ed{net} n{point} 0 {feed} 0 1")
        if network.load[point]:
            cards.append(f"Cload{point} n{point} 0 {network.load[point]:.8g}f")
        if network.sink[point]:
            pin = design.trees[network.tree[net]].pins[network.node[point]]
            cards += [comment(f"n{point} is {pin}"), delay_measure(f"delay{point}", "in", f"n{point}", 1.0)]
    return "\n".join([*cards, transient(3 * latency), ".end\n"])


SPICE = Writer("spice", "clock.sp", _text)
