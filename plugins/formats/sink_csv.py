"""Sinks as a CSV of `name,x,y,cap`, in µm and fF, with an optional `delay` inside each sink in ps."""

from pathlib import Path

from clockwright.flow import InputError, Reader
from clockwright.flow.db import SinkSet
from clockwright.flow.formats import read_table
from clockwright.flow.toolkit import check_sinks

_COLUMNS = {"name": None, "x": "um", "y": "um", "cap": "fF", "delay": "ps"}
_ALIASES = {"sink": "name", "pin": "name", "id": "name", "capacitance": "cap", "load": "cap"}


def _read(path: Path) -> SinkSet:
    table, lines = read_table(path, _COLUMNS, optional=["delay"], aliases=_ALIASES)
    if lines and 0 < max(table["cap"]) < 1e-6:
        raise InputError(
            "the capacitances look like farads; give fF, or head the column 'cap (F)'", path, lines[0]
        )
    delay = [value or 0.0 for value in table["delay"]] if "delay" in table else None
    return check_sinks(SinkSet(table["name"], table["x"], table["y"], table["cap"], delay), path, lines)


def _has_header(head: str) -> bool:
    return head.lower().replace('"', "").startswith(("name,x,y", "name;x;y"))


CSV = Reader("csv", _has_header, _read)
