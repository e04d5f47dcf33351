"""What is worth knowing of a tree, in plain words: its slow edges, its loaded drivers, and its power."""

from typing import Any, NamedTuple

import numpy as np

from clockwright.flow.db import Kind, clock_periods, joined
from clockwright.flow.timing import ExistingWires, Timing, driver_energy, driver_use, tree_frequencies

from .survey import Survey

_ROWS = 5
_ORIGINS = {
    "spef": "Timed from the SPEF.",
    "def": "Timed from the DEF's own wires, with the technology's resistance and capacitance for each layer. "
    "Coupling is taken as average, so a SPEF gives a truer skew.",
    "estimate": "Timed from an estimate of the wires, as a router might draw them; no routed wire was used.",
}


class Finding(NamedTuple):
    topic: str
    text: str
    headings: tuple[str, ...] = ()
    rows: tuple[tuple[Any, ...], ...] = ()


def counted(number: int, thing: str) -> str:
    return f"{number} {thing}{'' if number == 1 else 's'}"


def wire_origin(survey: Survey) -> Finding | None:
    wires = survey.context.timed_wires
    if not isinstance(wires, ExistingWires):
        return None
    read = wires.extracted or wires.drawn
    others = sum(len(tree.pins) > 1 and tree.index not in read for tree in survey.design.trees)
    but = f" That leaves out {counted(others, 'net')}; see the warnings." if read and others else ""
    return Finding("Wires", _ORIGINS[wires.origin] + but)


def light_pins(survey: Survey) -> dict[str, float]:
    """Skew and latency with pins at the low end of their Liberty ranges; empty if the library has none."""
    if not (views := [view for view in survey.timing.views if view.scenario.light]):
        return {}
    figures = Timing(survey.design, views).overall
    return {key: figures[key] for key in ("skew_ps", "latency_ps")}


def pin_ranges(survey: Survey) -> Finding | None:
    if not (light := light_pins(survey)):
        return None
    return Finding(
        "Pin capacitance",
        "The Liberty gives pin capacitance as a range, and the figures are for the worse end. At the low end, "
        f"which hold checks and OpenSTA of 2019 take, latency is {light['latency_ps']:.1f} ps and skew "
        f"{light['skew_ps']:.2f} ps.",
    )


def slowest_edges(survey: Survey) -> Finding | None:
    network, slew, load = survey.network, survey.worst("slew"), survey.worst("load")
    if not len(network.pins):
        return None
    pins = network.pins[np.argsort(-slew[network.pins], kind="stable")]
    pins = pins[np.sort(np.unique(network.driver[pins], return_index=True)[1])]  # each net's slowest
    pin, driver = pins[0], network.driver[pins[0]]
    text = (
        f"The slowest edge takes {slew[pin]:.1f} ps, at {survey.name(pin)}. Its net is driven by "
        f"{survey.name(driver)}, and has {counted(survey.fanout[driver], 'pin')} and {load[driver]:.1f} fF. "
    )
    # Slews add in quadrature, so the wire has the greater part above 1/√2 of the whole.
    cell = next(iter(survey.design.repeaters), None)
    of_wire = survey.wire_delay[pin] * (cell.cell.thresholds.wire_slew if cell else np.log(9))
    if not survey.cell(driver) and survey.is_leaf[driver]:
        text += "A port drives these sinks with no buffer: the clock has no tree yet."
    elif of_wire > slew[pin] / np.sqrt(2):
        text += (
            "Most of that comes of the wire's resistance: a shorter wire, or a buffer on the way, would help."
        )
    else:
        text += "Most of that comes of the driver: a stronger cell, or less load, would help."
    if limit := survey.design.general_slew:
        over = int((slew[network.pins] > limit + 1e-3).sum())
        whose = "our default limit" if survey.design.slew_is_default else "the limit"
        pins_are = f"{over} pins are" if over > 1 else "1 pin is" if over else "No pin is"
        text += f" {pins_are} over {whose} of {limit:g} ps."
    rows = tuple(
        (
            survey.name(p),
            float(slew[p]),
            survey.name(d),
            survey.cell(d),
            int(survey.fanout[d]),
            float(load[d]),
        )
        for p, d in zip(pins[:_ROWS], network.driver[pins], strict=False)
    )
    return Finding("Slowest edges", text, ("Pin", "Slew (ps)", "Driver", "Cell", "Pins", "Load (fF)"), rows)


