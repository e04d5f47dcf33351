"""The recipe and its providers, against OpenSTA run on the written files."""

import json
import re
import shutil
import subprocess

import numpy as np
import pytest
from blocks import DEMO, build, plain_block

import clockwright
from clockwright.designs.datapath import pipeline
from clockwright.flow import InputError, read_built
from clockwright.flow.formats import whole_spef
from clockwright.flow.toolkit.slack_pricing import SETUP
from clockwright.plugins.balancing import passes
from clockwright.plugins.slack import scheduling
from clockwright.plugins.slack.path_file import read_pairs
from clockwright.plugins.slack.table import node_names
from clockwright.plugins.sweeping import results, running, worker
from support import need_tool, real_openroad

SDC = """create_clock -name core -period 250 [get_ports clk]
create_clock -name io -period 250
set_input_delay 60 -clock io [get_ports in*]
set_output_delay 60 -clock io [get_ports out*]
set_timing_derate -early 0.97
set_timing_derate -late 1.03
"""
BLOCK = pipeline((2, 12, 2), 8)
SMALL = {"limits.fanout": 4, "options.schedule.reach": 0.06, "options.paths.program": "sta"}
ONCE = {"repeat": []}


def skewed(folder, sdc=SDC, settings=None, block=BLOCK, **more):
    return build(folder, block, sdc, SMALL | (settings or {}), "useful_skew", **more)


def from_file(folder, pairs, settings=None, **more):
    (folder / "in.json").write_text(json.dumps({"format": "clockwright-paths", "version": 1, "pairs": pairs}))
    given = {"options.paths.provider": "file", "options.paths.file": str(folder / "in.json")}
    return skewed(folder, settings=given | (settings or {}), **more)


def by_opensta(result, questions, lib=DEMO.lib[0]):
    """The SDC and latency.sdc are read as a user would read them."""
    out = result.out
    design = read_built("default", "demo", {"def": out / "design.def", "sdc": out.parent / "in.sdc"}, [])
    (out.parent / "all.spef").write_text(
        whole_spef(design, design.layout, (out / "clock.spef").read_text())[0]
    )
    (out.parent / "check.tcl").write_text(
        f"read_liberty {lib}\nread_verilog out/design.v\nlink_design {design.name}\nsource in.sdc\n"
        f"source out/latency.sdc\nread_spef all.spef\nset_propagated_clock core\n{questions}\n"
    )
    run = ["sta", "-no_splash", "-no_init", "-exit", "check.tcl"]
    text = subprocess.run(
        run, cwd=out.parent, capture_output=True, text=True, stdin=subprocess.DEVNULL
    ).stdout
    return [1e12 * float(word) for word in re.findall(r"^= (\S+)", text, re.M)]


def pair_slacks(result):
    paths = result.design.paths
    names, slacks = node_names(result.design, paths), paths.slacks(paths.timed)
    columns = zip(paths.hold, paths.launch, paths.endpoint, slacks, strict=True)
    return {("min" if hold else "max", names[a], paths.endpoints[end]): ps for hold, a, end, ps in columns}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    need_tool("sta")
    return skewed(tmp_path_factory.mktemp("skewed"), skip=[])


def test_the_tree_gains_slack_and_opensta_agrees_with_every_figure_and_pair(result):
    slack, pairs = result.metrics["slack"], pair_slacks(result)
    assert slack["as_timed"] and slack["worst_ps"] > slack["balanced"]["worst_ps"] + 5
    assert slack["total_negative_ps"] > slack["balanced"]["total_negative_ps"] + 40
    asked = [
        f"sta::{what}_cmd {delay}"
        for delay in ("max", "min")
        for what in ("worst_slack", "total_negative_slack")
    ]
    inner = [key for key in pairs if "/" in key[1] and "/" in key[2]]
    asked += [f"[lindex [find_timing_paths -path_delay {d} -from {a} -to {b}] 0] slack" for d, a, b in inner]
    found = by_opensta(result, "\n".join(f'puts "= [{question}]"' for question in asked))
    keys = ("worst_ps", "total_negative_ps", "hold_worst_ps", "hold_total_negative_ps")
    assert found[:4] == pytest.approx([slack[key] for key in keys], abs=0.05)
    # A pair with slack to spare is not timed again, so it has the slews of an earlier round's tree.
    assert len(inner) > 16 and found[4:] == pytest.approx([pairs[key] for key in inner], abs=1.5, rel=0.015)


