"""The findings, as a stage that records them and as sections of the report."""

from html import escape

from clockwright.flow import Context, ReportSection, Stage
from clockwright.flow.db import Design
from clockwright.flow.toolkit.markup import table

from .findings import (
    Finding,
    light_pins,
    loaded_drivers,
    pin_ranges,
    power_shares,
    slowest_edges,
    wire_origin,
)
from .skew import skew_origin
from .survey import Survey

_TOPICS = (wire_origin, pin_ranges, slowest_edges, loaded_drivers, skew_origin, power_shares)


def _findings(survey: Survey) -> list[Finding]:
    return [finding for topic in _TOPICS if (finding := topic(survey))] if survey.design.trees else []


class Findings(Stage):
    """Says in plain words where edges are slow, drivers are overloaded, skew arises and power goes."""

    name = "findings"
    kind = "analysis"

    def run(self, design: Design, context: Context) -> None:
        survey = Survey(design, context)
        context.metrics["findings"] = {finding.topic: finding.text for finding in _findings(survey)}
        if light := light_pins(survey):
            context.metrics["light_pins"] = light


def _findings_html(design: Design, context: Context) -> str:
    return "\n".join(
        f"<h3>{escape(topic)}</h3>\n<p>{escape(text)}</p>\n{table(headings, rows)}"
        for topic, text, headings, rows in _findings(Survey(design, context))
    )


def _cells_html(design: Design, context: Context) -> str:
    return table(["Cell", "Count"], context.summary()["clock_cells"].items())


SECTIONS = [
    ReportSection("findings", "Findings", _findings_html),
    ReportSection("clock_cells", "Cells on the clock", _cells_html),
]
