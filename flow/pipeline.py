"""Running a recipe: read, the stages level by level, the stages on the whole network, and publish."""

import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import accumulate, takewhile
from pathlib import Path
from typing import Any

from .blame import naming_plugins, naming_stage
from .checkpoints import FOLDER, Checkpoints
from .db.design import Design
from .db.tree import Tree
from .errors import FlowError, InputError, did_you_mean
from .fingerprint import digest_before_reading
from .invariants import LayoutWatch, check_tree
from .loading import input_files, load_design
from .local_plugins import code_files, helper_files
from .metrics import count_buffers, rounded
from .provenance import Digests, note_read, noting_reads
from .publishing import ResultFolder
from .recipe import Recipe, check_stages, load_recipe, override
from .stage import KINDS, LEVEL_KINDS, OBSERVING_KINDS, Context, Writer
from .timing.curves import typical_slew
from .timing.planned import PlannedWires
from .timing.results import Timing
from .timing.timer import settle_gates
from .timing.wiring import EstimatedWires, WireModel

_SLEW_BEFORE_ROUTING = 0.9
_WIRE_MODELS: dict[str, type[WireModel]] = {model.name: model for model in (EstimatedWires, PlannedWires)}


@dataclass
class Result:
    design: Design
    timing: Timing
    metrics: dict[str, Any]  # as in `metrics.json`
    out: Path

    @property
    def limits_met(self) -> bool:
        return all(check["met"] for check in self.metrics["limits"])


class Observer:
    """Hears how a run goes. This one says nothing."""

    def started(self, label: str) -> None: ...

    def resumed(self, after: str) -> None: ...

    def advanced(self, share: float) -> None: ...

    def finished(self, record: dict[str, Any]) -> None: ...


@contextmanager
def _room_for_routing(design: Design, context: Context) -> Iterator[None]:
    """Stages before a routing stage aim under the slew limit, as vias, pin stubs and snaking will add to it."""
    limit = design.limits.slew
    if limit and "routing" in context.later_kinds:
        design.limits.slew = limit * _SLEW_BEFORE_ROUTING
    try:
        yield
    finally:
        design.limits.slew = limit


def _writers(recipe: Recipe) -> list[Writer]:
    """Those that may write a file for this kind of input."""
    names = (name for stage in recipe.stages for name in stage.picks().get("writers", ()))
    writers = (recipe.registry.pick("writers", name) for name in names)
    return [writer for writer in writers if recipe.settings.inputs.def_ or not writer.needs_layout]


