"""Which files a run read, and what they held at that moment."""

import hashlib
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

Digests = dict[str, str | None]  # absolute path -> SHA-256; None for a file that was looked for in vain
_NOTED: ContextVar[Digests | None] = ContextVar("noted", default=None)


def file_digest(path: Path) -> str | None:
    """None if there is no such file."""
    if not os.path.isfile(path):
        return None
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


@contextmanager
def noting_reads() -> Iterator[Digests]:
    noted: Digests = {}
    token = _NOTED.set(noted)
    try:
        yield noted
    finally:
        _NOTED.reset(token)
        if (outer := _NOTED.get()) is not None:
            outer |= noted | outer


def note_read(path: Path, content: bytes | None = None) -> None:
    """The first sight of a file counts."""
    if (noted := _NOTED.get()) is not None and (key := str(path.absolute())) not in noted:
        noted[key] = file_digest(path) if content is None else hashlib.sha256(content).hexdigest()


def digest_as_read(path: Path) -> str | None:
    """That of the bytes that were read, even if the file has changed since."""
    note_read(path)
    noted = _NOTED.get()
    return file_digest(path) if noted is None else noted[str(path.absolute())]


def changed_files(digests: Mapping[str, str | None], folder: Path = Path()) -> list[str]:
    return [name for name, digest in digests.items() if file_digest(folder / name) != digest]
