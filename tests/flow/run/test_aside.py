import os
import threading
import time

import pytest

import clockwright
from clockwright.flow import FlowError, Stage
from clockwright.flow.run import aside
from clockwright.plugins.handoff import files

QUICK = {"effort": "low"}


@pytest.fixture(autouse=True)
def forking(monkeypatch):
    """A test runner has threads of its own."""
    monkeypatch.setattr(files, "_MANY_CELLS", 1)
    monkeypatch.setattr(aside.threading, "active_count", lambda: 1)


def test_another_process_does_the_work_once(tmp_path):
    aside.Aside(lambda: (tmp_path / str(os.getpid())).touch()).finish()
    assert [int(file.name) != os.getpid() for file in tmp_path.iterdir()] == [True]


def test_it_does_not_fork_beside_other_threads(monkeypatch):
    monkeypatch.setattr(threading, "active_count", lambda: 2)
    pids = []
    aside.Aside(lambda: pids.append(os.getpid())).finish()
    assert pids == [os.getpid()]


def test_the_child_s_error_is_raised_here(tmp_path):
    with pytest.raises(FileNotFoundError):
        aside.Aside((tmp_path / "no folder" / "file").touch).finish()


def test_the_files_are_the_same(tmp_path, monkeypatch):
    forks, fork = [], os.fork
    monkeypatch.setattr(os, "fork", lambda: forks.append(1) or fork())
    for jobs in (1, 2):
        clockwright.run("tiny", tmp_path / str(jobs), settings=QUICK | {"jobs": jobs}, skip=["report"])
    assert len(forks) == 1
    for name in ("design.def", "design.v", "clock.spef", "eco.tcl", "after_global_route.tcl", "tree.json"):
        assert (tmp_path / "1" / name).read_bytes() == (tmp_path / "2" / name).read_bytes()


def slow_files(monkeypatch, seconds):
    parent, write = os.getpid(), files.write_text

    def slowly(path, text):
        time.sleep(seconds * (os.getpid() != parent))
        write(path, text)

    monkeypatch.setattr(files, "write_text", slowly)


def test_a_later_stage_finds_them_complete(tmp_path, monkeypatch):
    class Reader(Stage):
        """Reads the netlist."""

        name, kind = "reader", "analysis"

        def run(self, design, context):
            context.metrics["ends"] = (context.folder / "design.v").read_text().split()[-1]

    slow_files(monkeypatch, 0.1)
    settings = QUICK | {"jobs": 2, "insert": [{"use": Reader, "after": "write"}]}
    stages = clockwright.run("tiny", tmp_path, settings=settings, skip=["report"]).metrics["stages"]
    assert [s["metrics"] for s in stages if s["use"] == "reader"] == [{"ends": "endmodule"}]


def test_a_failed_run_leaves_no_process_and_no_file(tmp_path, monkeypatch):
    children, fork = [], os.fork
    monkeypatch.setattr(os, "fork", lambda: children.append(fork()) or children[-1])
    monkeypatch.setattr("clockwright.plugins.verification.read_back.read_def", lambda *_: 1 / 0)
    slow_files(monkeypatch, 600)
    with pytest.raises(FlowError, match="division"):
        clockwright.run("tiny", tmp_path, settings=QUICK | {"jobs": 2}, skip=["report"])
    with pytest.raises(ProcessLookupError):
        os.kill(children[0], 0)
    assert not list(tmp_path.rglob("design.*"))
