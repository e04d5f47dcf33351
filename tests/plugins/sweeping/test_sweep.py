import csv
import json
import os
import random
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest
import typer
from blocks import DEMO

import clockwright
from clockwright.flow import InputError
from clockwright.plugins.sweeping import results, running
from clockwright.plugins.sweeping.command import sweep
from clockwright.plugins.sweeping.results import pareto_front, write_results
from clockwright.plugins.sweeping.running import Point
from clockwright.plugins.sweeping.space import parse_axes, points_of
from support import need_tool

SAMPLE = Path(__file__).with_name("point_v1.json")
PLUGIN = """
import os, signal, time
from pathlib import Path
from clockwright.flow import Stage, hookimpl

class Fate(Stage):
    name, kind = "fate", "analysis"

    def run(self, design, context):
        fate, flag = context.recipe["env"].get("FATE"), Path(__file__).with_name("hanging")
        if fate == "crash":
            os.kill(os.getpid(), signal.SIGKILL)
        if fate == "edit":
            Path("wire.tcl").write_text("set_wire_rc -resistance 0.002 -capacitance 0.3")
        if fate == "hang_once" and not flag.exists():
            flag.with_suffix(".new").write_text(str(os.getpgid(0)))
            flag.with_suffix(".new").replace(flag)
            time.sleep(300)

@hookimpl
def clockwright_stages():
    return [Fate]
"""


@pytest.fixture
def home(tmp_path, monkeypatch):
    rng = random.Random(1)
    rows = (f"s{k},{99 * rng.random():.1f},{99 * rng.random():.1f},1\n" for k in range(30))
    (tmp_path / "sinks.csv").write_text("name,x,y,cap\n" + "".join(rows))
    (tmp_path / "fate.py").write_text(PLUGIN)
    (tmp_path / "recipe.yaml").write_text(
        "extends: default\ntechnology: demo\neffort: low\nplugins: fate.py\nremove: [report, balancing]\n"
        "insert: [{use: fate, before: write}]\n"
    )
    monkeypatch.chdir(tmp_path)
    return tmp_path


def run_sweep(*vary, **flags):
    with pytest.raises(typer.Exit) as ended:
        sweep("recipe.yaml", Path("out"), list(vary), sinks=Path("sinks.csv"), **flags)
    with open("out/sweep.csv", newline="") as file:
        return ended.value.exit_code, list(csv.DictReader(file))


def stamps():
    return {path: path.stat().st_mtime_ns for path in Path("out/points").glob("*/run.log")}


def test_a_grid_matches_single_runs_and_is_not_repeated(home):
    leaves = ["options.topology.leaf_size=6"]
    status, rows = run_sweep("replace.topology=bipartition,matching,nonsense", set_=leaves)
    assert (status, [row["status"] for row in rows]) == (1, ["done", "done", "failed"])
    assert "no plugin offers the stage 'nonsense'" in rows[2]["error"]
    for row in rows[:2]:
        settings = {"replace.topology": row["replace.topology"], "options.topology.leaf_size": 6}
        alone = clockwright.run("recipe.yaml", "alone", sinks="sinks.csv", settings=settings).metrics
        assert (float(row["skew_ps"]), float(row["wire_um"])) == (alone["skew_ps"], alone["wire_um"])
    assert rows[0]["wire_um"] != rows[1]["wire_um"]
    first = stamps()
    assert run_sweep("replace.topology=matching,bipartition", set_=leaves) == (0, rows[1::-1])
    assert stamps() == first
    with open("sinks.csv", "a") as file:
        file.write("far,300,300,1\n")
    assert run_sweep("replace.topology=matching", set_=leaves)[1][0]["wire_um"] != rows[1]["wire_um"]


def test_a_user_s_own_table_is_not_overwritten(home):
    (home / "out").mkdir()
    (home / "out/sweep.csv").write_text("mine")
    with pytest.raises(InputError, match=r"sweep\.csv"):
        run_sweep("seed=1")
    assert (home / "out/sweep.csv").read_text() == "mine" and not stamps()
    assert run_sweep("seed=1", force=True)[0] == 0


