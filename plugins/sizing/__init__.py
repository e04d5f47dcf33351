"""Sizing: wire widths and spacings."""

from clockwright import flow


@flow.hookimpl
def clockwright_stages() -> "list[type[flow.Stage]]":
    from .stages import GeometricSizing, SensitivitySizing

    return [SensitivitySizing, GeometricSizing]
