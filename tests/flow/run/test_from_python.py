"""Python as a way in, recipes that build no tree, and warnings."""

import json
from pathlib import Path

import pytest
from blocks import arrivals, build, def_of, parse_def, plain_block

import clockwright
from clockwright.flow import InputError, Stage, counted_warnings
from clockwright.testing import small_design
from support import need_module

ROOT = Path(__file__).parents[3]


def noting(value, kind="inspection"):
    class Note(Stage):
        name = "note"

        def run(self, design, context):
            context.metrics |= {"value": value, "buffers": sum(len(tree.buffers) for tree in design.trees)}
            design.warnings += ["look twice"] * 2

        def conclude(self, design, context, metrics):
            design.warnings.append("look once")
            return []

    Note.kind = kind
    return Note


def test_a_dict_gives_what_its_file_gives_and_names_a_bad_key(tmp_path):
    keys = {"extends": "default", "technology": "demo", "effort": "low", "remove": "report"}
    keys |= {"inputs": {"def": tmp_path / "flat.def"}, "clocks": ({"source": "clk", "period": "1ns"},)}
    from_file = clockwright.run(small_design("flat", tmp_path), tmp_path / "a", skip=["report"])
    assert clockwright.run(keys, tmp_path / "b").metrics["outputs"] == from_file.metrics["outputs"]
    with pytest.raises(InputError, match=r"the recipe: unknown key 'limits\.skw'; did you mean 'skew'"):
        clockwright.run(keys | {"limits": {"skw": "1ps"}}, tmp_path / "c")
    with pytest.raises(InputError, match="give the class Note"):
        clockwright.run(keys | {"stages": [noting(1)()]}, tmp_path / "c")


def test_a_stage_that_only_reads_goes_anywhere_and_its_warnings_are_counted(tmp_path):
    note = noting(1)
    places = [
        {"use": note, "id": "early", "before": "topology"},
        {"use": note, "id": "late", "before": "write"},
    ]
    metrics = build(tmp_path, plain_block(), settings={"insert": places}).metrics
    seen = {stage["id"]: stage["metrics"].get("buffers") for stage in metrics["stages"]}
    assert seen["early"] == 0 < seen["late"] == metrics["buffers"]
    assert metrics["warnings"] == ["look twice (4 times)", "look once (2 times)"]


def test_a_class_with_no_file_is_never_taken_from_a_checkpoint(tmp_path):
    for value in (1, 2):
        keys = {"insert": [{"use": noting(value), "before": "write"}]}
        stages = build(tmp_path, plain_block(), settings=keys, resume=True).metrics["stages"]
        assert next(stage["metrics"]["value"] for stage in stages if stage["id"] == "inspection") == value


def test_with_no_tree_the_design_is_written_as_it_was_and_a_tree_s_stage_is_refused(tmp_path):
    text = def_of(build(tmp_path / "a", plain_block(), recipe="routed"))
    result = build(
        tmp_path / "b", text, settings={"stages": [noting(1, "analysis"), "files", "read_back"]}, skip=[]
    )
    assert def_of(result) == text and result.metrics["sinks"] == 40 and result.metrics["limits"] == []
    for stages, cause in ((["local_search", "files"], "needs an embedding stage"), ([], "builds no tree")):
        with pytest.raises(InputError, match=cause):
            build(tmp_path / "c", text, settings={"stages": stages}, skip=[])


def test_a_design_is_loaded_without_a_run_or_a_clock(tmp_path, monkeypatch):
    recipe = small_design("gated", tmp_path)
    monkeypatch.chdir(tmp_path)
    cells = parse_def((tmp_path / "gated.def").read_text())[0]
    assert clockwright.load(tech="demo", def_="gated.def").layout.instances.keys() == cells.keys()
    design = clockwright.load(recipe)
    assert repr(design) == f"<Design gated: {len(cells)} cells, 59 sinks on 2 clock nets>"
    for name, x in zip(design.sinks["name"], design.sinks["x_um"], strict=True):
        assert 0 < x - cells[name.partition("/")[0]][1] / 1000 < 1
    assert design._repr_png_().startswith(b"\x89PNG") and len(list(tmp_path.iterdir())) == 2


def test_a_result_is_short_and_its_table_has_the_figures_of_the_metrics(tmp_path):
    result = clockwright.run(small_design("gated", tmp_path), tmp_path / "out", skip=["report"])
    assert len(repr(result)) < 100 + len(str(tmp_path)) + 10 and "59 sinks" in repr(result)
    sinks = result.sinks
    assert {len(column) for column in sinks.values()} == {59}
    assert sinks["arrival_ps"].max() == pytest.approx(result.metrics["latency_ps"])
    for name, early, late in zip(sinks["name"], sinks["early_ps"], sinks["arrival_ps"], strict=True):
        assert early <= arrivals(result)[name.replace("\\", "")] + 60 * (name == "ram/CK") <= late
    drawn = next(dots for dots in result.plot().axes[0].collections if dots.get_array() is not None)
    assert drawn.get_array().tolist() == sinks["arrival_ps"].tolist()


def test_warnings_that_differ_in_one_name_count_as_one():
    idle = [f"clock {name} reaches no sink" for name in "abca"]
    others = ["net x has no driver", "net y has no driver"]
    assert counted_warnings([others[0], *idle, others[1]]) == [
        others[0],
        "clock a reaches no sink (4 times, also for b, c)",
        others[1],
    ]


def test_the_notebook_runs_and_shows_pictures_and_tables(tmp_path):
    need_module("pandas")
    nbformat, nbclient = need_module("nbformat"), need_module("nbclient")
    notebook = nbformat.read(ROOT / "examples/notebook/tour.ipynb", 4)
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [output.data for cell in notebook.cells for output in cell.get("outputs", ()) if "data" in output]
    assert sum("image/png" in data for data in shown) == 2 and any("text/html" in data for data in shown)
    assert max(len(data["text/plain"]) for data in shown) < 2000
    assert json.loads((tmp_path / "spaced/metrics.json").read_text())["stages"][4]["use"] == "root_spacing"
