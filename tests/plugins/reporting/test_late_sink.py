"""The reader asks why a sink is late."""

import re
from collections import defaultdict

import numpy as np
import pytest
from blocks import DEMO, build
from report_support import clipped, count, on_screen, pixels, rows_of, search, steps, where

import clockwright
from clockwright.designs.builder import Block
from clockwright.flow.db import Kind
from clockwright.plugins.reporting.plot import read_scene

CHOSEN, SHIELD, BUFFER, M3 = (0xE6, 0x19, 0x9E), (0xF0, 0x95, 0x4F), (0xD6, 0x28, 0x1C), (0xB9, 0x1C, 0x1C)
SDC = """
create_clock -name core -period 1000 [get_ports clk]
create_clock -name test -period 9000 [get_ports test_clk]
create_generated_clock -name half -source [get_ports clk] -divide_by 2 [get_pins divider/Q]
set_sense -stop_propagation [get_pins stopped/A]
set_disable_timing [get_cells cut]
"""
LONG = "Very_long_hierarchical_name_" * 3


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """Every kind of pin, in one corner of a large die."""
    block, box = Block("mixed", 400, 270, 3), (4, 4, 90, 70)
    for port, y in (("clk", 260), ("test_clk", 30)):
        block.port(port, 0, y)
    block.port("out", 0, 10, "OUTPUT", "clk")
    cells = {
        "mux": ("MUX2_X2", {"A": "clk", "B": "test_clk", "S": "r_q0", "Y": "muxed"}),
        "divider": ("DFF_X1", {"CK": "clk", "D": "r_q1", "Q": "half"}),
        "kept": ("BUF_X4", {"A": "clk", "Y": "kept_clk"}),
        "old": ("BUF_X4", {"A": "clk", "Y": "old_clk"}),
        "off": ("ICG_X4", {"CK": "clk", "E": "r_q2", "Y": "off_clk"}),
        "stopped": ("AND2_X2", {"A": "clk", "B": "r_q3", "Y": "stopped_clk"}),
        "cut": ("AND2_X2", {"A": "clk", "B": "r_q3", "Y": "cut_clk"}),
        "logic": ("AND2_X2", {"A": "clk", "B": "r_q3", "Y": "data"}),
        "sampler": ("DFF_X1", {"CK": "clk", "D": "clk"}),
        LONG: ("DFF_X1", {"CK": "clk", "D": "data"}),
    }
    for name, (master, pins) in cells.items():
        block.cell(name, master, *block.anywhere(box), **pins)
    banks = {
        "r": "old_clk",
        "scan": "muxed",
        "slow": "half",
        "k": "kept_clk",
        "o": "off_clk",
        "lost": "cut_clk",
    }
    for name, net in banks.items():
        block.register(name, {"r": 30, "scan": 6}.get(name, 3), net, box)
    block.register("neg", 4, "clk", box, "DFFN_X1")
    folder = tmp_path_factory.mktemp("mixed")
    (folder / "slow.lib").write_text(
        DEMO.lib[0].read_text().replace('time_unit : "1ps"', 'time_unit : "2ps"')
    )
    settings = {"inputs.lib": [str(DEMO.lib[0])], "corners.slow": [str(folder / "slow.lib")]}
    settings |= {"keep.cells": ["kept"], "pins.exclude": ["off/CK", "r[7]"], "limits.skew": "0ps"}
    return build(folder, block, SDC, settings | {"pins.offsets": {"r[5]": "30ps"}}, skip=[])


def arrivals_by_name(result, corner="default", clock="core"):
    """In the view with the most skew: each sink's arrival, and how much longer its falling edge takes."""
    view = max((view for view in result.timing.views if view.corner == corner), key=result.timing.skew)
    return {
        str(tree.pins[node]).replace("\\", ""): (timed.arrival[clock][node], timed.stretch[clock][node])
        for tree, timed in zip(result.design.trees, view.trees, strict=True)
        for node in (tree.sinks if clock in tree.sources else ())
    }


