"""Readers of sink lists, and writers of results."""

from clockwright import flow


@flow.hookimpl
def clockwright_readers() -> "list[flow.Reader]":
    from .sink_csv import CSV
    from .tsay import TSAY

    return [CSV, TSAY]


@flow.hookimpl
def clockwright_writers() -> "list[flow.Writer]":
    from .writers import WRITERS

    return WRITERS
