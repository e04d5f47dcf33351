"""A whole run: from a recipe and flags to a published folder."""

import time
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..db.design import Design
from ..errors import FlowError, InputError, did_you_mean
from ..formats.provenance import note_read, noting_reads
from ..formats.technology import read_technology
from ..formats.text import rare_collections
from ..load.loading import load_design
from ..load.mirroring import unmirror
from ..recipe.check import check_stages
from ..recipe.layers import Recipe, load_recipe, override
from ..recipe.schema import schema_of
from ..recipe.settings import Cells, LimitSettings
from ..timing.existing import ExistingWires
from .blame import naming_plugins
from .checkpoints import FOLDER
from .fingerprint import digest_before_reading
from .local_plugins import code_files
from .metrics import rounded
from .pipeline import Observer, Pipeline
from .publishing import ResultFolder
from .registry import Registry
from .result import Result
from .tracing import leave_clock_alone

RecipeSource = str | Path | Mapping[str, Any]  # a name, a file, or the keys themselves


def _span(recipe: Recipe, first: str | None, last: str | None) -> tuple[int, int]:
    ids = [step.id for step in recipe.steps]
    for flag, id_ in (("--from", first), ("--to", last)):
        if id_ is not None and id_.lower() not in ids:
            raise InputError(f"the recipe has no stage with the id '{id_}'{did_you_mean(id_, ids)}", flag)
    start, stop = ids.index(first.lower()) if first else 0, ids.index(last.lower()) + 1 if last else len(ids)
    if stop <= start:
        raise InputError(f"stage '{last}' comes before '{first}'", "--to")
    if stop <= recipe.by_level[0]:
        raise InputError(f"stage '{last}' belongs to reading the design, and leaves no checkpoint", "--to")
    return start, next((group.stop for group in recipe.repeats() if stop - 1 in group), stop)


def _load(recipe: Recipe, builds_tree: bool = True) -> Design:
    settings = recipe.settings
    if not builds_tree:
        settings = settings.model_copy(
            update={"keep": settings.keep.model_copy(update={"existing_tree": True})}
        )
    with naming_plugins("reading the inputs", recipe.registry):
        design = load_design(
            settings, recipe.origin, recipe.registry, recipe.provides("buffers"), builds_tree
        )
    if design.layout and not builds_tree:
        leave_clock_alone(design)
    return design


def _only_looks(recipe: Recipe) -> bool:
    return not any(step.kind.may_change for step in recipe.steps)


def read_and_check(recipe: Recipe) -> Design:
    """The design, once it is known that the stages can work on it."""
    design, timer = _load(recipe, recipe.builds_tree), recipe.delay_model
    design.follows_2019 = timer.follows_2019
    rebuilds = recipe.builds_tree and not (_only_looks(recipe) or recipe.provides("old nets"))
    design.warnings += [*(design.losses if rebuilds else ()), *recipe.registry.broken]
    check_stages(recipe, bool(design.library.corners))
    if rebuilds and recipe.wire_model.unmirrors and not recipe.settings.cells.keep_mirroring:
        unmirror(design)
    if not recipe.provides("buffers") and any(tree.inverted.any() for tree in design.trees):
        raise InputError(
            "the clock has inverters, and no buffering stage would put them back; set keep.existing_tree"
        )
    if not timer.times_cells and (gated := next((tree for tree in design.trees if tree.feeds), None)):
        raise recipe.origin("delay_model").error(
            f"the delay model '{timer.name}' times bare wires, but the clock passes {gated.pins[0]}; use 'liberty'"
        )
    own_wires = "paths" in recipe.wire_model.honours or recipe.provides("routes")
    if not own_wires and any(obstacle.blocks == "both" for obstacle in recipe.settings.obstacles):
        design.warnings.append(
            "cells keep off the obstacles, but a router will draw the wires, and may cross them; "
            "`blocks: placement` says so"
        )
    return design


def read_built(
    recipe: str | Path, tech: str | None, inputs: Mapping[str, Any], settings: Iterable[tuple[str, Any]]
) -> Design:
    """Read a design that has its tree. The keys that only shape a new one have no more to say."""
    prepared = prepare(recipe, tech, inputs, settings)
    built = {"cells": Cells(), "limits": LimitSettings(), "signal_nets": []}
    built["keep"] = prepared.settings.keep.model_copy(update={"existing_tree": False})
    return _load(replace(prepared, settings=prepared.settings.model_copy(update=built), steps=[]))


def _note_other_code(recipe: Recipe) -> None:
    """Writers, readers and report sections shape a result too."""
    picked = (offer for step in recipe.steps for hook in step.stage.picks() for offer in recipe.picked(hook))
    readers = recipe.registry.all("readers").values() if recipe.settings.inputs.sinks else ()
    for code in (part for offer in (*picked, *readers) for part in vars(offer).values() if callable(part)):
        for path in code_files(getattr(code, "__module__", None) or ""):
            note_read(path)


