"""Sinks as a CSV of `name,x,y,cap`, in µm and fF, with an optional `delay` inside each sink in ps."""

from pathlib import Path

from clockwright.flow import InputError, Reader
from clockwright.flow.db import SinkSet
from clockwright.flow.formats import read_table

_COLUMNS = {"name": None, "x": "um", "y": "um", "cap": "fF", "delay": "ps"}
_ALIASES = {"sink": "name", "pin": "name", "id": "name", "capacitance": "cap", "load": "cap"}
_MAX_UM = 1e7  # ten metres
_MAX_FF = 1e7


def check_sinks(sinks: SinkSet, path: Path, lines: list[int]) -> SinkSet:
    seen: dict[str, int] = {}
    for name, x, y, cap, line in zip(sinks.names, sinks.x, sinks.y, sinks.cap, lines, strict=True):
        if seen.setdefault(name, line) != line:
            raise InputError(f"sink '{name}' is already on line {seen[name]}", path, line)
        if not 0 <= cap <= _MAX_FF:
            raise InputError(f"sink '{name}' cannot have a capacitance of {cap:g} fF", path, line)
        if max(abs(x), abs(y)) > _MAX_UM:
            raise InputError(f"sink '{name}' is at ({x:g}, {y:g}), which cannot be in µm", path, line)
    return sinks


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