class _Run:
    def __init__(
        self,
        recipe: Recipe,
        design: Design,
        folder: Path,
        observer: Observer,
        facts: set[str],
        checkpoints: Checkpoints,
    ) -> None:
        settings, self.design, self.observer, self.facts = recipe.settings, design, observer, facts
        self.steps = list(zip(recipe.steps, recipe.stages, strict=True))
        self.checkpoints, kinds = checkpoints, [stage.kind for stage in recipe.stages]
        self.grouped = len(list(takewhile(lambda kind: kind in LEVEL_KINDS, kinds)))
        self.first_write = [*kinds, "write"].index("write")
        # A checkpoint holds no drawn wires, and files are published only by the run that verified them.
        self.first_unsaved = min(self.first_write, [*kinds, "routing"].index("routing"))
        timer = recipe.registry.pick("delay_models", settings.delay_model)
        wires = _WIRE_MODELS[settings.wires](design)
        self.context = Context(
            design, recipe.registry, timer, wires, folder, checkpoints.recipe, settings.effort, settings.seed
        )
        self.context.progress = observer.advanced
        own = (stage.signoff_model() for stage in recipe.stages)
        self.timers = list(accumulate(own, lambda before, model: model or before, initial=timer))[1:]
        self.records: list[dict[str, Any]] = [
            {"id": step.id, "use": stage.name, "seconds": 0.0, "metrics": {}} for step, stage in self.steps
        ]
        self.watch, self.hands_on_layout = LayoutWatch(design), any(w.needs_layout for w in _writers(recipe))
        self.read: Digests = {}  # by the stages so far, their plugins' other modules included
        self.unsaved: OSError | None = None

    def _note_code(self, *offers: Any) -> None:
        with noting_reads() as read:
            for path in (path for offer in offers for path in helper_files(getattr(offer, "__module__", ""))):
                note_read(path)
        self.read = read | self.read

    def leave_unwritten_wires(self) -> None:
        """A DEF holds no planned wire, so the figures must be those of the wires that a router will draw."""
        context, design = self.context, self.design
        if design.layout and self.hands_on_layout and context.timed_wires.follows_plan and not design.routes:
            plan = context.timing().overall
            design.warnings.append(
                "no routing stage drew the planned wires, so the figures are for a router's; the plan in tree.json "
                f"has {plan['skew_ps']:.3g} ps of skew and {plan['latency_ps']:.4g} ps of latency"
            )
            context._leave_wires_to(EstimatedWires(design))

    def apply(self, position: int, trees: list[Tree], label: str = "") -> None:
        (step, stage), context, record = self.steps[position], self.context, self.records[position]
        have = self.facts | {
            fact for _, s in self.steps[: position + 1] for fact in (*KINDS[s.kind][1], *s.provides)
        }
        if stage.kind in LEVEL_KINDS:
            have -= {"legal", "embedding", "buffers"} if stage.kind == "topology" else {"legal"}
        context.trees, context.later_kinds = trees, tuple(s.kind for _, s in self.steps[position + 1 :])
        context.metrics = record["metrics"]
        context._time_with(self.timers[position])
        self.observer.started(step.id + label)
        start = time.perf_counter()
        self._note_code(stage, self.timers[position].time)
        with naming_stage(step.id, stage, context._registry), _room_for_routing(self.design, context):
            if stage.kind == "write":
                self.leave_unwritten_wires()
            with noting_reads() as read:
                stage.run(self.design, context)
            self.watch.check()
            for tree in trees if stage.kind not in ("write", "verify", "report") else ():
                check_tree(self.design, tree, have)
                tree.inherit_rules()
        self.read = {
            name: d for name, d in read.items() if not Path(name).is_relative_to(context.folder)
        } | self.read
        self._note_code(stage, self.timers[position].time)  # it may have imported more
        record["seconds"] += time.perf_counter() - start

    def record(self, position: int, timed: bool) -> None:
        record = self.records[position]
        if timed:
            with naming_plugins(f"timing the design after stage '{record['id']}'", self.context._registry):
                record["after"] = {**self.context.timing().overall, "buffers": count_buffers(self.design)}
                if self.design.range_weight:
                    record["after"]["latency_range_ps"] = self.context.timing().latency_range
        self.context._stages.append(record)
        self.context._concluding.append((self.steps[position][1], record["metrics"]))
        self.observer.finished(record)

    def save(self, position: int) -> None:
        if position < self.first_unsaved and not self.unsaved:
            step, stage = self.steps[position]
            with naming_stage(step.id, stage, self.context._registry):
                try:
                    self.checkpoints.save(position, self.records[: position + 1], self.read)
                except OSError as error:
                    self.unsaved = error
                    self.design.warnings.append(
                        f"checkpoints cannot be saved, so no run can resume: {error.strerror}"
                    )

    def resume(self, wanted: int, or_earlier: bool) -> int:
        """Load the checkpoint before this stage, and return the position to go on from."""
        start = min(wanted, self.first_unsaved)
        while or_earlier and start and not self.checkpoints.find(start - 1):
            start -= 1
        if not start:
            return 0
        if not (
            path := self.checkpoints.find(start - 1) or self.checkpoints.find_of_another_release(start - 1)
        ):
            raise InputError(
                f"{self.checkpoints.why_none(start - 1)}; --resume goes on from the latest checkpoint that holds",
                f"--from {self.steps[wanted][0].id}",
            )
        self.records[:start], self.read = self.checkpoints.restore(path)
        self.observer.resumed(self.steps[start - 1][0].id)
        return start

    def _build_levels(self, start: int, stop: int) -> None:
        """Until the last of these stages, checkpoints are those of the deepest level that has work."""
        design, grouped = self.design, self.grouped
        levels = sorted({tree.level for tree in design.trees}, reverse=True) or [0]
        deepest = max((tree.level for tree in design.trees if not tree.frozen), default=levels[-1])
        for level in (level for level in levels if level <= deepest or not start):
            trees = [tree for tree in design.trees if tree.level == level]
            for position in range(start if level == deepest else 0, grouped):
                if open_trees := [tree for tree in trees if not tree.frozen]:
                    self.apply(position, open_trees, f", gate level {level}" if len(levels) > 1 else "")
                if level == deepest and position < grouped - 1:
                    self.save(position)
                    if position == stop - 1:
                        return
            if level:
                settle_gates(design, self.context.wires, trees, typical_slew(design))

    def go(self, start: int, stop: int) -> None:
        """Run the stages from `start` up to, but not including, `stop`."""
        if start < self.grouped:
            self._build_levels(start, stop)
            for position in range(min(self.grouped, stop)):
                self.record(position, position == self.grouped - 1)
            if stop >= self.grouped:
                self.save(self.grouped - 1)
        else:
            self.context._stages += self.records[:start]
            self.context._concluding += [(self.steps[k][1], self.records[k]["metrics"]) for k in range(start)]
        for position in range(max(start, self.grouped), stop):
            self.apply(position, [tree for tree in self.design.trees if not tree.frozen])
            self.record(position, self.steps[position][1].kind not in OBSERVING_KINDS)
            self.save(position)


