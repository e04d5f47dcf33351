"""What release 0.2.0 stored still opens, and what its user docs show still works."""

import csv
import inspect
import json
import re
import runpy
import shutil
from functools import reduce
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
import typer.main

import clockwright
from clockwright.flow.cli.app import make_app
from clockwright.flow.run.registry import Registry
from clockwright.plugins.sweeping.running import Point
from support import command, need_tool

ROOT = Path(__file__).parents[1]
RELEASE = ROOT / "tests/samples/release-0.2.0"


def shown(kind):
    rows = (line.partition(" ") for line in (RELEASE / "interface.txt").read_text().splitlines())
    found = [rest for first, _, rest in rows if first == kind]
    assert found
    return found


def test_every_call_still_binds():
    for line in shown("call"):
        module, path, parameters = re.fullmatch(r"([\w.]+):([\w.]+)(?:\((.*)\))?", line).groups()
        names = path.split(".")
        assert names[0] in import_module(module).__all__, line
        found = reduce(getattr, names, import_module(module))
        if parameters is None:
            continue
        signature = inspect.signature(found)
        owner = ["self"] * ("self" in signature.parameters)
        by_place, _, by_name = (re.findall(r"\w+=?", part) for part in parameters.partition("*"))
        in_order = [*owner, *(name.rstrip("=") for name in by_place)]
        assert list(signature.parameters)[: len(in_order)] == in_order, line
        signature.bind(*in_order, **{name.rstrip("="): None for name in by_name})
        signature.bind(*owner, **{name: None for name in by_place + by_name if not name.endswith("=")})


def test_every_command_has_its_flags():
    for line in shown("command"):
        names, flags = line.partition(" --")[0].split(), re.findall(r"--[\w-]+", line)
        found = reduce(lambda group, name: group.commands[name], names, typer.main.get_command(make_app()))
        assert set(flags) <= {flag for parameter in found.params for flag in parameter.opts}, line


def test_every_recipe_key_stage_and_option_is_there():
    table = "\n".join(runpy.run_path(str(ROOT / "docs/generate.py"))["keys"]())
    assert set(shown("key")) <= set(re.findall(r"^\| `([^`]+)`", table, re.M))
    stages = Registry().all("stages")
    for name, *options in map(str.split, shown("stage")):
        assert set(options) <= stages[name].Options.model_fields.keys(), name


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(RELEASE, tmp_path / "stored")


def keys_of(value, path=""):
    items = value.items() if isinstance(value, dict) else [("", v) for v in value if isinstance(v, dict)]
    inner = (keys_of(v, f"{path}/{key}") for key, v in items if isinstance(v, dict | list) and key != "cells")
    return {f"{path}/{key}" for key, _ in items}.union(*inner)


def test_its_result_folder_counts_as_ours_and_the_new_metrics_have_all_its_keys(stored):
    old = json.loads((stored / "result/metrics.json").read_text())
    new = clockwright.run(stored / "recipe.yaml", stored / "result").metrics
    assert old["version"] == new["version"] == 1 and old["outputs"] != new["outputs"]
    assert {key for key in keys_of(old) - keys_of(new) if "/metrics/" not in key} == set()


def test_its_result_is_signed_off(stored):
    need_tool("sta")
    assert command("signoff", stored / "recipe.yaml", "--from", stored / "result").returncode == 0


def test_a_run_goes_on_from_its_checkpoint(stored):
    (checkpoint,) = stored.glob("result/checkpoints/*")
    out = stored / "result"
    done = command("run", stored / "recipe.yaml", "--out", out, "--from", "balancing", "--to", "balancing")
    assert done.returncode == 0 and "resuming after legalization" in done.stderr, done.stderr
    with np.load(checkpoint, allow_pickle=False) as arrays:
        assert json.loads(arrays["header.json"])["version"] == 1


def test_its_sweep_opens_and_its_folder_counts_as_ours(stored):
    with (stored / "sweep/sweep.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        (point := Point({})).load(stored / "sweep/points" / row["point"] / "point.json")
        assert (point.status, point.figures["skew_ps"]) == ("done", float(row["skew_ps"]))
    done = command("sweep", stored / "recipe.yaml", "--vary", "limits.fanout=8", "--out", stored / "sweep")
    assert done.returncode == 0, done.stderr
    assert (stored / "sweep/sweep.csv").read_text().splitlines()[0].split(",") == list(rows[0])
    assert all((stored / "sweep/points" / row["point"] / "design.def").exists() for row in rows)
