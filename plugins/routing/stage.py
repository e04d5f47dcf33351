"""The routing stage. Its work is imported only when it runs, as every run imports this module."""

from pydantic import Field

from clockwright.flow import Context, Options, Stage
from clockwright.flow.db import Design


class RouterOptions(Options):
    rounds: int = Field(
        8, ge=0, le=100, description="Of extraction and snaking, at most; 0 draws no serpentine"
    )


class TrackRouter(Stage):
    """Draws the clock nets on tracks, closes skew with serpentines, and lays shields tied to ground."""

    name = "tracks"
    kind = "routing"
    needs = ("layout", "cells")
    reserves = {"slew": 0.1}  # for vias, pin stubs and snaking
    Options = RouterOptions
    options: RouterOptions

    def run(self, design: Design, context: Context) -> None:
        if design.trees:
            from .job import route_design

            route_design(design, context, self.options.rounds)
