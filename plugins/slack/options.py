"""The limits that a user sets on a schedule."""

from pydantic import Field

from clockwright.flow import Options, Time


class ScheduleOptions(Options):
    reach: float = Field(
        0.1, ge=0, le=1, description="How far a sink may move either way, as a share of the period"
    )
    max_early: Time | None = Field(None, ge=0, description="How much earlier it may be, instead of `reach`")
    max_late: Time | None = Field(None, ge=0, description="How much later it may be, instead of `reach`")
    fixed: list[str] = Field([], description="Patterns of sinks, or their instances, that keep their offset")
    setup_margin: Time | None = Field(
        None, description="Setup slack under this counts as negative; by default 4% of the period"
    )
    hold_margin: Time | None = Field(
        None, description="No hold slack is brought under this; by default 5% of the mean latency"
    )
    enough: Time | None = Field(None, description="A worst slack beyond which no more is sought")
    give: float = Field(
        0.03, ge=0, le=1, description="The share of the gain in slack that may be given up for less skew"
    )

    def limits(self, period: float) -> tuple[float, float]:
        early, late = (self.reach * period if own is None else own for own in (self.max_early, self.max_late))
        return early, late
