from pathlib import Path

import pytest
from typer.testing import CliRunner

import clockwright
from clockwright.flow import InputError
from clockwright.flow.cli.app import make_app
from support import need_tool

ROOT = Path(__file__).parents[3]


def example(*words):
    return CliRunner().invoke(make_app(), ["example", *map(str, words)], catch_exceptions=False).stdout


@pytest.mark.parametrize("name", ["signal_nets", "gated", "json_reader"])
def test_a_copy_stands_alone(tmp_path, name):
    need_tool("tclsh")
    example(name, "--out", tmp_path / "copy")
    assert name in example() and len(clockwright.load(tmp_path / "copy/recipe.yaml").sinks["name"])


def test_an_edited_copy_is_not_overwritten(tmp_path):
    example("tiny", "--out", tmp_path)
    example("tiny", "--out", tmp_path)
    (tmp_path / "recipe.yaml").write_text("mine")
    with pytest.raises(InputError, match=r"recipe\.yaml: this is there already"):
        example("tiny", "--out", tmp_path)
    with pytest.raises(InputError, match="did you mean 'tiny'"):
        example("tini")
    assert (tmp_path / "recipe.yaml").read_text() == "mine"


def test_the_hold_buffers_are_in_the_netlist(tmp_path):
    result = clockwright.run(ROOT / "examples/hold_buffers/recipe.yaml", tmp_path, skip=["report"])
    assert (tmp_path / "design.v").read_text().count("DLY_X1 hold") == result.metrics["sinks"]
