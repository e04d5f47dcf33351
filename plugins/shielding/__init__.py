"""Shielding: which nets are guarded against crosstalk."""

from clockwright import flow


@flow.hookimpl
def clockwright_stages() -> "list[type[flow.Stage]]":
    from .trunks import TrunkShields

    return [TrunkShields]
