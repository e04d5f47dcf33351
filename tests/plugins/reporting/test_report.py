"""The report in a real browser, and `clockwright plot`."""

import json
import random
import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib import colormaps
from PIL import Image
from report_support import count, on_screen, pixels, steps, where

import clockwright
from clockwright.flow import InputError
from clockwright.flow.db import Kind
from clockwright.plugins.reporting.command import plot
from clockwright.plugins.reporting.plot import read_scene
from clockwright.testing import small_design
from support import command, need_tool

LIB = Path(clockwright.__file__).parent / "tech_libs/demo/demo.lib"
CHOSEN = (0xE6, 0x19, 0x9E)
LAYERS = """
import numpy as np
from clockwright.flow import hookimpl
from clockwright.flow.timing import EstimatedWires

class Halves(EstimatedWires):
    name = "halves"

    def draw(self, tree, shape=0):
        wiring = super().draw(tree, shape)
        return wiring._replace(level=np.where(wiring.x < 100, 2, -1))

clockwright_wire_models = hookimpl(lambda: [Halves])
"""
OWN_CHECK = """
from clockwright.flow import Stage, hookimpl
from clockwright.flow.timing import LimitCheck

class Own(Stage):
    name, kind = "own", "analysis"

    def run(self, design, context): ...

    def conclude(self, design, context, metrics):
        return [LimitCheck("own", 2.0, 1.0, "", True, "net clk, on m2")]

clockwright_stages = hookimpl(lambda: [Own])
"""
SAMPLE = Path(__file__).with_name("scene_v1.html")
BUFFER_RED, SHIELD_ORANGE, MACRO_GREY = (0xD6, 0x28, 0x1C), (0xF0, 0x95, 0x4F), (0xCD, 0xD3, 0xDC)


@pytest.fixture(scope="module")
def gated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gated")
    (folder / "slow.lib").write_text(LIB.read_text().replace('time_unit : "1ps"', 'time_unit : "2ps"'))
    settings = {"inputs.lib": [str(LIB)], "corners.slow": [str(folder / "slow.lib")], "limits.latency": "5ps"}
    settings |= {"options.shielding": {"style": "shield", "share": 1}}
    return clockwright.run(small_design("gated", folder), folder / "out", settings=settings)


def ring_in_schematic(page):
    rows, columns = where(pixels(page, "#schematic"), CHOSEN)
    return float(columns[rows == rows.max()].mean()), float(rows.max() - 7)


def test_the_schematic_has_time_down_the_page_and_is_linked_both_ways(visit, gated):
    page, places, times = visit(gated.out), [], []
    trees = gated.design.trees
    for tree, node in ((trees[0], trees[0].buffers[0]), (trees[1], 0), (trees[1], trees[1].sinks[0])):
        page.mouse.click(*on_screen(page, gated.out, tree.x[node], tree.y[node]))
        _, _, arrival, cell, *_ = steps(page)
        rows, _ = where(pixels(page, "#schematic"), CHOSEN)
        places.append(rows.max() - (2 if node in (0, *tree.buffers) else 8))
        times.append(arrival[-1] + np.nan_to_num(cell[-1]))
    assert places == sorted(places)
    assert np.interp(times[1], times[::2], places[::2]) == pytest.approx(places[1], abs=4)
    name, (x, y), ringed = page.inner_text("#path h3"), ring_in_schematic(page), where(pixels(page), CHOSEN)
    page.click("#schematic", position={"x": 3, "y": 3})
    assert count(pixels(page), CHOSEN) == 0
    page.click("#schematic", position={"x": x, "y": y})
    assert page.inner_text("#path h3") == name
    assert np.array_equal(where(pixels(page), CHOSEN), ringed)


