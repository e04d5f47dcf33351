"""Readers of sink lists, and writers of results."""

from typing import TYPE_CHECKING

from clockwright.flow import hookimpl

if TYPE_CHECKING:
    from clockwright.flow import Reader, Writer


@hookimpl
def clockwright_readers() -> "list[Reader]":
    from .sink_csv import CSV
    from .tsay import TSAY

    return [CSV, TSAY]


@hookimpl
def clockwright_writers() -> "list[Writer]":
    from .writers import WRITERS

    return WRITERS
