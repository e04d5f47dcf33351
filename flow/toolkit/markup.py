"""Pages, tables and charts as HTML, and tables as text. Every name is escaped here."""

import cmath
import io
import re
import warnings
from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import contextmanager
from html import escape
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ..errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

RANGE_FIGURES = {"latency_range_ps": "Latency range (ps)", "capacitance_ff": "Capacitance (fF)"}
FIGURES = {
    "skew_ps": "Skew (ps)",
    "latency_ps": "Latency (ps)",
    "slew_ps": "Slew (ps)",
    "energy_fj": "Energy (fJ)",
    "wire_um": "Wire (µm)",
    "buffers": "Buffers",
}
_CHART_STYLE: dict[str, Any] = {
    "svg.hashsalt": "clockwright",  # or the ids would be random
    "svg.fonttype": "none",
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans"],
    "font.size": 9,
    "text.parse_math": False,
    "axes.formatter.useoffset": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
# Without a date, the same input gives the same bytes.
_METADATA: dict[str, dict[str, None]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


class Link(NamedTuple):
    text: str
    target: str


def anchor(link: Link) -> str:
    """A link as HTML."""
    return f'<a href="{escape(link.target)}">{escape(link.text)}</a>'


def page(title: str, sections: Iterable[tuple[str, str]], back: Link | None = None) -> str:
    """Sections are titles with their HTML; empty ones are left out. `back` leads to a page that lists this one."""
    style, script = (Path(__file__).with_name(name).read_text("utf-8") for name in ("style.css", "tables.js"))
    head = (
        '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n<link rel="icon" href="data:,">\n'
        f"<title>{escape(title)}</title>\n<style>\n{style}</style>\n"
        f'<script type="module">\n{script}</script>\n'
    )
    head += (f"<nav>{anchor(back)}</nav>\n" if back else "") + f"<h1>{escape(title)}</h1>\n"
    body = (f"<section>\n<h2>{escape(name)}</h2>\n{html}\n</section>\n" for name, html in sections if html)
    return "".join([head, *body, "</html>\n"])


def table(headings: Sequence[str], rows: Iterable[Sequence[Any]], classes: Sequence[str] = ()) -> str:
    def cell(value: Any) -> str:
        if isinstance(value, Link):
            return anchor(value)
        return f"{value:,.2f}" if isinstance(value, float) else "" if value is None else escape(str(value))

    body = "".join(
        (f'<tr class="{classes[k]}">' if classes and classes[k] else "<tr>")
        + "".join(f"<td>{cell(value)}</td>" for value in row)
        + "</tr>\n"
        for k, row in enumerate(rows)
    )
    head = "".join(f"<th>{escape(text)}</th>" for text in headings)
    return f"<table>\n<tr>{head}</tr>\n{body}</table>" if body else ""


def text_table(rows: Iterable[Sequence[str]], left: Container[int] = (0,), indent: int = 0) -> str:
    """For a terminal or a log. Columns are aligned right, but for those in `left`."""
    from rich.console import Console
    from rich.table import Table

    grid, text = Table.grid(padding=(0, 2)), io.StringIO()
    console = Console(file=text, width=10_000, markup=False, emoji=False, color_system=None)
    for row in rows:
        grid.add_row(*row)
    for k, column in enumerate(grid.columns):
        column.justify = "left" if k in left else "right"
    console.print(grid)
    return "\n".join((" " * indent + line).rstrip() for line in text.getvalue().splitlines())


def printable(name: str) -> str:
    """For a chart, which can hold no byte that is not UTF-8."""
    return name.encode("utf-8", "replace").decode()


@contextmanager
def drawing(width: float, height: float) -> "Iterator[Figure]":
    """A figure of this size in inches, which looks the same whatever the user's matplotlibrc says."""
    import matplotlib
    from matplotlib.figure import Figure

    style: Any = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
    with matplotlib.rc_context(style | _CHART_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser's fonts draw the text
        yield Figure((width, height), layout="constrained")


def inline_svg(figure: "Figure", label: str) -> str:
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    svg = text.getvalue()[text.getvalue().index("<svg") :].replace(
        "<svg", f'<svg role="img" aria-label="{escape(label)}"', 1
    )
    # Its style sheet would apply to the whole page, and the ids of its groups would repeat in the next chart.
    return re.sub(r'<g id="\w+"', "<g", re.sub(r"<style.*?</style>", "", svg, count=1, flags=re.S))


def charts(svgs: Iterable[str]) -> str:
    """Side by side, or one under another in a narrow window."""
    return f'<div class="charts">{"".join(svgs)}</div>'


def label_points(axes: "Axes", labels: Iterable[tuple[str, tuple[float, float]]]) -> None:
    """Write each text by its point, clear of the other texts and points, with a line to it if it has to stand off.

    Call it last, as it fixes the figure's layout. Where no room is left, a label is left out.
    """
    from matplotlib.transforms import Bbox

    figure: Any = axes.figure
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    labels, frame = list(labels), axes.get_window_extent()
    pixels = [axes.transData.transform(point) for _, point in labels]
    taken, unit = [Bbox([at, at]).padded(4) for at in pixels], figure.dpi / 72
    for (text, point), at in zip(labels, pixels, strict=True):
        label = axes.annotate(text, point, (0, 0), textcoords="offset points", ha="center", va="center")
        box = label.get_window_extent().padded(1)
        for reach, turn in product(range(11, 120, 9), range(1, 17)):
            step = cmath.rect(reach, turn * cmath.tau / 16)
            moved = box.translated(step.real * unit, step.imag * unit)
            if frame.contains(*moved.min) and frame.contains(*moved.max) and not moved.count_overlaps(taken):
                label.xyann = step.real, step.imag
                taken.append(moved)
                if reach > 11:
                    end = at + (1 - 7 / reach) * (moved.get_points()[0] - box.min)
                    line = zip(point, axes.transData.inverted().transform(end), strict=True)
                    axes.plot(*line, color="#9aa5b4", linewidth=0.5, zorder=0, scalex=False, scaley=False)
                break
        else:
            label.remove()


def save(path: Path, content: bytes, make_folder: bool = False) -> None:
    """To a file that the user named."""
    try:
        if make_folder:
            path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"cannot write it: {error.strerror}", path) from None


def image(figure: "Figure", path: Path, dpi: int) -> bytes:
    """In the format that the file's name asks for."""
    kind, content = path.suffix.lower().lstrip("."), io.BytesIO()
    if kind not in _METADATA:
        raise InputError("a picture's name must end in .png, .svg or .pdf", path)
    figure.savefig(content, format=kind, dpi=dpi, metadata=_METADATA[kind])
    return content.getvalue()
