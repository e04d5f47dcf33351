"""Reading a report as it appears in a browser."""

import base64
import io

import numpy as np
from PIL import Image

from clockwright.plugins.reporting.plot import read_scene


def pixels(page, canvas="#layout"):
    """On white, as the next frame shows them."""
    read = "canvas => new Promise(done => requestAnimationFrame(() => done(canvas.toDataURL())))"
    image = Image.open(io.BytesIO(base64.b64decode(page.eval_on_selector(canvas, read).partition(",")[2])))
    return np.asarray(Image.alpha_composite(Image.new("RGBA", image.size, "white"), image), int)[..., :3]


def where(image, colour):
    """The rows and the columns of the pixels of this colour."""
    return np.nonzero(np.abs(image - colour).max(axis=2) < 6)


def count(image, colour):
    return len(where(image, colour)[0])


def on_screen(page, out, x, y):
    """Where a point is in a view that fits the whole tree."""
    page.locator("#layout").scroll_into_view_if_needed()
    box, scene = page.locator("#layout").bounding_box(), read_scene(out)
    scale = 0.94 * min(box["width"] / np.ptp(scene.x), box["height"] / np.ptp(scene.y))
    return (
        float(box["x"] + box["width"] / 2 + (x - (scene.x.min() + scene.x.max()) / 2) * scale),
        float(box["y"] + box["height"] / 2 - (y - (scene.y.min() + scene.y.max()) / 2) * scale),
    )


def rows_of(page, selector):
    return page.eval_on_selector_all(
        selector, "rows => rows.map(row => [...row.cells].map(c => c.textContent))"
    )


def steps(page, table=".whole"):
    """A path's names, and its wire delays, arrivals, cell delays, slews and loads, with NaN for a blank."""
    rows = rows_of(page, f"#path {table} .step")
    return [row[0] for row in rows], *np.array([[float(text or "nan") for text in row[1:]] for row in rows]).T


def search(page, text, box="#find"):
    page.fill(box, text)
    page.press(box, "Enter")


def clipped(page):
    """The elements that reach past the window, or hide part of their content."""
    return page.evaluate("""() => [...document.querySelectorAll("body, body *:not(svg *, option)")].filter(each =>
        each.getBoundingClientRect().right > innerWidth + 1
        || each.clientWidth && !each.matches("input") && each.scrollWidth > each.clientWidth + 1
    ).map(each => each.outerHTML.slice(0, 80))""")
