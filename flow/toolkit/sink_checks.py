"""What any reader of sinks must refuse."""

from pathlib import Path

from ..db.design import SinkSet
from ..errors import InputError

_MAX_UM = 1e7  # ten metres

_MAX_FF = 1e7


def check_sinks(sinks: SinkSet, path: Path, lines: list[int]) -> SinkSet:
    """Raises InputError at the line of a sink that is given twice, or with an absurd place or load."""
    seen: dict[str, int] = {}
    for name, x, y, cap, line in zip(sinks.names, sinks.x, sinks.y, sinks.cap, lines, strict=True):
        if seen.setdefault(name, line) != line:
            raise InputError(f"sink '{name}' is already on line {seen[name]}", path, line)
        if not 0 <= cap <= _MAX_FF:
            raise InputError(f"sink '{name}' cannot have a capacitance of {cap:g} fF", path, line)
        if max(abs(x), abs(y)) > _MAX_UM:
            raise InputError(f"sink '{name}' is at ({x:g}, {y:g}), which cannot be in µm", path, line)
    return sinks