def test_a_comparison_starts_where_the_paths_part_and_accounts_for_the_gap(visit, mixed):
    page, times, paths = visit(mixed.out), arrivals_by_name(mixed), {}
    for name in ("k[0]/CK", "slow[1]/CK"):
        search(page, name)
        paths[name] = steps(page)[0]
    search(page, " K[0] ", "#against")
    shared = [one for one, other in zip(*paths.values(), strict=False) if one == other]
    own, theirs = (steps(page, f".branch:nth-of-type({k})") for k in (1, 2))
    assert (shared + own[0], shared + theirs[0]) == (paths["slow[1]/CK"], paths["k[0]/CK"])
    gap, why = times["slow[1]/CK"][0] - times["k[0]/CK"][0], page.inner_text(".why")
    assert f"It is {abs(gap):.2f} ps {'later' if gap > 0 else 'earlier'} than k[0]/CK" in why
    assert f"part at {shared[-1]}," in why
    said = [
        float(n) * (1 if way == "more" else -1) for n, way in re.findall(r"([\d.]+) ps (more|less) in", why)
    ]
    assert said == pytest.approx([np.nansum(own[k]) - np.nansum(theirs[k]) for k in (3, 1)], abs=0.06)
    assert sum(said) == pytest.approx(gap, abs=0.02)
    search(page, "r[", "#against")
    page.wait_for_selector("text=30 names fit")


def test_a_long_wire_is_named_as_the_cause(visit, tmp_path):
    (tmp_path / "two.csv").write_text("name,x,y,cap\nnear,10,0,2\nfar,-900,0,2\n")
    settings = {
        "source": ["0um", "0um"],
        "replace.embedding": "steiner",
        "options.report.sections": ["layout"],
    }
    clockwright.run("dme", tmp_path, tech="demo", sinks=tmp_path / "two.csv", settings=settings)
    page, (r, c) = visit(tmp_path), DEMO.clock_wire
    page.click("#latest")
    far, near = (r * length * (c * length / 2 + 2) / 1000 for length in (900, 10))
    why = page.inner_text(".why")
    assert f"It is {far - near:.2f} ps later than near" in why
    cause = f"the wire to far, which takes {far:.2f} ps over 900.0 µm"
    assert f"{cause}, against the wire to near, which takes {near:.2f}" in why


def test_one_clock_corner_or_edge_alone(visit, mixed):
    page = visit(mixed.out)

    def listed():
        return {row[0].partition("[")[0]: float(row[1]) for row in rows_of(page, ".list tr")[:0:-1]}

    everything = count(pixels(page), BUFFER)
    for clock, bank in (("half", "slow"), ("test", "scan")):
        page.select_option("#clock", clock)
        assert set(listed()) == {bank}
    assert count(pixels(page), BUFFER) < everything
    page.select_option("#corner", "slow")
    latest = max(time for time, _ in arrivals_by_name(mixed, "slow", "test").values())
    assert listed()["scan"] == pytest.approx(latest, abs=0.01)
    page.select_option("#clock", "core")
    page.select_option("#edge", "fall-sinks")
    assert set(listed()) == {"neg"}
    for name, own in (("r[3]/CK", "rise"), ("neg[2]/CK", "fall")):
        (time, stretch), found = arrivals_by_name(mixed, "slow")[name], {}
        search(page, name)
        for edge in ("", "rise", "fall"):
            page.select_option("#edge", edge)
            _, wire, arrival, *_ = steps(page)
            found[edge] = arrival[-1]
            assert (wire[1:] >= 0).all() and wire[-1] < 5  # the whole path is on one edge
        assert found[""] == found[own] == pytest.approx(time, abs=0.01)
        assert found["fall"] - found["rise"] == pytest.approx(stretch, abs=0.02) and abs(stretch) > 0.1


def test_search_takes_part_of_a_name_in_any_case(visit, mixed):
    page = visit(mixed.out)
    page.uncheck("#show-leaves")
    fitted = pixels(page)
    ends = (where(fitted, colour) for colour in (BUFFER, (0x14, 0x66, 0xD6)))
    assert np.ptp(np.concatenate([rows for rows, _ in ends])) > 0.6 * len(fitted)
    search(page, "  SCAN \\[ 4 ")
    assert page.inner_text("#path h3") == "scan[4]/CK"
    assert count(pixels(page), CHOSEN) and count(pixels(page, "#schematic"), CHOSEN)
    search(page, "Neg")
    assert len(rows_of(page, ".list tr")) == 1 + 4
    search(page, "nowhere")
    assert "No pin on the clock" in page.inner_text("#path")
    page.click("#fit")
    assert np.array_equal(pixels(page), fitted)


