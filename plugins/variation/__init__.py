"""Variation analysis."""

from clockwright import flow


@flow.hookimpl
def clockwright_stages() -> "list[type[flow.Stage]]":
    from .monte_carlo import MonteCarlo

    return [MonteCarlo]


@flow.hookimpl
def clockwright_report_sections() -> "list[flow.ReportSection]":
    from .section import SECTION

    return [SECTION]
