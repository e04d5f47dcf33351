"""The stages `crosstalk` and `inductance`. They only look."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pydantic import Field

from clockwright.flow import Context, InputError, Options, Stage, some_of
from clockwright.flow.db import Design, Network
from clockwright.flow.timing import LimitCheck

from .crosstalk import worst_pair
from .inductance import worst_stretches


def _require_final_tree(name: str, context: Context) -> None:
    if context.to_come & {"routes", "buffers", "legal", "balance"} or {"sizing", "shielding"} & {
        *context.later_kinds
    }:
        raise InputError(f"the stage '{name}' must come after those that build and route the tree")


class CrosstalkSkew(Stage):
    """Reports the skew with every net's neighbours switching at their worst."""

    name = "crosstalk"
    kind = "crosstalk"

    def run(self, design: Design, context: Context) -> None:
        _require_final_tree(self.name, context)
        if not design.trees:
            return
        timing, network = context.timing(), Network(design.trees)
        pair, quiet = worst_pair(design, timing), timing.overall["skew_ps"]

        def pin(node: int) -> str | None:
            tree = int(network.tree_of(np.array(node)))
            return str(design.trees[tree].pins[node - network.roots[tree]]) if node >= 0 else None

        context.metrics |= {
            "skew_ps": pair.skew,
            "quiet_skew_ps": quiet,
            "late_sink": pin(pair.late),
            "early_sink": pin(pair.early),
            "corner": pair.corner or None,
            "assumed_coupling_share": design.technology.coupling_share,
            "summary": f"crosstalk: skew is {pair.skew:.1f} ps at worst, and {quiet:.1f} ps with quiet neighbours",
        }


class InductanceOptions(Options):
    ph_per_um: float = Field(
        0.4,
        gt=0,
        le=100,
        description="The wires' loop inductance, in pH/µm or nH/mm; the default is an assumption",
    )
    enforce: bool = Field(False, description="Whether a finding is a missed limit, and not only a warning")


class InductanceCheck(Stage):
    """Finds the clock wires that are too long for their edge, and too little damped, for an RC model."""

    name = "inductance"
    kind = "inductance"
    Options = InductanceOptions
    options: InductanceOptions

    def run(self, design: Design, context: Context) -> None:
        _require_final_tree(self.name, context)
        names = {(net.tree.index, net.driver): net.name for net in context.netlist().nets}
        timing, wires, nets = context.timing(), context.timed_wires, list[dict[str, Any]]()
        for tree in design.trees:
            for wire in worst_stretches(design, wires, timing, tree, self.options.ph_per_um):
                figures = wire._asdict()
                start, end = (
                    [float(tree.x[n]), float(tree.y[n])] for n in map(figures.pop, ("driver", "load"))
                )
                place = {"net": names[tree.index, wire.driver], "from_um": start, "to_um": end}
                nets.append(place | figures | {"ratio": wire.ratio})
        nets.sort(key=lambda net: -net["ratio"])
        if findings := [net for net in nets if net["ratio"] > 1]:
            design.warnings.append(
                f"inductance matters on {len(findings)} of the clock's nets, so their RC timing is unsafe: "
                f"{some_of([_place(net) for net in findings])}; narrow or buffer them, or keep a return path near"
            )
        context.metrics |= {
            "nets": len(nets),
            "assumed_ph_per_um": self.options.ph_per_um,
            "worst": nets[0] if nets else None,
            "findings": findings,
            "summary": f"inductance: an RC model does not hold on {len(findings)} of {len(nets)} clock nets",
        }

    def conclude(self, design: Design, context: Context, metrics: dict[str, Any]) -> Iterator[LimitCheck]:
        if self.options.enforce and (worst := metrics["worst"]):
            yield LimitCheck("inductance", 1.0, worst["ratio"], "", not metrics["findings"], _place(worst))


def _place(net: dict[str, Any]) -> str:
    return "{} from ({:.1f}, {:.1f}) to ({:.1f}, {:.1f}) µm".format(
        net["net"], *net["from_um"], *net["to_um"]
    )
