"""The delay models, the wire models, and the objective's terms that come of timing."""

from clockwright import flow


@flow.hookimpl
def clockwright_delay_models() -> "list[flow.DelayModel]":
    from clockwright.flow.timing import time_elmore, time_liberty

    return [
        flow.DelayModel("liberty", time_liberty),
        flow.DelayModel("liberty_2019", time_liberty, follows_2019=True),
        flow.DelayModel("elmore", time_elmore, times_cells=False),
    ]


@flow.hookimpl
def clockwright_wire_models() -> list[type]:
    from clockwright.flow.timing import EstimatedWires, PlannedWires

    return [EstimatedWires, PlannedWires]


@flow.hookimpl
def clockwright_objective_terms() -> "list[flow.Term]":
    from clockwright.flow.timing import typical_slew

    return [
        flow.Term("skew", lambda _: flow.Costs(skew=1, floor=0.015)),
        flow.Term("latency", lambda _: flow.Costs(latency=1)),
        flow.Term("energy", lambda _: flow.Costs(energy=1)),
        flow.Term("range", lambda _: flow.Costs(range=1, floor=0.005)),
        # Against half an edge's own time, so that a large error still has a steep price.
        flow.Term("duty", lambda design: flow.Costs(duty=1, fixed=typical_slew(design) / 2)),
    ]