def test_a_click_shows_the_path_that_the_files_hold(visit, gated):
    page, tree = visit(gated.out), next(tree for tree in gated.design.trees if tree.feeds)
    page.mouse.click(*on_screen(page, gated.out, tree.x[5], tree.y[5]))
    names, wire, arrival, cell, slew, load = steps(page)
    # The same path, walked through the written DEF.
    nets = re.findall(r"^ *- \S+ (\([^;]*)\+ USE CLOCK", (gated.out / "design.def").read_text(), re.M)
    pins = [re.findall(r"\( (\S+) (\S+) \)", net) for net in nets]
    driver_of = {load[0]: net[0][0] for net in pins for load in net[1:]}
    walk = [tree.pins[5].instance]
    while walk[-1] != "PIN":
        walk.append(driver_of[walk[-1]])
    wanted = ["clk", *(name.replace("\\", "") for name in walk[-2::-1])]
    assert [name.partition("/")[0] for name in names] == wanted
    assert "gate" in wanted
    assert (wire[1:] >= 0).all() and (cell[1:-1] > 0).all() and (load[:-1] > 0).all()
    assert arrival[:-1] + cell[:-1] + wire[1:] == pytest.approx(arrival[1:], abs=0.025)
    timed = [view.trees[tree.index] for view in gated.timing.views if view.corner == "default"]
    assert any(
        (arrival[-1], slew[-1]) == pytest.approx((t.arrival["clk"][5], t.slew[5]), abs=0.01) for t in timed
    )
    gate = wanted.index("gate")
    assert any(arrival[gate] + cell[gate] == pytest.approx(t.departure["clk"][0], abs=0.02) for t in timed)


def test_colours_span_each_corner_s_skew(visit, gated):
    page, corners = visit(gated.out), gated.metrics["corners"]
    assert corners["slow"]["skew_ps"] != pytest.approx(corners["default"]["skew_ps"], abs=0.1)
    for name, figures in corners.items():
        page.select_option("#corner", name)
        low, high = (float(page.inner_text(end).split()[0]) for end in ("#low", "#high"))
        assert high - low == pytest.approx(figures["skew_ps"], abs=0.02)
    image = pixels(page)
    ends = (np.multiply(colormaps["viridis"](end)[:3], 255) for end in (0.0, 1.0))
    assert all(count(image, colour) > 20 for colour in (*ends, BUFFER_RED, SHIELD_ORANGE, MACRO_GREY))


def test_pans_and_zooms_about_the_pointer(visit, gated):
    page, tree = visit(gated.out), gated.design.trees[0]
    x, y = on_screen(page, gated.out, tree.x[3], tree.y[3])
    before = pixels(page)
    page.mouse.move(x, y)
    page.mouse.wheel(0, -500)
    page.mouse.down()
    page.mouse.move(x + 40, y + 30, steps=3)
    page.mouse.up()
    assert page.locator("#path h3").count() == 0  # a drag is no click
    assert (pixels(page) != before).mean() > 0.02
    page.mouse.click(x + 40, y + 30)
    assert page.inner_text("#path h3") == str(tree.pins[3]).replace("\\", "")


def test_tables_and_charts(visit, gated):
    page = visit(gated.out)
    text = page.inner_text("body")
    assert page.locator("tr.marked td").all_inner_texts() == [
        "latency",
        "5.00",
        f"{gated.metrics['latency_ps']:.2f}",
        "ps",
        "MISSED",
        "slow",
        next(row["where"] for row in gated.metrics["limits"] if row["name"] == "latency").replace("\\", ""),
    ]
    for part in (
        "Clock clk",
        "Corner slow",
        "balancing (local_search)",
        "latency: 5ps",
        f"{gated.metrics['skew_ps']:.2f}",
    ):
        assert part in text
    labels = page.locator("svg text").all_text_contents()
    assert {"Arrival at corner slow (ps)", "Slew at corner default (ps)", "legalization"} <= set(labels)


