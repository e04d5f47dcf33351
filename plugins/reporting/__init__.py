"""Reports for people."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from clockwright.flow import hookimpl

if TYPE_CHECKING:
    from clockwright.flow import ReportSection, Stage


@hookimpl
def clockwright_stages() -> "list[type[Stage]]":
    from .page import HtmlReport

    return [HtmlReport]


@hookimpl
def clockwright_report_sections() -> "list[ReportSection]":
    from .sections import SECTIONS

    return SECTIONS


@hookimpl
def clockwright_commands() -> dict[str, Callable[..., None]]:
    from .command import plot

    return {"plot": plot}
