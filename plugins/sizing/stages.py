"""The sizing stages."""

from abc import abstractmethod
from collections import Counter
from typing import Annotated, Any

from pydantic import Field

from clockwright.flow import Context, FlowError, Options, Stage
from clockwright.flow.db import Design
from clockwright.flow.timing import LimitCheck, check_currents
from clockwright.flow.toolkit import Best

from .geometric import continuous_sizes, legal_sizes, solver
from .posing import pose
from .problem import Problem, Sizes
from .sensitivity import size_by_sensitivity

Multiples = list[Annotated[float, Field(ge=1, le=100)]]
_RETREATS = (1.0, 0.4, 0.15)  # shares of the spare area to try, until the timer agrees


class SizingOptions(Options):
    widths: Multiples = Field(
        [1, 1.5, 2, 3, 4],
        min_length=1,
        description="The legal ones, in least widths; wire types replace them",
    )
    spacings: Multiples = Field([1, 2], min_length=1, description="The legal ones, in least spacings")
    max_area: float = Field(1.25, ge=1, description="The tracks that all wires may take, against now")
    max_pitch: float = Field(4.0, ge=1, description="The tracks that one wire may take")
    trust: float | None = Field(
        None,
        ge=0,
        le=1,
        description="How much of what spacing saves the timer counts on; by default 0 if a router draws the "
        "wires, and else 1",
    )


class _Sizing(Stage):
    kind = "sizing"
    Options = SizingOptions
    options: SizingOptions

    @abstractmethod
    def solve(
        self, design: Design, problem: Problem, start: Sizes, max_area: float
    ) -> tuple[Sizes, dict[str, Any]]: ...

    def conclude(self, design: Design, context: Context, metrics: dict[str, Any]) -> list[LimitCheck]:
        checks = check_currents(design, context.timing(), context.timed_wires)  # the limits table has its own
        metrics["electromigration"] = ("met" if checks[0].met else "exceeded") if checks else "unknown"
        return []

    def run(self, design: Design, context: Context) -> None:
        if not any(len(tree.sinks) for tree in design.trees):
            return
        options, undo = self.options, design.checkpoint()
        trust = float("spacing" in context.wires.honours) if options.trust is None else options.trust
        posed = pose(design, context, options.widths, options.spacings, options.max_pitch, trust)
        problem, before = posed.problem, context.timing().overall
        area, start = problem.area(posed.now), problem.carrying(problem.least)

        # It sizes for latency, and leaves skew to balancing.
        objective = context.objective.without("skew", "range")
        objective = objective.within(skew=None) if "balance" in context.to_come else objective
        # Electromigration is no matter of choice, so what it needs is the fallback.
        chosen, figures = problem.carrying(posed.now), dict[str, Any]()
        posed.apply(design, chosen)
        best, spare = Best(objective), options.max_area * area - problem.area(start)
        for share in _RETREATS if spare > 0 else ():
            sizes, found = self.solve(design, problem, start, problem.area(start) + share * spare)
            undo()
            posed.apply(design, sizes)
            if best.offer():
                chosen, figures = sizes, found
            if chosen is sizes or sizes is start:
                break
        best.restore()
        if overloaded := int(problem.overloaded(chosen).sum()):
            design.warnings.append(
                f"{overloaded} clock wires are over the electromigration limit at the widest allowed"
            )
        if spare < 0:
            design.warnings.append(
                f"electromigration alone takes {problem.area(start) / area:.3g} times the wire area"
            )
        w, s = chosen.width[problem.width_group], chosen.spacing[problem.spacing_group]
        rules = Counter[tuple[float, float]]()
        for width, spacing, length in zip(w.tolist(), s.tolist(), problem.length.tolist(), strict=True):
            rules[width, spacing] += length
        context.metrics |= figures | {
            "before": before,
            "model_before_ps": problem.latency(posed.now),
            "model_legal_ps": problem.latency(chosen),
            "area_ratio": problem.area(chosen) / area if area else 1.0,
            "widened_for_current": int((start.width > problem.least.width).sum()),
            "rules": [
                {"width": w, "spacing": s, "wire_um": um} for (w, s), um in sorted(rules.items()) if um
            ],
        }


class SensitivitySizing(_Sizing):
    """Widens or spaces the wires that save the most latency for their area, step by step."""

    name = "sensitivity_sizing"

    def solve(
        self, design: Design, problem: Problem, start: Sizes, max_area: float
    ) -> tuple[Sizes, dict[str, Any]]:
        return size_by_sensitivity(problem, start, max_area), {}


class GeometricSizing(_Sizing):
    """The widths and spacings of least latency by geometric programming, rounded to legal rules."""

    name = "geometric_sizing"

    def __init__(self, options: Options | None = None) -> None:
        super().__init__(options)
        solver()  # if it is missing, say so before any work

    def solve(
        self, design: Design, problem: Problem, start: Sizes, max_area: float
    ) -> tuple[Sizes, dict[str, Any]]:
        try:
            continuous = continuous_sizes(problem, start, max_area)
        except FlowError as error:
            design.warnings.append(f"{error}, so the wires are sized by sensitivity alone")
            return size_by_sensitivity(problem, start, max_area), {}
        return legal_sizes(problem, continuous, start, max_area), {
            "model_continuous_ps": problem.latency(continuous)
        }
