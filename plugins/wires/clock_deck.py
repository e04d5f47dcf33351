"""`clock.sp`: the whole clock network as a SPICE deck."""

from typing import TYPE_CHECKING

from clockwright.flow import Writer

if TYPE_CHECKING:
    from clockwright.flow import Context
    from clockwright.flow.db import Design


def _text(design: "Design", context: "Context") -> str | None:
    """Each cell is a switch that does not invert, with the timer's delay and its own drive strength."""
    from clockwright.flow.toolkit import flatten
    from clockwright.flow.toolkit.spice import analysis, pi_sections

    from .spice import TIME_STEPS, comment, delay_measure, load_card, step_source, switch

    if not design.trees:
        return None
    network = flatten(design, context.wires, context.timing())
    latency = max(context.timing().overall["latency_ps"], 1e-3)
    loads = network.net_load
    cards = [comment(f"clockwright clock network of {design.name}"), step_source(latency / 1000)]
    for point, (net, parent) in enumerate(zip(network.net.tolist(), network.parent.tolist(), strict=True)):
        feed = "in" if network.main_feed[net] < 0 else f"n{network.main_feed[net]}"
        if parent >= 0:
            cards += pi_sections(
                f"w{point}", f"n{parent}", f"n{point}", network.r[point], network.c[point], 2
            )
        elif network.cell_delay[net] > 0 and network.drive_r[net] > 0:
            r = min(network.drive_r[net], 1000 * network.cell_delay[net] / max(loads[net], 1e-9))
            cards += switch(
                f"d{net}", feed, f"n{point}", r, network.cell_delay[net] - r * loads[net] / 1000, 1.0
            )
        else:
            cards.append(f"Ed{net} n{point} 0 {feed} 0 1")
        cards += load_card(point, f"n{point}", network.load[point])
        if network.sink[point]:
            pin = design.trees[network.tree[net]].pins[network.node[point]]
            cards += [comment(f"n{point} is {pin}"), delay_measure(f"delay{point}", "in", f"n{point}", 1.0)]
    return "\n".join([*cards, analysis(3 * latency / TIME_STEPS, 3 * latency), ".end\n"])


SPICE = Writer("spice", "clock.sp", _text)
