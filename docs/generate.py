"""Writes the parts of the docs that come from declarations: `python docs/generate.py`."""

import ast
import inspect
import json
import re
import tomllib
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from importlib import import_module
from pathlib import Path
from textwrap import dedent
from types import FunctionType, ModuleType
from typing import Any, get_args

from pydantic import BaseModel

from clockwright.flow.cli.stages import describe
from clockwright.flow.formats.yamlfile import read_yaml
from clockwright.flow.recipe.settings import RecipeFile
from clockwright.flow.run.registry import Registry

DOCS = Path(__file__).parent
_PART = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.S)
_UNDOCUMENTED = {  # values, which can have no docstring
    **dict.fromkeys(
        ("Time", "Length", "Capacitance", "Resistance"), "An option's type, written with a unit."
    ),
    "RecipePath": "An option's type: a file beside the recipe.",
    "hookimpl": "Marks a hook's implementation.",
    "__version__": "The release.",
    "SMALL_DESIGNS": "The names that `small_design` takes.",
    "PORTABLE": "The environment in which numba compiles for any machine of this kind.",
    "Array": "A NumPy array.",
    "ORIENTATIONS": "DEF's names, by the index in `tree.orient`.",
    "Delay": "What an embedding balances: `elmore` or `path_length`.",
    "as_index": "Widens a node's number in a kernel, so that callees compile once.",
}


def _table(*rows: tuple[str, ...]) -> Iterator[str]:
    for row in (rows[0], ("---",) * len(rows[0]), *rows[1:]):
        yield "| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |"


def _code(words: Any) -> str:
    return ", ".join(f"`{word}`" for word in words)


def _default(text: str) -> str:
    return "" if text in ("null", "[]", "{}", "") else text if text == "required" else f"`{text}`"


def stages() -> Iterator[str]:
    offered = {
        name: s for name, s in Registry().all("stages").items() if s.__module__.startswith("clockwright.")
    }
    for kind, (_, needs, provides, *_) in Registry().all("stage_kinds").items():
        for k, name in enumerate(sorted(name for name, stage in offered.items() if stage.kind == kind)):
            stage, (summary, options) = offered[name], describe(offered[name])
            yield from () if k else (f"## {kind}", "")
            yield from (f"### `{name}`", "", summary, "")
            facts = {"Needs": (*needs, *stage.needs), "Provides": (*provides, *stage.provides)}
            yield from (" ".join(f"{title} {_code(given)}." for title, given in facts.items() if given), "")
            if options:
                rows = ((f"`{option}`", _default(default), text) for option, default, text in options)
                yield from (*_table(("Option", "Default", "Meaning"), *rows), "")


def _keys_of(model: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, str, str]]:
    defaults = model.model_construct().model_dump(mode="json", warnings=False)
    for name, field in model.model_fields.items():
        key, kind = prefix + (field.alias or name), field.annotation
        if isinstance(kind, type) and issubclass(kind, BaseModel):
            yield from _keys_of(kind, f"{key}.")
            continue
        default = "required" if field.is_required() else json.dumps(defaults[name]).strip('"')
        choices = [choice for choice in get_args(kind) if isinstance(choice, str)]
        yield f"`{key}`", _default(default), field.description or _code(choices)
        inner = get_args(get_args(kind)[0]) if name == "stages" else get_args(kind)
        if inner and name != "replace" and isinstance(inner[-1], type) and issubclass(inner[-1], BaseModel):
            yield from _keys_of(inner[-1], f"{key}[].")


def keys() -> Iterator[str]:
    yield from _table(("Key", "Default", "Meaning"), *_keys_of(RecipeFile))


def recipes() -> Iterator[str]:
    ours = {n: path for n, path in Registry().all("recipes").items() if "clockwright" in path.parts}
    rows = [
        (
            f"`{name}`",
            "example" if path.name == "recipe.yaml" else "recipe",
            read_yaml(path).data.get("description", ""),
        )
        for name, path in ours.items()
    ]
    yield from _table(
        ("Name", "Is", "What it builds"), *sorted(rows, key=lambda row: (row[1] != "recipe", row[0]))
    )


def _members(owner: type) -> list[str]:
    """What our own classes among its ancestors declare. A named tuple's fields are in its signature."""
    ours = [base for base in reversed(owner.__mro__) if base.__module__.startswith("clockwright")]
    names = [field.name for field in fields(owner)] if is_dataclass(owner) else []
    for base in ours:
        made = inspect.getsource(base.__init__) if "__init__" in vars(base) and not is_dataclass(base) else ""
        stored = (node for node in ast.walk(ast.parse(dedent(made))) if isinstance(node, ast.Attribute))
        names += [n.attr for n in stored if isinstance(n.ctx, ast.Store) and ast.unparse(n.value) == "self"]
        names += [*inspect.get_annotations(base), *vars(base)]
    skipped = getattr(owner, "_fields", ())
    names = [
        name for name in dict.fromkeys(names) if not name.startswith(("_", "model_")) and name not in skipped
    ]
    return [
        f"{name}()" if inspect.isroutine(found := getattr(owner, name, None)) and callable(found) else name
        for name in names
    ]


def _entry(module: ModuleType, name: str) -> tuple[str, str]:
    """The name with its parameters or fields, and the first line of its own docstring."""
    value = getattr(module, name)
    value = getattr(value, "py_func", value)
    if not (isinstance(value, type | FunctionType) and value.__module__.startswith("clockwright")):
        return f"`{name}`", _UNDOCUMENTED.get(name, "A module." if isinstance(value, ModuleType) else "")
    short = isinstance(value, FunctionType) or issubclass(value, tuple)
    takes = f" `({', '.join(inspect.signature(value).parameters)})`" if short else ""
    own = value.__doc__ or ""
    text = "" if own.startswith(f"{name}(") else own.partition("\n")[0]
    members = _members(value) if isinstance(value, type) else []
    return f"`{name}`{takes}", f"{text} Has {_code(members)}.".lstrip() if members else text


def reference() -> Iterator[str]:
    contracts = tomllib.loads((DOCS.parent / "pyproject.toml").read_text("utf-8"))["tool"]["importlinter"]
    allowed = (line.partition(" -> ")[2] for line in contracts["contracts"][-1]["ignored_imports"])
    for module in map(
        import_module,
        ("clockwright", "clockwright.testing", "clockwright.flow", *allowed, "clockwright.plugins.wires"),
    ):
        defined = (n for n, v in vars(module).items() if getattr(v, "__module__", "") == module.__name__)
        names = sorted(getattr(module, "__all__", None) or (name for name in defined if name[0] != "_"))
        rows = [_entry(module, name) for name in names]
        yield from (f"## `{module.__name__}`", "", *_table(("Name", "Is"), *rows), "") if rows else ()


def texts() -> dict[Path, str]:
    def fill(part: re.Match[str]) -> str:
        lines = {"stages": stages, "keys": keys, "recipes": recipes, "reference": reference}[part[2]]()
        return part[1] + "\n".join(lines).rstrip() + "\n" + part[3]

    return {
        path: _PART.sub(fill, path.read_text("utf-8"))
        for path in (DOCS / f"{name}.md" for name in ("stages", "recipes", "reference"))
    }


if __name__ == "__main__":
    for path, text in texts().items():
        path.write_text(text, "utf-8")
