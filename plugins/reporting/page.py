"""The `report` stage."""

from collections.abc import Mapping
from html import escape

from pydantic import Field

from clockwright.flow import Context, Options, Stage
from clockwright.flow.db import Design
from clockwright.flow.formats import write_text

from .sections import SECTIONS

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 60rem; margin: 2rem auto; padding: 0 1rem; color: #1c2430; }
table { border-collapse: collapse; }
th, td { padding: .25rem .8rem; border-bottom: 1px solid #d8dde5; text-align: right; }
th:first-child, td:first-child { text-align: left; }
svg { width: 100%; max-height: 85vh; }
pre { background: #f3f5f8; padding: 1rem; overflow-x: auto; }
"""


class ReportOptions(Options):
    sections: list[str] = Field([section.name for section in SECTIONS], description="By name, in order")


class HtmlReport(Stage):
    """Writes report.html: figures, limits, a picture of the tree, each stage's effect, and the recipe."""

    name = "html_report"
    kind = "report"
    Options = ReportOptions
    options: ReportOptions

    def picks(self) -> Mapping[str, list[str]]:
        return {"report_sections": self.options.sections}

    def run(self, design: Design, context: Context) -> None:
        title = f"Clock tree of {escape(design.name)}"
        parts = [
            '<!DOCTYPE html>\n<html lang="en">\n<meta '
            f'charset="utf-8">\n<title>{title}</title>\n<style>{_STYLE}</style>\n<h1>{title}</h1>'
        ]
        for section in (context.offered("report_sections", name) for name in self.options.sections):
            if body := section.html(design, context):
                parts.append(f"<h2>{escape(section.title)}</h2>\n{body}")
        write_text(context.folder / "report.html", "\n".join([*parts, "</html>\n"]))