def _span(recipe: Recipe, first: str | None, last: str | None) -> tuple[int, int]:
    ids = [step.id for step in recipe.steps]
    for flag, id_ in (("--from", first), ("--to", last)):
        if id_ is not None and id_.lower() not in ids:
            raise InputError(f"the recipe has no stage with the id '{id_}'{did_you_mean(id_, ids)}", flag)
    start, stop = ids.index(first.lower()) if first else 0, ids.index(last.lower()) + 1 if last else len(ids)
    if stop <= start:
        raise InputError(f"stage '{last}' comes before '{first}'", "--to")
    return start, stop


def _facts(recipe: Recipe) -> set[str]:
    return {f"{recipe.settings.wires} wires", *(["layout"] if recipe.settings.inputs.def_ else [])}


def read_and_check(recipe: Recipe) -> tuple[Design, set[str]]:
    """The design, and what it gives the stages, once it is known that they can work on it."""
    check_stages(recipe, _facts(recipe) | {"cells"})
    with naming_plugins("reading the inputs", recipe.registry):
        design = load_design(recipe)
    design.warnings += [*design.losses, *recipe.registry.broken]
    facts = _facts(recipe) | ({"cells"} if design.library.corners else set())
    check_stages(recipe, facts)
    kinds, settings = [stage.kind for stage in recipe.stages], recipe.settings
    if "buffering" not in kinds and any(tree.inverted.any() for tree in design.trees):
        raise InputError(
            "the clock has inverters, and no buffering stage would put them back; set keep.existing_tree"
        )
    timer = recipe.registry.pick("delay_models", settings.delay_model)
    if not timer.times_cells and (gated := next((tree for tree in design.trees if tree.feeds), None)):
        raise recipe.origin("delay_model").error(
            f"the delay model '{timer.name}' times bare wires, but the clock passes {gated.pins[0]}; use 'liberty'"
        )
    if (
        settings.wires == "estimated"
        and "routing" not in kinds
        and any(o.blocks == "both" for o in settings.obstacles)
    ):
        design.warnings.append(
            "cells keep off the obstacles, but a router will draw the wires, and may cross them; "
            "`blocks: placement` says so"
        )
    return design, facts


def _note_other_code(recipe: Recipe) -> None:
    """Writers, readers and report sections shape a result too."""
    picked = (
        recipe.registry.pick(hook, n)
        for s in recipe.stages
        for hook, names in s.picks().items()
        for n in names
    )
    readers = recipe.registry.all("readers").values() if recipe.settings.inputs.sinks else ()
    for code in (part for offer in (*picked, *readers) for part in vars(offer).values() if callable(part)):
        for path in code_files(getattr(code, "__module__", None) or ""):
            note_read(path)


