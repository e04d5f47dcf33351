"""The contest's syntax: one record a line, and lists that start with `num NAME COUNT`."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from clockwright.flow import InputError, did_you_mean
from clockwright.flow.formats import read_text

NM = 1000.0  # in a µm
_COMMENT = re.compile(r"(?<!\S)//.*")


class Record(NamedTuple):
    path: Path
    line: int
    words: list[str]

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.path, self.line)

    def numbers(self, start: int = 0, stop: int | None = None) -> list[float]:
        found = []
        for word in self.words[start:stop]:
            try:
                found.append(float(word))
            except ValueError:
                raise self.error(f"'{word[:40]}' is not a number") from None
            if not math.isfinite(found[-1]):
                raise self.error(f"'{word}' is not a finite number")
        return found


def _checked(record: Record, form: str, hint: str = "") -> Record:
    wanted = form.split()
    if len(record.words) != len(wanted) and not (
        wanted[-1].endswith("...") and len(record.words) > len(wanted)
    ):
        raise record.error(f"expected `{form}`, not '{' '.join(record.words)[:60]}'{hint}")
    return record


def read_records(path: Path, forms: Mapping[str, str]) -> dict[str, list[Record]]:
    """`forms` maps the words that start a line or a list to the form of a record. "" is a bare first line.

    Every one must be there, once. Records come without those words.
    """
    lines = enumerate(read_text(path).splitlines(), 1)
    rows = [
        Record(path, number, words) for number, line in lines if (words := _COMMENT.sub("", line).split())
    ]
    found = {"": [_checked(rows[0], forms[""])]} if "" in forms and rows else {}
    at = len(found)
    while at < len(rows):
        row, at = rows[at], at + 1
        heads = [" ".join(row.words[:count]).lower() for count in (2, 1)]
        if (key := next((head for head in heads if head in forms), None)) is None:
            raise row.error(
                f"'{' '.join(row.words)[:40]}' has no place here: is the count above it too small?"
                if heads[1] not in {form.partition(" ")[0] for form in forms}
                else f"'{heads[0][:40]}' is unknown{did_you_mean(heads[0], filter(None, forms))}"
            )
        if key in found:
            raise row.error(f"`{key}` is given twice")
        own = row._replace(words=row.words[len(key.split()) :])
        if not key.startswith("num "):
            found[key] = [_checked(own, forms[key], f" after `{key}`")]
            continue
        if len(own.words) != 1 or not (own.words[0].isascii() and own.words[0].isdigit()):
            raise row.error(f"`{key}` needs a count")
        count = int(own.words[0])
        hint = f"; line {row.line} announces {count} of them"
        found[key] = [_checked(record, forms[key], hint) for record in rows[at : at + count]]
        if len(found[key]) < count:
            raise rows[-1].error(f"the file ends after {len(found[key])} records{hint}: is it cut off?")
        at += count
    if missing := [key for key in forms if key not in found]:
        raise InputError(
            f"`{missing[0]}` is missing: is the file cut off?", path, rows[-1].line if rows else 1
        )
    return found


def by_name(records: list[Record], what: str) -> dict[str, Record]:
    named: dict[str, Record] = {}
    for record in records:
        if (first := named.setdefault(record.words[0], record)) is not record:
            raise record.error(f"{what} '{record.words[0]}' is already on line {first.line}")
    return named
