"""The report's tables."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

import yaml

from clockwright.flow import Context, ReportSection
from clockwright.flow.db import Design

from .picture import picture

_FIGURES = {
    "skew_ps": "Skew (ps)",
    "latency_ps": "Latency (ps)",
    "slew_ps": "Slew (ps)",
    "energy_fj": "Energy (fJ)",
    "wire_um": "Wire (µm)",
}


def _table(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    def cell(value: Any) -> str:
        return f"{value:,.2f}" if isinstance(value, float) else "" if value is None else escape(str(value))

    body = "".join("<tr>" + "".join(f"<td>{cell(value)}</td>" for value in row) + "</tr>\n" for row in rows)
    return (
        "<table>\n<tr>" + "".join(f"<th>{escape(text)}</th>" for text in headings) + f"</tr>\n{body}</table>"
        if body
        else ""
    )


def _summary(design: Design, context: Context) -> str:
    summary = context.summary()
    rows = [
        ("Whole design", summary),
        *((f"Clock {name}", clock) for name, clock in summary["clocks"].items()),
    ]
    rows += [
        (f"Corner {name}", corner)
        for name, corner in summary["corners"].items()
        if len(summary["corners"]) > 1
    ]
    columns = {"sinks": "Sinks", **_FIGURES, "buffers": "Buffers"}
    warnings = "".join(f"<p>Warning: {escape(warning)}</p>" for warning in summary["warnings"])
    return (
        _table(["", *columns.values()], ([name, *map(values.get, columns)] for name, values in rows))
        + warnings
    )


def _limits(design: Design, context: Context) -> str:
    rows = (
        [c["name"], c["limit"], c["value"], c["unit"], "met" if c["met"] else "MISSED", c["where"]]
        for c in context.summary()["limits"]
    )
    return _table(["Limit", "Allowed", "Worst", "Unit", "", "Where"], rows)


def _cells(design: Design, context: Context) -> str:
    return _table(["Cell", "Count"], context.summary()["cells"].items())


def _stages(design: Design, context: Context) -> str:
    rows = (
        [f"{s['id']} ({s['use']})", s["seconds"], *map(s.get("after", {}).get, _FIGURES)]
        for s in context.summary()["stages"]
    )
    return _table(["After", "Seconds", *_FIGURES.values()], rows)


def _recipe(design: Design, context: Context) -> str:
    return f"<pre>{escape(yaml.safe_dump(dict(context.recipe), sort_keys=False, allow_unicode=True))}</pre>"


SECTIONS = [
    ReportSection("summary", "Summary", _summary),
    ReportSection("limits", "Limits", _limits),
    ReportSection("layout", "Layout", picture),
    ReportSection("cells", "New cells", _cells),
    ReportSection("stages", "Stages", _stages),
    ReportSection("recipe", "Recipe", _recipe),
]
