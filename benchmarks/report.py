"""How long a large report takes to open in Chromium: `python benchmarks/report.py [COUNT | report.html]`.

With a count, which is 45,000 by default, it first builds a tree at low effort for so many flip-flops, placed at
random on the demo technology. Chromium is headless and has no GPU. Its CPU time is that of all its processes.
"""

import shutil
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from playwright.sync_api import Browser, Page, sync_playwright

import clockwright

SLOT_SITES, SITE_NM, ROW_NM, TRIALS = 55, 200, 1800, 3
PAINTED = "new Promise(done => requestAnimationFrame(() => setTimeout(done)))"


def placed_def(count: int) -> str:
    """Each flip-flop has a slot of its own, and half of the slots are taken."""
    slot = SLOT_SITES * SITE_NM
    columns = int(np.sqrt(2 * count * ROW_NM / slot)) + 1
    rows = 2 * count // columns + 1
    places = np.random.default_rng(0).choice(rows * columns, count, replace=False)
    names = [f"core/unit{k % 97}/pipeline/stage_reg_{k}" for k in range(count)]
    turn = ("N", "FS")
    lines = ["VERSION 5.8 ;", "DESIGN large ;", "UNITS DISTANCE MICRONS 1000 ;"]
    lines += [f"DIEAREA ( 0 0 ) ( {columns * slot} {rows * ROW_NM} ) ;"]
    lines += [
        f"ROW r{k} core 0 {k * ROW_NM} {turn[k % 2]} DO {columns * slot // SITE_NM} BY 1 STEP {SITE_NM} 0 ;"
        for k in range(rows)
    ]
    lines += [f"COMPONENTS {count} ;"]
    lines += [
        f"- {name} DFF_X1 + PLACED ( {column * slot} {row * ROW_NM} ) {turn[row % 2]} ;"
        for name, row, column in zip(names, *divmod(places, columns), strict=True)
    ]
    lines += ["END COMPONENTS", "PINS 1 ;", "- clk + NET clk + DIRECTION INPUT + USE SIGNAL"]
    lines += [f"+ LAYER m3 ( -70 -70 ) ( 70 70 ) + PLACED ( 70 {rows * ROW_NM // 2} ) N ;", "END PINS"]
    lines += ["NETS 1 ;", "- clk ( PIN clk )", *(f"( {name} CK )" for name in names), "+ USE SIGNAL ;"]
    return "\n".join([*lines, "END NETS", "END DESIGN", ""])


def build(count: int, folder: Path, **settings: object) -> Path:
    (folder / "large.def").write_text(placed_def(count))
    settings |= {"effort": "low", "clocks": [{"source": "clk", "period": "2ns"}]}
    skip = ["balancing", "write", "verify"]
    result = clockwright.run(
        "default", folder, tech="demo", def_=folder / "large.def", settings=settings, skip=skip
    )
    print(f"Writing the report took {result.metrics['stages'][-1]['seconds']:.1f} s.")
    return folder / "report.html"


def cost(browser: Browser, page: Page, act: Callable[[Page], object]) -> tuple[float, float]:
    """Wall and CPU seconds until the result is painted."""
    session = browser.new_browser_cdp_session()

    def cpu() -> float:
        return float(
            sum(each["cpuTime"] for each in session.send("SystemInfo.getProcessInfo")["processInfo"])
        )

    used, start = cpu(), time.perf_counter()
    act(page)
    page.evaluate(PAINTED)
    return time.perf_counter() - start, cpu() - used


def measure(report: Path) -> None:
    def open_(page: Page) -> None:
        page.goto(report.resolve().as_uri())
        page.wait_for_selector("#path a")  # the viewer fills this in as it draws

    def search(page: Page) -> None:
        page.fill("#find", page.inner_text("#path .why a >> nth=0"))
        page.press("#find", "Enter")

    actions: dict[str, Callable[[Page], object]] = {
        "Open": open_,
        "Show the latest sink's path": lambda page: page.dispatch_event("#latest", "click"),
        "Find a sink": search,
        "Show the falling edge": lambda page: page.select_option("#edge", "fall"),
    }
    trials = []
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        for _ in range(TRIALS):
            page = browser.new_page(viewport={"width": 1400, "height": 900})
            page.wait_for_timeout(2000)  # until the new window has started up
            trials.append([cost(browser, page, act) for act in actions.values()])
            page.close()
    print(f"{report.stat().st_size / 1e6:.1f} MB; the median of {TRIALS} trials.\n")
    print("| To | Wall (s) | Chromium's CPU (s) |\n|---|---|---|")
    for name, costs in zip(actions, zip(*trials, strict=True), strict=True):
        wall, cpu = map(statistics.median, zip(*costs, strict=True))
        print(f"| {name} | {wall:.2f} | {cpu:.2f} |")


if __name__ == "__main__":
    given = sys.argv[1] if sys.argv[1:] else "45000"
    with tempfile.TemporaryDirectory() as scratch:
        measure(build(int(given), Path(scratch)) if given.isdigit() else Path(given))
