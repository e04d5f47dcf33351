"""The built wheel, installed in an environment of its own and used from outside the checkout."""

import json
import os
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

import clockwright

ROOT = Path(__file__).parents[1]


def test_a_new_user_s_path_from_the_wheel(tmp_path):
    if os.name != "posix":
        pytest.skip("the paths below are those of a POSIX environment")
    home, scripts = tmp_path / "work", tmp_path / "env/bin"
    home.mkdir()

    def call(*words, cwd=home):
        env = {
            key: value for key, value in os.environ.items() if not key.startswith(("PYTHONPATH", "NUMBA_"))
        }
        done = subprocess.run(
            list(map(str, words)), cwd=cwd, env=env, capture_output=True, text=True, check=False
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def install(folder):
        wheels = tmp_path / f"{folder.name}-wheel"
        call(sys.executable, "-m", "build", "--no-isolation", "--wheel", "--outdir", wheels, folder)
        pip = (sys.executable, "-m", "pip", "--python", scripts / "python")
        call(*pip, "install", "--no-deps", "--no-index", "--no-compile", *wheels.iterdir())

    venv.create(tmp_path / "env", symlinks=True)
    install(ROOT)
    (packages,) = (tmp_path / "env/lib").glob("python*/site-packages")
    # The dependencies are borrowed. The editable install is not: .pth files are not followed from there.
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    assert call(scripts / "python", "-c", "import clockwright; print(clockwright.__file__)").startswith(
        str(packages)
    )
    assert (packages / "librelane_plugin_clockwright/__init__.py").exists()
    assert (packages / "clockwright/plugins/handoff/librelane_cts.tcl").exists()

    wanted = clockwright.run("tiny", tmp_path / "checkout", skip=["report"]).metrics
    shipped = {file: file.stat().st_mtime_ns for file in packages.rglob("*.nbc")}
    assert any("anneal" in file.name for file in shipped)

    program = scripts / "clockwright"
    call(program, "example", "notebook", "--out", tmp_path / "notebook")
    assert (tmp_path / "notebook/tour.ipynb").exists() and (packages / "siliconcompiler_clockwright").is_dir()
    call(program, "example", "tiny")
    call(program, "init", "--tech", "demo")
    call(program, "run", "recipe.yaml", "--to", "buffering", "--out", "out")
    call(program, "run", "recipe.yaml", "--from", "shielding", "--out", "out")
    outputs = json.loads((home / "out/metrics.json").read_text())["outputs"]
    assert outputs.pop("report.html")
    assert outputs == wanted["outputs"]
    assert shipped == {
        file: file.stat().st_mtime_ns for file in packages.rglob("*.nbc")
    }  # nothing was compiled
    call(program, "plot", "out", "--out", "tree.png")
    assert (home / "tree.png").read_bytes().startswith(b"\x89PNG")
    assert "proc ::clock_tree_synthesis" in call(program, "orfs-script")

    call(program, "new-plugin", "my-halves")
    install(home / "my-halves")
    assert "2 passed" in call(scripts / "python", "-m", "pytest", "-q", cwd=home / "my-halves")
    flags = ("--vary", "replace.topology=my_halves", "--skip", "report", "--skip", "balancing")
    assert "1 on the Pareto front, 0 failed" in call(program, "sweep", "sink_list", *flags, "--out", "sweep")
