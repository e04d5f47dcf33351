"""The delay models and the wire models."""

from clockwright import flow


@flow.hookimpl
def clockwright_delay_models() -> "list[flow.DelayModel]":
    from clockwright.flow.timing import time_elmore, time_liberty

    return [
        flow.DelayModel("liberty", time_liberty),
        flow.DelayModel("elmore", time_elmore, times_cells=False),
    ]


@flow.hookimpl
def clockwright_wire_models() -> list[type]:
    from clockwright.flow.timing import EstimatedWires, PlannedWires

    return [EstimatedWires, PlannedWires]
