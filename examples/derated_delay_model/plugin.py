"""A delay model of your own, with a margin on every delay and slew: clockwright run recipe.yaml --out out"""

from clockwright.flow import DelayModel, hookimpl
from clockwright.flow.db import Design
from clockwright.flow.timing import Timing, WireModel, time_liberty

DERATE = 1.1


def time_derated(design: Design, wires: WireModel) -> Timing:
    views = time_liberty(design, wires).views
    for timed in (timed for view in views for timed in view.trees):
        timed.arrival = {clock: arrival * DERATE for clock, arrival in timed.arrival.items()}
        timed.departure = {clock: leaves * DERATE for clock, leaves in timed.departure.items()}
        timed.slew = timed.slew * DERATE
    return Timing(design, views)


@hookimpl
def clockwright_delay_models() -> list[DelayModel]:
    return [DelayModel("derated", time_derated)]
