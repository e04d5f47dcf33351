"""Reading text files, plain or gzipped, so that writing them back loses no byte."""

import gc
import gzip
import io
import math
import re
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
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


def read_text(
    path: Path, limit: int = MAX_UNPACKED_BYTES, keep_mark: bool = False, strict: bool = False
) -> str:
    """Bytes that are not UTF-8 are kept for `write_text`, or with `strict` are an error.

    `keep_mark` keeps the byte-order mark and the line ends too.
    """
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
    if (zero := raw.find(b"\0")) >= 0:
        raise InputError(
            "this is binary data, or UTF-16; save it as UTF-8 text", path, raw.count(b"\n", 0, zero) + 1
        )
    try:
        text = raw.decode("utf-8" if keep_mark else "utf-8-sig", "strict" if strict else "surrogateescape")
    except UnicodeDecodeError as error:
        cause = f"the byte 0x{error.object[error.start]:02x} is not UTF-8; save the file as UTF-8"
        raise InputError(cause, path, error.object.count(b"\n", 0, error.start) + 1) from None
    if not keep_mark and "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if not text or text.isspace():
        raise InputError("the file is empty", path, 1)
    if "\r" in text and "\n" not in text:
        raise InputError("its lines end in CR alone; save it with LF or CRLF", path, 1)
    return text


@contextmanager
def rare_collections() -> Iterator[None]:
    """A design is very many small objects that all live on, so Python's search for cycles only takes time."""
    before = gc.get_threshold()
    gc.set_threshold(2_000_000 if before[0] else 0, 50, 100)
    try:
        yield
    finally:
        gc.set_threshold(*before)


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
