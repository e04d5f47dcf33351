"""The `ngspice` delay model: both edges of every clock, at every corner."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from clockwright.flow import InputError, Length, Options, RecipePath, Time
from clockwright.flow.db import Array, Cell, Corner, Design, Subcircuit
from clockwright.flow.timing import DelayModel, Timing, TreeTiming, View, WireModel, Wiring, time_liberty
from clockwright.flow.toolkit.spice import last_crossings, read_subcircuits, transient, two_edges

from .deck import Deck

_QUIET_PS = 200.0  # before the first edge
_SHARPEST_PS = 1.0  # the ramp of an ideal source
_ROOM_TEMPERATURE = 27.0
_RETRIES = 3
_EVERY_CORNER = "*"


def _by_corner(models: Any) -> Any:
    return models if isinstance(models, dict) else {_EVERY_CORNER: models}


class SimulationOptions(Options):
    netlists: list[RecipePath] = Field(
        [],
        description="SPICE files with a subcircuit for each cell on the clock, named as the cell and its pins are",
    )
    models: Annotated[dict[str, list[RecipePath]], BeforeValidator(_by_corner)] = Field(
        {}, description="SPICE files with the transistors' models; or corner name to such files"
    )
    temperature: float | None = Field(
        None, gt=-273, description="In °C; by default each corner's own, or else 27"
    )
    step: Time | None = Field(
        None, gt=0, description="The longest time step; by default a twentieth of the slowest edge"
    )
    piece: Length = Field(100.0, gt=0, description="The longest wire that one π section stands for")


class _Simulator:
    def __init__(self, options: SimulationOptions) -> None:
        self.options = options

    @cached_property
    def _listed(self) -> dict[str, Subcircuit]:
        """Of two with one name, the first counts, as in ngspice."""
        paths = reversed(self.options.netlists)
        return {name: found for path in paths for name, found in read_subcircuits(path).items()}

    def _subcircuit(self, cell: Cell, corner: str) -> Subcircuit:
        given = self.options.models or {_EVERY_CORNER: []}
        if (models := given.get(corner, given.get(_EVERY_CORNER))) is None:
            raise InputError(f"the ngspice stage's `models` names no files for the corner '{corner}'")
        if listed := self._listed.get(cell.name.lower()):
            return listed._replace(files=(*models, *self.options.netlists))
        if cell.subcircuit is None:
            raise InputError(
                f"cell {cell.name} is on the clock and has no subcircuit; "
                "give the SPICE file that defines it in the `netlists` option of the stage `ngspice`, "
                "or if it divides the clock, name its input in `pins.stop`"
            )
        own = cell.subcircuit
        return own._replace(files=(*models, own.files[-1])) if models else own

    def _crossings(self, deck: Deck, probes: list[str], expected: Timing) -> Array:
        """[edge, threshold, probe], from the middle of the stimulus."""
        corner, figures = deck.corner, expected.overall
        low, middle, high, derate = _thresholds(deck.design, corner)
        ramp = max(deck.stimulus_slew * derate / (high - low), _SHARPEST_PS)
        rest, slowest = corner.volts * deck.stimulus_falls, max(figures["slew_ps"] * derate, _SHARPEST_PS)
        given = (self.options.temperature, corner.temperature, _ROOM_TEMPERATURE)
        cards = [*deck.cards(), f".options temp={next(t for t in given if t is not None):g}"]
        wait = ramp + 1.2 * figures["latency_ps"] + 3 * slowest
        blame = next(iter(self.options.netlists or corner.files), None)
        for _ in range(_RETRIES):
            starts = _QUIET_PS, _QUIET_PS + wait
            stimulus = two_edges("in", rest, corner.volts - rest, ramp, starts)
            step = self.options.step or slowest / 20
            times, waves = transient([*cards, stimulus], probes, step, _QUIET_PS + 2 * wait, blame)
            found = np.empty((2, 3, len(probes)))
            for edge, start in enumerate(starts):
                during = (times > start - step) & (times < start + wait)
                for k, level in enumerate((low, middle, high)):
                    found[edge, k] = last_crossings(times[during], waves[:, during], level * corner.volts)
                found[edge] -= start + ramp / 2
            if not np.isnan(found).any():
                return found
            wait *= 3
        raise InputError(
            f"in ngspice, {np.isnan(found).any(axis=(0, 1)).sum()} clock pins do not swing fully at the corner "
            f"'{corner.name}' within {wait / 3:.0f} ps: do the subcircuits and models match the cells?",
            blame,
        )

    def _corner(
        self, design: Design, expected: Timing, planned: View, corner: Corner, wirings: list[Wiring]
    ) -> Iterator[View]:
        edges = [
            [TreeTiming({}, np.full(len(t.load), np.nan), t.load) for t in planned.trees] for _ in range(2)
        ]
        for source in dict.fromkeys(source for tree in design.trees for source in tree.sources):
            deck = Deck(design, corner, lambda cell: self._subcircuit(cell, corner.name), self.options.piece)
            trees = [tree for tree in design.trees if source in tree.sources]
            for tree in trees:
                deck.add(tree, wirings[tree.index])
            probes = [f"v({deck.inputs[tree.index][node]})" for tree in trees for node in tree.loads]
            if not probes:
                continue
            found, derate = self._crossings(deck, probes, expected), _thresholds(design, corner)[3]
            parts = np.split(found, np.cumsum([len(tree.loads) for tree in trees])[:-1], axis=2)
            for tree, part in zip(trees, parts, strict=True):
                for timings, (low, middle, high) in zip(edges, part, strict=True):
                    timed, pins = timings[tree.index], tree.loads
                    timed.arrival[source] = np.full(len(tree), np.nan)
                    timed.arrival[source][pins] = middle
                    timed.slew[pins] = np.fmax(timed.slew[pins], np.abs(high - low) / derate)
        return (
            replace(planned, trees=timings, scenario=planned.scenario._replace(edge=edge))
            for edge, timings in enumerate(edges)
        )

    def time(self, design: Design, wires: WireModel) -> Timing:
        """Loads and energy, and how long to simulate, come from the tables."""
        expected, wirings = time_liberty(design, wires), [wires.draw(tree) for tree in design.trees]
        corners = zip(expected.views, design.library.corners, strict=False)  # the first drawing's
        return Timing(
            design, [view for pair in corners for view in self._corner(design, expected, *pair, wirings)]
        )


def _thresholds(design: Design, corner: Corner) -> tuple[float, float, float, float]:
    return corner.cells[design.repeaters[0].name if design.repeaters else next(iter(corner.cells))].thresholds


def delay_model(options: SimulationOptions) -> DelayModel:
    return DelayModel("ngspice", _Simulator(options).time)
