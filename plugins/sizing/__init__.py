"""Sizing: wire widths and spacings."""
