import shutil

import pytest

from support import need_tool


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
    page.set_default_timeout(20_000)
    page.on("pageerror", faults.append)
    page.on("request", lambda request: request.is_navigation_request() or faults.append(request.url))

    def open_report(out, address=""):
        page.goto((out / "report.html").as_uri() + address)
        return page

    yield open_report
    page.close()
    assert not faults
