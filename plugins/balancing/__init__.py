"""Balancing: closing skew with the real timer."""

from clockwright import flow


@flow.hookimpl
def clockwright_stages() -> "list[type[flow.Stage]]":
    from .local_search import LocalSearch
    from .tuning.stage import Tuning

    return [LocalSearch, Tuning]
