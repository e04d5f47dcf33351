"""A stage of your own: clockwright run recipe.yaml --out out"""

from pydantic import Field

from clockwright.flow import Context, Options, Stage, hookimpl
from clockwright.flow.db import Design, WireRule


class WideSourceOptions(Options):
    width: float = Field(2.0, ge=1, description="In minimum widths")


class WideSource(Stage):
    """Widens the net that each clock source drives."""

    name = "wide_source"
    kind = "sizing"
    Options = WideSourceOptions

    def run(self, design: Design, context: Context) -> None:
        rule = design.rule_index(WireRule(width=self.options.width))
        sources = [tree for tree in context.trees if not tree.feeds]
        for tree in sources:
            tree.rule[0] = rule  # a net's rule is kept at its driver
        context.metrics["nets_widened"] = len(sources)


@hookimpl
def clockwright_stages() -> list[type[Stage]]:
    return [WideSource]