def loaded_drivers(survey: Survey) -> Finding | None:
    uses = [
        driver_use(survey.design, tree, survey.timing)
        for tree in survey.design.trees
        if survey.design.library.corners
    ]
    if not uses:
        return None
    drivers = survey.network.numbered(use[0] for use in uses)
    loads, fanouts, limits = (joined(use[k] for use in uses) for k in (1, 2, 3))
    shares = np.stack([loads, fanouts], axis=1) / limits
    order = np.lexsort((-loads, -shares.max(axis=1)))
    first, over = order[0], int((shares.max(axis=1) > 1).sum())
    name = survey.name(drivers[first])
    if not shares.any():
        text = f"No driver has a limit on its load or fan-out. The heaviest load is {loads[first]:.1f} fF, on {name}."
    else:
        which = int(shares[first].argmax())
        has = counted(fanouts[first], "pin") if which else f"{loads[first]:.1f} fF"
        text = (
            f"{counted(over, 'driver')} of {len(drivers)} {'are' if over > 1 else 'is'} overloaded. The worst"
            if over
            else "No driver is overloaded. The nearest to its limit"
        )
        text += f" is {name}, with {has} where {limits[first, which]:.4g}{'' if which else ' fF'} is allowed."
    allowed = [
        [f"{limit:.4g}" if np.isfinite(limit) else None for limit in row] for row in limits[order[:_ROWS]]
    ]
    rows = tuple(
        (
            survey.name(drivers[k]),
            survey.cell(drivers[k]),
            float(loads[k]),
            most_load,
            int(fanouts[k]),
            most_pins,
        )
        for k, (most_load, most_pins) in zip(order, allowed, strict=False)
    )
    return Finding(
        "Overloaded drivers", text, ("Driver", "Cell", "Load (fF)", "Allowed", "Pins", "Allowed"), rows
    )


def power_shares(survey: Survey) -> Finding | None:
    design, network = survey.design, survey.network
    view = max(survey.timing.views, key=lambda view: view.energy_fj)
    if view.energy_fj <= 0:
        return None
    rates = tree_frequencies(design, clock_periods(design))
    known = bool(np.isfinite(rates).all())
    rate = np.repeat(rates, np.diff(network.first)) if known else np.ones(network.size)
    charging, inner = (energy * rate for energy in driver_energy(design, network, view))
    load = np.nan_to_num(joined((timed.load for timed in view.trees), float))
    at_pins = survey.caps * np.divide(charging, load, out=np.zeros(len(load)), where=load > 0)[network.driver]
    of_sinks, of_pins = at_pins[network.kind == Kind.SINK].sum(), at_pins[network.pins].sum()
    parts = {
        "the wires": max(charging.sum() - of_pins, 0),
        "the sinks' clock pins": of_sinks,
        "the insides of buffers and gates": inner.sum(),
        "the inputs of buffers, gates and other loads": of_pins - of_sinks,
    }
    ranked, total = sorted(parts.items(), key=lambda part: -part[1]), charging.sum() + inner.sum()
    text = (
        f"The clock network takes {total:.4g} mW."
        if known
        else f"The clock network takes {total:.4g} fJ a cycle; its power is unknown, as a clock has no period."
    )
    of_leaves = (charging + inner)[survey.is_leaf].sum()
    text += (
        f" The largest share goes into {ranked[0][0]} ({ranked[0][1] / total:.0%}), "
        f"then {ranked[1][0]} ({ranked[1][1] / total:.0%})."
        f" The nets that reach sinks take {of_leaves / total:.0%}, with their drivers."
    )
    rows = tuple((name.capitalize(), f"{value:.4g}", f"{value / total:.0%}") for name, value in ranked)
    return Finding("Where the power goes", text, ("Into", "mW" if known else "fJ", "Share"), rows)