def test_fit_leaves_out_a_far_port_and_search_zooms_in(visit, tmp_path):
    rows = (f"s{k},{2000 + k % 8 * 10},{k // 8 * 10},1\n" for k in range(64))
    (tmp_path / "far.csv").write_text("name,x,y,cap\n" + "".join(rows))
    settings = {"source": ["0um", "0um"], "options.report.sections": ["layout"]}
    clockwright.run("dme", tmp_path, tech="demo", sinks=tmp_path / "far.csv", settings=settings)
    page = visit(tmp_path)
    image = pixels(page)
    rows, _ = where(image, (0x44, 0x01, 0x54))  # with no skew, all sinks have the first colour
    assert np.ptp(rows) > 0.9 * len(image)
    search(page, "s63")  # the top right one, which comes to the middle with few others in sight
    rows, columns = where(close := pixels(page), (0x44, 0x01, 0x54))
    assert (rows.min(), columns.max()) == pytest.approx(np.divide(close.shape[:2], 2), abs=6)
    assert 0 < len(rows) < count(image, (0x44, 0x01, 0x54)) / 4
    search(page, "s6")  # it is a whole name, though part of others too
    assert page.inner_text("#path h3") == "s6"


def test_back_restores_the_clock_and_the_sink(visit, mixed):
    page = visit(mixed.out)
    page.select_option("#clock", "test")
    page.click("#latest")
    before = page.inner_text("#path"), page.inner_text("#high")
    assert "clock test" in before[0]
    search(page, "slow[1]")
    assert page.input_value("#clock") == ""
    page.go_back()
    page.wait_for_selector("#path h3:has-text('scan')")
    page.goto("about:blank")
    page.go_back()
    assert page.input_value("#clock") == "test"
    assert (page.inner_text("#path"), page.inner_text("#high")) == before
    visit(mixed.out, "#pin=gone&clock=gone&corner=gone&edge=gone")
    page.wait_for_selector("text=No pin on the clock")


def test_each_limit_links_to_the_place_where_it_has_its_value(visit, mixed):
    page, section = visit(mixed.out), "section:has(h2:text-is('Limits')) tr"
    rows = rows_of(page, "section:nth-of-type(2) tr")[1:]
    assert {"skew", "slew", "latency", "load", "source_fanout"} <= {row[0] for row in rows}
    for k, (name, _, worst, *_) in enumerate(rows, 1):
        page.locator(section).nth(k).locator("a").click()
        text = page.inner_text("#path")
        if name == "skew":
            gap, asked = (re.search(rf"{lead} ([\d.]+) ps (\w+)", text) for lead in ("It is", "ask for"))
            signed = [float(m[1]) * (1 if m[2] == "later" else -1) if m else 0 for m in (gap, asked)]
            assert signed[0] - signed[1] == pytest.approx(float(worst), abs=0.021)
        elif column := {"latency": 2, "slew": 4, "load": 5}.get(name):
            assert steps(page)[column][-1] == pytest.approx(float(worst), abs=0.011)
        elif name == "source_fanout":
            assert f"fan-out {worst}" in text


def test_counts_agree_with_the_written_def(visit, mixed):
    page, text = visit(mixed.out), (mixed.out / "design.def").read_text()
    counts = {name: (int(number), why) for name, number, why in rows_of(page, ".prose tr")[1:]}
    repeaters = re.findall(r"^ *- (\S+) (?:BUF|INV|DLY)_X", text, re.M)
    new = sum(name.startswith("cw_") for name in repeaters)
    assert counts["Buffers"] == (
        len(repeaters),
        f"Buffers and inverters on the clock, as in the summary: {new} + 1, below.",
    )
    assert [counts[f"Buffers {how}"][0] for how in ("kept", "removed")] == [1, 1]
    assert (counts["New buffers"][0], counts["Gates"][0]) == (new, 3)
    assert (counts["Sinks"][0], counts["Sinks on several clocks"][0]) == (29 + 6 + 3 + 3 + 4 + 2, 6)
    assert "add up to 53, not 47" in counts["Sinks on several clocks"][1]
    assert "44 for clock core, and 3 of half" in counts["Sinks timed from core"][1]


