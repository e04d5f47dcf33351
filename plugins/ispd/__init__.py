"""The files of the ISPD 2009 clock network synthesis contest."""

from typing import TYPE_CHECKING

from clockwright.flow import hookimpl

if TYPE_CHECKING:
    from clockwright.flow import Reader, Writer


@hookimpl
def clockwright_readers() -> "list[Reader]":
    from .reader import ISPD

    return [ISPD]


@hookimpl
def clockwright_writers() -> "list[Writer]":
    from .writer import TREE

    return [TREE]
