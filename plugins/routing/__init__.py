"""Routing: clock wires on the tracks, with serpentines and shields."""

from clockwright import flow


@flow.hookimpl
def clockwright_stages() -> "list[type[flow.Stage]]":
    from .stage import TrackRouter

    return [TrackRouter]


@flow.hookimpl
def clockwright_writers() -> "list[flow.Writer]":
    from .writers import WRITERS

    return WRITERS