def test_the_report_tells_what_each_sink_was_given_and_what_bounds_the_period(result):
    section = (
        (result.out / "report.html").read_text().partition("<h2>Slack</h2>")[2].partition("</section>")[0]
    )
    assert "Histograms of slack" in section and "bound the period" in section
    assert re.search(
        r"<td>rank1_\d/CK</td><td>1\d\.\d\d</td>.*<td>setup from rank0_\d/CK, which gains", section
    )


def test_saved_paths_give_the_same_slack_with_no_timer(result, tmp_path):
    paths = result.design.paths
    pairs = read_pairs(result.out / "paths.json", node_names(result.design, paths))
    assert [pair.slack for pair in pairs] == pytest.approx(paths.base, abs=1e-3)
    again = from_file(tmp_path, pairs, {"options.paths.program": "no-such-sta"}).metrics["slack"]
    assert again["balanced"]["worst_ps"] == pytest.approx(
        result.metrics["slack"]["balanced"]["worst_ps"], abs=3
    )
    assert again["worst_ps"] > again["balanced"]["worst_ps"] + 5


def test_a_resumed_run_has_the_same_paths_and_files(result):
    before = {name: (result.out / name).read_bytes() for name in ("paths.json", "design.def", "latency.sdc")}
    again = skewed(result.out.parent, skip=[], resume=True)
    assert all(stage["seconds"] == 0 for stage in again.metrics["stages"] if stage["id"] == "paths")
    assert again.metrics["slack"] == result.metrics["slack"]
    assert all(
        np.array_equal(value, vars(again.design.paths)[key])
        for key, value in vars(result.design.paths).items()
    )
    assert before == {name: (result.out / name).read_bytes() for name in before}


def test_where_skew_cannot_help_the_default_tree_is_written(tmp_path):
    ring = [["setup", f"rank0_{k}/CK", f"rank0_{k}/CK", f"rank0_{k}/D", -20] for k in range(8)]
    kept = from_file(tmp_path, ring)
    plain = build(tmp_path / "plain", BLOCK, SDC, {"limits.fanout": 4})
    assert (kept.out / "design.def").read_bytes() == (plain.out / "design.def").read_bytes()


def test_a_round_that_loses_worst_slack_is_dropped_whatever_else_it_gains(tmp_path):
    (tmp_path / "reckless.py").write_text(
        "from clockwright.flow import Stage, hookimpl\n"
        "class Reckless(Stage):\n"
        "    name, kind = 'reckless', 'schedule'\n"
        "    def run(self, design, context):\n"
        "        for node, pin in enumerate(design.trees[0].pins if design.paths else ()):\n"
        "            design.trees[0].offset[node] = 15 * pin.instance.startswith('rank1')\n"
        "clockwright_stages = hookimpl(lambda: [Reckless])\n"
    )
    many = [["setup", "rank0_0/CK", "rank1_0/CK", f"end{k}", -20] for k in range(30)]
    settings = {"plugins": str(tmp_path / "reckless.py"), "replace.schedule": "reckless"}
    for against, wins in ((-19, False), (50, True)):
        found = from_file(tmp_path, [*many, ["setup", "rank1_0/CK", "rank0_0/CK", "back", against]], settings)
        assert found.design.trees[0].offset.any() == wins


@pytest.mark.parametrize("program", ["sta", "openroad"])
def test_exceptions_uncertainty_and_every_launch_s_worst_capture_count(tmp_path, monkeypatch, program):
    need_tool("sta")
    settings = ONCE | {"options.paths.program": program if program == "sta" else real_openroad()}
    plain = pair_slacks(skewed(tmp_path, settings=settings | {"options.paths.probes": 0}))
    monkeypatch.setattr("clockwright.plugins.slack.opensta._FEWEST_SEARCHES", 10**9)  # as in a large design
    sdc = SDC + "set_false_path -from rank0_0/CK\nset_multicycle_path 2 -setup -to rank1_2/D\n"
    found = pair_slacks(skewed(tmp_path, sdc + "set_clock_uncertainty -setup 10 core\n", settings))
    assert not [key for key in found if key[1] == "rank0_0/CK"]
    for (delay, launch, end), slack in found.items():
        change = (delay == "max") * -10 * ("/" in end) + (end == "rank1_2/D") * (
            250 if delay == "max" else -250
        )
        if (delay, launch, end) in plain and end not in ("rank1_0/D", "rank1_1/D"):
            assert slack == pytest.approx(plain[delay, launch, end] + change, abs=1.5), (delay, launch, end)
    for launch in (f"rank0_{bit}/CK" for bit in range(4, 8)):
        worst = [
            min(ps for key, ps in pairs.items() if key[:2] == ("max", launch)) for pairs in (plain, found)
        ]
        assert worst[1] == pytest.approx(worst[0] - 10, abs=1.5)


