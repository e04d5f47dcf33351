"""The delay models."""

from typing import TYPE_CHECKING

from clockwright.flow import hookimpl

if TYPE_CHECKING:
    from clockwright.flow import DelayModel


@hookimpl
def clockwright_delay_models() -> "list[DelayModel]":
    from clockwright.flow import DelayModel
    from clockwright.flow.timing import time_elmore, time_liberty

    return [DelayModel("liberty", time_liberty), DelayModel("elmore", time_elmore, times_cells=False)]
