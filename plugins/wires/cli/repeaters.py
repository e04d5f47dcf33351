"""`clockwright wire repeaters`"""

from itertools import pairwise
from typing import Any

from clockwright.flow import InputError
from clockwright.flow.toolkit.markup import save

from ..line import Buffer, Risk, line_delay, switched_c
from ..repeaters import Choice, least_power, plan_repeaters, repeater_front
from ..simulation import measure_buffer, simulate_line
from ..spice import line_deck
from ..transistors import Transistors
from .given import Given
from .sources import Sources

_GRID_REACH = 2  # sizes and counts simulated on each side of the answer


def _figures(choice: Choice, risk: Risk | None = None) -> dict[str, Any]:
    found = choice._asdict()
    if risk and (risk.buffer_sigma or risk.wire_sigma):
        return found | {"objective_ps": choice.delay_ps + risk.beta * choice.sigma_ps}
    del found["sigma_ps"]
    return found


def _front(choices: list[Choice]) -> list[dict[str, Any]]:
    rows = [_figures(choices[0]) | {"slope_ps_per_fj": None, "slope_ps_per_uw": None}]
    for last, choice in pairwise(choices):
        gain = choice.delay_ps - last.delay_ps
        energy, power = choice.energy_fj - last.energy_fj, (choice.power_uw or 0) - (last.power_uw or 0)
        slopes = {
            "slope_ps_per_fj": gain / energy if energy else None,
            "slope_ps_per_uw": gain / power if power else None,
        }
        rows.append(_figures(choice) | slopes)
    return rows


def _rank_cells(sources: Sources, risk: Risk) -> list[tuple[Buffer, Choice]]:
    """Each cell that the budget allows, with its best count. The best comes first."""
    line, supply, budget = sources.line, sources.supply, sources.given.get("max-power")
    cells = sources.cells
    if budget is not None:
        cells = [cell for cell in cells if least_power(line, cell, supply) <= budget]
        # If none is allowed, the most frugal one's error gives the least power.
        cells = cells or [min(sources.cells, key=lambda cell: cell.switched)]
    plans = [
        (cell, plan_repeaters(line, cell, supply, max_power=budget, size=1, risk=risk).integer)
        for cell in cells
    ]
    return sorted(plans, key=lambda plan: plan[1].delay_ps + risk.beta * plan[1].sigma_ps)


def _around(centre: float) -> list[int]:
    step = max(round(centre / 5), 1)
    return [value for k in range(-_GRID_REACH, _GRID_REACH + 1) if (value := int(centre) + k * step) >= 1]


def _grid(
    sources: Sources, buffer: Buffer, chosen: Choice, fixed: bool, transistors: Transistors | None
) -> list[dict[str, Any]]:
    line, supply = sources.line, sources.supply
    return [
        {
            "size": size,
            "count": count,
            "theory_ps": line_delay(line, buffer, size, count),
            "ngspice_ps": simulate_line(line, buffer, size, count, supply.vdd, transistors),
            "power_uw": supply.power(switched_c(line, buffer, size, count)),
        }
        for size in ([chosen.size] if fixed else _around(chosen.size))
        for count in _around(chosen.count)
    ]


def answer(given: Given) -> dict[str, Any]:
    sources = Sources(given)
    given.only_with("frequency", "max-power")
    given.only_with("model-card", "nmos-width", "pmos-width", "gate-length")
    if given.get("beta") and not given.any("buffer-sigma", "wire-sigma"):
        raise InputError("--beta needs --buffer-sigma or --wire-sigma")
    risk = Risk(*(given.get(name, 0.0) for name in ("beta", "buffer-sigma", "wire-sigma")))
    line, supply, budget, size = sources.line, sources.supply, given.get("max-power"), given.get("size")
    transistors, ranked = None, []
    if "model-card" in given:
        shape = (given.need(name, "--model-card") for name in ("nmos-width", "pmos-width", "gate-length"))
        transistors = Transistors(given.get("model-card"), *shape)
        buffer = measure_buffer(transistors, supply.vdd, given.get("taper", 1.0), given.get("stages", 2))
    elif len(sources.cells) > 1:
        if size:
            raise InputError("--size counts in one cell; name it with --cell")
        ranked = _rank_cells(sources, risk)
        buffer = ranked[0][0]
    else:
        buffer = sources.buffer
    plan = plan_repeaters(line, buffer, supply, max_power=budget, size=size, risk=risk)
    of_library = bool(buffer.name) and not size  # a library's sizes are its cells
    whole = (ranked or _rank_cells(sources, risk))[0][1] if of_library else plan.integer
    headline = whole if of_library else plan.continuous
    front = repeater_front(line, buffer, supply, size=size)

    found = ({"cell": buffer.name} if buffer.name else {}) | _figures(headline, risk)
    if "length" in given:
        found["spacing_um"] = sources.length / headline.count
    found |= {"budget_binds": plan.budget_binds, "method": plan.method}
    found["unrepeated_delay_ps"] = line_delay(line, buffer, size or 1, 1)
    found["integer"] = _figures(whole, risk) | {"repeaters": whole.count - 1}
    if of_library:
        found["any_size"] = _figures(plan.continuous, risk)
    if plan.budget_binds:
        free = plan_repeaters(line, buffer, supply, size=size, risk=risk)
        found["without_budget"] = _figures(free.continuous, risk) | {"integer": _figures(free.integer, risk)}
    if buffer.name or transistors:
        found["buffer"] = {
            "r_ohm": buffer.r,
            "c_ff": buffer.c,
            "delay_ps": buffer.delay,
            "switched_ff": buffer.switched,
        }
    if ranked:
        found["cells"] = [{"cell": cell.name} | _figures(choice, risk) for cell, choice in ranked]
        given.note(f"sizes count in {buffer.name}, the best of the cells")
    if (sources.inverts(buffer) if buffer.name else buffer.stages % 2) and whole.count % 2:
        given.note("an odd count of inverters turns the signal over")
    found["front"] = _front(front)
    if "simulate" in given:
        found["simulated"] = _grid(sources, buffer, whole, bool(size or of_library), transistors)
    if "spice" in given:
        deck = line_deck(line, buffer, whole.size, int(whole.count), supply.vdd, transistors)
        save(given.get("spice"), deck.encode())
    if "plot" in given:
        from .plots import plot_repeaters

        plot_repeaters(given.get("plot"), line, buffer, supply, budget, plan._replace(integer=whole), front)
    return found
