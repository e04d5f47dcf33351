"""The stage that hands the run's timing over to ngspice."""

from clockwright.flow import Context, Stage
from clockwright.flow.db import Design
from clockwright.flow.timing import DelayModel, time_liberty
from clockwright.flow.toolkit.spice import find_ngspice

from .timer import SimulationOptions, delay_model


class Ngspice(Stage):
    """Simulates the cells' transistors. Later stages, the limits and the reported figures go by ngspice."""

    name = "ngspice"
    kind = "analysis"
    needs = ("cells",)
    Options = SimulationOptions
    options: SimulationOptions

    def signoff_model(self) -> DelayModel:
        find_ngspice()  # if it is missing, say so before any work
        return delay_model(self.options)

    def run(self, design: Design, context: Context) -> None:
        for name, timing in (
            ("tables", time_liberty(design, context.wires)),
            ("simulated", context.timing()),
        ):
            context.metrics[name] = {**timing.overall, "latency_range_ps": timing.latency_range}
