"""What the plugin offers."""

import typer

from clockwright import flow


@flow.hookimpl
def clockwright_commands() -> dict[str, typer.Typer]:
    from .cli.app import make_app

    return {"wire": make_app()}


@flow.hookimpl
def clockwright_writers() -> "list[flow.Writer]":
    from .clock_deck import SPICE

    return [SPICE]
