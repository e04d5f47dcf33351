"""`clockwright wire advise`"""

from typing import Any

from ..advice import Cure, advise
from .given import Given
from .sources import Sources

_VERDICTS = {
    "driver": "driver-dominated: the driver's resistance costs more than the wire's",
    "rc": "RC-dominated: the wire's resistance costs more than the driver's",
}


def answer(given: Given) -> dict[str, Any]:
    sources = Sources(given)
    metal, supply = sources.metal, sources.supply
    sources.need_width()
    sources.note_split()
    if not sources.knows_width:
        given.only_with("min-width", "max-width")
    driver = sources.named_cell(given.get("driver")) if "driver" in given else sources.buffer
    advice = advise(
        metal, sources.length, driver, sources.load, supply, cells=sources.cells, crosstalk=sources.crosstalk,
        max_width=given.get("max-width"), rise=given.get("rise"), inductance=sources.inductance,
    )  # fmt: skip
    has_length = "length" in given
    has_area = has_length and sources.knows_width
    if not has_area:
        given.note("areas need --length, and --lef or --min-width")
    elif not driver.area:
        given.note("areas leave out the buffers; give --buffer-area")
    if not has_length:
        given.warnings.append("inductance was not checked, as that needs --length")
    elif unsafe := [cure for cure in (advice.as_is, *advice.cures) if cure.inductive_ratio >= 1]:
        named = ", ".join(f"{cure.name} ({cure.inductive_ratio:.3g})" for cure in unsafe)
        given.warnings.append(
            f"inductance makes the RC answer unsafe, as its reactance is over the resistance: {named}; "
            "keep a return path near, and simulate with inductance"
        )
    if has_length:
        sources.note_inductance()

    def row(cure: Cure) -> dict[str, Any]:
        return {
            "cure": cure.name,
            "delay_ps": cure.delay_ps,
            "worst_delay_ps": cure.worst_delay_ps,
            "energy_fj": cure.energy_fj,
            "power_uw": supply.power(cure.energy_fj / supply.energy(1.0)),
            "area_um2": cure.area_um2 if has_area else None,
            "inductive_ratio": cure.inductive_ratio if has_length else None,
        }

    cures = [row(cure) for cure in advice.cures]
    for name, key in (("delay", "delay_ps"), ("energy", "energy_fj"), ("area", "area_um2")):
        for cure in cures:
            cure[f"{name}_rank"] = cure[key] and 1 + sum(other[key] < cure[key] for other in cures)
    best = advice.cures[0]
    helps = best.delay_ps < advice.as_is.delay_ps * (1 - 1e-9)
    if "plot" in given:
        from .plots import plot_cures

        plot_cures(given.get("plot"), [advice.as_is, *advice.cures], has_area)
    return {
        "dominated_by": advice.dominated_by,
        "verdict": _VERDICTS[advice.dominated_by],
        "fastest_cure": f"{best.name}: {best.how}" if helps else "none is faster than the wire as it is",
        "driver": driver.name or None,
        "driver_delay_ps": advice.driver_delay_ps,
        "wire_delay_ps": advice.wire_delay_ps,
        "as_is": {key: value for key, value in row(advice.as_is).items() if key != "cure"},
        "cures": [figures | {"how": cure.how} for figures, cure in zip(cures, advice.cures, strict=True)],
    }
