"""An answer as JSON or as a table."""

import json
import sys
from collections.abc import Iterator
from typing import Any

from clockwright.flow.toolkit.markup import text_table

from .given import Given

VERSION = 1
_MOST_ROWS = 30
# A key ends in its unit. The longer endings come first.
_UNITS = {
    "ohm_per_um": "ohm/um", "ff_per_um": "fF/um", "ps_per_uw": "ps/uW", "ps_per_fj": "ps/fJ", "ohm": "ohm",
    "ff": "fF", "ps": "ps", "uw": "uW", "fj": "fJ", "um2": "um2", "um": "um", "ma": "mA", "mhz": "MHz",
}  # fmt: skip


def _plain(answer: dict[str, Any]) -> Any:
    """Without numpy's types, and to ten digits."""
    text = json.dumps(answer, default=lambda value: value.tolist())
    return json.loads(text, parse_float=lambda digits: float(f"{float(digits):.10g}"))


def _label(key: str) -> tuple[str, str]:
    ending = next((ending for ending in _UNITS if key.endswith(f"_{ending}")), "")
    return key.removesuffix(f"_{ending}").replace("_", " "), _UNITS.get(ending, "")


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "-" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)


def _table(rows: list[dict[str, Any]], indent: str) -> Iterator[str]:
    last, shown = len(rows) - 1, min(len(rows), _MOST_ROWS)
    picked = [rows[round(k * last / max(shown - 1, 1))] for k in range(shown)]
    keys = [key for key in rows[0] if any(row[key] is not None for row in rows)]
    columns = [[*_label(key), *(_text(row[key]) for row in picked)] for key in keys]
    words = [k for k, key in enumerate(keys) if isinstance(rows[0][key], str)]
    yield text_table(filter(any, zip(*columns, strict=True)), words, len(indent))
    if shown < len(rows):
        yield f"{indent}({shown} of {len(rows)} rows; --json has all)"


def _lines(answer: dict[str, Any], indent: str = "") -> Iterator[str]:
    width = max(len(_label(key)[0]) for key in answer)
    for key, value in answer.items():
        name, unit = _label(key)
        if isinstance(value, dict):
            yield from ("", indent + name, *_lines(value, indent + "  "))
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            yield from ("", indent + name, *_table(value, indent + "  "))
        elif value is not None and not isinstance(value, list):  # long rows of numbers are for scripts
            yield f"{indent}{name:<{width}}  {_text(value)} {unit}".rstrip()


def show(answer: dict[str, Any], given: Given) -> None:
    answer = _plain(answer)
    if "json" in given:
        whole = {"version": VERSION, **answer, "notes": given.notes, "warnings": given.warnings}
        print(json.dumps(whole, indent=1, allow_nan=False))
    else:
        notes = ["", *(f"note: {note}" for note in given.notes)] if given.notes else []
        print("\n".join([*_lines(answer), *notes]).strip("\n"), flush=True)
    for warning in given.warnings:
        print(f"warning: {warning}", file=sys.stderr)
