"""The findings, as a stage that records them and as sections of the report."""

from html import escape

from clockwright.flow import Context, ReportSection, Stage
from clockwright.flow.db import Design
from clockwright.flow.toolkit.markup import table

from .findings import Finding, loaded_drivers, power_shares, slowest_edges, wire_origin
from .skew import skew_origin
from .survey import Survey


def _findings(design: Design, context: Context) -> list[Finding]:
    if not design.trees:
        return []
    survey, topics = (
        Survey(design, context),
        (wire_origin, slowest_edges, loaded_drivers, skew_origin, power_shares),
    )
    return [finding for topic in topics if (finding := topic(survey))]


class Findings(Stage):
    """Says in plain words where edges are slow, drivers are overloaded, skew arises and power goes."""

    name = "findings"
    kind = "analysis"

    def run(self, design: Design, context: Context) -> None:
        context.metrics["findings"] = {finding.topic: finding.text for finding in _findings(design, context)}


def _findings_html(design: Design, context: Context) -> str:
    return "\n".join(
        f"<h3>{escape(topic)}</h3>\n<p>{escape(text)}</p>\n{table(headings, rows)}"
        for topic, text, headings, rows in _findings(design, context)
    )


def _cells_html(design: Design, context: Context) -> str:
    return table(["Cell", "Count"], context.summary()["clock_cells"].items())


SECTIONS = [
    ReportSection("findings", "Findings", _findings_html),
    ReportSection("clock_cells", "Cells on the clock", _cells_html),
]
