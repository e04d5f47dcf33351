"""Verification: reading back what was written."""

from clockwright import flow


@flow.hookimpl
def clockwright_stages() -> "list[type[flow.Stage]]":
    from .read_back import ReadBack

    return [ReadBack]
