"""The `antenna` stage, and the same test as a check that stops the run."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from clockwright.flow import Check, Context, InputError, Stage, some_of
from clockwright.flow.db import Design, Layout
from clockwright.flow.timing import LimitCheck

from .rules import read_antenna_rules

if TYPE_CHECKING:
    from .ratios import Ratio


def _worst_ratios(design: Design, context: Context, layout: Layout) -> "list[Ratio]":
    """For each gate on the clock, the ratio that is nearest to its limit; the worst first."""
    from .ratios import antenna_ratios

    nets = [net.name for net in context.netlist().nets if net.loads and net.name in layout.nets]
    drawn, rules = [name for name in nets if layout.nets[name].wiring], read_antenna_rules(design.library)
    if nets and not drawn:
        raise InputError(
            "no clock net has wires, so none can be checked for antennas: do that after a routing stage, "
            "as the recipe `routed` has, or on a routed DEF"
        )
    if bare := [name for name in nets if not layout.nets[name].wiring]:
        design.warnings.append(f"{len(bare)} clock nets have no wires to check for antennas: {some_of(bare)}")
    worst: dict[str, Ratio] = {}
    for ratio in antenna_ratios(design.library, rules, layout, drawn):
        worst[ratio.pin] = max(worst.get(ratio.pin, ratio), ratio, key=lambda each: each.share)
    if not worst:
        lacking = "no antenna rule" if not rules.layers else "no ANTENNAGATEAREA for any pin on a clock"
        design.warnings.append(f"no antenna was checked, as the LEF gives {lacking}")
    return sorted(worst.values(), key=lambda ratio: -ratio.share)


class AntennaCheck(Stage):
    """Checks the clock's drawn wires against the LEF's antenna ratios. A violation is a missed limit."""

    name = "antenna"
    kind = "antenna"

    def run(self, design: Design, context: Context) -> None:
        if context.to_come & {"routes", "buffers", "legal", "balance"}:
            raise InputError("the stage 'antenna' must come after those that build and route the tree")
        ratios = _worst_ratios(design, context, context.written_layout())
        violations = [ratio._asdict() for ratio in ratios if ratio.share > 1]
        context.metrics |= {
            "gates": len(ratios),
            "worst": ratios[0]._asdict() if ratios else None,
            "violations": violations,
            "summary": f"antennas: {len(violations)} of {len(ratios)} gates on the clock are over a limit",
        }

    def conclude(self, design: Design, context: Context, metrics: dict[str, Any]) -> Iterator[LimitCheck]:
        if worst := metrics["worst"]:
            where = f"{worst['pin']} on {worst['layer']} ({worst['rule']})"
            yield LimitCheck("antenna", worst["limit"], worst["value"], "", not metrics["violations"], where)


def _faults(design: Design, context: Context, written: Layout | None) -> Iterator[str]:
    if written is None:
        raise InputError("the check 'antenna' reads design.def, and none was written")
    for ratio in (ratio for ratio in _worst_ratios(design, context, written) if ratio.share > 1):
        yield f"{ratio.pin} has {ratio.value:.4g} on {ratio.layer}, over its {ratio.rule} of {ratio.limit:.4g}"


CHECK = Check("antenna", _faults)
