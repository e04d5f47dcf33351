"""The errors that users see."""

from collections.abc import Iterable
from difflib import get_close_matches
from itertools import islice
from pathlib import Path


class ClockwrightError(Exception):
    """An error with a message for the user and an exit status."""

    exit_status = 3


class InputError(ClockwrightError):
    """Something that the user can mend in a file, a recipe or a flag."""

    exit_status = 2

    def __init__(self, cause: str, file: Path | str | None = None, line: int | None = None) -> None:
        self.cause, self.file, self.line = cause, file, line
        where = "" if file is None else f"{file}:{line}: " if line else f"{file}: "
        super().__init__(where + cause)


class FlowError(ClockwrightError):
    """A failure of ours, or of a plugin's."""


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """The end of a sentence about an unknown name: the nearest known one, or a short list of them."""
    by_lower = {name.lower(): name for name in known}
    if close := get_close_matches(word.lower(), by_lower, n=1):
        return f"; did you mean '{by_lower[close[0]]}'?"
    return f"; choose from {', '.join(sorted(by_lower.values()))}" if 0 < len(by_lower) <= 24 else ""


def some_of(names: Iterable[object], most: int = 5) -> str:
    """The start of a list, for a message."""
    listed = list(map(str, islice(names, most + 1)))
    return ", ".join(listed[:most]) + (", …" if len(listed) > most else "")