def test_names_stay_text(visit, tmp_path):
    name = "</script><img src=x onerror=fail()>$x$<!--"
    (tmp_path / "<b>&.csv").write_text(f"name,x,y,cap\n{name},0,0,1\nother,10,10,1\n")
    clockwright.run("default", tmp_path, tech="demo", sinks=tmp_path / "<b>&.csv")
    page = visit(tmp_path)
    page.fill("#find", "onerror")
    page.press("#find", "Enter")
    assert (page.inner_text("h1"), page.inner_text("#path h3")) == ("Clock tree of <b>&", name)
    page.click("td a:has-text('onerror') >> nth=0")
    assert name in page.inner_text("#path")
    assert page.locator("img, b").count() == 0


def test_a_gesture_draws_no_sink_at_50000(visit, tmp_path):
    rng = random.Random(1)
    rows = (f"s{k},{1500 * rng.random():.2f},{1500 * rng.random():.2f},1\n" for k in range(50_000))
    (tmp_path / "many.csv").write_text("name,x,y,cap\n" + "".join(rows))
    settings = {"effort": "low", "options.report.sections": ["layout"]}
    skip = ["balancing", "write", "verify"]
    clockwright.run(
        "default", tmp_path, tech="demo", sinks=tmp_path / "many.csv", settings=settings, skip=skip
    )
    # Timers are held, so what is counted does not depend on the machine's speed.
    page, gesture = (
        visit(tmp_path),
        """async canvas => {
        let calls = 0, rest;
        CanvasRenderingContext2D.prototype.fillRect = () => calls++;
        window.setTimeout = callback => { rest = callback; };
        for (let frame = 0; frame < 10; frame++) {
            canvas.dispatchEvent(new KeyboardEvent("keydown", {key: frame % 2 ? "+" : "-"}));
            await new Promise(requestAnimationFrame);
        }
        const moving = calls;
        rest();
        return [moving, calls];
    }""",
    )
    for canvas, least in (("#layout", 50_000), ("#schematic", 5_000)):
        moving, resting = page.eval_on_selector(canvas, gesture)
        assert moving <= 20  # the scale bar or the axis, in each frame
        assert resting > least
    assert (tmp_path / "report.html").stat().st_size < 6e6


def test_a_design_with_cloned_gates_or_with_no_clock(visit, tmp_path):
    recipe = small_design("gated", tmp_path)
    clockwright.run(recipe, tmp_path, settings={"gates.clone": 12, "options.report.sections": ["layout"]})
    assert "cw_gate1/CK" in read_scene(tmp_path).names
    (tmp_path / "none.sdc").write_text("create_clock -name io -period 1\n")
    need_tool("tclsh")
    clockwright.run(recipe, tmp_path, sdc=tmp_path / "none.sdc", settings={"clocks": []})
    assert "no real clock" in " ".join(visit(tmp_path).locator(".warning").all_inner_texts())
    plot(tmp_path, tmp_path / "empty.svg")
    assert "0 sinks" in (tmp_path / "empty.svg").read_text()


def test_the_same_run_gives_the_same_page_but_for_run_times(tmp_path):
    pages = []
    for name in "ab":
        clockwright.run("tiny", tmp_path / name, settings={"effort": "low"})
        pages.append(re.sub(r"\)</td><td>[\d.]+<", "", (tmp_path / name / "report.html").read_text()))
    assert pages[0] == pages[1]


