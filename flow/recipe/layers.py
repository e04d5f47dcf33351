"""Recipes: layers of YAML and flags, resolved into settings and a list of stages."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from typing import Any, cast

from pydantic import BaseModel

from ..errors import InputError, did_you_mean
from ..formats.technology import built_in_technologies
from ..formats.yamlfile import MAX_DEPTH, Document, read_yaml
from ..options import Keys, Origin, blaming, validate
from ..timing.timer import DelayModel
from ..timing.wiring import WireModel
from .declarations import Catalogue, Declaration, StageKind
from .settings import RecipeFile, Settings, StageEntry

MAX_EXTENDS = 30


@dataclass
class Step:
    id: str
    stage_type: type[Declaration]
    kind: StageKind
    origin: Origin
    options: dict[str, tuple[Any, Document, Keys]] = field(default_factory=dict)  # and where each was written

    @property
    def provides(self) -> set[str]:
        return {*self.kind.provides, *self.stage_type.provides}

    @cached_property
    def stage(self) -> Any:
        def origin_of(keys: Keys) -> Origin:
            if keys and (written := self.options.get(str(keys[0]).lower())):
                return written[1].origin((*written[2], *keys))
            return self.origin

        values = {key: value for key, (value, _, _) in self.options.items()}
        return self.stage_type(validate(self.stage_type.Options, values, origin_of, f"{self.id}."))


@dataclass
class Recipe:
    registry: Catalogue
    settings: Settings = field(default_factory=Settings)
    steps: list[Step] = field(default_factory=list)
    documents: list[Document] = field(default_factory=list)

    def _pick(self, key: str, hook: str) -> Any:
        with blaming(self.origin(key)):
            return self.registry.pick(hook, getattr(self.settings, key).strip())

    @property
    def delay_model(self) -> DelayModel:
        return cast(DelayModel, self._pick("delay_model", "delay_models"))

    @property
    def wire_model(self) -> type[WireModel]:
        return cast(type[WireModel], self._pick("wires", "wire_models"))

    def position(self, id_: str, origin: Origin) -> int:
        ids = [step.id for step in self.steps]
        if id_.lower() not in ids:
            raise origin.error(f"the recipe has no stage with the id '{id_}'{did_you_mean(id_, ids)}")
        return ids.index(id_.lower())

    def repeats(self) -> dict[range, int]:
        """The positions of each repeated group, with its rounds."""
        found: dict[range, int] = {}
        for k, given in enumerate(self.settings.repeat):
            origin = self.origin("repeat", k)
            group = range(
                self.position(given.from_, origin), self.position(given.to or given.from_, origin) + 1
            )
            if not group or any(position in other for position in group for other in found):
                raise origin.error("a repeated group must run forwards, and share no stage with another")
            found[group] = given.times
        return found

    @property
    def by_level(self) -> tuple[int, int]:
        """Where the stages that run for each gate level start and stop."""
        runs = [step.kind.runs for step in self.steps]
        return runs.count("first"), [*runs, "later"].index("later")

    def picked(self, hook: str) -> list[Any]:
        names = (name for step in self.steps for name in step.stage.picks().get(hook, ()))
        return [self.registry.pick(hook, name) for name in names]

    def provides(self, fact: str) -> bool:
        return any(fact in step.provides for step in self.steps)

    @property
    def builds_tree(self) -> bool:
        """Or takes one over. If not, the clock is left as it is."""
        return self.provides("topology") or self.provides("embedding")

    def input_files(self) -> list[Path]:
        settings, inputs = self.settings, self.settings.inputs
        corners = [path for paths in settings.corners.values() for path in paths]
        single = filter(None, (inputs.def_, inputs.sdc, inputs.sinks, settings.pins.offsets_file))
        recipes = (Path(document.name) for document in self.documents)
        return [*inputs.lef, *inputs.lib, *corners, *single, *recipes, *self.registry.files]

    def written(self, *keys: str | int) -> Document:
        """The layer that last gave a setting."""
        folded = tuple(str(key).lower() for key in keys)
        prefixes = (folded[:length] for length in range(len(keys), 0, -1))
        written = (d for prefix in prefixes for d in reversed(self.documents) if prefix in d.lines)
        return next(written, self.documents[0])

    def origin(self, *keys: str | int) -> Origin:
        return self.written(*keys).origin(keys)

    def resolved(self) -> dict[str, Any]:
        """One recipe that does the same."""
        stages = [
            {
                "id": s.id,
                "use": s.stage.name,
                "options": s.stage.options.model_dump(mode="json", by_alias=True),
            }
            for s in self.steps
        ]
        return {"version": 1, **self.settings.model_dump(mode="json", by_alias=True), "stages": stages}


def _merged(base: Any, layer: Any) -> Any:
    if isinstance(base, BaseModel):
        keys = layer.model_fields_set & type(base).model_fields.keys()
        update = {key: _merged(getattr(base, key), getattr(layer, key)) for key in keys}
        return base.model_copy(update=update | (layer.model_extra or {}))
    return base | layer if isinstance(base, dict) else layer


def _find(registry: Catalogue, name: str, folder: Path, besides: str = "") -> Path:
    path = folder / name
    if path.is_file() and str(path) != besides:
        return path
    if path.suffix in (".yaml", ".yml") or len(Path(name).parts) > 1:
        raise InputError(f"there is no recipe file {path}")
    return Path(registry.pick("recipes", name))


class _Layers:
    def __init__(self, recipe: Recipe) -> None:
        self.recipe, self.steps = recipe, recipe.steps

    def step(self, entry: StageEntry, document: Document, keys: Keys, id_: str | None = None) -> Step:
        origin = document.origin((*keys, "use"))
        with blaming(origin):
            stage_type = self.recipe.registry.pick("stages", entry.use)
        kinds = self.recipe.registry.all("stage_kinds")
        if getattr(stage_type, "kind", None) not in kinds:
            raise origin.error(f"stage '{entry.use}' must set `kind` to one of {', '.join(kinds)}")
        with blaming(origin):
            kind = self.recipe.registry.pick("stage_kinds", stage_type.kind)
        step = Step((entry.id or id_ or kind.name).lower(), stage_type, kind, origin)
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
            del self.steps[self.recipe.position(id_, document.origin(("remove", k)))]
        for id_, entry in layer.replace.items():
            at = self.recipe.position(id_, document.origin(("replace", id_)))
            del self.steps[at]
            self.steps.insert(at, self.step(entry, document, ("replace", id_), id_))
        for k, added in enumerate(layer.insert):
            origin = document.origin(("insert", k, "after" if added.after else "before"))
            at = self.recipe.position(added.after or added.before or "", origin) + bool(added.after)
            self.steps.insert(at, self.step(added, document, ("insert", k)))
        for id_, options in layer.options.items():
            step = self.steps[self.recipe.position(id_, document.origin(("options", id_)))]
            step.options |= {
                key.lower(): (value, document, ("options", id_)) for key, value in options.items()
            }

    def apply(self, document: Document, depth: int = 0) -> None:
        recipe = self.recipe
        layer = validate(RecipeFile, document.upgraded("recipe"), document.origin)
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


def _from_python(registry: Catalogue, document: Document) -> Document:
    """As YAML would give it. Stage classes, and plugins that are objects, are registered and named."""
    lines = dict(document.lines)

    def plain(value: Any, keys: tuple[str, ...]) -> Any:
        lines.setdefault(keys, 0)
        if len(keys) > MAX_DEPTH:
            raise InputError(f"nested more than {MAX_DEPTH} levels deep", document.name)
        if isinstance(value, Declaration):
            raise InputError(
                f"give the class {type(value).__name__}, with its `options` beside it", document.name
            )
        if isinstance(value, type) and issubclass(value, Declaration):
            with blaming(document.origin(())):
                return registry.add_stage(value)
        if isinstance(value, Mapping):
            return {key: plain(item, (*keys, str(key).lower())) for key, item in value.items()}
        if keys == ("plugins",) and isinstance(value, list | tuple):
            for plugin in (item for item in value if not isinstance(item, str | Path)):
                registry.register(plugin, getattr(plugin, "__name__", f"object {id(plugin)}"))
            value = [item for item in value if isinstance(item, str | Path)]
        if isinstance(value, list | tuple):
            return [plain(item, (*keys, str(k))) for k, item in enumerate(value)]
        return str(value) if isinstance(value, Path) else value

    return Document(plain(document.data, ()), document.name, document.folder, lines)


def _settle_runs(recipe: Recipe) -> None:
    """A stage that may run first does so if it stands before all that build the tree."""
    early = recipe.builds_tree
    for step in recipe.steps:
        if step.kind.runs == "first or later":
            step.kind = step.kind._replace(runs="first" if early else "later")
        early &= step.kind.runs == "first" and "embedding" not in step.provides


def load_recipe(
    registry: Catalogue, name: str | Path | Mapping[str, Any], overrides: Sequence[Document] = ()
) -> Recipe:
    """A file, a name that a plugin offers, or the keys themselves, with `overrides` on top."""
    layers = _Layers(recipe := Recipe(registry))
    if isinstance(name, Mapping):
        layers.apply(_from_python(registry, Document(name, "the recipe", Path.cwd(), {})))
    else:
        layers.apply(read_yaml(_find(registry, str(name), Path())))
    for document in overrides:
        layers.apply(_from_python(registry, document))
    if any(dict(recipe.settings.gates).values()) and not any(
        "gates" in s.kind.may_change for s in recipe.steps
    ):
        at = len(list(takewhile(lambda step: step.kind.runs == "first or later", recipe.steps)))
        recipe.steps.insert(at, layers.step(StageEntry(use="gates"), recipe.written("gates"), ("gates",)))
    _settle_runs(recipe)
    for step in recipe.steps:
        for hook, names in step.stage.picks().items():
            with blaming(step.origin):
                for picked in names:
                    registry.pick(hook, picked)
    for term in recipe.settings.weights.others:
        with blaming(recipe.origin("weights", term)):
            registry.pick("objective_terms", term)
    _ = recipe.delay_model, recipe.wire_model
    return recipe


def reserved_by(steps: Iterable[Step]) -> dict[str, float]:
    """For each limit, the largest share that one of these stages wants left."""
    return dict(sorted(pair for step in steps for pair in step.stage_type.reserves.items()))
