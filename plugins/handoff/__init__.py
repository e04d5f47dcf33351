"""Handing the tree on: the output files."""

from typing import TYPE_CHECKING

from clockwright.flow import hookimpl

if TYPE_CHECKING:
    from clockwright.flow import Stage


@hookimpl
def clockwright_stages() -> "list[type[Stage]]":
    from .files import WriteFiles

    return [WriteFiles]
