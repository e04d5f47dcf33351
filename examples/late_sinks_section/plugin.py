"""A report section of your own: clockwright run recipe.yaml --out out"""

from html import escape

import numpy as np

from clockwright.flow import Context, ReportSection, hookimpl
from clockwright.flow.db import Design, Kind


def late_sinks(design: Design, context: Context) -> str:
    latest: dict[str, float] = {}
    for view in context.timing().views:
        for tree, timed in zip(design.trees, view.trees, strict=True):
            for arrival in timed.arrival.values():
                for node in np.flatnonzero((tree.kind == Kind.SINK) & np.isfinite(arrival)):
                    name = str(tree.pins[node])
                    latest[name] = max(latest.get(name, 0.0), arrival[node])
    names = sorted(latest, key=lambda name: -latest[name])[:5]
    return "<ol>" + "".join(f"<li>{escape(name)}: {latest[name]:.2f} ps</li>" for name in names) + "</ol>"


@hookimpl
def clockwright_report_sections() -> list[ReportSection]:
    return [ReportSection("late_sinks", "The five latest sinks", late_sinks)]
