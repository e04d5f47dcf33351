"""Where a clock gets through a cell, given the constraints' constants, disabled arcs and stops."""

from collections.abc import Iterable
from functools import cached_property

from .constraints import Clock
from .design import Design
from .layout import Pin
from .logic import Constants


class Passage:
    def __init__(self, design: Design) -> None:
        assert design.layout is not None
        self.design, self.layout, self.constants = design, design.layout, Constants(design)

    def through(self, pin: Pin, registered: Iterable[str] = ()) -> list[Pin]:
        """The outputs that this input reaches without a register, and those of `registered` that it may."""
        cell, rules = self.design.cell_of(pin), self.design.constraints
        if cell is None or pin in rules.disabled_pins:
            return []

        def is_cut(output: Pin) -> bool:
            arcs = {(pin.instance, start, end) for start in ("", pin.name) for end in ("", output.name)}
            disabled = output in rules.disabled_pins or bool(arcs & rules.disabled_arcs)
            return disabled or self.constants.blocks(cell, pin, output.name)

        outputs = (Pin(pin.instance, name) for name in (*cell.passes(pin.name), *registered))
        return [output for output in outputs if not is_cut(output)]

    def stops(self, pin: Pin, clock: str) -> bool:
        return not self.design.constraints.clock_stops.get(pin, set()).isdisjoint((None, clock))

    @cached_property
    def _sources(self) -> set[Pin]:
        return {
            pin
            for clock in self.design.constraints.clocks.values()
            if not clock.adds
            for pin in clock.sources
        }

    def reach(self, clock: Clock) -> dict[Pin, set[bool]]:
        """Each pin that the clock arrives at, and whether inverted. Another clock's source takes over from it."""
        reached: dict[Pin, set[bool]] = {}
        pending = [(pin, False) for pin in clock.sources]
        while pending:
            pin, inverted = pending.pop()
            taken_over = pin in self._sources and pin not in clock.sources
            if taken_over or inverted in reached.setdefault(pin, set()):
                continue
            reached[pin].add(inverted)
            if self.stops(pin, clock.name):
                continue
            cell = self.design.cell_of(pin)
            if cell and pin.name in cell.inputs:
                open_ = {output.name: output for output in self.through(pin)}
                arcs = (arc for arc in cell.arcs if arc.source == pin.name and arc.target in open_)
                pending += [(open_[arc.target], inverted ^ (arc.in_edge != arc.out_edge)) for arc in arcs]
            elif pin in clock.sources or (cell and pin.name in cell.outputs):
                pending += [(load, inverted) for load in self.layout.pins_with(pin)]
        return reached
