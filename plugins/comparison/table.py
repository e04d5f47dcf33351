"""Several runs' metrics as text, and where wire and skew trade evenly."""

from collections.abc import Mapping
from typing import Any

from clockwright.flow.toolkit.markup import text_table

Metrics = Mapping[str, Any]

_FIGURES = {
    "wire L (um)": ("wire_um", ".1f"),
    "skew S (ps)": ("skew_ps", ".3f"),
    "latency (ps)": ("latency_ps", ".1f"),
    "slew (ps)": ("slew_ps", ".1f"),
    "energy (fJ)": ("energy_fj", ".1f"),
    "buffers": ("buffers", "d"),
}
_UNDER_A_BUDGET = {"latency range (ps)": "latency_range_ps", "capacitance (fF)": "capacitance_ff"}
_OF_STAGES = {"snaking (um)": "snaking_um", "obstacles cost (um)": "obstacle_um"}
_SAME_SKEW_PS = 1e-3


def break_even(short: Metrics, balanced: Metrics) -> float | None:
    """The γ above which the longer tree has the lesser J = L + γ·S; None if it never has."""
    saved = short["skew_ps"] - balanced["skew_ps"]
    return (balanced["wire_um"] - short["wire_um"]) / saved if saved > _SAME_SKEW_PS else None


def _rows(runs: list[Metrics], gamma: float) -> dict[str, list[str]]:
    rows = {title: [format(run[key], style) for run in runs] for title, (key, style) in _FIGURES.items()}
    if any(check["name"] == "capacitance" for run in runs for check in run["limits"]):
        rows |= {title: [f"{run[key]:.1f}" for run in runs] for title, key in _UNDER_A_BUDGET.items()}
    for title, key in _OF_STAGES.items():
        values = [sum(stage["metrics"].get(key, 0) for stage in run["stages"]) for run in runs]
        if any(abs(value) >= 0.05 for value in values):
            rows[title] = [f"{value:.1f}" for value in values]
    rows["limits missed"] = [
        ", ".join(c["name"] for c in run["limits"] if not c["met"]) or "-" for run in runs
    ]
    rows["seconds"] = [f"{sum(stage['seconds'] for stage in run['stages']):.1f}" for run in runs]
    rows[f"J = L + {gamma:g}*S (um)"] = [f"{run['wire_um'] + gamma * run['skew_ps']:.1f}" for run in runs]
    return rows


def side_by_side(runs: Mapping[str, Metrics], gamma: float) -> str:
    first = next(iter(runs.values()))
    rows = {f"{first['design']}, {first['sinks']} sinks": list(runs)} | _rows(list(runs.values()), gamma)
    lines = [text_table([title, *cells] for title, cells in rows.items()), ""]
    shortest = min(runs, key=lambda label: (runs[label]["wire_um"], runs[label]["skew_ps"]))
    for label in (label for label in runs if label != shortest):
        if (even := break_even(runs[shortest], runs[label])) is None:
            lines.append(f"{label} never beats {shortest} on J: it has no less wire and no less skew")
        else:
            lines.append(f"{label} beats {shortest} on J above the break-even gamma* = {even:.5g} um/ps")
    return "\n".join(lines)