def test_excluded_pins_come_with_their_reasons(visit, mixed):
    page = visit(mixed.out)
    found = {
        details.locator("summary").inner_text().rpartition(":")[0]: details.locator("p").inner_text()
        for details in page.locator("#excluded details").all()
    }
    assert found == {
        "Listed in pins.exclude": "off/CK, r[7]/CK",
        "Behind off/CK, which is excluded": "o[0]/CK, o[1]/CK, o[2]/CK",
        "An output port": "out",
        "The SDC stops the clock here (set_sense)": "stopped/A",
        "The SDC cuts the path through the cell (set_disable_timing)": "cut/A",
        "The clock reaches no register through this cell": "logic/A",
        "Not a clock pin: the clock is used as data": "sampler/D",
        "No clock reaches it": ", ".join(f"lost[{k}]/CK (on net cut_clk)" for k in range(3)),
    }
    page.click("#excluded a:text-is('r[7]/CK')")
    assert "excluded from balancing" in page.inner_text("#path")


def test_nothing_is_clipped_in_a_narrow_window(visit, mixed):
    page = visit(mixed.out)
    search(page, LONG)
    search(page, "slow[0]", "#against")
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    for width in (1280, 800, 320):
        page.set_viewport_size({"width": width, "height": 700})
        page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
        assert clipped(page) == []


def test_latest_brings_its_explanation_into_a_narrow_window(visit, mixed):
    page = visit(mixed.out)
    page.set_viewport_size({"width": 420, "height": 700})
    page.click("#latest")
    assert 0 <= page.locator("#path h3").bounding_box()["y"] < 600


def test_drawn_wires_have_their_layers_and_shields_their_width(visit, tmp_path):
    block = Block("top", 120, 45, 1)
    block.port("clk", 0, 20)
    block.register("r", 12, "clk", (90, 2, 118, 43))
    rows = re.findall(r"ROW \S+ core 0 (\d+) N", block.text())[1:]
    rails = " NEW ".join(f"m1 200 + SHAPE FOLLOWPIN ( 0 {y} ) ( 120000 * )" for y in rows)
    text = block.text().replace("+ USE GROUND", f"+ USE GROUND + ROUTED {rails}")
    settings = {"options.report.sections": ["layout"], "options.shielding.share": 1}
    result = build(tmp_path, text, None, settings, "routed", skip=[])
    scene, drawn, written = read_scene(result.out), defaultdict(float), defaultdict(float)
    for node in np.flatnonzero(scene.parent >= 0):
        above, level = scene.parent[node], int(scene.styles[scene.style[node]][0])
        if level >= 0:
            drawn[scene.layers[level]] += abs(scene.x[node] - scene.x[above]) + abs(
                scene.y[node] - scene.y[above]
            )
    nets = (result.out / "design.def").read_text().partition("\nNETS")[2]
    for layer, x, y, to_x, to_y in re.findall(r"(m\d)(?: TAPER)? \( (\d+) (\d+) \) \( (\S+) (\S+) \)", nets):
        written[layer] += sum(abs(int(to) - int(at)) for at, to in ((x, to_x), (y, to_y)) if to != "*") / 1000
    assert len(written) > 1 and {on: um for on, um in drawn.items() if um} == pytest.approx(written, abs=0.01)
    assert (scene.kind == Kind.SINK).sum() == 12

    x1, y1, x2, _, width = max(scene.shields.reshape(-1, 5), key=lambda run: abs(run[2] - run[0]))
    page = visit(result.out)
    (left, top), (right, _) = (on_screen(page, result.out, (x1 + x2) / 2 + step, y1) for step in (0, 1))
    page.mouse.move(left, top)
    page.mouse.wheel(0, -400 * np.log(12))
    page.uncheck("#show-leaves")  # which draws at once
    image, column = pixels(page), round(left - page.locator("#layout").bounding_box()["x"])
    rows, _ = where(image[:, column : column + 1], SHIELD)
    sizes = [len(part) for part in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)]
    assert sizes == pytest.approx([12 * (right - left) * width] * 2, abs=2) and min(sizes) > 5
    assert count(image, M3) > 1000
    page.uncheck("#legend label:has-text('m3') input")
    assert count(pixels(page), M3) == 0
