"""Running a recipe: read, the stages level by level, the stages on the whole network, and publish."""

import errno
import time
import traceback
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import Any

from .db.design import Design
from .db.tree import Tree
from .errors import ClockwrightError, FlowError, InputError
from .invariants import check_tree
from .loading import input_files, load_design
from .metrics import count_buffers, rounded
from .publishing import publish, refuse_overwrite, staging
from .recipe import Recipe, Step, check_stages, load_recipe, override
from .stage import KINDS, LEVEL_KINDS, Context, Stage
from .timing.curves import typical_slew
from .timing.planned import PlannedWires
from .timing.results import Timing
from .timing.timer import settle_gates
from .timing.wiring import EstimatedWires, WireModel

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

    def advanced(self, share: float) -> None: ...

    def finished(self, record: dict[str, Any]) -> None: ...


@contextmanager
def _naming(step: Step, stage: Stage) -> Iterator[None]:
    who = f"stage '{step.id}' ({stage.name}, from {type(stage).__module__})"
    try:
        yield
    except InputError:
        raise
    except ClockwrightError as error:
        raise FlowError(f"{who}: {error}") from error
    except Exception as error:
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        frame = traceback.extract_tb(error.__traceback__)[-1]
        raise FlowError(
            f"{who} failed at {frame.filename}:{frame.lineno}: {type(error).__name__}: {error}"
        ) from error


class _Run:
    def __init__(
        self, recipe: Recipe, design: Design, folder: Path, observer: Observer, facts: set[str]
    ) -> None:
        settings, self.design, self.observer, self.facts = recipe.settings, design, observer, facts
        self.steps = list(zip(recipe.steps, recipe.stages, strict=True))
        timer = recipe.registry.pick("delay_models", settings.delay_model)
        wires = _WIRE_MODELS[settings.wires](design)
        self.context = Context(
            design, recipe.registry, timer, wires, folder, recipe.resolved(), settings.effort, settings.seed
        )
        self.context.progress = observer.advanced
        self.records: list[dict[str, Any]] = [
            {"id": step.id, "use": stage.name, "seconds": 0.0, "metrics": {}} for step, stage in self.steps
        ]

    def apply(self, position: int, trees: list[Tree], label: str = "") -> None:
        (step, stage), context, record = self.steps[position], self.context, self.records[position]
        have = self.facts | {
            fact for _, s in self.steps[: position + 1] for fact in (*KINDS[s.kind][1], *s.provides)
        }
        if stage.kind in LEVEL_KINDS:
            have -= {"legal", "embedding", "buffers"} if stage.kind == "topology" else {"legal"}
        context.trees, context.later_kinds = trees, tuple(s.kind for _, s in self.steps[position + 1 :])
        context.metrics = record["metrics"]
        self.observer.started(step.id + label)
        start = time.perf_counter()
        with _naming(step, stage):
            stage.run(self.design, context)
            for tree in trees if stage.kind not in ("write", "verify", "report") else ():
                check_tree(self.design, tree, have)
        record["seconds"] += time.perf_counter() - start

    def record(self, position: int, timed: bool) -> None:
        record = self.records[position]
        if timed:
            record["after"] = {**self.context.timing().overall, "buffers": count_buffers(self.design)}
        self.context._stages.append(record)
        self.observer.finished(record)

    def go(self) -> None:
        design = self.design
        grouped = len(list(takewhile(lambda pair: pair[1].kind in LEVEL_KINDS, self.steps)))
        levels = sorted({tree.level for tree in design.trees}, reverse=True)
        for level in levels:
            trees = [tree for tree in design.trees if tree.level == level]
            if open_trees := [tree for tree in trees if not tree.frozen]:
                for position in range(grouped):
                    self.apply(position, open_trees, f", gate level {level}" if len(levels) > 1 else "")
            if level:
                settle_gates(design, self.context.wires, trees, typical_slew(design))
        for position in range(grouped):
            self.record(position, position == grouped - 1)
        for position in range(grouped, len(self.steps)):
            self.apply(position, [tree for tree in design.trees if not tree.frozen])
            self.record(
                position, self.steps[position][1].kind not in ("write", "verify", "report", "analysis")
            )


def execute(recipe: Recipe, out: Path, observer: Observer) -> Result:
    inputs, facts = input_files(recipe), {f"{recipe.settings.wires} wires"}
    facts |= {"layout"} if recipe.settings.inputs.def_ else set()
    check_stages(recipe, facts | {"cells"})
    writers = [
        recipe.registry.pick("writers", name) for s in recipe.stages for name in s.picks().get("writers", ())
    ]
    refuse_overwrite(out, [writer.file for writer in writers], inputs)
    with staging(out) as folder:
        observer.started("read")
        start = time.perf_counter()
        design = load_design(recipe)
        design.warnings += recipe.registry.broken
        facts |= {"cells"} if design.library.corners else set()
        check_stages(recipe, facts)
        kinds = {stage.kind for stage in recipe.stages}
        if "buffering" not in kinds and any(tree.inverted.any() for tree in design.trees):
            raise InputError(
                "the clock has inverters, and no buffering stage would put them back; set keep.existing_tree"
            )
        if "write" in kinds and "verify" not in kinds:
            design.warnings.append("the written files were not verified")
        job = _Run(recipe, design, folder, observer, facts)
        job.context._stages.append(
            {"id": "read", "use": "read", "seconds": time.perf_counter() - start, "metrics": {}}
        )
        observer.finished(job.context._stages[0])
        try:
            job.go()
            metrics = rounded(job.context.summary())
            publish(folder, out, metrics, inputs)
        except OSError as error:
            raise FlowError(
                f"cannot write to {out}: {error.strerror}; what was there is unchanged"
            ) from error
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
) -> Result:
    """`clockwright run` from Python. `settings` maps dotted recipe keys to values, as `--set` does.

    Raises InputError for bad input, and FlowError if a stage fails. A missed limit is no error.
    """
    inputs = {"lef": lef, "lib": lib, "def": def_, "sdc": sdc, "sinks": sinks}
    return execute(prepare(recipe, tech, inputs, (settings or {}).items(), skip), Path(out), Observer())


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
