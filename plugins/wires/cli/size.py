"""`clockwright wire size`"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from clockwright.flow import InputError
from clockwright.flow.toolkit.markup import save

from ..repeaters import plan_repeaters
from ..shields import plan_shields
from ..spice import tree_deck
from ..widths import Profile, best_taper, best_width, energy_delay_width
from .given import Given
from .sources import Sources


def _shields(sources: Sources) -> dict[str, Any]:
    given, metal, length, supply = sources.given, sources.metal, sources.length, sources.supply
    if not sources.knows_width:
        raise InputError("--corridor needs --min-width")
    if "leak-c" not in given:
        given.note("what leaks round a shield is taken from the coupling across the corridor, an assumption")
    corridor, size = given.get("corridor"), given.get("size")
    plan = plan_shields(
        metal, length, sources.buffer, corridor, supply, load=sources.load, size=size,
        leak_c=given.get("leak-c"), leak_width=given.get("leak-width"),
    )  # fmt: skip
    found = {"width_um": plan.width_um, "gap_um": plan.gap_um, "worst_c_ff_per_um": plan.c}
    found |= {"repeater_spacing_um": plan.spacing_um}
    best = plan.repeaters.integer
    found |= {"size": best.size, "count": best.count, "delay_ps": best.delay_ps, "energy_fj": best.energy_fj}
    for name, gap in (("unshielded", metal.min_spacing), ("empty_corridor", corridor + metal.min_spacing)):
        line = metal.line(length, sources.load, spacing=gap, crosstalk="worst")
        found[f"{name}_delay_ps"] = plan_repeaters(line, sources.buffer, supply, size=size).integer.delay_ps
    return found


def answer(given: Given) -> dict[str, Any]:
    sources = Sources(given)
    given.only_with("corridor", "leak-c", "leak-width")
    metal, length, supply = sources.metal, given.need("length", "sizing"), sources.supply
    if not sources.knows_width:
        if not ("sheet-r" in given and given.any("area-c", "fringe-c")):
            raise InputError("sizing needs the width at which r and c hold: give --lef or --min-width")
        metal = replace(metal, min_width=0.0)
    sources.note_split()
    if "driver-r" not in given and not sources.has_buffer:
        raise InputError("sizing needs the driver: --driver-r, or --lib and --cell")
    driver = given.get("driver-r") or sources.buffer.r / given.get("size", 1.0)
    if ("driver-r" not in given or "corridor" in given) and len(sources.cells) > 1:
        given.note(f"the buffer is {sources.buffer.name}, the weakest of the cells; name another with --cell")
    wire = metal, length, driver, sources.load
    limits: dict[str, Any] = {"max_width": given.get("max-width"), "crosstalk": sources.crosstalk}
    profiles = {"uniform": best_width(*wire, **limits), "energy_delay": energy_delay_width(*wire, **limits)}
    if metal.min_width:
        narrowest = best_width(*wire, max_width=metal.min_width, crosstalk=sources.crosstalk)
        profiles = {"narrowest": narrowest} | profiles
    tapered = partial(best_taper, *wire, steps=given.get("steps", 200), **limits)
    profiles["taper"] = tapered()
    if "max-area" in given:
        profiles["limited_taper"] = tapered(max_area=given.get("max-area"))

    def figures(name: str, profile: Profile) -> dict[str, Any]:
        widths, switched = profile.widths, profile.switched_ff
        shape = {"width_um": widths[0]}
        if name.endswith("taper"):
            shape = {"start_width_um": widths[0], "end_width_um": widths[-1], "widths_um": widths}
        costs = {"energy_fj": supply.energy(switched), "power_uw": supply.power(switched)}
        return shape | {"delay_ps": profile.delay_ps} | costs | {"area_um2": profile.area_um2}

    found = {"driver_r_ohm": driver} | {name: figures(name, profile) for name, profile in profiles.items()}
    if "corridor" in given:
        found["shields"] = _shields(sources)
    if "spice" in given:
        widths = [*profiles.values()][-1].widths
        loads = np.append(np.zeros(len(widths)), sources.load)
        r, c = metal.steps(length, widths, sources.crosstalk)
        deck = tree_deck(np.arange(-1, len(widths)), np.append(0, r), np.append(0, c), loads, driver)
        save(given.get("spice"), deck.encode())
    if "plot" in given:
        from .plots import plot_widths

        plot_widths(given.get("plot"), length, profiles)
    return found
