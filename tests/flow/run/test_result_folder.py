"""We replace only what we wrote, and a result is whole or says that it is not."""

import hashlib
import json
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import clockwright
from clockwright.flow import InputError
from support import command

QUICK = {"settings": {"effort": "low"}, "skip": ["report"]}
FLAGS = ["--set", "effort=low", "--skip", "report"]
KILLED_WHILE_PUBLISHING = """
import os, signal, sys, clockwright
def die(event, details):
    if event == "os.rename" and str(details[1]) == sys.argv[1] + "/design.v":
        os.kill(os.getpid(), signal.SIGKILL)
sys.addaudithook(die)
clockwright.run("tiny", sys.argv[1], settings={"effort": "low", "limits.fanout": 5}, skip=["report"])
"""


def is_whole(out):
    outputs = json.loads((out / "metrics.json").read_text())["outputs"]
    return all(hashlib.sha256((out / name).read_bytes()).hexdigest() == outputs[name] for name in outputs)


@pytest.mark.parametrize("name", ["design.v", "eco.tcl", "metrics.json", "clock.spef"])
def test_a_user_s_file_is_not_overwritten_unless_forced(tmp_path, name):
    (tmp_path / name).write_text('{"mine": 1}')
    done = command("run", "tiny", "--out", ".", *FLAGS, cwd=tmp_path)
    assert done.returncode == 2 and name in done.stderr and "topology" not in done.stderr
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, '{"mine": 1}')]
    assert command("run", "tiny", "--out", ".", "--force", *FLAGS, cwd=tmp_path).returncode == 0
    assert is_whole(tmp_path)


def test_a_result_that_was_edited_is_the_user_s(tmp_path):
    clockwright.run("tiny", tmp_path, **QUICK)
    (tmp_path / "design.def").write_text("my edit")
    with pytest.raises(InputError, match=r"design\.def.*edited since"):
        clockwright.run("tiny", tmp_path, **QUICK)
    assert (tmp_path / "design.def").read_text() == "my edit"


def test_a_user_s_file_that_is_named_like_a_checkpoint_stays(tmp_path):
    (tmp_path / "checkpoints").mkdir()
    (model := tmp_path / "checkpoints/model-0123456789ab.npz").write_text("weights")
    for fanout in (5, 6):
        clockwright.run(
            "tiny", tmp_path, settings={"effort": "low", "limits.fanout": fanout}, skip=["report"]
        )
    assert model.read_text() == "weights"


def test_a_kill_while_publishing_leaves_a_folder_that_says_so(tmp_path):
    clockwright.run("tiny", tmp_path, **QUICK)
    killed = subprocess.run([sys.executable, "-c", KILLED_WHILE_PUBLISHING, tmp_path], check=False)
    assert killed.returncode == -signal.SIGKILL
    assert (tmp_path / "INCOMPLETE.json").exists() and not (tmp_path / "design.v").exists()
    done = command("signoff", "tiny", "--from", tmp_path)
    assert done.returncode == 2 and "incomplete" in done.stderr
    clockwright.run("tiny", tmp_path, **QUICK)
    assert is_whole(tmp_path) and not (tmp_path / "INCOMPLETE.json").exists()


def test_runs_into_one_folder_take_turns(tmp_path):
    (tmp_path / "wait.py").write_text(
        """
import os, time
from pathlib import Path
from clockwright.flow import Stage, hookimpl

class Wait(Stage):
    name, kind = "wait", "analysis"

    def run(self, design, context):
        inside = Path(__file__).with_name("inside")
        inside.mkdir()  # fails if another run is here too
        time.sleep(3)
        inside.rmdir()

@hookimpl
def clockwright_stages():
    return [Wait]
"""
    )
    (recipe := tmp_path / "recipe.yaml").write_text(
        "extends: tiny\nplugins: wait.py\ninsert: [{use: wait, before: write}]\n"
    )

    def run(fanout):
        return command("run", recipe, "--out", tmp_path / "out", *FLAGS, "--set", f"limits.fanout={fanout}")

    with ThreadPoolExecutor() as pool:
        runs = list(pool.map(run, (5, 9)))
    assert [done.returncode for done in runs] == [0, 0] and is_whole(tmp_path / "out")
    assert sum("waiting for another run" in done.stderr for done in runs) == 1


def test_checkpoints_that_cannot_be_saved_cost_a_warning(tmp_path):
    (tmp_path / "checkpoints").symlink_to("nowhere")  # unlike a read-only folder, this stops root too
    result = clockwright.run("tiny", tmp_path, **QUICK)
    assert is_whole(tmp_path) and sum("checkpoint" in line for line in result.metrics["warnings"]) == 1
