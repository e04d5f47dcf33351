"""Reading text files, plain or gzipped, so that writing them back loses no byte."""

import codecs
import gzip
import io
import math
import re
import zlib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TypeVar

from ..errors import InputError
from .provenance import note_read

MAX_UNPACKED_BYTES = 4 << 30
MAX_PACKING_RATIO = 200  # real LEF, DEF and Liberty pack 5 to 40 times
_CHUNK = 16 << 20
_Value = TypeVar("_Value")


def _unpack(raw: bytes, path: Path, limit: int) -> bytes:
    limit = min(limit, max(4 * _CHUNK, MAX_PACKING_RATIO * len(raw)))
    chunks: list[bytes] = []
    with gzip.open(io.BytesIO(raw)) as packed:
        while chunk := packed.read(_CHUNK):
            chunks.append(chunk)
            if sum(map(len, chunks)) > limit:
                raise InputError(f"it unpacks to more than the limit of {limit >> 20} MB", path)
    return b"".join(chunks)


def read_text(path: Path, limit: int = MAX_UNPACKED_BYTES, keep_mark: bool = False) -> str:
    """The file's text with its own line ends, and without its byte-order mark unless `keep_mark`."""
    try:
        if path.exists() and not path.is_file():
            raise InputError("this is not a file", path)
        if path.stat().st_size > limit:
            raise InputError(f"it is larger than the limit of {limit >> 20} MB", path)
        raw = path.read_bytes()
        note_read(path, raw)
        if raw[:2] == b"\x1f\x8b":
            raw = _unpack(raw, path, limit)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"the gzip data is damaged or cut off ({error})", path) from None
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}", path) from None
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = raw.decode("utf-16", "replace")
    else:
        text = raw.decode("utf-8" if keep_mark else "utf-8-sig", "surrogateescape")
    if (zero := text.find("\0")) >= 0:
        raise InputError("this is binary data, not text", path, line_at(text, zero))
    if not text or text.isspace():
        raise InputError("the file is empty", path, 1)
    return text.replace("\r", "\n") if "\n" not in text else text


def write_text(path: Path, text: str) -> None:
    path.write_bytes(text.encode("utf-8", "surrogateescape"))


def line_at(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def finite(word: str) -> float:
    """A number; raises ValueError with the cause."""
    try:
        value = float(word)
    except ValueError:
        raise ValueError(f"'{word}' is not a number") from None
    if not math.isfinite(value):
        raise ValueError(f"'{word}' is not a finite number")
    return value


def looks_like(text: str) -> str:
    """For a file given under the wrong flag: the end of a sentence that says what it seems to be."""
    signs = {
        "DEF": r"^\s*(?:DIEAREA|COMPONENTS)\s",
        "Liberty": r"^\s*library\s*\(",
        "LEF": r"^\s*(?:MACRO|MANUFACTURINGGRID|SITE)\s",
        "SDC": r"^\s*create_clock\s",
        "Verilog": r"^\s*module\s",
    }
    head = text[:200_000]
    return next(
        (f"; it looks like {name}" for name, sign in signs.items() if re.search(sign, head, re.M)), ""
    )


class LazyMap(Mapping[str, _Value]):
    """Entries are parsed on first use: a design touches few of a library's cells."""

    def __init__(self, makers: dict[str, Callable[[], _Value]]) -> None:
        self._makers = makers
        self._made: dict[str, _Value] = {}

    def __getitem__(self, name: str) -> _Value:
        if name not in self._made:
            self._made[name] = self._makers[name]()
        return self._made[name]

    def __contains__(self, name: object) -> bool:
        return name in self._makers

    def __iter__(self) -> Iterator[str]:
        return iter(self._makers)

    def __len__(self) -> int:
        return len(self._makers)
