"""Routing: clock wires on the tracks, with serpentines and shields."""

from typing import TYPE_CHECKING

from clockwright.flow import hookimpl

if TYPE_CHECKING:
    from clockwright.flow import Stage, Writer


@hookimpl
def clockwright_stages() -> "list[type[Stage]]":
    from .stage import TrackRouter

    return [TrackRouter]


@hookimpl
def clockwright_writers() -> "list[Writer]":
    from .writers import WRITERS

    return WRITERS
