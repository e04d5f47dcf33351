import json
import shutil
import signal
import zipfile
from pathlib import Path

import numpy as np
import pytest

import clockwright
from clockwright.flow import FlowError, InputError
from clockwright.flow.run.checkpoint_file import restore_checkpoint
from clockwright.flow.run.invariants import check_tree
from clockwright.flow.run.pipeline import Observer
from clockwright.flow.run.session import execute, prepare, read_and_check
from support import command, need_tool

DESIGNS = Path(clockwright.__file__).parent / "designs"
SAMPLE = Path(__file__).parent / "samples/checkpoint-v1.npz"
PLUGIN = """
import os, signal
from clockwright.flow import Stage, hookimpl

class Fragile(Stage):
    name, kind = "fragile", "analysis"

    def run(self, design, context):
        (context.folder / "note.txt").write_text("from the plugin")
        design.warnings.append("a plugin's warning")
        if os.environ.get("FATE") == "kill":
            os.kill(os.getpid(), signal.SIGKILL)
        if os.environ.get("FATE") == "raise":
            raise ValueError("no luck")

@hookimpl
def clockwright_stages():
    return [Fragile]
"""


class Log(Observer):
    def __init__(self):
        self.ran = []

    def started(self, label):
        self.ran.append(label.partition(",")[0])


def run(recipe, out, first=None, last=None, resume=False, **settings):
    log = Log()
    prepared = prepare(recipe, None, {}, ({"effort": "low"} | settings).items(), ["report"])
    execute(prepared, out, log, first, last, resume)
    return log.ran[1:]


def contents(out):
    files = {str(path.relative_to(out)): path.read_bytes() for path in out.rglob("*") if path.is_file()}
    if "metrics.json" in files:
        files["metrics.json"] = metrics = json.loads(files["metrics.json"])
        for stage in metrics["stages"]:
            del stage["seconds"]
    return files


@pytest.fixture
def recipe(tmp_path):
    """The example `tiny`, in files that a test may edit, with a plugin between two stages."""
    shutil.copy(DESIGNS / "tiny/tiny.def", tmp_path)
    (tmp_path / "fragile.py").write_text(PLUGIN)
    path = tmp_path / "recipe.yaml"
    path.write_text(
        "extends: tiny\ninputs: {def: tiny.def}\nplugins: fragile.py\ninsert: [{use: fragile, after: legalization}]\n"
    )
    return path


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("gated", {"gates.clone": 48}),
        ("sink_list", {}),
        ("tiny", {"insert": [{"use": "tracks", "before": "write"}]}),
        ("dme", {"technology": "demo", "inputs.sinks": str(DESIGNS / "sink_list/sinks.csv")}),
    ],
)
def test_one_stage_at_a_time_equals_a_fresh_run(tmp_path, name, settings):
    if name == "gated":
        need_tool("tclsh")
    ids = list(dict.fromkeys(run(name, tmp_path / "fresh", **settings)))
    for id_ in ids[ids.index("topology") : ids.index("write")]:
        assert run(name, tmp_path / "steps", id_, id_, **settings)[ids.index("topology")] == id_
        assert [path.name for path in (tmp_path / "steps").iterdir()] == ["checkpoints"]
    assert run(name, tmp_path / "steps", "verify", **settings)[ids.index("topology") :] == ["write", "verify"]
    assert contents(tmp_path / "steps") == contents(tmp_path / "fresh")


def test_resuming_after_a_kill_equals_a_fresh_run(recipe, tmp_path, monkeypatch):
    run(recipe, tmp_path / "fresh")
    flags = ("run", recipe, "--out", tmp_path / "out", "--set", "effort=low", "--skip", "report", "--resume")
    with monkeypatch.context() as patch:
        patch.setenv("FATE", "kill")
        assert command(*flags).returncode == -signal.SIGKILL
    assert not (tmp_path / "out/design.def").exists()
    assert "resuming after legalization" in command(*flags).stderr
    assert contents(tmp_path / "out") == contents(tmp_path / "fresh")


def test_later_options_may_change_and_earlier_files_and_warnings_return(recipe, tmp_path):
    run(recipe, tmp_path / "out")
    change = {"options.write.formats": ["tree"]}
    assert run(recipe, tmp_path / "out", "balancing", **change) == ["balancing", "write", "verify"]
    run(recipe, tmp_path / "fresh", **change)
    assert contents(tmp_path / "out") == contents(tmp_path / "fresh")
    assert (tmp_path / "out/note.txt").exists()


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


@pytest.mark.parametrize(
    ("file", "old", "new", "named"),
    [
        ("tiny.def", "( 0 13000 )", "( 0 14000 )", "inputs.def"),
        ("fragile.py", "from the", "by the", "stage 'analysis'"),
        ("recipe.yaml", "plugins", "limits: {slew: 60ps}\nplugins", "limits.slew"),
        (
            "recipe.yaml",
            "plugins",
            "options: {legalization: {shove: false}}\nplugins",
            "stage 'legalization'",
        ),
        ("recipe.yaml", "plugins", "remove: shielding\nplugins", "the list of stages"),
    ],
)
def test_a_change_is_named(recipe, tmp_path, file, old, new, named):
    run(recipe, tmp_path / "out")
    edit(tmp_path / file, old, new)
    with pytest.raises(InputError, match=f"changed since the checkpoint after 'analysis': .*{named}"):
        run(recipe, tmp_path / "out", "balancing")
    run(recipe, tmp_path / "out", resume=True)
    run(recipe, tmp_path / "fresh")
    assert contents(tmp_path / "out") == contents(tmp_path / "fresh")


