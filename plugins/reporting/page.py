"""The `report` stage."""

import os
import re
from collections.abc import Mapping

from pydantic import Field

from clockwright.flow import Context, Options, Stage
from clockwright.flow.db import Design
from clockwright.flow.formats import write_text
from clockwright.flow.toolkit.markup import Link, page

from .sections import SECTIONS


def _way_back() -> Link | None:
    """A sweep names its page here, so that the recipe of each run stays as the user gave it."""
    index = os.environ.get("CLOCKWRIGHT_REPORT_INDEX", "")
    return Link("← All runs", index) if re.fullmatch(r"([\w.-]+/)*[\w.-]+", index) else None


class ReportOptions(Options):
    sections: list[str] = Field([section.name for section in SECTIONS], description="By name, in order")


class HtmlReport(Stage):
    """Writes report.html: figures, limits, the layout to explore, charts, each stage's effect, and the recipe."""

    name = "html_report"
    kind = "report"
    files = ("report.html",)
    Options = ReportOptions
    options: ReportOptions

    def picks(self) -> Mapping[str, list[str]]:
        return {"report_sections": self.options.sections}

    def run(self, design: Design, context: Context) -> None:
        sections = [context.offered("report_sections", name) for name in self.options.sections]
        parts = [(section.title, section.html(design, context)) for section in sections]
        write_text(context.folder / "report.html", page(f"Clock tree of {design.name}", parts, _way_back()))
