"""Variation analysis."""

from typing import TYPE_CHECKING

from clockwright.flow import hookimpl

if TYPE_CHECKING:
    from clockwright.flow import ReportSection, Stage


@hookimpl
def clockwright_stages() -> "list[type[Stage]]":
    from .monte_carlo import MonteCarlo

    return [MonteCarlo]


@hookimpl
def clockwright_report_sections() -> "list[ReportSection]":
    from .section import SECTION

    return [SECTION]
