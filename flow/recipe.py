"""Recipes: layers of YAML and flags, resolved into settings and a checked list of stages."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from .errors import InputError, did_you_mean
from .formats.technology import built_in_technologies
from .formats.yamlfile import Document, read_yaml
from .options import Keys, Origin, validate
from .registry import Registry
from .settings import RecipeFile, Settings, StageEntry
from .stage import KINDS, LEVEL_KINDS, OBSERVING_KINDS, Stage

MAX_EXTENDS = 30
_HOW_TO_GET = {
    "cells": "buffers from a Liberty file: give --lef and --lib, or use --tech demo",
    "layout": "a placed design (--def)",
    "estimated wires": "`wires: estimated`",
    "planned wires": "`wires: planned`",
}


@dataclass
class Step:
    id: str
    stage_type: type[Stage]
    origin: Origin
    options: dict[str, tuple[Any, Document, Keys]] = field(
        default_factory=dict
    )  # with where each was written

    def build(self) -> Stage:
        def origin_of(keys: Keys) -> Origin:
            if keys and (written := self.options.get(str(keys[0]).lower())):
                return written[1].origin((*written[2], *keys))
            return self.origin

        values = {key: value for key, (value, _, _) in self.options.items()}
        return self.stage_type(validate(self.stage_type.Options, values, origin_of, f"{self.id}."))


@dataclass
class Recipe:
    registry: Registry
    settings: Settings = field(default_factory=Settings)
    steps: list[Step] = field(default_factory=list)
    documents: list[Document] = field(default_factory=list)
    stages: list[Stage] = field(default_factory=list)  # one for each step, once checked

    def origin(self, *keys: str | int) -> Origin:
        """Where a setting was last written."""
        folded = tuple(str(key).lower() for key in keys)
        prefixes = (folded[:length] for length in range(len(keys), 0, -1))
        written = (d for prefix in prefixes for d in reversed(self.documents) if prefix in d.lines)
        return next(written, self.documents[0]).origin(keys)

    def resolved(self) -> dict[str, Any]:
        """One recipe that does the same."""
        stages = [
            {
                "id": step.id,
                "use": stage.name,
                "options": stage.options.model_dump(mode="json", by_alias=True),
            }
            for step, stage in zip(self.steps, self.stages, strict=True)
        ]
        return {"version": 1, **self.settings.model_dump(mode="json", by_alias=True), "stages": stages}


@contextmanager
def blaming(origin: Origin) -> Iterator[None]:
    """Give an InputError that has no place this one."""
    try:
        yield
    except InputError as error:
        raise (error if error.file else origin.error(error.cause)) from None


def _merged(base: Any, layer: Any) -> Any:
    if isinstance(base, BaseModel):
        keys = layer.model_fields_set & type(base).model_fields.keys()
        return base.model_copy(update={key: _merged(getattr(base, key), getattr(layer, key)) for key in keys})
    return base | layer if isinstance(base, dict) else layer


def _find(registry: Registry, name: str, folder: Path, besides: str = "") -> Path:
    path = folder / name
    if path.is_file() and str(path) != besides:
        return path
    if path.suffix in (".yaml", ".yml") or len(Path(name).parts) > 1:
        raise InputError(f"there is no recipe file {path}")
    return Path(registry.pick("recipes", name))


class _Layers:
    def __init__(self, recipe: Recipe) -> None:
        self.recipe, self.steps = recipe, recipe.steps

    def position(self, id_: str, origin: Origin) -> int:
        ids = [step.id for step in self.steps]
        if id_.lower() not in ids:
            raise origin.error(f"the recipe has no stage with the id '{id_}'{did_you_mean(id_, ids)}")
        return ids.index(id_.lower())

    def step(self, entry: StageEntry, document: Document, keys: Keys, id_: str | None = None) -> Step:
        origin = document.origin((*keys, "use"))
        with blaming(origin):
            stage_type = self.recipe.registry.pick("stages", entry.use)
        if getattr(stage_type, "kind", None) not in KINDS:
            raise origin.error(f"stage '{entry.use}' must set `kind` to one of {', '.join(KINDS)}")
        step = Step((entry.id or id_ or stage_type.kind).lower(), stage_type, origin)
        if any(other.id == step.id for other in self.steps):
            raise origin.error(f"two stages have the id '{step.id}'; give this one an `id` of its own")
        step.options = {
            key.lower(): (value, document, (*keys, "options")) for key, value in entry.options.items()
        }
        return step

    def edit_stages(self, layer: RecipeFile, document: Document) -> None:
        if layer.stages is not None:
            self.steps.clear()
            for k, entry in enumerate(layer.stages):
                self.steps.append(self.step(entry, document, ("stages", k)))
        for k, id_ in enumerate(layer.remove):
            del self.steps[self.position(id_, document.origin(("remove", k)))]
        for id_, entry in layer.replace.items():
            at = self.position(id_, document.origin(("replace", id_)))
            del self.steps[at]
            self.steps.insert(at, self.step(entry, document, ("replace", id_), id_))
        for k, added in enumerate(layer.insert):
            origin = document.origin(("insert", k, "after" if added.after else "before"))
            at = self.position(added.after or added.before or "", origin) + bool(added.after)
            self.steps.insert(at, self.step(added, document, ("insert", k)))
        for id_, options in layer.options.items():
            step = self.steps[self.position(id_, document.origin(("options", id_)))]
            step.options |= {
                key.lower(): (value, document, ("options", id_)) for key, value in options.items()
            }

    def apply(self, document: Document, depth: int = 0) -> None:
        recipe = self.recipe
        version = document.data.get("version", 1) if isinstance(document.data, dict) else 1
        if isinstance(version, int) and version > 1:
            raise document.origin(("version",)).error(
                f"this is a recipe of version {version}, and this release reads 1"
            )
        layer = validate(RecipeFile, document.data, document.origin)
        if layer.extends:
            origin = document.origin(("extends",))
            if depth >= MAX_EXTENDS:
                raise origin.error("these recipes extend each other in a loop")
            with blaming(origin):
                self.apply(read_yaml(_find(recipe.registry, layer.extends, document.folder)), depth + 1)
        for path in layer.plugins:
            recipe.registry.add_file(path.resolve())
        if layer.technology and layer.technology.lower() not in built_in_technologies():
            path = document.folder / layer.technology
            layer = layer.model_copy(update={"technology": str(path)}) if path.exists() else layer
        recipe.documents.append(document)
        # A design and a list of sinks exclude each other, so the later of the two wins.
        inputs = recipe.settings.inputs
        if bool(layer.inputs.sinks) != bool(layer.inputs.def_):
            dropped = {"def_": None, "sdc": None} if layer.inputs.sinks else {"sinks": None}
            recipe.settings = recipe.settings.model_copy(update={"inputs": inputs.model_copy(update=dropped)})
        recipe.settings = _merged(recipe.settings, layer)
        self.edit_stages(layer, document)


def override(source: str, key: str, value: Any) -> Document:
    """One dotted key as a layer of its own. Under the tables of patterns, dots belong to the pattern."""
    pieces = key.split(".")
    if pieces[0] == "pins" and len(pieces) > 3:
        pieces = key.split(".", 2)
    for piece in reversed(pieces):
        value = {piece: value}
    return Document(
        value,
        source,
        Path.cwd(),
        {tuple(piece.lower() for piece in pieces[:k]): 0 for k in range(len(pieces) + 1)},
    )


def check_stages(recipe: Recipe, facts: set[str]) -> None:
    """Each stage must have what it needs, from the inputs (`facts`) or from a stage before it."""
    have, past_levels = set(facts), False
    timer = recipe.registry.pick("delay_models", recipe.settings.delay_model)
    for step, stage in zip(recipe.steps, recipe.stages, strict=True):
        needs, provides = KINDS[stage.kind]
        needs += ("legal",) if stage.kind == "write" and {"layout", "buffers"} <= have else ()
        for need in (need for need in (*needs, *stage.needs) if need not in have):
            kinds = [kind for kind, (_, given) in KINDS.items() if need in given]
            how = _HOW_TO_GET.get(need) or (
                f"a {kinds[0]} stage before it" if kinds else f"'{need}' from a stage before it"
            )
            raise step.origin.error(f"stage '{step.id}' ({stage.name}) needs {how}")
        if stage.kind not in OBSERVING_KINDS and "files" in have:
            raise step.origin.error(f"stage '{step.id}' would change the design after it is written")
        if stage.kind not in OBSERVING_KINDS and "routes" in have and "routes" not in stage.needs:
            raise step.origin.error(
                f"stage '{step.id}' would change the tree after its wires are drawn; put it before the routing stage"
            )
        if stage.kind == "buffering" and not timer.times_cells:
            raise recipe.origin("delay_model").error(
                f"the delay model '{timer.name}' times bare wires, but stage '{step.id}' adds cells; use 'liberty'"
            )
        if stage.kind in ("topology", "embedding") and past_levels:
            raise step.origin.error(
                f"stage '{step.id}' must come before every stage that sees the whole network"
            )
        past_levels |= stage.kind not in LEVEL_KINDS
        have -= (
            {"legal"} if stage.kind == "buffering" else {"embedding"} if stage.kind == "topology" else set()
        )
        have |= {*provides, *stage.provides}
    if "embedding" not in have:
        raise recipe.origin("stages").error(
            "this recipe builds no tree: give it `extends: default`, or topology and embedding stages"
        )
    for k, obstacle in enumerate(recipe.settings.obstacles):
        if obstacle.blocks == "routing" and not have & {"planned wires", "routes"}:
            raise recipe.origin("obstacles", k, "blocks").error(
                "this obstacle blocks routing, but a router will draw this recipe's wires, and it does not know of it; "
                "put a routing blockage in the DEF, or use the recipe `routed`, or `wires: planned`"
            )


def load_recipe(
    name: str | Path, overrides: Sequence[Document] = (), registry: Registry | None = None
) -> Recipe:
    """A file, or a name that a plugin offers, with `overrides` on top."""
    recipe = Recipe(registry or Registry())
    layers = _Layers(recipe)
    for document in (read_yaml(_find(recipe.registry, str(name), Path())), *overrides):
        layers.apply(document)
    recipe.stages = [step.build() for step in recipe.steps]
    with blaming(recipe.origin("delay_model")):
        recipe.registry.pick("delay_models", recipe.settings.delay_model)
    for step, stage in zip(recipe.steps, recipe.stages, strict=True):
        with blaming(step.origin):
            picks: Mapping[str, list[str]] = stage.picks()
            for hook, names in picks.items():
                for picked in names:
                    recipe.registry.pick(hook, picked)
    return recipe
