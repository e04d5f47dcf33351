"""Shields beside wide wires, whose gap is not that of the least pitch."""

import re
from collections import defaultdict

import numpy as np
import pytest
import shapely
from blocks import DEMO, build, plain_block

from clockwright.flow.timing import ExtractedWires, time_liberty

WIDTH = {"m1": 100, "m2": 100, "m3": 140, "m4": 140, "m5": 400}  # and the spacing, in nm
WIDE = """
from clockwright.flow import Stage, hookimpl
from clockwright.flow.db import WireRule

class Wide(Stage):
    name, kind = "wide", "shielding"
    def run(self, design, context):
        for tree in context.trees:
            leaves = set(tree.drivers()[tree.sinks].tolist())
            trunks = [driver for driver in [0, *tree.buffers] if driver not in leaves]
            tree.rule[trunks[::2]] = design.rule_index(WireRule(width=1.5, shielded=True))

clockwright_stages = hookimpl(lambda: [Wide])
"""


def route(folder):
    """Every other trunk is wide and shielded."""
    (folder / "wide.py").write_text(WIDE)
    (folder / "wide.yaml").write_text(
        "extends: routed\nplugins: [wide.py]\nreplace: {shielding: wide}\ninsert: [{use: crosstalk, before: write}]\n"
    )
    text = plain_block(60, 300, 200).text()
    rows = [int(y) for y in re.findall(r"ROW \S+ core 0 (\d+) N", text)][1:]
    rails = " NEW ".join(f"m1 200 + SHAPE FOLLOWPIN ( 0 {y} ) ( 300000 * )" for y in rows)
    text = text.replace("+ USE GROUND", f"+ USE GROUND + ROUTED {rails}")
    return build(folder, text, None, {"limits.fanout": 4}, folder / "wide.yaml", skip=["sizing", "report"])


@pytest.fixture(scope="module")
def routed(tmp_path_factory):
    return route(tmp_path_factory.mktemp("shields"))


def test_spef_has_each_shield_at_its_gap(routed):
    """Look sideways from along each wire of the DEF, as far as the first track on which a shield is legal."""
    text, ground = (routed.out / "design.def").read_text(), defaultdict(list)
    for on, *ends in re.findall(r"(m\d) \d+ \( (\d+) (\d+) \d+ \) \( (\d+) (\d+) \d+ \)", text):
        ground[on].append(np.array(ends, float).reshape(2, 2))
    ground = {on: shapely.MultiLineString(lines) for on, lines in ground.items()}
    plain, expected = defaultdict(float), defaultdict(float)
    for statement in (s for s in text[text.index("\nNETS") :].split(";") if "USE CLOCK" in s):
        for on, taper, *ends in re.findall(r"(\w+)( TAPER)? \( (\d+) (\d+) \) \( (\d+) (\d+) \)", statement):
            name, ends, least = statement.split()[1], np.array(ends, float).reshape(2, 2), WIDTH[on]
            times = 1.5 if "NONDEFAULTRULE" in statement and not taper and on > "m2" else 1
            c, length = DEMO.layers[on].c / 1000, np.abs(ends[1] - ends[0]).sum()
            plain[name] += c * length * (0.75 + 0.25 * times)
            across, offset = 1.0 * (ends[0] == ends[1]), 2 * least * (2 if times > 1 else 1)
            for side in (1, -1) if on in ground else ():
                beside = shapely.LineString(ends + side * offset * across).intersection(ground[on]).length
                gap = offset - least * (times + 1) / 2
                expected[name] += beside * c / 4 * (least / gap - 1)
    totals = {
        n: float(cap)
        for n, cap in re.findall(r"\*D_NET (\S+) (\S+)", (routed.out / "clock.spef").read_text())
    }
    change = {name: totals[name] - plain[name] for name in plain}
    assert change == pytest.approx({name: expected[name] for name in plain}, rel=0.01, abs=0.02)
    figures = next(stage["metrics"] for stage in routed.metrics["stages"] if stage["id"] == "routing")[
        "shields"
    ]
    assert figures["cap_change_ff"] == pytest.approx(sum(change.values()), abs=0.01)
    assert figures["cap_change_ff"] < -5


def test_serpentines_balance_the_shields_out(routed, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(ExtractedWires, "_shields_beside", lambda _, net: np.zeros((2, len(net.points))))
        blind = route(tmp_path).design
    unbalanced = time_liberty(blind, ExtractedWires(blind)).overall["skew_ps"]
    assert routed.metrics["skew_ps"] < 0.8 * unbalanced


def test_only_bare_sides_are_open_to_crosstalk(routed):
    (tree,), wires = routed.design.trees, ExtractedWires(routed.design)
    wiring = wires.draw(tree)
    bare = np.add.reduceat(wires.unshielded_coupling(tree), wiring.start[:-1])
    share = bare / np.add.reduceat(wiring.c, wiring.start[:-1])
    shielded = np.array([routed.design.rules[rule].shielded for rule in tree.rule[wiring.drivers]])
    assert np.median(share[shielded]) < 0.1 and np.median(share[~shielded]) == pytest.approx(0.5)
