"""Transistor-level timing with ngspice."""

from clockwright import flow


@flow.hookimpl
def clockwright_stages() -> "list[type[flow.Stage]]":
    from .stage import Ngspice

    return [Ngspice]


@flow.hookimpl
def clockwright_delay_models() -> "list[flow.DelayModel]":
    from .timer import SimulationOptions, delay_model

    return [delay_model(SimulationOptions())]
