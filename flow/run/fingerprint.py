"""All that a result depends on, as labelled digests, so that a change can be named."""

import hashlib
import inspect
import json
import uuid
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from ... import __version__
from ..db.design import Design
from ..formats.provenance import digest_as_read
from ..formats.technology import read_technology
from ..load.sinks import Reader
from ..recipe.layers import Recipe
from ..recipe.settings import Settings
from .stage import Stage


def _canonical(value: Any) -> Any:
    """The same in every process and folder: sets in order, and files by their content."""
    if isinstance(value, Path):
        return digest_as_read(value) or str(value)
    if isinstance(value, BaseModel):
        return _canonical(dict(value))
    if isinstance(value, Mapping):
        return [(repr(key), _canonical(item)) for key, item in value.items()]
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    return [_canonical(item) for item in value] if isinstance(value, list | tuple) else repr(value)


def digest(*values: Any) -> str:
    return hashlib.sha256(json.dumps(_canonical(values)).encode()).hexdigest()[:24]


def _stated(record: Any) -> dict[str, Any]:
    """Without what is empty, so that a field that a later release adds changes no digest."""
    return {name: value for name, value in vars(record).items() if value or isinstance(value, int | float)}


def _source(code: Any) -> Path | None:
    """Of a plugin. The release stands for our own."""
    with suppress(TypeError, AttributeError, OSError):
        return None if code.__module__.startswith("clockwright.") else Path(inspect.getfile(code))
    return None


def _code_of(stage: type[Stage]) -> object:
    """No file vouches for a class from a notebook, or one made in a function, so it always counts as changed."""
    source = _source(stage)
    known = source and source.is_file() and "<locals>" not in stage.__qualname__
    return source if known or stage.__module__.startswith("clockwright.") else uuid.uuid4()


def stage_digest(stage: Stage) -> str:
    """Of its options and of its own module, so that a mended plugin counts as a change."""
    return digest(
        stage.name,
        {
            name: value
            for name, value in stage.options
            if name in stage.options.model_dump(exclude_defaults=True)
        },
        _code_of(type(stage)),
    )


def _settings(settings: Settings) -> Iterator[tuple[str, Any]]:
    for key, value in settings:
        if isinstance(value, BaseModel):
            yield from ((f"{key}.{inner.rstrip('_')}", item) for inner, item in value)
        elif key not in (
            "technology",
            "jobs",
        ):  # the one's content comes from the design; the other changes nothing
            yield key, value


def _readers(recipe: Recipe) -> list[Reader]:
    """Those that might read the sinks."""
    return list(recipe.registry.all("readers").values()) if recipe.settings.inputs.sinks else []


def digest_before_reading(recipe: Recipe) -> str:
    """Of the recipe and the files that it names. Files that those name in turn are not seen."""
    name = recipe.settings.technology or ""
    technology = (
        Path(name) if name.lower().endswith(".tcl") else vars(read_technology(name)) if name else None
    )
    stages = [(step.id, stage_digest(step.stage)) for step in recipe.steps]
    timer = recipe.delay_model
    code = [_source(timer.time), *(_source(reader.read) for reader in _readers(recipe))]
    return digest(__version__, dict(_settings(recipe.settings)), technology, stages, code)


def fingerprint(recipe: Recipe, design: Design) -> dict[str, str]:
    """Of a design that has just been read, and of the settings that all stages share."""
    library, inputs = design.library, recipe.settings.inputs
    timer = recipe.delay_model
    facts = dict(_settings(recipe.settings)) | {
        "the technology": _stated(replace(design.technology, name="", lef=[], lib=[])),
        "the technology's LEF": [] if inputs.lef else library.lef_files,
        "the technology's Liberty": [] if inputs.lib else [corner.files for corner in library.corners],
        "the constraints": _stated(design.constraints),  # which covers the files that the SDC sources
        "the delay model": _source(timer.time),
    }
    if inputs.sinks:  # a plugin's reader may make other sinks of the same file
        columns = (getattr(tree, name) for tree in design.trees for name in ("x", "y", "cap", "late"))
        facts["the sinks"] = [hashlib.sha256(column.tobytes()).hexdigest() for column in columns]
        facts["the sinks' obstacles"] = design.placement_obstacles.wkb_hex
    return {label: digest(value) for label, value in facts.items()}


def default_digests() -> dict[str, str]:
    return {label: digest(value) for label, value in _settings(Settings())}
