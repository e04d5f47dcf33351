"""What a stage is given besides the design."""

import tempfile
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar, cast

from ..db.constraints import Weights
from ..db.design import Design
from ..db.editor import Editor
from ..db.layout import Layout
from ..db.netlist import ClockNetlist, derive_netlist
from ..db.tree import Tree
from ..formats.def_reader import read_def
from ..formats.def_writer import def_text
from ..formats.text import write_text
from ..recipe.layers import Recipe
from ..timing.extracted import ExtractedWires
from ..timing.limits import LimitCheck
from ..timing.results import Timing
from ..timing.timer import DelayModel
from ..timing.verdicts import final_checks
from ..timing.wiring import WireModel
from ..toolkit.objective import Objective
from .aside import Aside
from .metrics import summarise

_Value = TypeVar("_Value")


class Context:
    """The run around a stage. The pipeline makes it."""

    def __init__(
        self,
        design: Design,
        recipe: Recipe,
        resolved: Mapping[str, Any],
        folder: Path,
        tell: Callable[[float], None],
    ) -> None:
        self.folder = folder  # for output files; it is published once the last stage has passed
        self.out = folder  # where those files will then be
        self.recipe = resolved  # as it would be written in YAML
        self.effort, self.seed = recipe.settings.effort, recipe.settings.seed
        self.jobs = recipe.settings.threads  # their number must not change a result
        self.trees: list[Tree] = []  # those to work on: one level's, or else all
        self.later_kinds: tuple[str, ...] = ()  # of the stages still to come
        self.to_come: set[str] = set()  # the facts that those provide
        self.changes_follow = False  # whether one of those may change the design
        self.builds_tree = recipe.builds_tree  # if not, the clock is left as it is, and no limit holds for it
        self.start = 0  # of the recipe's `starts`; a stage that plans should plan each a little differently
        self.hurry = (
            1.0  # over 1, a limit on latency is hard to meet, and worth so many times the usual price
        )
        self.trial = False  # the result only ranks that start, so a quick one will do
        self.metrics: dict[str, Any] = {}  # this stage's own, for `metrics.json`
        self._design, self._recipe, self._tell = design, recipe, tell
        self._delay_model: DelayModel = recipe.delay_model
        self._wires: WireModel = recipe.wire_model(design)
        self._router: WireModel | None = (
            None  # it will draw the nets of the files, whatever wires were planned
        )
        self._reserved: dict[str, float] = {}  # by the stages still to come
        self._stages: list[dict[str, Any]] = []
        self._conclusions: list[Callable[[], Iterable[LimitCheck]]] = []
        self._cache: dict[str, tuple[object, Any]] = {}
        self._aside: list[Aside] = []

    def _cached(self, name: str, make: Callable[[], _Value]) -> _Value:
        key = self._design.fingerprint(), self._design.technology.clock_wire, self._delay_model, self._router
        if name not in self._cache or self._cache[name][0] != key:
            self._cache.pop(name, None)  # so that two are never held at once
            self._cache[name] = key, make()
        return cast(_Value, self._cache[name][1])

    def progress(self, share: float) -> None:
        """Call it with the share that is done."""
        self._tell(share)

    @property
    def wires(self) -> WireModel:
        """The recipe's wire model, or once a stage has drawn the wires, that of those."""
        return ExtractedWires(self._design) if self._design.routes else self._wires

    @property
    def timed_wires(self) -> WireModel:
        """`wires`, until files are written that lack the planned wires; from then on, a router's estimate."""
        return self._router or self.wires

    @property
    def objective(self) -> Objective:
        design = self._design
        weights = {self.offered("objective_terms", name): w for name, w in design.weights.by_name().items()}
        stated = ((name, share) for name, share in self._reserved.items() if getattr(design.limits, name))
        room = {name: getattr(design.limits, name) * (1 - share) for name, share in stated}
        return Objective(design, self, weights, design.limits).within(**room)

    @property
    def buffering_follows(self) -> bool:
        return "buffers" in self.to_come and bool(self._design.repeaters)

    def add_metrics(self, found: Mapping[str, float]) -> None:
        """Add these to the stage's figures, which so sum over trees and levels."""
        self.metrics |= {key: self.metrics.get(key, 0) + value for key, value in found.items()}

    def timing(self) -> Timing:
        """The design as it stands, by the recipe's delay model. It is timed again only after an edit."""

        def time() -> Timing:
            timer, wires = self._delay_model.time, self.timed_wires
            timing = timer(self._design, wires)
            timing.made_by = timer, wires
            return timing

        return self._cached("timing", time)

    def netlist(self) -> ClockNetlist:
        """The cells and nets that the trees stand for."""
        return self._cached("netlist", lambda: derive_netlist(self._design))

    def editor(self) -> Editor:
        """To add, remove, move, resize and connect the layout's cells, and to find free sites."""
        return Editor(self._design)

    def written_layout(self) -> Layout:
        """The layout as `design.def` would hold it now, with the trees' cells, nets and drawn wires. It is a copy."""

        def read_back() -> Layout:
            with tempfile.TemporaryDirectory(dir=self.folder) as folder:
                write_text(path := Path(folder, "design.def"), def_text(self._design, self.netlist()))
                return read_def(path, self._design.library)

        return self._cached("layout", read_back)

    def write_aside(self, write: Callable[[], None]) -> None:
        """Have a copy of the process call `write`, which may only write files. Later stages find them complete."""
        self._aside.append(Aside(write))

    def await_files(self) -> None:
        """Those of `write_aside`. Only a stage with `awaits_files` need call it."""
        while self._aside:
            self._aside[0].finish()
            del self._aside[0]

    def summary(self) -> dict[str, Any]:
        """What `metrics.json` would hold now."""
        design, timing = self._design, self.timing()
        checks = self._cached("checks", lambda: final_checks(design, timing, self.timed_wires))
        known = len(design.warnings)
        own = [check for conclude in self._conclusions for check in conclude()]
        # Stages conclude anew for each summary, which is no new cause to warn.
        design.warnings[known:] = [
            text for text in design.warnings[known:] if text not in design.warnings[:known]
        ]
        checks = checks if self.builds_tree else []
        terms = self.objective.without(*Weights._fields).figures() if design.weights.others else {}
        return summarise(design, timing, [*checks, *own], self._stages, terms)

    def offered(self, hook: str, name: str) -> Any:
        """What a plugin offers under this name through `clockwright_<hook>`."""
        return self._recipe.registry.pick(hook, name)

    def picked(self, hook: str) -> list[Any]:
        """The offers of this hook that the recipe's stages pick."""
        return self._recipe.picked(hook)
