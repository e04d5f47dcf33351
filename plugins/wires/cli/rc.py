"""`clockwright wire rc`"""

import re
from itertools import combinations
from pathlib import Path
from typing import Any

from clockwright.flow import InputError, parse_quantity

from .. import physics
from .given import Given
from .sources import Sources


def _maxwell(path: Path) -> dict[str, Any]:
    from clockwright.flow.formats import read_text

    rows: list[list[float]] = []
    for number, line in enumerate(read_text(path).splitlines(), 1):
        if words := re.findall(r"[^\s,;]+", line.partition("#")[0]):
            try:
                rows.append(
                    [parse_quantity(word if word[-1].isalpha() else f"{word}fF", "fF") for word in words]
                )
            except ValueError as error:
                raise InputError(str(error), path, number) from None
            if len(words) != len(rows[0]):
                raise InputError(
                    f"this row has {len(words)} entries, and the first has {len(rows[0])}", path, number
                )
    try:
        ground, coupling = physics.circuit_capacitors(rows)
    except InputError as error:
        raise InputError(error.cause, path) from None
    grounded = [{"from": k + 1, "to": 0, "c_ff": c} for k, c in enumerate(ground)]
    pairs = [(a, b) for a, b in combinations(range(len(ground)), 2) if coupling[a, b]]
    return {"capacitors": grounded + [{"from": a + 1, "to": b + 1, "c_ff": coupling[a, b]} for a, b in pairs]}


def _cylinders(given: Given) -> dict[str, float]:
    radius, permittivity, found = given.get("radius"), given.get("permittivity", 3.9), {}
    if not given.any("spacing", "height"):
        raise InputError("--radius needs --spacing, for two wires, or --height, for one over a plane")
    if "spacing" in given:
        found["pair_ff_per_um"] = physics.cylinder_pair_c(radius, given.get("spacing"), permittivity)
    if "height" in given:
        found["over_plane_ff_per_um"] = physics.cylinder_plane_c(radius, given.get("height"), permittivity)
    return found


def _electromigration(sources: Sources, width: float, spacing: float) -> dict[str, Any]:
    given, metal, limit = sources.given, sources.metal, sources.from_lef("rms-limit", "rms_current")
    if not all(name in given for name in ("length", "frequency", "rise")):
        given.note("electromigration needs --length, --frequency and --rise")
        return {"status": "unknown", "rms_current_ma": None, "min_width_um": None}
    per_ff = physics.rms_current(1.0, sources.supply.vdd, given.get("frequency"), given.get("rise"))
    current = per_ff * (metal.c(width, spacing) * sources.length + sources.load)
    if not (limit and sources.knows_width):
        given.note("electromigration needs the width and a current limit: --lef, or --rms-limit")
        return {"status": "unknown", "rms_current_ma": current, "min_width_um": None}
    # A wider wire has more capacitance of its own to charge.
    spare = limit - per_ff * metal.area_c * sources.length
    floor = per_ff * (metal.c(0.0, spacing) * sources.length + sources.load) / spare if spare > 0 else None
    status = "met" if current <= limit * width else "exceeded"
    if status == "exceeded":
        cure = f"widen it to {floor:.3g} um" if floor else "no width is enough, so add repeaters"
        given.warnings.append(f"the wire is over its electromigration limit; {cure}")
    return {"status": status, "rms_current_ma": current, "min_width_um": floor}


def _regime(sources: Sources, r: float, c: float) -> dict[str, Any]:
    given, found = sources.given, dict[str, Any](regime="unknown")
    if "line-r" in given and "length" not in given:
        given.note("the regime needs --length")
        return found
    ratio = 0.0
    if frequency := physics.fastest_frequency(given.get("frequency"), given.get("rise")):
        sources.note_inductance()
        found["inductive_ratio"] = ratio = physics.inductive_ratio(r, sources.inductance, frequency)
        found["inductive_ratio_at_mhz"] = frequency
    if "rise" in given:
        found["distributed_from_um"] = physics.distributed_length(r, c, given.get("rise"))
    if ratio >= 1 or ("rise" in given and "length" in given):
        found["regime"] = physics.regime(given.get("length", 0), found.get("distributed_from_um", 0), ratio)
    else:
        given.note("the regime needs --length and --rise")
    return found


def _wire(sources: Sources) -> dict[str, Any]:
    given, metal = sources.given, sources.metal
    sources.need_width()
    sources.note_split()
    width, spacing = given.get("width", metal.min_width), given.get("spacing", metal.min_spacing)
    r, c, coupling = metal.sheet / width, metal.c(width, spacing, sources.crosstalk), metal.coupling(spacing)
    found: dict[str, Any] = {"width_um": width, "spacing_um": spacing} if sources.knows_width else {}
    if "line-r" not in given or "length" in given:
        found |= {
            "r_ohm_per_um": r,
            "c_ff_per_um": c,
            "area_c_ff_per_um": metal.area_c * width,
            "fringe_c_ff_per_um": metal.fringe_c,
            "coupling_c_ff_per_um": coupling,
            "worst_c_ff_per_um": metal.c(width, spacing, "worst"),
            "best_c_ff_per_um": metal.c(width, spacing, "best"),
        }
    if "mean-free-path" in given:
        found["size_effect"] = (
            metal.sheet * (sources.from_lef("thickness", "thickness") or 0) / given.get("resistivity")
        )
    if given.any("length", "line-r"):
        line, ground = sources.line, metal.c(width, spacing, "best") * sources.length
        found |= {"line_r_ohm": line.r, "line_c_ff": line.c + line.miller, "elmore_ps": line.own_delay}
        found["noise_share"] = physics.coupling_noise(2 * coupling * sources.length, ground, line.load)
    found |= _regime(sources, r, c or metal.c(width, spacing))
    return found | {"electromigration": _electromigration(sources, width, spacing)}


def _resistance_only(sources: Sources) -> dict[str, Any]:
    given = sources.given
    width, thickness = (given.need(name, "--resistivity") for name in ("width", "thickness"))
    sheet = sources.bulk_sheet(width, thickness)
    found = {"r_ohm_per_um": sheet / width, "size_effect": sheet * thickness / given.get("resistivity")}
    return found | ({"line_r_ohm": sheet / width * sources.length} if "length" in given else {})


def answer(given: Given) -> dict[str, Any]:
    sources, found = Sources(given), {}
    given.only_with("resistivity", "mean-free-path", "thickness")
    given.only_with("mean-free-path", "scattering")
    given.only_with("radius", "height", "permittivity")
    has_c = given.any("tech", "c", "line-c", "area-c", "fringe-c")
    if "resistivity" in given and not has_c:
        found = _resistance_only(sources)
    elif "r" in given and "frequency" in given and not has_c and "rise" not in given:
        found = {"r_ohm_per_um": given.get("r")} | _regime(sources, given.get("r"), 0.0)
    elif sources.has_wire or not given.any("radius", "maxwell"):
        found = _wire(sources)
    if "radius" in given:
        found["cylinders"] = _cylinders(given)
    if "maxwell" in given:
        found |= _maxwell(given.get("maxwell"))
        given.note("conductors count from 1, and 0 is ground")
    if "plot" in given:
        from .plots import plot_rc

        if not has_c:
            raise InputError("--plot draws a wire's resistance and capacitance, so it needs both")
        plot_rc(given.get("plot"), sources.metal)
    return found