def test_the_worst_corner_counts(tmp_path):
    need_tool("sta")
    slow = re.sub(
        r"(cell_(?:rise|fall) \(delay\) \{.*?values \()(.*?)\)",
        lambda found: found[1] + re.sub(r"[\d.]+", lambda n: f"{1.5 * float(n[0]):.3f}", found[2]) + ")",
        DEMO.lib[0].read_text(),
        flags=re.S,
    )
    (tmp_path / "slow.lib").write_text(slow)
    settings = ONCE | {"options.paths.probes": 0, "corners.slow": str(tmp_path / "slow.lib")}
    both = skewed(tmp_path, settings=settings, lib=DEMO.lib)
    slack, worst = both.metrics["slack"], 'puts "= [sta::worst_slack_cmd max]\\n= [sta::worst_slack_cmd min]"'
    (setup, hold), (slow_setup, _) = (by_opensta(both, worst, lib) for lib in (DEMO.lib[0], "slow.lib"))
    assert slack["worst_ps"] == pytest.approx(slow_setup, abs=0.05) and slow_setup < setup - 50
    assert slack["hold_worst_ps"] == pytest.approx(hold, abs=0.05)


def test_a_gate_s_enable_is_captured_at_the_gate(tmp_path):
    need_tool("sta")
    block = plain_block(0)
    block.cell("launch", "DFF_X1", 10, 10, CK="clk", Q="enable")
    block.cell("gate", "ICG_X4", 50, 10, CK="clk", E="enable", Y="gated")
    block.cell("behind", "LATCH_X1", 70, 10, G="gated", D="enable")
    out = skewed(tmp_path, SDC.splitlines()[0], ONCE, block).out
    assert {tuple(row[:4]) for row in json.loads((out / "paths.json").read_text())["pairs"]} == {
        (check, "launch/CK", *end)
        for check in ("setup", "hold")
        for end in (("gate/CK", "gate/E"), ("behind/G", "behind/D"))
    }


@pytest.mark.parametrize("program", ["sta", "openroad"])
def test_a_path_from_a_borrowing_latch_belongs_to_the_register_before_it_too(tmp_path, program):
    need_tool("sta")
    tables = " ".join(
        f'{name} (scalar) {{ values ("40"); }}'
        for name in ("cell_rise", "cell_fall", "rise_transition", "fall_transition")
    )
    arc = f'timing () {{ related_pin : "D"; timing_sense : positive_unate; {tables} }}\n'
    head, latch, rest = DEMO.lib[0].read_text().partition("cell (LATCH_X1)")
    (tmp_path / "open.lib").write_text(head + latch + rest.replace('"IQ";\n', '"IQ";\n' + arc, 1))
    block = plain_block(0)
    block.cell("first", "DFFN_X1", 10, 10, CK="clk", Q="n0")
    for k in range(8):
        block.cell(f"u{k}", "AND2_X2", 14 + 3 * k, 10, A=f"n{k}", B=f"n{k}", Y=f"n{k + 1}")
    block.cell("latch", "LATCH_X1", 40, 10, G="clk", D="n8", Q="passed")
    block.cell("last", "DFF_X1", 60, 10, CK="clk", D="passed")
    settings = ONCE | {"options.paths.program": program if program == "sta" else real_openroad()}
    found = skewed(tmp_path, SDC.splitlines()[0], settings, block, lib=[tmp_path / "open.lib"])
    pairs = pair_slacks(found)
    assert pairs["max", "first/CK", "latch/D"] == pytest.approx(0, abs=0.01)
    assert pairs["max", "first/CK", "last/D"] == pytest.approx(pairs["max", "latch/G", "last/D"], abs=1)


def test_with_no_timer_the_recipe_check_says_what_to_install(tmp_path, monkeypatch):
    for name in ("PATH", "OPENROAD", "OPENROAD_EXE"):
        monkeypatch.setenv(name, str(tmp_path))
    with pytest.raises(InputError, match=r"install OpenSTA \(Debian: opensta\).*provider: file"):
        clockwright.run("pipeline", tmp_path / "out")
    assert not (tmp_path / "out").exists()


