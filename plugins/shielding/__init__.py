"""Shielding: which nets are guarded against crosstalk."""

from typing import TYPE_CHECKING

from clockwright.flow import hookimpl

if TYPE_CHECKING:
    from clockwright.flow import Stage


@hookimpl
def clockwright_stages() -> "list[type[Stage]]":
    from .trunks import TrunkShields

    return [TrunkShields]
