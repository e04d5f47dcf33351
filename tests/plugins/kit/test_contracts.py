import itertools

import pytest
from spice_support import demo_netlists

import clockwright
from clockwright.flow import FlowError, Stage
from clockwright.flow.run.registry import Registry
from clockwright.testing import SMALL_DESIGNS, check_stage, small_design
from support import need_tool

STAGES = {
    name: stage
    for name, stage in Registry().all("stages").items()
    if "clockwright.plugins" in stage.__module__
    and stage.kind not in ("measuring", "adoption", "calibration")  # no flow that builds takes one
    and name != "antenna"  # its own tests give it wires and rules
}
TIMED = {"clocks": [{"source": "clk", "period": "200ps"}]}
SPECIAL = {
    "time_paths": {"settings": TIMED, "designs": ["flat"]},
    "skew_schedule": {
        "settings": TIMED | {"insert": [{"use": "time_paths", "before": "checked"}]},
        "designs": ["flat"],
    },
    "slack_buffering": {
        "settings": {
            "signal_nets": ["count_q0", "clk"],
            "limits.source_fanout": 1000,
            "replace.topology": "router_tree",
            "remove": ["embedding", "shielding"],
        },
        "designs": ["flat"],
    },
    "html_report": {
        "designs": ["single", "crowded"]
    },  # charts are slow, and the report's own tests have gates
}


@pytest.mark.parametrize("name", sorted(STAGES))
def test_a_built_in_stage_keeps_its_contract(name, tmp_path):
    if name in ("time_paths", "skew_schedule"):
        need_tool("sta")
    options = demo_netlists(tmp_path) if name == "ngspice" else None
    check_stage(STAGES[name], options, **SPECIAL.get(name, {}))


def test_every_small_design_has_sinks(tmp_path):
    runs = (
        clockwright.run(small_design(n, tmp_path), tmp_path / n, skip=["balancing", "report"])
        for n in SMALL_DESIGNS
    )
    assert [result.metrics["sinks"] for result in runs] == [1, 40, 59, 11]


def star(tree):
    tree.connect([0] * len(tree.pins))


def drop_a_sink(tree):
    star(tree)
    tree.parent[-1] = len(tree) - 1


def lighten(tree):
    star(tree)
    tree.cap[1] = 0


def shift_a_sink(tree):
    star(tree)
    tree.x[1] += 1


def hang_all_on_the_source(tree):
    tree.remove_nodes(tree.buffers)


def widen(tree, widths=itertools.count(2)):  # noqa: B008 - it is meant to outlive a run
    tree.width[:] = next(widths)


def forget_the_site(tree):
    tree.orient[:] = -1


@pytest.mark.parametrize(
    ("kind", "edit", "complaint"),
    [
        ("topology", drop_a_sink, "cut off from its root"),
        ("topology", lighten, "it changes cap of tree clk"),
        ("topology", shift_a_sink, "moves a pin"),
        ("embedding", len, "no place or length"),
        ("buffering", len, "misses the limit on .*fanout"),
        ("sizing", widen, "two runs with one seed differ"),
        ("shielding", widen, "it changes width"),
        ("legalization", forget_the_site, "on no site"),
        ("balancing", hang_all_on_the_source, "breaks the limit on .*fanout"),
        ("routing", forget_the_site, "it changes orient"),
        ("analysis", widen, "it changes width"),
        ("write", len, "writes no file"),
        ("verify", len, "passes files in which a sink has no clock"),
        ("report", len, "writes no file"),
    ],
)
def test_a_breach_of_each_kind_is_caught(kind, edit, complaint):
    def run(self, design, context):
        edit(context.trees[0])

    faulty = type("Faulty", (Stage,), {"name": "faulty", "kind": kind, "run": run, "__doc__": "Misbehaves."})
    with pytest.raises(AssertionError, match=f"{kind} stage 'faulty', on the design 'flat': .*{complaint}"):
        check_stage(faulty, designs=["flat"])


PLUGIN = """from clockwright.flow import Stage, hookimpl
{top}
class Mine(Stage):
    name, kind = "mine", "sizing"
    def run(self, design, context):
        {body}
@hookimpl
def clockwright_stages():
    return [Mine]
"""


@pytest.mark.parametrize(
    ("top", "body", "message"),
    [
        ("import no_such_module", "pass", r"plugin .*mine\.py:2 failed to load: ModuleNotFoundError"),
        ("", "1 / 0", r"stage 'sizing' \(mine, from .*mine\.py\) failed at .*mine\.py:6: ZeroDivisionError"),
        (
            "",
            "context.trees[0].length[:] = 0",
            r"stage 'sizing' \(mine, from .*mine\.py\): tree clk has a wire shorter",
        ),
    ],
)
def test_a_failing_plugin_is_named_with_its_stage(tmp_path, top, body, message):
    (tmp_path / "mine.py").write_text(PLUGIN.format(top=top, body=body))
    settings = {"plugins": [str(tmp_path / "mine.py")], "insert": [{"use": "mine", "after": "buffering"}]}
    with pytest.raises(FlowError, match=message):
        clockwright.run("tiny", tmp_path / "out", settings=settings)