GOOD = '{"format": "clockwright-paths", "version": 1, "pairs": [\n["setup", "a[0]/CK", "clock io", "out", -3]\n]}'


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\n]}", "", r"in.json:2: this is not JSON, or it is cut off"),
        ("clockwright-paths", "other", "no file of paths"),
        ('"version": 1', '"version": 2', "reads a paths up to version 1"),
        ('"version": 1', '"version": "1"', "as a whole number"),
        ("a[0]/CK", "a[0]/CLK", r"pair 1: 'a\[0\]/CLK' is no pin on a clock.*did you mean 'a\[0\]/CK'"),
        ("-3", "NaN", "pair 1: the slack should be a number"),
        ("setup", "max", "should be setup or hold"),
        ('"out", ', "", r"it should be \[check, launch"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, old, new, message):
    (tmp_path / "in.json").write_text(GOOD.replace(old, new))
    with pytest.raises(InputError, match=message):
        read_pairs(tmp_path / "in.json", ["a[0]/CK", "clock io"])


def test_a_file_as_people_save_it(tmp_path):
    saved = "\ufeff" + GOOD.replace("\n", "\r\n").replace("setup", "Setup").replace("a[0]", " a\\\\[0\\\\]")
    (tmp_path / "in.json").write_bytes(saved.encode())
    assert read_pairs(tmp_path / "in.json", ["a[0]/CK", "clock io"]) == [
        ("setup", "a[0]/CK", "clock io", "out", -3)
    ]


def test_latency_sdc_moves_only_synchronous_io_clocks_in_the_sdc_s_units_and_keeps_names_as_text(tmp_path):
    sdc = SDC + "create_clock -name {v[x]$y} -period 250\ncreate_clock -name apart -period 250\n"
    sdc += "set_clock_groups -asynchronous -group apart\nset_cmd_units -time ns\n"
    built = build(tmp_path, BLOCK, sdc, {"options.write.formats": ["def", "latency"]})
    script = (
        "proc get_clocks names {lindex $names 0}\nproc set_clock_latency {time clock} {puts $clock=$time}\n"
    )
    script += (built.out / "latency.sdc").read_text()
    said = dict(
        word.split("=") for word in subprocess.check_output(["tclsh"], input=script, text=True).split()
    )
    mean = built.timing.groups[0].arrivals(built.timing.views[0]).mean()
    assert {name: float(ns) for name, ns in said.items()} == pytest.approx(
        dict.fromkeys(["io", "v[x]$y"], mean / 1000), 1e-4
    )


def test_a_sweep_takes_a_run_s_slack_as_figures_to_minimise(result, tmp_path, monkeypatch):
    shutil.copytree(result.out, tmp_path / "point")
    ran = subprocess.CompletedProcess([], 0, "Wrote it")
    monkeypatch.setattr(worker, "run_program", lambda *words, **options: ran)
    running.Point({}, **worker.run_point([], ".", str(tmp_path / "point"))).save(tmp_path / "point.json")
    (point := running.Point({"k": 1}, "own")).load(tmp_path / "point.json")
    assert point.figures["setup_violation_ps"] == -result.metrics["slack"]["total_negative_ps"] > 0
    slower = running.Point({"k": 2}, "slower", "done", point.figures | {"period_ps": 1e4})
    untimed = running.Point({"k": 3}, "untimed", "done", dict.fromkeys(worker.FIGURES, 0))
    points, objectives = [slower, untimed, point], results.check_objectives(["period_ps"])
    results.fail_without_slack(points, objectives)
    front = results.pareto_front(points, objectives)
    assert front == [point] and "no period_ps" in untimed.error
    results.write_results(results.sweep_folder(tmp_path / "sweep", False), points, front, objectives)
    table = (tmp_path / "sweep/sweep.csv").read_text().splitlines()
    assert [line.rpartition(",")[2] for line in table[::3]] == ["period_ps", str(point.figures["period_ps"])]


def test_the_search_s_slack_sums_are_those_of_the_paths(tmp_path, monkeypatch):
    need_tool("sta")
    one_pass, gaps = passes.Search.one_pass, []

    def audited(search, *arguments):
        one_pass(search, *arguments)
        slack, paths = search.score.slack, search.design.paths
        if len(slack.need):
            arrivals = search.timer.arrivals()[0, slack.node_pin[: len(paths.tree)], 0]
            wanted = paths.margins[0] - paths.endpoint_slacks(arrivals)[0]
            gaps.append(abs(slack.shortfall[0, slack.kind == SETUP] - wanted[np.isfinite(wanted)]).max())

    monkeypatch.setattr(passes.Search, "one_pass", audited)
    monkeypatch.setattr(scheduling, "_derate", lambda design: 0.0)
    found = clockwright.run("pipeline", tmp_path, settings={"effort": "low"}, skip=["report"]).metrics[
        "slack"
    ]
    assert gaps and max(gaps) < 1 and found["worst_ps"] > found["balanced"]["worst_ps"]
