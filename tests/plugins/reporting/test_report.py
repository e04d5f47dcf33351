"""The report in a real browser, and `clockwright plot`."""

import io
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

import clockwright
from clockwright.flow import InputError
from clockwright.plugins.reporting.command import plot
from clockwright.plugins.reporting.plot import read_scene
from clockwright.testing import small_design
from support import command, need_tool

LIB = Path(clockwright.__file__).parent / "tech_libs/demo/demo.lib"
SAMPLE = Path(__file__).with_name("scene_v1.html")
BUFFER_RED, SHIELD_ORANGE, MACRO_GREY = (0xD6, 0x28, 0x1C), (0xF0, 0x95, 0x4F), (0xCD, 0xD3, 0xDC)


@pytest.fixture(scope="module")
def browser():
    need_tool("chromium")
    from playwright.sync_api import sync_playwright

    flags = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)


@pytest.fixture
def visit(browser):
    """Opens a run's report, which may neither fail nor fetch anything."""
    page, faults = browser.new_page(viewport={"width": 1280, "height": 900}, offline=True), []
    page.on("pageerror", faults.append)
    page.on("request", lambda request: request.url.endswith("/report.html") or faults.append(request.url))

    def open_report(out):
        page.goto((out / "report.html").as_uri())
        return page

    yield open_report
    page.close()
    assert not faults


@pytest.fixture(scope="module")
def gated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gated")
    (folder / "slow.lib").write_text(LIB.read_text().replace('time_unit : "1ps"', 'time_unit : "2ps"'))
    settings = {"inputs.lib": [str(LIB)], "corners.slow": [str(folder / "slow.lib")], "limits.latency": "5ps"}
    settings |= {"options.shielding": {"style": "shield", "share": 1}}
    return clockwright.run(small_design("gated", folder), folder / "out", settings=settings)


def pixels(page):
    return np.asarray(Image.open(io.BytesIO(page.locator("#layout").screenshot())).convert("RGB")).astype(int)


def count(image, colour):
    return int((np.abs(image - colour).max(axis=2) < 6).sum())


def on_screen(page, x, y, die=(200, 108)):
    """Where a point is in a view that fits the die."""
    page.locator("#layout").scroll_into_view_if_needed()
    box = page.locator("#layout").bounding_box()
    scale = 0.96 * min(box["width"] / die[0], box["height"] / die[1])
    return box["x"] + box["width"] / 2 + (x - die[0] / 2) * scale, box["y"] + box["height"] / 2 - (
        y - die[1] / 2
    ) * scale


def test_a_click_shows_the_path_that_the_files_hold(visit, gated):
    page, tree = visit(gated.out), next(tree for tree in gated.design.trees if tree.feeds)
    page.mouse.click(*on_screen(page, tree.x[5], tree.y[5]))
    rows = [row.locator("td").all_inner_texts() for row in page.locator("#path tr").all()[1:]]
    # The same path, walked through the written DEF.
    nets = re.findall(r"^ *- \S+ (\([^;]*)\+ USE CLOCK", (gated.out / "design.def").read_text(), re.M)
    pins = [re.findall(r"\( (\S+) (\S+) \)", net) for net in nets]
    driver_of = {load[0]: net[0][0] for net in pins for load in net[1:]}
    walk = [tree.pins[5].instance]
    while walk[-1] != "PIN":
        walk.append(driver_of[walk[-1]])
    wanted = ["clk", *(name.replace("\\", "") for name in walk[-2::-1])]
    assert [re.split(r"[/\n]", row[0])[0] for row in rows] == wanted
    assert "gate" in wanted
    arrival, slew, delay, load = ([float(row[k]) for row in rows if row[k]] for k in range(1, 5))
    assert len(delay) == len(load) == len(slew) == len(rows) - 1
    assert sum(delay) == pytest.approx(arrival[-1], abs=0.05)
    timed = [view.trees[tree.index] for view in gated.timing.views if view.corner == "default"]
    assert any(
        (arrival[-1], slew[-1]) == pytest.approx((t.arrival["clk"][5], t.slew[5]), abs=0.01) for t in timed
    )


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
    x, y = on_screen(page, tree.x[3], tree.y[3])
    before = pixels(page)
    page.mouse.move(x, y)
    page.mouse.wheel(0, -500)
    page.mouse.down()
    page.mouse.move(x + 40, y + 30, steps=3)
    page.mouse.up()
    assert page.locator("#path h3").count() == 0  # a drag is no click
    page.wait_for_function("new Promise(done => requestAnimationFrame(() => done(true)))")
    assert (pixels(page) != before).mean() > 0.02
    page.mouse.click(x + 40, y + 30)
    assert page.inner_text("#path h3") == str(tree.pins[3]).replace("\\", "")


def test_tables_and_charts(visit, gated):
    page = visit(gated.out)
    text = page.inner_text("body")
    assert page.inner_text("tr.marked").split() == [
        "latency",
        "5.00",
        f"{gated.metrics['latency_ps']:.2f}",
        "ps",
        "MISSED",
        next(row["where"] for row in gated.metrics["limits"] if row["name"] == "latency"),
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
    moving, resting = visit(tmp_path).evaluate("""async () => {
        let calls = 0, rest;
        CanvasRenderingContext2D.prototype.fillRect = () => calls++;
        window.setTimeout = callback => { rest = callback; };
        for (let frame = 0; frame < 10; frame++) {
            layout.dispatchEvent(new KeyboardEvent("keydown", {key: frame % 2 ? "+" : "-"}));
            await new Promise(requestAnimationFrame);
        }
        const moving = calls;
        rest();
        return [moving, calls];
    }""")
    assert moving == 0
    assert resting > 50_000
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
    assert np.array_equal(ours.parent, reported.parent)
    unguarded = reported.wire < 2  # the file has no wire rules
    assert np.array_equal(ours.wire[unguarded], reported.wire[unguarded])
    plot(tmp_path, tmp_path / "tree.svg")
    assert "59 sinks" in (tmp_path / "tree.svg").read_text()


def test_plot_opens_version_1_and_refuses_the_rest(tmp_path):
    assert read_scene(SAMPLE).names == ["clk", "north", "east", "south", "west"]
    assert read_scene(SAMPLE).x[1:5].tolist() == [50, 95, 45, 0]
    (tmp_path / "new.html").write_text(SAMPLE.read_text().replace('"version":1', '"version":2'))
    (tmp_path / "cut.json").write_text(json.dumps({"format": "clockwright-tree", "version": 1}))
    for source, image, complaint in (
        ("new.html", "a.png", "its version is 2"),
        ("cut.json", "a.png", "cannot be read"),
        (".", "a.png", "there is no tree here"),
        (SAMPLE, "a.jpg", "must end in"),
    ):
        with pytest.raises(InputError, match=complaint):
            plot(tmp_path / source, tmp_path / image)
