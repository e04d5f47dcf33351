"""Choosing the trunk nets that gain most from being guarded against crosstalk."""

from dataclasses import replace
from typing import Literal, NamedTuple

from pydantic import Field

from clockwright.flow import Context, Options, Stage
from clockwright.flow.db import Design, Kind, Tree, WireRule, sum_below
from clockwright.flow.timing import drive_slopes

from .leaves import space_leaves


class ShieldOptions(Options):
    share: float = Field(0.6, ge=0, le=1, description="Of all trunk wire, how much to guard")
    style: Literal["auto", "spacing", "shield"] = Field(
        "auto", description="`auto` is a spacing rule if a router draws the wires, and shields if we do"
    )
    spacing: float = Field(2.0, gt=1, le=10, description="The spacing rule, in minimum spacings")
    leaves: bool = Field(
        False,
        description="Give the leaf nets the spacing rule too, if they run on the clock layers and the rows have room",
    )
    trust: float | None = Field(
        None,
        ge=0,
        le=1,
        description=(
            "The share of the capacitance saved by spacing that the timer counts on; by default 0 if "
            "a router draws the wires, as it may drop the rule, and else 1"
        ),
    )


class _Trunk(NamedTuple):
    tree: Tree
    driver: int
    length: float
    cap: float  # of its wire, with quiet neighbours
    delay: float  # what neighbours switching against it would add, ps
    served: float


def _trunks(design: Design, context: Context, tree: Tree) -> list[_Trunk]:
    """Nets with no sink on them. Such neighbours double the coupling capacitance."""
    wiring, drivers, coupling = context.wires.draw(tree), tree.drivers(), design.technology.coupling_share
    quiet, load = wiring.elmore(design.input_caps(tree))
    noisy, noisy_load = wiring._replace(c=wiring.c * (1 + coupling)).elmore(design.input_caps(tree))
    pushed = drive_slopes(design, tree, load[wiring.start[:-1]])[0] * (noisy_load - load)[wiring.start[:-1]]
    served = sum_below(tree.parent, tree.served, tree.order())
    leaves, found = set(drivers[tree.kind == Kind.SINK].tolist()), []
    for driver, own, start, end in zip(
        wiring.drivers.tolist(), pushed, wiring.start, wiring.start[1:], strict=False
    ):
        free = driver not in leaves and not design.rules[tree.rule[driver]].name  # of the design's own rules
        if free and (length := float(wiring.length[start:end].sum())) > 0:
            cap, delay = float(wiring.c[start:end].sum()), float(own + (noisy - quiet)[start:end].max())
            found.append(_Trunk(tree, driver, length, cap, delay, float(served[driver])))
    return found


class TrunkShields(Stage):
    """Guards the trunk nets where crosstalk costs the most delay, to the most sinks, for the tracks used."""

    name = "trunk_shields"
    kind = "shielding"
    needs = ("cells",)
    Options = ShieldOptions
    options: ShieldOptions

    def run(self, design: Design, context: Context) -> None:
        options, honours = self.options, context.wires.honours
        rule = WireRule(
            spacing=options.spacing,
            trust=float("spacing" in honours) if options.trust is None else options.trust,
        )
        if options.style == "shield" or (options.style == "auto" and "shields" in honours):
            # Until it is drawn, a shield is the quiet neighbour that the platform's c already counts.
            rule = WireRule(shielded=True)
        removed = 1.0 if rule.shielded else 1 - 1 / rule.spacing
        trees = context.trees if design.repeaters else []
        trunks = [trunk for tree in trees for trunk in _trunks(design, context, tree)]
        trunks.sort(key=lambda trunk: -trunk.delay * trunk.served / trunk.length)
        total, length, chosen = sum(trunk.length for trunk in trunks), 0.0, []
        for trunk in trunks:
            if length < options.share * total and trunk.delay > 0:
                width = design.rules[trunk.tree.rule[trunk.driver]].width  # which sizing may have set
                trunk.tree.rule[trunk.driver] = design.rule_index(replace(rule, width=width))
                length += trunk.length
                chosen.append(trunk)
        if options.leaves and trees and not rule.shielded:
            context.metrics["leaf_nets"] = space_leaves(design, trees, rule)
        change = (
            -sum(trunk.cap for trunk in chosen) * design.technology.coupling_share * (1 - 1 / rule.spacing)
        )
        served = sum(float(tree.served[tree.kind == Kind.SINK].sum()) for tree in design.trees) or 1.0
        exposed = sum(trunk.delay * trunk.served for trunk in trunks) / served
        context.metrics |= {
            "style": "shield" if rule.shielded else "spacing",
            "nets": len(chosen),
            "trunk_um": total,
            "guarded_um": length,
            "extra_track_um": 2 * length * (1 if rule.shielded else rule.spacing - 1),
            "cap_change_ff": change,
            "cap_change_timed_ff": change * rule.trust,
            "crosstalk_delay_before_ps": exposed,
            "crosstalk_delay_after_ps": exposed
            - removed * sum(trunk.delay * trunk.served for trunk in chosen) / served,
            "assumed_coupling_share": design.technology.coupling_share,
        }
