import errno
import json
import os
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest
import shapely
from blocks import build, plain_block

import clockwright
from clockwright.flow import FlowError, InputError
from clockwright.flow.db import Kind
from support import command

ROOT = Path(__file__).parents[3]
PLUGIN = """
from clockwright.flow import Stage, hookimpl

class Mine(Stage):
    name, kind = {name!r}, "sizing"
    def run(self, design, context):
        tree = context.trees[0]
        {body}

@hookimpl
def clockwright_{hook}():
    return [Mine]
"""


def with_plugin(tmp_path, body, name="mine", hook="stages", after="buffering"):
    (tmp_path / "mine.py").write_text(PLUGIN.format(body=body, name=name, hook=hook))
    (tmp_path / "r.yaml").write_text(
        f"extends: tiny\neffort: low\nplugins: [mine.py]\ninsert: [{{use: {name}, after: {after}}}]\n"
    )
    return clockwright.run(tmp_path / "r.yaml", tmp_path / "out", skip=["report"])


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_a_local_plugin_runs_in_its_place(tmp_path):
    stages = with_plugin(tmp_path, "context.metrics['seen'] = len(tree.buffers)").metrics["stages"]
    assert [stage["id"] for stage in stages][3:6] == ["buffering", "sizing", "shielding"]
    assert stages[4]["metrics"]["seen"] == stages[3]["after"]["buffers"] > 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"body": "1 / 0"}, r"stage 'sizing' \(mine, .*mine\.py:8: ZeroDivisionError"),
        (
            {"body": "tree.parent[tree.buffers[0]] = tree.buffers[0]"},
            r"stage 'sizing' \(mine.*cut off from its root",
        ),
        ({"body": "tree.inverted[1] = True"}, r"stage 'sizing' \(mine.*wrong polarity"),
        ({"body": "tree.x[1] += 50"}, r"stage 'sizing' \(mine.*shorter than its span"),
        ({"body": "pass", "hook": "stage"}, r"mine\.py failed to load.*did you mean 'clockwright_stages'"),
        ({"body": "pass\nimport nothing_of_the_kind"}, r"mine\.py:9 failed to load: ModuleNotFoundError"),
    ],
)
def test_a_failing_plugin_is_named(tmp_path, arguments, message):
    with pytest.raises(FlowError, match=message):
        with_plugin(tmp_path, **arguments)


def test_a_plugin_cannot_take_over_a_name(tmp_path):
    with pytest.raises(InputError, match="'dme' is offered by both"):
        with_plugin(tmp_path, "pass", name="dme")


def test_a_failed_verification_publishes_nothing_and_harms_nothing(tmp_path):
    with_plugin(tmp_path, "pass")
    before = contents(tmp_path / "out")
    with pytest.raises(FlowError, match=r"nothing is published(.|\n)*not on the sites of a row"):
        with_plugin(
            tmp_path,
            "tree.move(tree.buffers, tree.x[tree.buffers] + 0.05, tree.y[tree.buffers])",
            after="balancing",
        )
    assert contents(tmp_path / "out") == before


def test_a_full_disk_harms_nothing(tmp_path, monkeypatch):
    before = contents(build(tmp_path, plain_block()).out)

    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(FlowError, match="No space left on device"):
        build(tmp_path, plain_block(seed=1))
    assert contents(tmp_path / "out") == before


def test_a_kill_harms_nothing_and_the_next_run_cleans_up(tmp_path):
    with_plugin(tmp_path, "pass")
    before = contents(tmp_path / "out")
    killer = PLUGIN.format(
        body="__import__('os').kill(__import__('os').getpid(), 9)", name="mine", hook="stages"
    )
    (tmp_path / "mine.py").write_text(killer.replace('"sizing"', '"analysis"'))
    (tmp_path / "r.yaml").write_text(
        "extends: tiny\nseed: 5\nplugins: [mine.py]\ninsert: [{use: mine, after: verify}]\n"
    )
    assert command("run", tmp_path / "r.yaml", "--out", tmp_path / "out").returncode == -9
    assert contents(tmp_path / "out") == before | {".clockwright.lock": b""} and list(
        (tmp_path / "out").glob(".clockwright-*")
    )
    with_plugin(tmp_path, "pass")
    assert not list((tmp_path / "out").glob(".clockwright*"))