@pytest.mark.parametrize("change", ["sourced file", "deleted file", "input while it ran"])
def test_a_point_is_reused_only_if_it_is_whole_and_current(home, change):
    need_tool("tclsh")
    (home / "rc.tcl").write_text("source wire.tcl")
    (wire := home / "wire.tcl").write_text("set_wire_rc -resistance 0.001 -capacitance 0.1")
    keys = ["technology=rc.tcl", f"inputs.lef={DEMO.lef[0]}", f"inputs.lib={DEMO.lib[0]}"]
    fate = "env.FATE=edit" if change == "input while it ran" else "env.FATE=none"
    (first,) = run_sweep(fate, set_=keys)[1]
    if change == "sourced file":
        wire.write_text("set_wire_rc -resistance 0.002 -capacitance 0.3")
    elif change == "deleted file":
        (home / "out/points" / first["point"] / "tree.json").unlink()
    (second,) = run_sweep(fate, set_=keys)[1]
    assert (home / "out/points" / second["point"] / "tree.json").exists()
    assert (second["energy_fj"] == first["energy_fj"]) == (change == "deleted file")


def test_the_sdc_s_variables_stay_text():
    values = [point["env.X"] for point in points_of(parse_axes(["env.X=010,1.10,on,1:30"]), None, 0)]
    assert values == ["010", "1.10", "on", "1:30"]


def test_a_run_s_report_links_back(home):
    recipe = home / "recipe.yaml"
    recipe.write_text(recipe.read_text().replace("[report, ", "["))
    (row,) = run_sweep("seed=1", set_=["options.report.sections=[summary]"])[1]
    report = home / "out/points" / row["point"] / "report.html"
    target = report.read_text().partition('<nav><a href="')[2].partition('"')[0]
    assert (report.parent / target).samefile("out/sweep.html")


def test_a_crash_costs_one_point(home):
    status, rows = run_sweep("env.FATE=crash,fine", jobs=1)
    assert (status, [row["status"] for row in rows]) == (1, ["failed", "done"])
    assert "status -9" in rows[0]["error"]
    page = Path("out/sweep.html").read_text()
    assert f'href="points/{rows[0]["point"]}/run.log"' in page.partition("<h2>Failed")[2]
    assert "<svg" in page


def wait_for(path, processes):
    while not path.exists():
        assert all(process.poll() is None for process in processes)
        time.sleep(0.05)
    return path.read_text()


def test_a_cluster_outlives_one_of_its_workers(home):
    started = []

    def start(*words, cwd):
        started.append(subprocess.Popen([sys.executable, *words], cwd=cwd, start_new_session=True))
        return started[-1]

    (elsewhere := home / "elsewhere").mkdir()
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    try:
        start("-m", "dask", "scheduler", *local, "--port", "0", "--scheduler-file", "at.json", cwd=elsewhere)
        while not (text := wait_for(elsewhere / "at.json", started)).rstrip().endswith("}"):
            time.sleep(0.05)
        address = json.loads(text)["address"]
        options = ("--nthreads", "1", "--no-nanny", "--local-directory", ".")
        workers = {
            w.pid: w
            for w in (start("-m", "dask", "worker", address, *local, *options, cwd=elsewhere) for _ in "ab")
        }
        flags = (
            "--sinks",
            "sinks.csv",
            "--vary",
            "env.FATE=hang_once,a,b",
            "--scheduler",
            address,
            "--out",
            "out",
        )
        client = start(
            "-c", "from clockwright.flow.cli import main; main()", "sweep", "recipe.yaml", *flags, cwd=home
        )
        victim = workers[int(wait_for(home / "hanging", started))]
        os.killpg(victim.pid, signal.SIGKILL)
        assert client.wait(600) == 0
    finally:
        for process in started:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
    status, rows = run_sweep("env.FATE=hang_once,a,b")
    assert (status, [row["status"] for row in rows]) == (0, ["done"] * 3)
    assert len({row["skew_ps"] for row in rows}) == 1
    assert "resuming after legalization" in Path("out/points", rows[0]["point"], "run.log").read_text()


