"""The flags' values, in our units."""

from itertools import permutations
from pathlib import Path
from typing import Any

from clockwright.flow import InputError, parse_quantity

from . import flags

# In our units nothing on a chip is outside this range, and within it no formula overflows.
_LEAST, _MOST = 1e-9, 1e12


class Given:
    """Looks up flags by name. One that was left out, or that the command does not have, is None."""

    def __init__(self, table: dict[str, flags.Flag], values: dict[str, Any]) -> None:
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self._values = {
            name: self._read(name, table[name], value)
            for name, value in values.items()
            if value is not None and value is not False and value != []
        }
        self._refuse_to_overwrite_inputs()

    def _refuse_to_overwrite_inputs(self) -> None:
        named = [
            (flag, path)
            for flag, value in self._values.items()
            for path in (value if isinstance(value, list) else [value])
            if isinstance(path, Path)
        ]
        for (flag, path), (_, other) in permutations(named, 2):
            if flag in ("spice", "plot") and path.resolve() == other.resolve():
                raise InputError(f"another flag names this file too, so --{flag} would overwrite it", path)

    @staticmethod
    def _read(name: str, flag: flags.Flag, value: Any) -> Any:
        if flag.kind in (flags.TEXT, flags.TEXTS, flags.FILE, flags.FILES, flags.SWITCH):
            return value
        try:
            number = parse_quantity(value, flag.kind) if isinstance(flag.kind, str) else value
        except ValueError as error:
            raise InputError(str(error), f"--{name}") from None
        if number < 0 or (number == 0 and not flag.zero):
            raise InputError(
                f"it must be {'zero or more' if flag.zero else 'above zero'}, not {value}", f"--{name}"
            )
        if number and not _LEAST <= number <= _MOST:
            raise InputError(f"{value} is out of range", f"--{name}")
        return number

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def get(self, name: str, default: Any = None) -> Any:
        return self._values.get(name, default)

    def any(self, *names: str) -> bool:
        return any(name in self for name in names)

    def need(self, name: str, who: str) -> Any:
        if name not in self:
            raise InputError(f"{who} needs --{name}")
        return self._values[name]

    def only_with(self, needed: str, *names: str) -> None:
        for name in names:
            if name in self:
                self.need(needed, f"--{name}")

    def apart(self, *groups: tuple[str, ...]) -> None:
        """The groups are different ways to say one thing."""
        used = [next(name for name in group if name in self) for group in groups if self.any(*group)]
        if len(used) > 1:
            raise InputError(f"give --{used[0]} or --{used[1]}, not both")

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
