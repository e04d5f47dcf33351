"""The report's sections."""

from html import escape
from typing import Any

import yaml

from clockwright.flow import Context, ReportSection
from clockwright.flow.db import Design
from clockwright.flow.toolkit.markup import FIGURES, RANGE_FIGURES, table

from .charts import histograms, stage_chart
from .counts import counts
from .excluded import excluded
from .picture import picture
from .worst import limits


def _yaml(value: Any) -> str:
    return f"<pre>{escape(yaml.safe_dump(value, sort_keys=False, allow_unicode=True))}</pre>"


def _skew_note(summary: dict[str, Any]) -> str:
    own = [clock["skew_ps"] for clock in summary["clocks"].values() if "skew_ps" in clock]
    if not own or summary["skew_ps"] < max(own) + 0.005:
        return ""
    return (
        "<p>The whole design has more skew than any one clock, since a generated clock is balanced with its "
        "master, and a skew group holds across clocks.</p>"
    )


def _routing_note(summary: dict[str, Any]) -> str:
    if (likely := summary["likely_skew_ps"]) < summary["skew_ps"] + 0.005:
        return ""
    return (
        f"<p>After detailed routing, with its coupling, the skew is likely to be roughly {likely:.2f} ps.</p>"
    )


def _summary(design: Design, context: Context) -> str:
    summary = context.summary()
    rows = [("Whole design", summary)]
    for name, clock in summary["clocks"].items():
        notes = [note for note in ("virtual", "generated") if clock[note]]
        for what in ("latency", "slew"):
            if (estimate := clock[f"sdc_{what}_ps"]) is not None:
                notes.append(f"the SDC expects a {what} of {estimate:g} ps")
        rows.append((f"Clock {name}" + (f" ({', '.join(notes)})" if notes else ""), clock))
    if len(summary["corners"]) > 1:
        rows += [(f"Corner {name}", corner) for name, corner in summary["corners"].items()]
    columns = {"sinks": "Sinks", **FIGURES}
    columns |= {"power_mw": "Power (mW)"} if any(row.get("power_mw") for _, row in rows) else {}
    columns |= {"duty_ps": "Duty error (ps)"} if summary["duty_ps"] else {}
    columns |= RANGE_FIGURES if design.weights.range or design.limits.capacitance else {}
    # Two decimals would show a small clock as 0.00 mW.
    rows = [(name, row | {"power_mw": (mw := row.get("power_mw")) and f"{mw:.4g}"}) for name, row in rows]
    warnings = "".join(f'<p class="warning">{escape(warning)}</p>' for warning in summary["warnings"])
    figures = table(["", *columns.values()], ([name, *map(row.get, columns)] for name, row in rows))
    return figures + _skew_note(summary) + _routing_note(summary) + warnings


def _cells(design: Design, context: Context) -> str:
    cells = context.summary()["cells"]
    return table(["Cell", "Count"], [*cells.items(), *([("All", sum(cells.values()))] * (len(cells) > 1))])


def _stages(design: Design, context: Context) -> str:
    stages = context.summary()["stages"]
    shown = FIGURES | (
        {"latency_range_ps": RANGE_FIGURES["latency_range_ps"]} if design.weights.range else {}
    )
    rows = ([f"{s['id']} ({s['use']})", s["seconds"], *map(s.get("after", {}).get, shown)] for s in stages)
    own = {stage["id"]: stage["metrics"] for stage in stages if stage["metrics"]}
    details = f"<details><summary>What each stage recorded</summary>{_yaml(own)}</details>" if own else ""
    return table(["After", "Seconds", *shown.values()], rows) + f"\n{stage_chart(stages)}\n{details}"


def _recipe(design: Design, context: Context) -> str:
    return _yaml(dict(context.recipe))


SECTIONS = [
    ReportSection("summary", "Summary", _summary),
    ReportSection("limits", "Limits", limits),
    ReportSection("layout", "Layout and schematic", picture),
    ReportSection("histograms", "Arrival and slew", histograms),
    ReportSection("counts", "Counts", counts),
    ReportSection("excluded", "Excluded pins", excluded),
    ReportSection("cells", "New cells", _cells),
    ReportSection("stages", "Stages", _stages),
    ReportSection("recipe", "Recipe", _recipe),
]