def test_a_file_that_the_sdc_sources_counts(recipe, tmp_path):
    need_tool("tclsh")
    (tmp_path / "top.sdc").write_text("source inner.sdc\n")
    (tmp_path / "inner.sdc").write_text("set_max_fanout 20 [current_design]\n")
    sdc = {"inputs.sdc": str(tmp_path / "top.sdc")}
    run(recipe, tmp_path / "out", last="buffering", **sdc)
    edit(tmp_path / "inner.sdc", "20", "10")
    with pytest.raises(InputError, match="the constraints"):
        run(recipe, tmp_path / "out", "shielding", **sdc)


def test_a_stage_that_reads_later_options_depends_on_them(recipe, tmp_path):
    edit(tmp_path / "fragile.py", '"from the plugin"', 'str(context.recipe["stages"][-3]["use"])')
    edit(recipe, "after: legalization", "before: legalization")
    run(recipe, tmp_path / "out")
    with pytest.raises(InputError, match="options of a later stage"):
        run(recipe, tmp_path / "out", "legalization", **{"options.legalization.shove": False})


def test_a_failed_run_harms_neither_results_nor_checkpoints(recipe, tmp_path, monkeypatch):
    run(recipe, tmp_path / "out")
    before = contents(tmp_path / "out")
    monkeypatch.setenv("FATE", "raise")
    with pytest.raises(FlowError, match="no luck"):
        run(recipe, tmp_path / "out", **{"limits.fanout": 5})
    assert contents(tmp_path / "out").items() > before.items()


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ({"first": "balancing"}, "no checkpoint after stage 'legalization'"),
        ({"first": "balancin"}, "did you mean 'balancing'"),
        ({"first": "write", "last": "topology"}, "comes before"),
        ({"first": "write", "resume": True}, "not both"),
    ],
)
def test_bad_flags(tmp_path, flags, complaint):
    with pytest.raises(InputError, match=complaint):
        run("tiny", tmp_path / "out", **flags)
    assert not (tmp_path / "out").exists()


@pytest.fixture
def tiny():
    return read_and_check(prepare("tiny", None, {}, ()))


def test_opens_version_1(tiny, tmp_path):
    restore_checkpoint(SAMPLE, tiny, tmp_path)
    (tree,) = tiny.trees
    check_tree(tiny, tree, {"embedding", "buffers", "legal"})
    with np.load(SAMPLE, allow_pickle=False) as stored:
        assert np.array_equal(tree.parent, stored["parent"])
    assert len(tree.buffers) > 0


def test_only_from_goes_on_from_a_checkpoint_of_version_1(tmp_path):
    stored = tmp_path / "checkpoints/05-legalization-0123456789ab.npz"
    stored.parent.mkdir()
    shutil.copy(SAMPLE.with_name("checkpoint-release-0.1.npz"), stored)
    with pytest.raises(InputError, match=r"changed since the checkpoint after 'legalization': limits\.slew;"):
        run("tiny", tmp_path, "balancing", **{"limits.slew": "61ps"})
    assert run("tiny", tmp_path, "balancing") == ["balancing", "write", "verify"]
    assert "another release" in contents(tmp_path)["metrics.json"]["warnings"][0] and stored.exists()
    for newer in stored.parent.glob("06-*"):
        newer.unlink()
    assert run("tiny", tmp_path, resume=True)[0] == "topology"


def test_damaged_and_newer_checkpoints_are_refused(tiny, tmp_path):
    whole, path = SAMPLE.read_bytes(), tmp_path / "bad.npz"
    inside = whole.index(b"x.npy") + 300
    for damaged in (whole[:-30], whole[:inside] + bytes([whole[inside] ^ 1]) + whole[inside + 1 :]):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match=r"bad\.npz: this checkpoint is damaged"):
            restore_checkpoint(path, tiny, tmp_path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("header.json", '{"format": "clockwright-checkpoint", "version": 4}')
    with pytest.raises(InputError, match="its version is 4"):
        restore_checkpoint(path, tiny, tmp_path)


def test_a_checkpoint_outlives_its_release(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("clockwright.flow.run.checkpoints.__version__", "0.2.9")
        run("tiny", tmp_path, last="legalization")
    with pytest.raises(InputError, match="stage 'legalization'"):
        run("tiny", tmp_path, "balancing", **{"options.legalization.shove": False})
    assert run("tiny", tmp_path, resume=True) == ["balancing", "write", "verify"]
    assert "another release" in contents(tmp_path)["metrics.json"]["warnings"][0]


def test_a_run_resumes_before_or_after_a_repeated_group(tmp_path):
    repeat = {"repeat": [{"from": "legalization", "to": "balancing", "times": 2}]}
    run("tiny", tmp_path / "fresh", **repeat)
    assert (
        run("tiny", tmp_path / "out", last="legalization", **repeat)[-4:] == ["legalization", "balancing"] * 2
    )
    assert run("tiny", tmp_path / "out", "balancing", **repeat)[0] == "legalization"
    assert run("tiny", tmp_path / "out", resume=True, **repeat) == ["write", "verify"]
    assert contents(tmp_path / "out") == contents(tmp_path / "fresh")
