"""The JSON schema of recipes, for editors. It comes from the same declarations as the recipe check."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue, models_json_schema
from pydantic_core import CoreSchema

from ..units import parse_quantity
from .declarations import Catalogue
from .settings import RecipeFile, _listed

_QUANTITY = r"^\s*[-+]?[0-9.]+([eE][-+]?[0-9]+)?\s*[a-zA-ZµμΩΩ][^0-9]*$|^0$"


class _AsWritten(GenerateJsonSchema):
    """Describes what may be written, which is more than the types that it is turned into."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def function_before_schema(self, schema: Any) -> JsonSchemaValue:
        function = schema["function"]["function"]
        if getattr(function, "func", None) is parse_quantity:
            return {"anyOf": [{"type": "string", "pattern": _QUANTITY}, {"const": 0}]}
        inner: CoreSchema = schema["schema"]
        described = super().function_before_schema(schema)
        if function is _listed:
            return {"anyOf": [described, {"type": "string"}]}
        return {"type": ["string", "number"]} if inner["type"] == "str" else described


def schema_of(registry: Catalogue) -> dict[str, Any]:
    stages = dict(sorted(registry.all("stages").items()))
    models = dict.fromkeys([RecipeFile, *(stage.Options for stage in stages.values())])
    refs, schema = models_json_schema(
        [(model, "validation") for model in models], schema_generator=_AsWritten
    )
    shapes = schema["$defs"]
    options = {name: refs[stage.Options, "validation"] for name, stage in stages.items()}

    def suggest(names: Any) -> dict[str, Any]:
        """A recipe's own plugin files may offer more, so other names stay valid."""
        return {"anyOf": [{"enum": sorted(names)}, {"type": "string"}]}

    for entry in (shapes["StageEntry"], shapes["Insertion"]):
        entry["properties"]["use"] = {
            "description": entry["properties"]["use"]["description"],
            **suggest(stages),
        }
        entry["allOf"] = [
            {"if": {"properties": {"use": {"const": name}}}, "then": {"properties": {"options": own}}}
            for name, own in options.items()
        ]
    shapes["StageEntry"] = {"anyOf": [shapes["StageEntry"], suggest(stages)]}
    recipe = shapes.pop("RecipeFile")
    keys = recipe["properties"]
    for key, hook in (("extends", "recipes"), ("delay_model", "delay_models"), ("wires", "wire_models")):
        keys[key] = {name: keys[key][name] for name in ("description", "default")} | suggest(
            registry.all(hook)
        )
    keys["options"]["properties"] = {
        kind: {
            "anyOf": [*(options[n] for n, stage in stages.items() if stage.kind == kind), {"type": "object"}]
        }
        for kind in sorted({stage.kind for stage in stages.values()})
    }
    head = {"$schema": _AsWritten.schema_dialect, "title": "A clockwright recipe"}
    return {**recipe, **head, "$defs": shapes}
