"""Reports for people."""

from collections.abc import Callable

from clockwright import flow


@flow.hookimpl
def clockwright_stages() -> "list[type[flow.Stage]]":
    from .page import HtmlReport

    return [HtmlReport]


@flow.hookimpl
def clockwright_report_sections() -> "list[flow.ReportSection]":
    from .sections import SECTIONS

    return SECTIONS


@flow.hookimpl
def clockwright_commands() -> dict[str, Callable[..., None]]:
    from .command import plot

    return {"plot": plot}
