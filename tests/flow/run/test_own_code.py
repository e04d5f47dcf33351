"""Plugin files, their helpers and their compiled kernels; and the programs that a run starts."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from clockwright.flow import PORTABLE
from support import command, need_tool

PLUGIN = """
from clockwright.flow import Options, Stage, hookimpl
from clockwright.flow.units import Time
from helper import FIGURE

class NoteOptions(Options):
    margin: Time = "10ps"

class Note(Stage):
    name, kind, Options = "note", "analysis", NoteOptions

    def run(self, design, context):
        context.metrics.update(figure=FIGURE, margin=self.options.margin)

@hookimpl
def clockwright_stages():
    return [Note]
"""
KERNEL = """
from clockwright.flow import kernel
from constants import SCALE

@kernel
def scaled(value: float) -> float:
    return SCALE * value

print(scaled(2.0))
"""


def note(folder, *flags, **options):
    (folder / "note.py").write_text(PLUGIN)
    (folder / "recipe.yaml").write_text(
        "extends: tiny\neffort: low\nplugins: note.py\nremove: [report]\ninsert: [{use: note, before: balancing}]\n"
    )
    done = command("run", folder / "recipe.yaml", "--out", folder / "out", *flags, cwd="/", **options)
    assert done.returncode == 0, done.stderr
    stages = json.loads((folder / "out/metrics.json").read_text())["stages"]
    return next(stage["metrics"] for stage in stages if stage["use"] == "note")


def test_a_plugin_file_imports_the_file_beside_it(tmp_path):
    (tmp_path / "helper.py").write_text("FIGURE = 1")
    assert note(tmp_path)["figure"] == 1


def test_an_option_s_default_is_read_like_a_given_value(tmp_path):
    (tmp_path / "helper.py").write_text("FIGURE = 1")
    assert note(tmp_path, env=os.environ | {"PYTHONPATH": helped(tmp_path)})["margin"] == 10


def helped(folder):
    return os.pathsep.join(filter(None, (str(folder), os.environ.get("PYTHONPATH"))))


def test_resume_runs_again_after_a_helper_changed(tmp_path):
    for figure in (1, 22):
        (tmp_path / "helper.py").write_text(f"FIGURE = {figure}")
        assert (
            note(tmp_path, "--resume", env=os.environ | {"PYTHONPATH": helped(tmp_path)})["figure"] == figure
        )


def scaled(folder, scale):
    (folder / "constants.py").write_text(f"SCALE = {scale}")
    if not (folder / "main.py").exists():
        (folder / "main.py").write_text(KERNEL)
    return float(subprocess.check_output([sys.executable, "-B", "-c", "import main"], cwd=folder))


def test_a_kernel_is_compiled_again_when_a_constant_changes(tmp_path):
    assert [scaled(tmp_path, scale) for scale in (3, 50)] == [6, 100]


@pytest.mark.parametrize("damage", [lambda old: old[:60], lambda old: old[:900] + bytes(64) + old[964:]])
def test_a_kernel_is_compiled_again_when_its_cache_is_damaged(tmp_path, damage):
    scaled(tmp_path, 3)
    (cached,) = tmp_path.rglob("*.nbc")
    cached.write_bytes(damaged := damage(cached.read_bytes()))
    assert scaled(tmp_path, 3) == 6
    assert cached.read_bytes() != damaged


def test_a_new_kernel_calls_one_from_the_cache(tmp_path):
    scaled(tmp_path, 3)
    (tmp_path / "caller.py").write_text(
        "from main import kernel, scaled\nprint(kernel(lambda value: scaled(value) + 1)(5.0))"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", "import caller"], cwd=tmp_path).split()[1] == b"16.0"
    )


def test_a_warm_run_loads_no_compiler_and_no_large_library(tmp_path):
    code = "import sys, clockwright; clockwright.run('tiny', 'out'); print(*sys.modules)"
    for _ in range(2):
        loaded = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).split()
    assert "numba" in loaded
    assert not {"numba.np.linalg", "scipy.spatial", "scipy.optimize", "matplotlib", "networkx"} & set(loaded)


def test_portable_code_is_used_on_any_processor_and_not_written_again(tmp_path, monkeypatch):
    for name, value in PORTABLE.items():
        monkeypatch.setenv(name, value)
    scaled(tmp_path, 3)
    before = {file: file.stat().st_mtime_ns for file in tmp_path.rglob("*.nbc")}
    for name in PORTABLE:
        monkeypatch.delenv(name)
    assert scaled(tmp_path, 3) == 6
    assert before and before == {file: file.stat().st_mtime_ns for file in tmp_path.rglob("*.nbc")}


def test_kernels_go_to_the_user_s_cache_if_their_folder_takes_none(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    (tmp_path / "__pycache__").touch()
    assert scaled(tmp_path, 3) == 6
    (cached,) = (tmp_path / "home/clockwright/kernels").iterdir()
    written = cached.stat().st_mtime_ns
    assert scaled(tmp_path, 3) == 6 and cached.stat().st_mtime_ns == written


def state_of(pid):
    with contextlib.suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0]


def soon(condition):
    deadline = time.monotonic() + 60
    while not (found := condition()) and time.monotonic() < deadline:
        time.sleep(0.1)
    return found


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux ties a child to its parent")
def test_tclsh_does_not_outlive_the_run(tmp_path):
    need_tool("tclsh")
    (tmp_path / "endless.sdc").write_text("while 1 {}")
    launch = [sys.executable, "-c", "from clockwright.flow.cli import main; main()"]
    with subprocess.Popen([*launch, "check", "tiny", "--sdc", tmp_path / "endless.sdc"]) as run:
        child = int(soon(Path(f"/proc/{run.pid}/task/{run.pid}/children").read_text))
        time.sleep(1)
        run.terminate()
    deadline = time.monotonic() + 5
    while state_of(child) not in (None, "Z") and time.monotonic() < deadline:
        time.sleep(0.1)
    if alive := state_of(child) not in (None, "Z"):
        os.kill(child, signal.SIGKILL)
    assert not alive
