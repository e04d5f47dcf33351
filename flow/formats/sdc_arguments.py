"""The words of a Tcl command: its flags, and its lists."""

import re
from collections.abc import Container, Iterable

from ..errors import did_you_mean
from ..units import parse_quantity

_FLAG = re.compile(r"-[a-zA-Z]\w*")
_BRACED = re.compile(r"\{([^{}]*)\}")


class Arguments:
    """Flags with their values, and the rest in order. A flag may be abbreviated, and an unknown one is an error.

    `valued` and `switches` list the flags, with spaces between.
    """

    def __init__(self, words: Iterable[str], valued: str = "", switches: str = "") -> None:
        self.flags: dict[str, list[str]] = {}
        self.rest: list[str] = []
        known, pending = [*valued.split(), *switches.split()], iter(words)
        for word in pending:
            if not _FLAG.fullmatch(word):
                self.rest.append(word)
                continue
            meant = [word[1:]] if word[1:] in known else [flag for flag in known if flag.startswith(word[1:])]
            if len(meant) != 1:
                hint = did_you_mean(word, [f"-{flag}" for flag in meant or known])
                raise ValueError(f"the flag {word} is {'ambiguous' if meant else 'not supported'} here{hint}")
            value = next(pending, None) if meant[0] in valued.split() else ""
            if value is None:
                raise ValueError(f"{word} needs a value")
            self.flags.setdefault(meant[0], []).append(value)

    def __contains__(self, flag: str) -> bool:
        return flag in self.flags

    def get(self, flag: str, default: str = "") -> str:
        return self.flags.get(flag, [default])[-1]

    @property
    def objects(self) -> str:
        """The rest, as one collection."""
        return " ".join(self.rest)

    @property
    def for_one_edge(self) -> bool:
        return ("rise" in self) != ("fall" in self)

    def covers(self, flag: str, other: str) -> bool:
        """For a pair such as -min and -max, where giving neither means both."""
        return flag in self or other not in self


def stated_unit(text: str, unit: str) -> float:
    """The size of a unit that is given as `ns` or as `10ps`, in ours."""
    return parse_quantity(text if text[0].isdigit() else f"1{text}", unit)


def words_of(collection: str, with_spaces: Container[str] = ()) -> list[str]:
    """A Tcl list, flattened. Of names, only those in `with_spaces` may hold a space."""
    if collection in with_spaces:
        return [collection]
    whole = [name for name in _BRACED.findall(collection) if " " in name and name in with_spaces]
    for name in whole:
        collection = collection.replace(f"{{{name}}}", " ")
    return [*whole, *(word for word in (word.strip('{}"') for word in collection.split()) if word)]
