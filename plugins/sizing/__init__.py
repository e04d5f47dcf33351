"""Sizing: wire widths and spacings."""

from typing import TYPE_CHECKING

from clockwright.flow import hookimpl

if TYPE_CHECKING:
    from clockwright.flow import Stage


@hookimpl
def clockwright_stages() -> "list[type[Stage]]":
    from .stages import GeometricSizing, SensitivitySizing

    return [SensitivitySizing, GeometricSizing]