def execute(
    recipe: Recipe,
    out: Path,
    observer: Observer,
    first: str | None = None,
    last: str | None = None,
    resume: bool = False,
    force: bool = False,
) -> Result | None:
    """None if `last` stops the run before any file is written; only checkpoints are left then."""
    if first and resume:
        raise InputError("give --from or --resume, not both")
    check_stages(recipe, _facts(recipe) | {"cells"})
    start, stop = _span(recipe, first, last)
    results, kinds = ResultFolder(out, force), [stage.kind for stage in recipe.stages]
    publishes = stop == len(kinds) or "write" in kinds[:stop]
    if (out / FOLDER).is_file():
        raise InputError("a file is in the way of the folder for checkpoints", out / FOLDER)
    with results.opened() as folder, noting_reads() as read:
        if publishes:
            names = [writer.file for writer in _writers(recipe)]
            results.claim(
                [*names, *(name for s in recipe.stages[:stop] for name in s.files)], input_files(recipe)
            )
        observer.started("read")
        began = time.perf_counter()
        design, facts = read_and_check(recipe)
        if "write" in kinds and "verify" not in kinds[:stop]:
            design.warnings.append("the written files were not verified")
        _note_other_code(recipe)
        job = _Run(recipe, design, folder, observer, facts, Checkpoints(recipe, design, out, folder))
        job.context._stages.append(
            {"id": "read", "use": "read", "seconds": time.perf_counter() - began, "metrics": {}}
        )
        observer.finished(job.context._stages[0])
        try:
            job.go(job.resume(stop - 1 if resume else start, resume), stop)
            if not publishes and job.unsaved:
                raise InputError(f"cannot save the checkpoints: {job.unsaved.strerror}", out / FOLDER)
            if not publishes:
                return None
            with naming_plugins("checking the final tree", recipe.registry):
                metrics = rounded(job.context.summary())
            _note_other_code(recipe)
            inputs = {
                name: d for name, d in (read | job.read).items() if not Path(name).is_relative_to(folder)
            }
            metrics["inputs"] = dict(sorted(inputs.items()))
            results.publish(folder, metrics, [*input_files(recipe), *map(Path, inputs)])
        except OSError as error:
            raise FlowError(
                f"cannot write to {out}: {error.strerror}; what was there is unchanged, or is marked as incomplete"
            ) from error
        job.checkpoints.prune()
    return Result(design, job.context.timing(), metrics, out)


def run(
    recipe: str | Path,
    out: str | Path,
    *,
    tech: str | Path | None = None,
    lef: Iterable[str | Path] = (),
    lib: Iterable[str | Path] = (),
    def_: str | Path | None = None,
    sdc: str | Path | None = None,
    sinks: str | Path | None = None,
    settings: Mapping[str, Any] | None = None,
    skip: Iterable[str] = (),
    resume: bool = False,
    force: bool = False,
) -> Result:
    """`clockwright run` from Python. `settings` maps dotted recipe keys to values, as `--set` does.

    Raises InputError for bad input, and FlowError if a stage fails. A missed limit is no error.
    """
    inputs = {"lef": lef, "lib": lib, "def": def_, "sdc": sdc, "sinks": sinks}
    prepared = prepare(recipe, tech, inputs, (settings or {}).items(), skip)
    result = execute(prepared, Path(out), Observer(), resume=resume, force=force)
    assert result is not None  # only `last` stops a run early
    return result


def recipe_digest(
    recipe: str | Path, settings: Iterable[tuple[str, Any]] = (), skip: Iterable[str] = ()
) -> str:
    """Checks a recipe with these dotted keys on top, and returns a digest of it and of its input files.

    Runs with equal digests give equal results. Raises InputError for a bad recipe. The design is not read.
    """
    return digest_before_reading(prepare(recipe, None, {}, settings, skip))


def prepare(
    recipe: str | Path,
    tech: str | Path | None,
    inputs: Mapping[str, Any],
    settings: Iterable[tuple[str, Any]],
    skip: Iterable[str] = (),
) -> Recipe:
    """The recipe with the flags on top."""
    layers = [override("--tech", "technology", str(tech))] if tech else []
    if inputs.get("def") and inputs.get("sinks"):
        raise InputError("give --def or --sinks, not both")
    for key, value in inputs.items():
        if given := value and (
            str(value) if isinstance(value, str | Path) else [str(path) for path in value]
        ):
            layers.append(override(f"--{key}", f"inputs.{key}", given))
    layers += [override(f"--set {key}", key, value) for key, value in settings]
    layers += [
        override(f"--skip {stage}", "remove", [stage])
        for stage in dict.fromkeys([skip] if isinstance(skip, str) else skip)
    ]
    return load_recipe(recipe, layers)