def test_random_points_are_repeatable_distinct_and_in_range():
    axes = parse_axes(
        ["limits.slew=40ps..80ps", "limits.fanout=8..10", "weights.skew=0.0..1", "remove=[],[shielding]"]
    )
    points = points_of(axes, 60, 1)
    assert points[:10] == points_of(axes, 10, 1) != points_of(axes, 10, 2)
    assert all(
        40 <= float(p["limits.slew"].removesuffix("ps")) <= 80 and 0 <= p["weights.skew"] <= 1 for p in points
    )
    assert {p["limits.fanout"] for p in points} == {8, 9, 10}
    assert {tuple(p["remove"]) for p in points} == {(), ("shielding",)}
    assert len(points_of(parse_axes(["a=1,2", "b=x,y"]), 50, 0)) == 4


def done(id_, skew, energy, **fields):
    point = Point({"key": id_}, id_)
    point.load(SAMPLE)
    point.figures |= {"skew_ps": skew, "energy_fj": energy}
    vars(point).update(fields)
    return point


def test_the_front_is_that_of_the_definition():
    rng = random.Random(2)
    pairs = [(a := rng.randrange(20), 20 - a + rng.randrange(8)) for _ in range(100)]
    points = [done(str(k), *pair) for k, pair in enumerate(pairs)] + [done("cheat", 0, 0, missed=["slew"])]
    unbeaten = {
        str(k)
        for k, p in enumerate(pairs)
        if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in pairs)
    }
    assert {point.id for point in pareto_front(points, ["skew_ps", "energy_fj"])} == unbeaten
    assert pareto_front(points[-1:], ["skew_ps"]) == points[-1:]


def test_values_stay_text(tmp_path):
    points = [
        done("a", 1, 2, values={"key": "=1+1"}),
        done("b", 2, 1, values={"key": "<i>"}),
        done("c", 3, 3, values={"key": -2}),
    ]
    write_results(results.sweep_folder(tmp_path, False), points, points[:2], ["skew_ps", "energy_fj"])
    assert [line.split(",")[1] for line in (tmp_path / "sweep.csv").read_text().splitlines()] == [
        "key",
        "'=1+1",
        "<i>",
        "-2",
    ]
    assert "<td>&lt;i&gt;</td>" in (tmp_path / "sweep.html").read_text()


def test_opens_version_1_and_refuses_a_later_one(tmp_path):
    point = Point({})
    point.load(SAMPLE)
    assert (point.status, point.figures["skew_ps"], point.missed) == ("done", 1.5, [])
    (tmp_path / "point.json").write_text(SAMPLE.read_text().replace('"version": 1', '"version": 2'))
    with pytest.raises(InputError, match="its version is 2"):
        point.load(tmp_path / "point.json")


@pytest.mark.parametrize(
    ("vary", "flags", "complaint"),
    [
        ("limits.slew", {}, "write it as KEY=A,B"),
        ("limits.slew=", {}, "at least one value"),
        ("limits.slew=40ps..80ps", {}, "a range needs --random"),
        ("limits.slew=40ps..1ns", {"random": 2}, "in one unit"),
        ("cells.allowed=*BUF", {}, "not a YAML list"),
        ("limits.slow=40ps,50ps", {}, "did you mean 'slew'"),
        ("seed=1", {"objective": ["skew"]}, "did you mean 'skew_ps'"),
    ],
)
def test_bad_flags(home, vary, flags, complaint):
    with pytest.raises(InputError, match=complaint):
        run_sweep(vary, **flags)
    assert not (home / "out").exists()


@pytest.mark.parametrize(
    ("points", "jobs", "scheduler", "threads"),
    [(20, None, None, 1), (2, None, None, 4), (20, 3, None, 2), (20, 16, None, 1), (1, None, "local", 1)],
)
def test_the_points_that_run_at_once_share_the_cores(monkeypatch, points, jobs, scheduler, threads):
    monkeypatch.setattr(running, "usable_cores", lambda: 8)
    assert running.threads_for_each(points, jobs, scheduler) == threads
