"""The files of the ISPD 2009 clock network synthesis contest."""

from clockwright import flow


@flow.hookimpl
def clockwright_readers() -> "list[flow.Reader]":
    from .reader import ISPD

    return [ISPD]


@flow.hookimpl
def clockwright_writers() -> "list[flow.Writer]":
    from .writer import TREE

    return [TREE]
