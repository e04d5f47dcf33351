"""Transistor-level timing with ngspice."""

from typing import TYPE_CHECKING

from clockwright.flow import hookimpl

if TYPE_CHECKING:
    from clockwright.flow import DelayModel, Stage


@hookimpl
def clockwright_stages() -> "list[type[Stage]]":
    from .stage import Ngspice

    return [Ngspice]


@hookimpl
def clockwright_delay_models() -> "list[DelayModel]":
    from .timer import SimulationOptions, delay_model

    return [delay_model(SimulationOptions())]
