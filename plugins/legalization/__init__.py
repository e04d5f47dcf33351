"""Legalization: new cells onto free sites."""

from clockwright import flow


@flow.hookimpl
def clockwright_stages() -> "list[type[flow.Stage]]":
    from .nearest import NearestSite

    return [NearestSite]