def test_the_same_seed_gives_the_same_bytes_in_another_process(tmp_path):
    runs = []
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        done = command(
            "run",
            "tiny",
            "--set",
            f"seed={seed}",
            "--set",
            "limits.fanout=6",
            "--skip",
            "report",
            "--out",
            tmp_path / name,
        )
        assert done.returncode == 0, done.stderr
        runs.append({key: data for key, data in contents(tmp_path / name).items() if key != "metrics.json"})
    assert {"design.def", "design.v", "clock.spef", "tree.json"} <= runs[0].keys()
    assert runs[0] == runs[1] != runs[2]


def test_exit_statuses_progress_and_summary(tmp_path):
    done = command("run", "tiny", "--set", "limits.latency=1ps", "--out", tmp_path)
    metrics = json.loads((tmp_path / "metrics.json").read_text())
    assert done.returncode == 1 and "MISSED: latency" in done.stdout and "tiny: 24 sinks" in done.stdout
    assert "balancing" in done.stderr and "Clock tree of tiny" in (tmp_path / "report.html").read_text()
    assert {"sinks", "skew_ps", "latency_ps", "slew_ps", "energy_fj", "wire_um", "buffers"} <= metrics.keys()
    done = command("run", "tiny", "--tech", "nangate54", "--out", tmp_path)
    assert (
        done.returncode == 2 and "did you mean 'nangate45'" in done.stderr and "Traceback" not in done.stderr
    )


def test_stages_and_check_commands():
    listing = command("stages").stdout
    assert all(word in listing for word in ("van_ginneken:", "leaf_size = null", "local_search:", "macros"))
    report = command("check", "macros").stdout
    assert "macros: 3005 sinks" in report and "clock clk at clk, period 1000 ps: 3005 sinks" in report


def test_an_installed_plugin_replaces_the_topology_with_one_line(tmp_path):
    install = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-build-isolation",
        "--no-index",
        "--target",
        tmp_path / "site",
    ]
    subprocess.run([*install, ROOT / "examples" / "quadrant_topology"], check=True, capture_output=True)
    (tmp_path / "r.yaml").write_text("extends: sink_list\neffort: low\nreplace: {topology: quadrants}\n")
    words = ("run", tmp_path / "r.yaml", "--skip", "report", "--out", tmp_path / "out")
    assert "no plugin offers the stage 'quadrants'" in command(*words).stderr
    done = command(*words, env=os.environ | {"PYTHONPATH": str(tmp_path / "site")})
    metrics = json.loads((tmp_path / "out" / "metrics.json").read_text())
    assert done.returncode == 0, done.stderr
    assert metrics["stages"][1]["use"] == "quadrants" and metrics["sinks"] == 1000
    assert metrics["skew_ps"] < 0.1 * metrics["latency_ps"]


def test_the_database_gives_a_graph_and_geometry(tmp_path):
    block = plain_block(200, 200, 108)
    block.cell("gate", "ICG_X4", 100, 50, CK="clk", Y="gclk")
    block.register("g", 5, "gclk")
    design = build(tmp_path, block, settings={"limits.fanout": 12}).design
    graph = design.network()
    sinks = [node for node, kind in graph.nodes(data="kind") if kind == Kind.SINK]
    assert nx.is_arborescence(graph) and len(sinks) == 205 and set(sinks) <= nx.descendants(graph, (0, 0))
    assert [through for *_, through in graph.edges(data="through")].count("gate") == 1
    assert design.layout.die.equals(shapely.box(0, 0, 200, 108)) and design.shields.area > 0
