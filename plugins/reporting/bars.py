"""Bar charts as SVG. Importing and running matplotlib would take longer than a small design's whole run."""

import math
from collections.abc import Mapping, Sequence
from html import escape

import numpy as np

from clockwright.flow.db import Array
from clockwright.flow.toolkit.markup import printable

from .palette import COLOURS, SERIES_COLOURS

_BINS = 50
_WIDTH, _LINE, _LETTER = 480, 18, 6.5  # px
_LONGEST_NAME = 30  # letters


def round_steps(low: float, high: float, least: float = 0.0) -> list[float]:
    """At most six round values from `low` to `high`, no nearer together than `least`."""
    rough = max((high - low) / 5, least, 1e-9)
    unit = 10.0 ** math.floor(math.log10(rough))
    step = next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= rough)
    return [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _text(x: float, y: float, text: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(printable(text))}</text>'


def _box(x: float, y: float, width: float, height: float, colour: str) -> str:
    return f'<rect x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}" fill="{colour}"/>'


def _svg(label: str, height: float, parts: Sequence[str]) -> str:
    return (
        f'<svg role="img" aria-label="{escape(printable(label))}" width="{_WIDTH}" height="{height}" '
        f'viewBox="0 0 {_WIDTH} {height}" font-size="12">{"".join(parts)}</svg>'
    )


def _short(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"{name[:12]}…{name[13 - _LONGEST_NAME :]}"


def _legend(colours: Mapping[str, str]) -> tuple[list[str], float]:
    """Its parts, and its height."""
    parts, x, y = list[str](), 0.0, _LINE
    for name, colour in colours.items():
        width = 30 + _LETTER * len(_short(name))
        x, y = (0.0, y + _LINE) if x + width > _WIDTH else (x, y)
        parts += [_box(x, y - 10, 12, 10, colour), _text(x + 16, y, _short(name), "start")]
        x += width
    return parts, y


def histogram(series: Mapping[str, Array], label: str, counted: str, limit: float | None = None) -> str:
    """The series are stacked. Empty if they hold nothing."""
    if not (series := {name: values for name, values in series.items() if len(values)}):
        return ""
    low, high = min(map(np.min, series.values())), max(map(np.max, series.values()))
    margin = max(0.5 - (high - low), 0) / 2  # a zero-skew tree still needs bins of some width
    edges = np.linspace(low - margin, high + margin, _BINS + 1)
    tops = np.cumsum([np.histogram(values, edges)[0] for values in series.values()], axis=0)
    # A limit far above every pin would squeeze the bars into a corner.
    marks = {"limit": limit} if limit and limit < 2 * edges[-1] else {}
    low, high = min([edges[0], *marks.values()]), max([edges[-1], *marks.values()])
    colours = dict(zip(series, SERIES_COLOURS, strict=False))
    parts, top = _legend(colours | dict.fromkeys(marks, COLOURS["buffer"]))
    left, right, top, bottom = 50, _WIDTH - 25, top + 2 * _LINE, top + 220
    across, up = (right - left) / (high - low), (bottom - top) / tops.max()
    for counts, colour in reversed(list(zip(tops, colours.values(), strict=True))):
        for k in np.flatnonzero(counts):
            x, width = left + across * (edges[k] - low), across * (edges[1] - edges[0])
            parts.append(_box(x, bottom - up * counts[k], width, up * counts[k], colour))
    for value in marks.values():
        parts.append(_box(left + across * (value - low) - 1, top, 2, bottom - top, COLOURS["buffer"]))
    parts.append(_box(left, bottom, right - left, 1, COLOURS["trunk"]))
    for value in round_steps(low, high):
        x = left + across * (value - low)
        parts += [_box(x, bottom, 1, 4, COLOURS["trunk"]), _text(x, bottom + _LINE, f"{value:.8g}")]
    for count in round_steps(0, tops.max(), least=1):
        parts.append(_text(left - 6, bottom - up * count + 4, f"{count:.0f}", "end"))
    parts += [_text(0, top - 12, counted, "start"), _text((left + right) / 2, bottom + 2 * _LINE, label)]
    return _svg(f"Histogram: {label}", bottom + 2.5 * _LINE, parts)


def named_bars(names: Sequence[str], columns: Mapping[str, Sequence[float]], label: str) -> str:
    """A row for each name, and under each heading a bar from zero with its value."""
    left = 10 + _LETTER * max(len(_short(name)) for name in names)
    width, rows = (_WIDTH - left) / len(columns), [(k + 2) * (_LINE + 4) for k in range(len(names))]
    parts = [_text(left - 6, y, _short(name), "end") for y, name in zip(rows, names, strict=True)]
    for k, (heading, values) in enumerate(columns.items()):
        x, scale = left + k * width, (width - 60) / (max(values) or 1)
        parts.append(_text(x, _LINE, heading, "start"))
        for y, value in zip(rows, values, strict=True):
            length = scale * max(value, 0)
            shown = f"{value:.0f}" if value >= 100 else f"{value:.3g}"
            parts += [
                _box(x, y - 12, length, 16, SERIES_COLOURS[0]),
                _text(x + length + 4, y, shown, "start"),
            ]
    return _svg(label, rows[-1] + _LINE, parts)
