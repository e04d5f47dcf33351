"""Balancing: closing skew with the real timer."""

from typing import TYPE_CHECKING

from clockwright.flow import hookimpl

if TYPE_CHECKING:
    from clockwright.flow import Stage


@hookimpl
def clockwright_stages() -> "list[type[Stage]]":
    from .local_search import LocalSearch
    from .tuning.stage import Tuning

    return [LocalSearch, Tuning]
