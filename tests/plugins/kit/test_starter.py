import json
import re
import shutil
from pathlib import Path

import jsonschema
import pytest
import yaml

import clockwright
from clockwright.flow import InputError, recipe_digest, recipe_schema
from clockwright.flow.recipe.layers import load_recipe
from clockwright.flow.run.registry import Registry
from clockwright.plugins.kit.package import new_plugin
from clockwright.plugins.kit.starter import init

PACKAGE = Path(clockwright.__file__).parent


@pytest.fixture(scope="module")
def validator():
    schema = recipe_schema()
    jsonschema.Draft202012Validator.check_schema(schema)
    return jsonschema.Draft202012Validator(schema)


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A user's folder, in which the cells' LEF sorts before the technology's."""
    layers, marker, cells = (PACKAGE / "tech_libs/demo/demo.lef").read_text().partition("\nMACRO ")
    (tmp_path / "pdk").mkdir()
    (tmp_path / "pdk/cells.lef").write_text(marker + cells)
    (tmp_path / "pdk/metal.lef").write_text(layers + "\nEND LIBRARY\n")
    shutil.copy(PACKAGE / "tech_libs/demo/demo.lib", tmp_path / "pdk")
    shutil.copy(PACKAGE / "designs/tiny/tiny.def", tmp_path / "my: chip.def")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_starter_runs_and_so_do_its_suggestions(home, validator):
    path = home / "flow/recipe.yaml"
    init(out=Path("flow/recipe.yaml"))
    text = path.read_text()
    assert yaml.safe_load(text)["inputs"]["lef"] == ["../pdk/metal.lef", "../pdk/cells.lef"]
    assert json.loads(path.with_name(re.search(r"\$schema=(\S+)", text)[1]).read_text()) == validator.schema
    assert clockwright.run(path, home / "out", skip=["report"]).metrics["sinks"] == 24
    before, marker, suggestions = text.partition("# limits:")
    path.write_text(before + re.sub(r"^# ", "", marker + suggestions, flags=re.M))
    validator.validate(yaml.safe_load(path.read_text()))
    assert load_recipe(Registry(), path).settings.limits.fanout == 32


def test_init_overwrites_nothing_and_guesses_no_design(home):
    init()
    with pytest.raises(InputError, match="there already"):
        init()
    shutil.copy("my: chip.def", "other.def")
    with pytest.raises(InputError, match=r"choose one with --def: my: chip\.def, other\.def"):
        init(out=Path("second.yaml"))
    with pytest.raises(InputError, match=r"lost\.csv: there is no such file"):
        init(sinks=Path("lost.csv"), out=Path("second.yaml"))


def test_the_schema_accepts_every_recipe_that_we_ship(validator):
    examples = (Path(__file__).parents[3] / "examples").glob("*/recipe.yaml")
    for path in (*Registry().all("recipes").values(), *examples):
        validator.validate(yaml.safe_load(path.read_text()))
    validator.validate(load_recipe(Registry(), "macros").resolved())
    validator.validate(
        {"inputs": {"sinks": "a"}, "cells": {"allowed": "BUF*"}, "limits": {"skew": 0}, "env": {"A": 1}}
    )


@pytest.mark.parametrize(
    "keys",
    [
        {"limit": {}},
        {"limits": {"skew": 50}},
        {"limits": {"slew": "50"}},
        {"limits": {"fanout": 1}},
        {"effort": "most"},
        {"replace": {"topology": {"use": "matching", "options": {"leaf": 3}}}},
    ],
)
def test_the_schema_refuses_what_the_recipe_check_refuses(validator, keys):
    assert not validator.is_valid(keys)
    with pytest.raises(InputError):
        recipe_digest("tiny", keys.items())


@pytest.mark.parametrize(
    ("name", "complaint"), [("../up", "cannot name"), ("3d", "cannot name"), ("dme", "already")]
)
def test_a_plugin_needs_a_usable_name(tmp_path, name, complaint):
    with pytest.raises(InputError, match=complaint):
        new_plugin(name, tmp_path / "new")
    assert not list(tmp_path.iterdir())
