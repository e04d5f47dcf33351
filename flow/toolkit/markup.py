"""Pages, tables and charts as HTML, and tables as text. Every name is escaped here."""

import io
import re
import warnings
from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import contextmanager
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ..errors import InputError

if TYPE_CHECKING:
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


def page(title: str, sections: Iterable[tuple[str, str]]) -> str:
    """Sections are titles with their HTML; empty ones are left out."""
    style = Path(__file__).with_name("style.css").read_text("utf-8")
    head = (
        '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n<link rel="icon" href="data:,">\n'
        f"<title>{escape(title)}</title>\n<style>\n{style}</style>\n<h1>{escape(title)}</h1>\n"
    )
    body = (f"<section>\n<h2>{escape(name)}</h2>\n{html}\n</section>\n" for name, html in sections if html)
    return "".join([head, *body, "</html>\n"])


def table(headings: Sequence[str], rows: Iterable[Sequence[Any]], classes: Sequence[str] = ()) -> str:
    def cell(value: Any) -> str:
        if isinstance(value, Link):
            return f'<a href="{escape(value.target)}">{escape(value.text)}</a>'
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
        "<svg", f'<svg role="img" aria-label="{label}"', 1
    )
    # Its style sheet would apply to the whole page, and the ids of its groups would repeat in the next chart.
    return re.sub(r'<g id="\w+"', "<g", re.sub(r"<style.*?</style>", "", svg, count=1, flags=re.S))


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
