"""Moving, resizing and cloning clock gates."""

from clockwright import flow


@flow.hookimpl
def clockwright_stages() -> "list[type[flow.Stage]]":
    from .rework import ReworkGates

    return [ReworkGates]
