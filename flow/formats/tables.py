"""CSV as people and spreadsheets save it."""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError
from ..units import parse_quantity
from .text import finite, looks_like, read_text

_HEADING = re.compile(r"#?\s*(.*?)\s*(?:[(\[](.+)[)\]]|_([a-zµμ]?[msf]))?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_UNIT = re.compile(r"[(\[]?[a-zµμ]?[msf][)\]]?", re.I)
_TOTAL = re.compile(r"(grand |sub ?)?totals?:?|sum|average|mean", re.I)
_SEPARATORS = ",;\t|"
_TITLE_ROWS = 30


class _Column(NamedTuple):
    name: str
    place: int
    unit: str | None  # as written beside its heading


def _rows(text: str, separator: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"not valid CSV: {error}", path, reader.line_num) from None


def _headings(cells: list[str], known: Mapping[str, str]) -> list[_Column]:
    found = []
    for place, cell in enumerate(cells):
        match = _HEADING.fullmatch(cell.lower())
        if match and match[1] in known:
            found.append(_Column(known[match[1]], place, match[2] or match[3]))
    return found


def _number(cell: str, unit: str, scale: float, decimal_comma: bool) -> float:
    cell = cell.replace("\u2212", "-")
    if decimal_comma:
        if "." in cell:
            raise ValueError(
                f"'{cell}' has a point, but this file also has decimal commas; use one of the two"
            )
        cell = cell.replace(",", ".")
    elif "," in cell:
        raise ValueError(f"the comma in '{cell}' may mark thousands or decimals; write the number without it")
    if cell[-1:].isalpha() and any(character.isdigit() for character in cell):
        return parse_quantity(cell, unit)
    return finite(cell.replace("_", "?")) * scale


def _find_header(text: str, known: Mapping[str, str], path: Path) -> tuple[str, int, list[_Column]]:
    """The separator, the header's line and its columns; line 0 if there is no header."""
    lines = text[:200_000].splitlines(keepends=True)[:_TITLE_ROWS]
    best = max(_SEPARATORS[::-1], key=lambda mark: sum(mark in line for line in lines)), 0, list[_Column]()
    for separator in _SEPARATORS:
        for line, cells in _rows("".join(lines), separator, path):
            if len(found := _headings(cells, known)) > max(len(best[2]), 1):
                best = separator, line, found
    return best


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not any(cells[1:])


def read_table(
    path: Path,
    columns: Mapping[str, str | None],
    optional: Sequence[str] = (),
    aliases: Mapping[str, str] | None = None,
) -> tuple[dict[str, list[Any]], list[int]]:
    """A CSV's columns by name, and each row's line.

    `columns` gives each name's unit, or None for text. A heading such as `cap (pF)`, a row of units or a cell
    such as `2pF` may name another unit. With no header, the columns are taken in this order.
    """
    text = read_text(path, strict=True).lstrip("\ufeff")
    required = [name for name in columns if name not in optional]
    known = {name: name for name in columns} | dict(aliases or {})
    separator, header, layout = _find_header(text, known, path)
    rows = [
        (line, cells)
        for line, cells in _rows(text, separator, path)
        if line == header or (line > header and not _is_comment(cells))
    ]
    width = len(rows[0][1]) if rows else 0
    if header:
        names = [column.name for column in layout]
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(f"two columns are headed '{twice[0]}'", path, header)
        if missing := [name for name in required if name not in names]:
            raise InputError(
                f"there is no column '{missing[0]}'; the header needs {', '.join(required)}", path, header
            )
        rows = [(line, cells) for line, cells in rows if cells != rows[0][1]]
    else:
        layout = [_Column(name, k, None) for k, name in enumerate(columns) if k < max(width, len(required))]
    last_needed = max(column.place for column in layout if column.name in required)
    for line, cells in rows:
        if len(cells) <= last_needed or any(cells[width:]):
            cause = (
                f"this row has {len(cells)} fields, where the columns are {', '.join(c.name for c in layout)}"
            )
            raise InputError(cause + ("" if header else looks_like(text)), path, line)
    numeric = [column.place for column in layout if columns[column.name]]
    first = rows[0][1] if header and rows else []
    if len(first) > max(numeric, default=width) and all(_UNIT.fullmatch(first[k]) for k in numeric):
        header, units = rows.pop(0)
        layout = [c._replace(unit=units[c.place].strip("()[]")) if c.place in numeric else c for c in layout]
    if len(rows) > 1 and any(_TOTAL.fullmatch(cell) for cell in rows[-1][1]):
        raise InputError(
            "this looks like a row of totals; remove it, or rename it if it is not", path, rows[-1][0]
        )
    with_comma = (cells[k] for _, cells in rows for k in numeric if k < len(cells) and "," in cells[k])
    decimal_comma = any(not _THOUSANDS.fullmatch(cell) for cell in with_comma)
    table: dict[str, list[Any]] = {}
    for name, place, given in layout:
        unit, line, values = columns[name], header, table.setdefault(name, [])
        try:
            scale = parse_quantity(f"1{given}", unit) if given and unit else 1.0
            for line, cells in rows:  # noqa: B007 - the handler below reports the line
                cell = cells[place] if place < len(cells) else ""
                if not cell and name in required:
                    raise ValueError("the value is missing")
                values.append((_number(cell, unit, scale, decimal_comma) if unit else cell) if cell else None)
        except ValueError as error:
            raise InputError(f"{name}: {error}", path, line) from None
    return table, [line for line, _ in rows]
