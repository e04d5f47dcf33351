"""Writing into a user's folder. We replace or delete only what we wrote, and a result is whole or says that it is not.

A record in the folder holds the digest of each file that we wrote. One run at a time works in a folder.
"""

import errno
import fcntl
import json
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..formats.provenance import changed_files, file_digest
from ..formats.versions import upgraded

METRICS = "metrics.json"
INCOMPLETE = "INCOMPLETE.json"  # there only while files are being replaced
_LOCK = ".clockwright.lock"
_STAGING = re.compile(r"\.clockwright-\d+-\w{8}")
_FORMAT, _VERSION = "clockwright-incomplete", 1


@contextmanager
def _locked(out: Path) -> Iterator[None]:
    """The operating system holds the lock, so it works between hosts, and ends with its process."""
    path = out / _LOCK
    while True:
        out.mkdir(parents=True, exist_ok=True)
        with path.open("ab") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                print(f"  waiting for another run into {out}", file=sys.stderr, flush=True)
                fcntl.flock(file, fcntl.LOCK_EX)
            except OSError as error:
                raise OSError(errno.ENOLCK, "its file system has no locks (flock)") from error
            # The last holder deletes the file, and a lock on a deleted one keeps nobody out.
            if path.exists() and os.path.samestat(path.stat(), os.fstat(file.fileno())):
                try:
                    yield
                finally:
                    path.unlink(missing_ok=True)
                return


def _json(path: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError):
        if isinstance(found := json.loads(path.read_bytes()), dict):
            return found
    return {}


def _outputs(record: Mapping[str, Any]) -> dict[str, str] | None:
    """None if this is no record of ours."""
    ours = "version" in record and ("stages" in record or "format" in record)
    return record["outputs"] if ours and isinstance(record.get("outputs"), dict) else None


class ResultFolder:
    """A folder that we publish into.

    `record` names the JSON file that lists the others. With `force`, files that are not ours are replaced too.
    """

    def __init__(self, path: Path, force: bool = False, record: str = METRICS) -> None:
        self.path, self.force, self.record = path, force, record
        self.adopted: set[str] = set()  # files that are ours, though no record lists them

    @contextmanager
    def opened(self) -> Iterator[Path]:
        """Holds the lock, and gives a folder to make files in. It is inside, so renames stay on one file system."""
        with ExitStack() as stack:
            if not self.path.exists():
                stack.callback(self._remove_if_empty)
            try:
                stack.enter_context(_locked(self.path))
                for left in (left for left in self.path.iterdir() if _STAGING.fullmatch(left.name)):
                    shutil.rmtree(left, ignore_errors=True)  # by a run that was killed
                staging = Path(
                    tempfile.mkdtemp(prefix=f".clockwright-{os.getpid()}-", dir=self.path.absolute())
                )
            except OSError as error:
                raise InputError(f"cannot write to this folder: {error.strerror}", self.path) from None
            stack.callback(shutil.rmtree, staging, ignore_errors=True)
            yield staging

    def _remove_if_empty(self) -> None:
        with suppress(OSError):
            self.path.rmdir()

    def _ours(self) -> dict[str, str]:
        """The files that are as we wrote them, with their digests."""
        marker = _json(self.path / INCOMPLETE)
        records = {self.record: _outputs(_json(self.path / self.record))}
        records[INCOMPLETE] = _outputs(marker) if marker.get("format") == _FORMAT else None
        listed = [*(records.values()), marker.get("replaced") if records[INCOMPLETE] is not None else None]
        own = self.adopted | {name for name, outputs in records.items() if outputs is not None}
        found, home = {}, self.path.resolve()
        for name in own.union(*filter(None, listed)):
            path = self.path / name
            digest = file_digest(path) if path.resolve().is_relative_to(home) else None
            if digest and (name in own or any(digest == known.get(name) for known in filter(None, listed))):
                found[name] = digest
        return found

    def claim(self, names: Iterable[str], inputs: Iterable[Path] = ()) -> dict[str, str]:
        """Raises InputError unless we may write these files. Returns the files that are ours to delete."""
        ours, given = self._ours(), [path for path in inputs if path.exists()]

        def is_input(path: Path) -> bool:
            return path.exists() and any(path.samefile(other) for other in given)

        for name in (*names, self.record, INCOMPLETE):
            path = self.path / name
            if path.is_dir():
                raise InputError("a folder is in the way of this output", path)
            if is_input(path):
                raise InputError("this input would be overwritten; choose another --out", path)
            if os.path.lexists(path) and name not in ours and not self.force:
                raise InputError(
                    "this file would be overwritten, and clockwright did not write it, or it was edited since; "
                    "move it, choose another --out, or give --force",
                    path,
                )
        return {name: digest for name, digest in ours.items() if not is_input(self.path / name)}

    def publish(self, staging: Path, record: dict[str, Any], inputs: Iterable[Path] = ()) -> None:
        """Move all files out of `staging`. The record gains their digests as `outputs`, and goes last."""
        names = sorted(path.relative_to(staging).as_posix() for path in staging.rglob("*") if path.is_file())
        old = self.claim(names, inputs)
        record["outputs"] = {name: file_digest(staging / name) for name in names}
        marker = {"format": _FORMAT, "version": _VERSION, "note": "A run was stopped here. Run it again."}
        marker |= {"outputs": record["outputs"], "replaced": old}
        for name, content in ((self.record, record), (INCOMPLETE, marker)):
            (staging / name).write_text(json.dumps(content, indent=1, allow_nan=False) + "\n", "utf-8")
        for name in (*names, self.record, INCOMPLETE):
            with (staging / name).open("rb+") as file:
                os.fsync(file.fileno())  # a full disk may only show here
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
        # The old result goes before the new one comes, so that the two are never side by side.
        (staging / INCOMPLETE).replace(self.path / INCOMPLETE)
        for name in sorted(old.keys() - {INCOMPLETE}, key=lambda name: name != self.record):
            (self.path / name).unlink()
        for name in (*names, self.record):
            (staging / name).replace(self.path / name)
        (self.path / INCOMPLETE).unlink()

    def is_current(self) -> bool:
        """Whether the result is whole, and every file that its run read is unchanged."""
        try:
            record = self.read()
        except InputError:
            return False
        return "inputs" in record and not changed_files(record["inputs"])

    def refuse_incomplete(self) -> None:
        if (self.path / INCOMPLETE).exists():
            raise InputError("this result is incomplete, as its run was stopped; run it again", self.path)

    def read(self) -> dict[str, Any]:
        """The record. Raises InputError unless the result is whole, and as it was written."""
        path = self.path / self.record
        record: dict[str, Any] = upgraded(path.stem, _json(path), path)
        self.refuse_incomplete()
        if (outputs := _outputs(record)) is None:
            raise InputError(f"there is no {self.record} of ours here: is it the --out of a run?", self.path)
        for name in changed_files(outputs, self.path):
            file = self.path / name
            what = "differs from its digest in" if file.exists() else "is missing, but is listed in"
            raise InputError(f"this file {what} {self.record}; run again", file)
        return record
