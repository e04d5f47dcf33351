import re
import runpy
from pathlib import Path

import pytest
from blocks import build, def_of, new_cells, origin, parse_def, plain_block, written

import clockwright
from clockwright.flow import InputError
from clockwright.flow.formats.text import read_text
from support import cases, need_tool

changed_def = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks/late_changes.py"))["changed_def"]
KEYS = {"effort": "normal", "limits.fanout": 24}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return build(tmp_path_factory.mktemp("built"), plain_block(400, 240, 162), settings=KEYS)


def mend(folder, text, **keys):
    result = build(folder, text, settings=KEYS | keys, recipe="eco")
    return result, result.metrics["stages"][1]["metrics"]


def rows(result, table):
    return re.findall(
        rf"^::clockwright::row {table} {{(\S+?)[ }}]", (result.out / "eco.tcl").read_text(), re.M
    )


def test_a_sound_tree_is_left_as_it_is(built, tmp_path):
    result, counts = mend(tmp_path, def_of(built))
    assert def_of(result) == def_of(built) and counts["buffers_kept"] == built.metrics["buffers"]
    assert result.metrics["skew_ps"] == pytest.approx(built.metrics["skew_ps"], abs=0.01) and not rows(
        result, r"\w+"
    )


@pytest.mark.parametrize("how", ["moved", "added"])
def test_late_sinks_are_mended_with_few_changes(built, tmp_path, how):
    text = changed_def(built, how)
    result, counts = mend(tmp_path / "eco", text)
    fresh = build(tmp_path / "fresh", text, settings=KEYS)
    assert result.limits_met and result.metrics["skew_ps"] <= 1.5 * fresh.metrics["skew_ps"] + 3
    assert result.metrics["latency_ps"] == pytest.approx(built.metrics["latency_ps"], rel=0.12)
    old, new = new_cells(built), new_cells(result)
    same = {name for name in old if new.get(name) == old[name]}
    assert len(same) == counts["buffers_kept"] >= 0.85 * len(old)
    (_, nets_before, _), (cells, nets, _) = parse_def(text), written(result)
    changed = {name for name in nets if set(nets[name]) != set(nets_before.get(name, ()))}
    assert (
        set(rows(result, "new_cells")) == new.keys() - same
        and set(rows(result, "old_cells")) == old.keys() - same
    )
    assert result.metrics["removed_buffers"] == len(old.keys() - new.keys())
    assert changed <= set(rows(result, "nets")) and len(rows(result, "nets")) == counts["nets_changed"]
    registers = [name for name, cell in cells.items() if cell[0].startswith("DFF")][-30:]
    assert {origin(def_of(result), (name, "CK")) for name in registers} == {(("PIN", "clk"), False)}
    assert def_of(mend(tmp_path / "again", def_of(result))[0]) == def_of(result)


def test_a_leaf_whose_sinks_are_gone_is_dropped_or_reused(built, tmp_path):
    text, (_, nets, _) = def_of(built), written(built)
    leaf = next(pins for name, pins in nets.items() if name.startswith("cw_net") and pins[-1][1] == "CK")
    for name in (name for name, pin in leaf if pin == "CK"):
        text = text.replace(f" ( {name} CK )", "")
    result, counts = mend(tmp_path, text)
    assert result.limits_met and result.metrics["sinks"] == 401 - len(leaf) and counts["buffers_kept"] > 10


def test_a_new_limit_is_met(built, tmp_path):
    limit = 0.85 * built.metrics["slew_ps"]
    result, counts = mend(tmp_path, def_of(built), **{"limits.slew": f"{limit}ps"})
    assert result.metrics["slew_ps"] <= limit and counts["buffers_kept"] < built.metrics["buffers"]


def test_a_design_with_no_tree_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"in\.def: .*no tree to mend"):
        mend(tmp_path, plain_block().text())


def test_another_tool_s_routed_tree_keeps_its_names_and_wires(tmp_path):
    need_tool("tclsh")
    folder, pdk = cases() / "finished/ng45_gcd", cases() / "pdk/nangate45"
    inputs = {"lef": [pdk / "tech.lef", pdk / "cells.lef"], "lib": [pdk / "nangate45_typ.lib.gz"]}
    inputs |= {"def_": folder / "design.def.gz", "sdc": folder / "clocks.sdc", "tech": "nangate45"}
    result = clockwright.run("eco", tmp_path, skip=["report"], **inputs)
    assert def_of(result) == read_text(folder / "design.def.gz") and result.metrics["sinks"] == 35
    assert result.metrics["stages"][1]["metrics"]["buffers_kept"] and not any(
        "routing" in w for w in result.design.warnings
    )
