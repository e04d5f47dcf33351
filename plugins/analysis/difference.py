"""Two results side by side: one set of tables, as text or as a page."""

from collections.abc import Iterator
from html import escape
from typing import NamedTuple

from clockwright.flow.toolkit import markup

from .stored import Figures, Limit, Stored, findings_of

_TITLES = (
    {"sinks": "Sinks"}
    | markup.FIGURES
    | {"gates": "Gates", "capacitance_ff": markup.RANGE_FIGURES["capacitance_ff"], "power_mw": "Power (mW)"}
)
_WIRES = {"spef": "a SPEF", "def": "the DEF's wires", "estimate": "the estimate", "estimated": "the estimate"}
Row = list[str]


class Table(NamedTuple):
    title: str
    rows: list[Row]


def _row(title: str, a: float | None, b: float | None, style: str) -> Row:
    row = [title, *("-" if value is None else format(value, style) for value in (a, b))]
    if a is None or b is None or not float(format(b - a, style)):
        return [*row, "", ""]
    return [*row, format(b - a, f"+{style}"), f"{(b - a) / a:+.1%}" if a else ""]


def _figures(a: Figures, b: Figures) -> list[Row]:
    pairs = ((key, getattr(a, key), getattr(b, key)) for key in _TITLES)
    return [
        _row(_TITLES[key], x, y, ".4g" if key == "power_mw" else "d" if "_" not in key else ".2f")
        for key, x, y in pairs
        if x is not None or y is not None
    ]


def _verdict(check: Limit | None) -> str:
    if check is None or check.value is None or check.limit is None:
        return "-"
    return f"{'' if check.met else 'MISSED: '}{check.value:.4g} of {check.limit:.4g} {check.unit}".rstrip()


def _wires(result: Stored) -> str:
    return _WIRES.get(result.wires_from, f"{result.wires_from} wires" if result.wires_from else "-")


def tables(a: Stored, b: Stored) -> Iterator[Table]:
    """Each row is a title, A, B, and the change as a figure and as a share."""
    yield Table("Whole design", [["Timed from", _wires(a), _wires(b), "", ""], *_figures(a, b)])
    for kind, one, other in (("Clock", a.clocks, b.clocks), ("Corner", a.corners, b.corners)):
        for name in one | other if max(len(one), len(other)) > 1 else ():
            yield Table(f"{kind} {name}", _figures(one.get(name, Figures()), other.get(name, Figures())))
    before, after = ({check.name: check for check in result.limits} for result in (a, b))
    yield Table(
        "Limits", [[n, _verdict(before.get(n)), _verdict(after.get(n)), "", ""] for n in before | after]
    )
    if a.clock_cells is not None and b.clock_cells is not None:
        names = sorted(a.clock_cells | b.clock_cells)
        yield Table("Cells", [_row(n, a.clock_cells.get(n, 0), b.clock_cells.get(n, 0), "d") for n in names])


def cautions(a: Stored, b: Stored) -> Iterator[str]:
    """What makes the two unlike in more than their trees."""
    for what, one, other in (
        ("design", a.design, b.design),
        ("technology", a.technology, b.technology),
        ("number of sinks", a.sinks, b.sinks),
    ):
        if one != other:
            yield f"The {what} differs: {one} in A, and {other} in B."
    if a.wires_from and b.wires_from and _wires(a) != _wires(b):
        yield f"A is timed from {_wires(a)} and B from {_wires(b)}, which by itself moves every figure."


def as_text(names: tuple[str, str], a: Stored, b: Stored) -> str:
    rows: list[Row] = []
    for title, own in (table for table in tables(a, b) if table.rows):
        rows += [[""], [title, "A", "B", "B - A", ""], *([f"  {first}", *rest] for first, *rest in own)]
    lines = [f"A: {names[0]} ({a.design})", f"B: {names[1]} ({b.design})", markup.text_table(rows)]
    return "\n".join([*lines, *(f"note: {caution}" for caution in cautions(a, b))])


def as_page(names: tuple[str, str], a: Stored, b: Stored) -> str:
    results = markup.table(["", "Result", "Design"], [("A", names[0], a.design), ("B", names[1], b.design)])
    results += "".join(f'<p class="warning">{escape(caution)}</p>' for caution in cautions(a, b))
    sections = [("Results", results)]
    for title, rows in tables(a, b):
        marks = ["marked" if any(cell.startswith("MISSED") for cell in row[1:]) else "" for row in rows]
        sections.append((title, markup.table(["", "A", "B", "B - A", ""], rows, marks)))
    found = {label: findings_of(result.model_dump()["stages"]) for label, result in (("A", a), ("B", b))}
    for topic in found["A"] | found["B"]:
        texts = (
            f"<p><b>{label}</b> {escape(own[topic])}</p>" for label, own in found.items() if topic in own
        )
        sections.append((topic, "\n".join(texts)))
    return markup.page("Two clock trees", sections)
