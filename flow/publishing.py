"""Output files appear whole or not at all: they are written aside, and renamed into place together."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from .errors import InputError
from .fingerprint import file_digest

METRICS = "metrics.json"
_PREFIX = ".clockwright-"


def _is_running(process: str) -> bool:
    try:
        os.kill(int(process), 0)
    except ProcessLookupError:
        return False
    except (OSError, ValueError):
        pass
    return True


@contextmanager
def staging(out: Path) -> Iterator[Path]:
    """A folder inside `out`, so that renames stay on one file system. It is gone afterwards."""
    existed = out.exists()
    try:
        out.mkdir(parents=True, exist_ok=True)
        for left in out.glob(f"{_PREFIX}*-*") if os.name == "posix" else ():  # by a run that was killed
            if not _is_running(left.name.split("-")[1]):
                shutil.rmtree(left, ignore_errors=True)
        folder = Path(tempfile.mkdtemp(prefix=f"{_PREFIX}{os.getpid()}-", dir=out))
    except OSError as error:
        raise InputError(f"cannot write to this folder: {error.strerror}", out) from None
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        if not existed:
            with suppress(OSError):
                out.rmdir()


def _earlier_outputs(out: Path) -> dict[str, str]:
    with suppress(OSError, ValueError, KeyError, TypeError):
        return dict(json.loads((out / METRICS).read_text(encoding="utf-8"))["outputs"])
    return {}


def refuse_overwrite(out: Path, names: list[str], inputs: list[Path]) -> None:
    for name in names:
        if (out / name).is_dir():
            raise InputError("a folder is in the way of this output", out / name)
        if (out / name).exists() and any(path.exists() and path.samefile(out / name) for path in inputs):
            raise InputError("this input would be overwritten; choose another --out", out / name)


def publish(folder: Path, out: Path, metrics: dict[str, Any], inputs: list[Path]) -> None:
    """`metrics.json` goes last, and holds the digest of every file that belongs with it."""
    names = sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())
    refuse_overwrite(out, [*names, METRICS], inputs)
    metrics["outputs"] = {name: file_digest(folder / name) for name in names}
    (folder / METRICS).write_text(json.dumps(metrics, indent=1, allow_nan=False) + "\n", encoding="utf-8")
    for name in (*names, METRICS):
        with (folder / name).open("rb+") as file:
            os.fsync(file.fileno())  # a full disk may only show here
        (out / name).parent.mkdir(parents=True, exist_ok=True)
    stale = {name: digest for name, digest in _earlier_outputs(out).items() if name not in names}
    for name in (*names, METRICS):
        (folder / name).replace(out / name)
    # An earlier run's file that this run did not write would describe another tree. Edited ones stay.
    for name, digest in stale.items():
        path = out / name
        ours = path.is_file() and path.resolve().is_relative_to(out.resolve()) and file_digest(path) == digest
        if ours and not any(given.exists() and given.samefile(path) for given in inputs):
            path.unlink()