def test_without_a_report_no_plotting_library_is_loaded(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    done = command("run", "tiny", "--skip", "report", "--out", tmp_path)
    assert done.returncode == 0
    assert " numba" in done.stderr
    assert "matplotlib" not in done.stderr


def test_a_report_links_back_only_to_a_page_beside_it(tmp_path, monkeypatch):
    settings, pages = {"effort": "low", "options.report.sections": ["summary"]}, []
    for index in ("../../sweep.html", "javascript:alert(1)"):
        monkeypatch.setenv("CLOCKWRIGHT_REPORT_INDEX", index)
        clockwright.run("tiny", tmp_path, settings=settings, resume=True)
        pages.append((tmp_path / "report.html").read_text())
    assert '<nav><a href="../../sweep.html">' in pages[0] and "<nav>" not in pages[1]


def test_planned_wires_take_the_layers_that_their_model_gives(tmp_path):
    (tmp_path / "layers.py").write_text(LAYERS)
    settings = {
        "plugins": [str(tmp_path / "layers.py")],
        "wires": "halves",
        "options.report.sections": ["layout"],
    }
    result = clockwright.run(small_design("gated", tmp_path), tmp_path / "out", settings=settings)
    scene = read_scene(result.out)
    level = np.array(scene.styles)[scene.style, 0]
    length = np.abs(scene.x - scene.x[scene.parent]) + np.abs(scene.y - scene.y[scene.parent])
    assert np.array_equal(level[level > -2], np.where(scene.x < 100, 2, -1)[level > -2])
    assert length[level > -2].sum() == pytest.approx(result.timing.views[0].wire_um, abs=0.1)


def test_a_plugin_s_own_check_links_to_the_net_that_it_names(tmp_path):
    (tmp_path / "own.py").write_text(OWN_CHECK)
    settings = {"plugins": [str(tmp_path / "own.py")], "insert": [{"use": "own", "before": "write"}]}
    settings |= {"effort": "low", "options.report.sections": ["limits"]}
    clockwright.run("tiny", tmp_path / "out", settings=settings)
    assert '<a href="#pin=clk">net clk, on m2</a>' in (tmp_path / "out/report.html").read_text()


def test_plot_writes_png_and_svg(gated, tmp_path):
    for name in ("a.png", "a.svg", "b.svg"):
        plot(gated.out, tmp_path / name)
    image = np.asarray(Image.open(tmp_path / "a.png").convert("RGB")).astype(int)
    assert count(image, MACRO_GREY) > 10_000
    words = list(ElementTree.parse(tmp_path / "a.svg").getroot().itertext())
    assert {f"gated: 59 sinks, {gated.metrics['buffers']} buffers", "Arrival (ps)", "shields"} <= set(words)
    assert (tmp_path / "a.svg").read_bytes() == (tmp_path / "b.svg").read_bytes()


def test_plot_falls_back_on_the_tree_file(gated, tmp_path):
    shutil.copy(gated.out / "tree.json", tmp_path)
    ours, reported = read_scene(tmp_path), read_scene(gated.out)
    at, reported_at = (np.flatnonzero(scene.kind != Kind.STEINER) for scene in (ours, reported))
    assert np.array_equal(ours.kind[at], reported.kind[reported_at])
    sinks = ours.kind[at] == Kind.SINK
    assert ours.x[at][sinks] == pytest.approx(reported.x[reported_at][sinks], abs=1e-3)
    unguarded = reported.wire[reported_at] < 2  # the file has no wire rules
    assert np.array_equal(ours.wire[at][unguarded], reported.wire[reported_at][unguarded])
    plot(tmp_path, tmp_path / "tree.svg")
    assert "59 sinks" in (tmp_path / "tree.svg").read_text()


def test_plot_opens_version_1_and_refuses_the_rest(tmp_path):
    assert read_scene(SAMPLE).names == ["clk", "north", "east", "south", "west"]
    assert read_scene(SAMPLE).x[1:5].tolist() == [50, 95, 45, 0]
    (tmp_path / "new.html").write_text(SAMPLE.read_text().replace('"version":1', '"version":9'))
    (tmp_path / "cut.json").write_text(json.dumps({"format": "clockwright-tree", "version": 1}))
    for source, image, complaint in (
        ("new.html", "a.png", "its version is 9"),
        ("cut.json", "a.png", "cannot be read"),
        (".", "a.png", "there is no tree here"),
        (SAMPLE, "a.jpg", "must end in"),
    ):
        with pytest.raises(InputError, match=complaint):
            plot(tmp_path / source, tmp_path / image)