@rare_collections()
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
    start, stop = _span(recipe, first, last)
    results, facts = ResultFolder(out, force), check_stages(recipe)[recipe.steps[stop - 1].id]
    publishes = stop == len(recipe.steps) or "files" in facts
    if (out / FOLDER).is_file():
        raise InputError("a file is in the way of the folder for checkpoints", out / FOLDER)
    with results.opened() as folder, noting_reads() as read:
        if publishes:
            names = [
                w.file for w in recipe.picked("writers") if recipe.settings.inputs.def_ or not w.needs_layout
            ]
            results.claim(
                [*names, *(name for s in recipe.steps[:stop] for name in s.stage.files)], recipe.input_files()
            )
        observer.started("read")
        began = time.perf_counter()
        design = read_and_check(recipe)
        if recipe.provides("files") and "verified files" not in facts:
            design.warnings.append("the written files were not verified")
        _note_other_code(recipe)
        job = Pipeline(recipe, design, out, folder, observer)
        if _only_looks(recipe):  # there is no work for a checkpoint to spare
            job.first_unsaved = 0
        job.context._stages.append(
            {"id": "read", "use": "read", "seconds": time.perf_counter() - began, "metrics": {}}
        )
        observer.finished(job.context._stages[0])
        try:
            job.run(start, stop, resume)
            if not publishes and job.unsaved:
                raise InputError(f"cannot save the checkpoints: {job.unsaved.strerror}", out / FOLDER)
            if not publishes:
                return None
            with naming_plugins("checking the final tree", recipe.registry):
                metrics = rounded(job.context.summary())
            wires = job.context.timed_wires
            metrics["wires_from"] = wires.origin if isinstance(wires, ExistingWires) else wires.name
            _note_other_code(recipe)
            inputs = {
                name: d for name, d in (read | job.read).items() if not Path(name).is_relative_to(folder)
            }
            metrics["inputs"] = dict(sorted(inputs.items()))
            results.publish(folder, metrics, [*recipe.input_files(), *map(Path, inputs)])
        except OSError as error:
            raise FlowError(
                f"cannot write to {out}: {error.strerror}; what was there is unchanged, or is marked as incomplete"
            ) from error
        if not _only_looks(recipe):
            job.checkpoints.prune()
    return Result(design, job.context.timing(), metrics, out, wires, recipe.builds_tree)


def run(
    recipe: RecipeSource,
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

    The recipe may be a dict, and a `Stage` class may stand wherever a stage is named.
    Raises InputError for bad input, and FlowError if a stage fails. A missed limit is no error.
    """
    inputs = {"lef": lef, "lib": lib, "def": def_, "sdc": sdc, "sinks": sinks}
    prepared = prepare(recipe, tech, inputs, (settings or {}).items(), skip)
    result = execute(prepared, Path(out), Observer(), resume=resume, force=force)
    assert result is not None  # only `last` stops a run early
    return result


def load(
    recipe: RecipeSource | None = None,
    *,
    tech: str | Path | None = None,
    lef: Iterable[str | Path] = (),
    lib: Iterable[str | Path] = (),
    def_: str | Path | None = None,
    sdc: str | Path | None = None,
    sinks: str | Path | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Design:
    """Read a design as the recipe's first stage would get it, and run nothing.

    With no recipe it needs no clock, and keeps the clock buffers that it has. Raises InputError for bad input.
    """
    inputs = {"lef": lef, "lib": lib, "def": def_, "sdc": sdc, "sinks": sinks}
    prepared = _with_flags(recipe or {}, tech, inputs, (settings or {}).items())
    return read_and_check(prepared) if prepared.steps else _load(prepared, builds_tree=False)


def liberty_files(recipe: RecipeSource) -> list[Path]:
    """Those of a recipe's first corner, for another program that is to time its design."""
    settings = _with_flags(recipe, None, {}, ()).settings
    files = settings.inputs.lib or next(iter(settings.corners.values()), [])
    return list(files or (read_technology(settings.technology).lib if settings.technology else []))


def recipe_digest(
    recipe: str | Path, settings: Iterable[tuple[str, Any]] = (), skip: Iterable[str] = ()
) -> str:
    """Checks a recipe with these dotted keys on top, and returns a digest of it and of its input files.

    Runs with equal digests give equal results. Raises InputError for a bad recipe. The design is not read.
    """
    return digest_before_reading(prepare(recipe, None, {}, settings, skip))


def _with_flags(
    recipe: RecipeSource,
    tech: str | Path | None,
    inputs: Mapping[str, Any],
    settings: Iterable[tuple[str, Any]],
    skip: Iterable[str] = (),
) -> Recipe:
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
    return load_recipe(Registry(), recipe, layers)


def prepare(
    recipe: RecipeSource,
    tech: str | Path | None,
    inputs: Mapping[str, Any],
    settings: Iterable[tuple[str, Any]],
    skip: Iterable[str] = (),
) -> Recipe:
    """The recipe with the flags on top, checked."""
    check_stages(prepared := _with_flags(recipe, tech, inputs, settings, skip))
    if prepared.settings.inputs.spef and not prepared.wire_model.reads_spef:
        raise prepared.origin("inputs", "spef").error(
            "this recipe makes new wires, so it has no use for a SPEF; `clockwright analyze` times a tree from "
            "one, and the recipe `repair` mends it"
        )
    return prepared


def recipe_schema() -> dict[str, Any]:
    """The JSON schema of a recipe, with every installed stage and its options."""
    return schema_of(Registry())
