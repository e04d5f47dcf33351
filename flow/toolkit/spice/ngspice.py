"""Running ngspice, and reading its waveforms."""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ...db.cells import Array
from ...errors import InputError
from ...formats.programs import run_program
from ...formats.text import line_at, read_text, write_text

_TRANSIENT_LIMIT_S = 3600
# A comment that starts with *# is a command too, and two code models start programs.
_COMMAND = re.compile(r"^[^\S\n]*(?:\.control|\*#)|^[^*\n]*\bd_(?:process|cosim)\b", re.I | re.M)
_NAME = r"""(?:"([^"\n]+)"|'([^'\n]+)'|([^\s"']+))"""
_INCLUDED = re.compile(
    rf"^[^\S\n]*(?:\.inc\w*[ \t]+{_NAME}|\.lib\w*[ \t]+{_NAME}[ \t]+[^\s$;*])", re.I | re.M
)
_VARIABLE = re.compile(r"^\s+\d+\s+(\S+)", re.M)


def find_ngspice() -> str:
    if program := shutil.which("ngspice"):
        return program
    raise InputError(
        "simulation needs ngspice, which is not on the PATH; install it with `apt install ngspice`, "
        "`brew install ngspice` or `conda install -c conda-forge ngspice`"
    )


def _text_of(path: Path) -> str:
    """`read_text` refuses an empty file."""
    return "" if path.is_file() and not path.read_bytes().strip() else read_text(path)


def model_files(file: Path) -> dict[Path, str]:
    """The text of a file and of all that it includes. None may hold commands, as ngspice would run them."""
    texts, pending = dict[Path, str](), [file.resolve()]
    for path in (path for path in pending if path not in texts):
        texts[path] = text = _text_of(path)
        if command := _COMMAND.search(text):
            raise InputError(
                f"a model file may hold no commands, but this has `{command[0].strip()}`; "
                "settings that the models need go in your .spiceinit",
                path,
                line_at(text, command.end()),
            )
        for named in _INCLUDED.finditer(text):
            name = next(filter(None, named.groups()))
            pending.append(inner := (path.parent / Path(os.path.expandvars(name)).expanduser()).resolve())
            if not inner.is_file():
                line = line_at(text, named.end())
                raise InputError(f"it includes {name}, but there is no file {inner}", path, line)
    return texts


def include(file: Path) -> str:
    path = str(file.resolve())
    if re.search(r"[\"';$]", path) or not path.isprintable():
        raise InputError("SPICE cannot include a path with a quote, a semicolon, a $ or a line break", path)
    model_files(file)
    return f'.include "{path}"'


def user_settings() -> str:
    """The start-up file that ngspice would take if the user ran it here."""
    folders = filter(None, (os.environ.get("SPICE_USERINIT_DIR"), ".", os.path.expanduser("~")))
    paths = (Path(folder, name) for folder in folders for name in (".spiceinit", "spice.rc"))
    return next((_text_of(path) for path in paths if path.is_file()), "")


def complaint(log: str) -> str:
    """The first thing that ngspice found wrong. It gives the card and the cause on the lines that follow."""
    lines = [line.strip() for line in log.splitlines() if line.strip()]
    for at, line in enumerate(lines):
        if re.search("error|fatal|fail|too small|undefined", line, re.I):
            return " ".join(lines[at : at + (3 if line.endswith(":") else 1)])
    return "no reason given"


def run_ngspice(deck: str, blame: Path | str | None, seconds: int, raw: bool = False) -> tuple[str, bytes]:
    """What it printed, and its raw file if that is asked for and written."""
    with tempfile.TemporaryDirectory(prefix="clockwright-") as folder:
        # Ours come last: its threads only spin on circuits this small, and we read a binary file.
        write_text(Path(folder, ".spiceinit"), f"{user_settings()}\nset num_threads=1\nset filetype=binary\n")
        Path(folder, "deck.sp").write_text(deck, encoding="utf-8")
        try:
            done = run_program(
                [find_ngspice(), "-b", *(["-r", "deck.raw"] if raw else []), "deck.sp"],
                cwd=folder,
                env=os.environ | {"LC_ALL": "C", "SPICE_USERINIT_DIR": folder},
                timeout=seconds,
            )
        except subprocess.TimeoutExpired:
            raise InputError(f"ngspice did not finish in {seconds} s", blame) from None
        waves = Path(folder, "deck.raw")
        return done.stdout, waves.read_bytes() if waves.exists() else b""


def analysis(step: float, stop: float) -> str:
    return f".tran {step:.6g}p {stop:.6g}p 0 {step:.6g}p"


def transient(
    cards: Iterable[str], probes: list[str], step: float, stop: float, blame: Path | None
) -> tuple[Array, Array]:
    """The times in ps, and the values of these probes, such as `v(n1)`, as [probe, time]."""
    saved = [f".save {probe}" for probe in dict.fromkeys(probes)]
    deck = "\n".join(["* clockwright", *cards, *saved, analysis(step, stop), ".end\n"])
    log, raw = run_ngspice(deck, blame, _TRANSIENT_LIMIT_S, raw=True)
    header, _, data = raw.partition(b"Binary:\n")
    column = {name: k for k, name in enumerate(_VARIABLE.findall(header.decode(errors="replace")))}
    if data and not len(data) % (8 * len(column)) and column.keys() >= set(probes):
        values = np.frombuffer(data).reshape(-1, len(column)).T
        if values[0, -1] * 1e12 > stop - step:
            return values[0] * 1e12, values[[column[probe] for probe in probes]]
    raise InputError(f"ngspice could not simulate it: {complaint(log)}", blame)


def last_crossings(times: Array, waves: Array, level: float) -> Array:
    """When each wave last passes the level; NaN if it never does."""
    passes = np.diff(waves > level, axis=1)
    at, rows = passes.shape[1] - 1 - passes[:, ::-1].argmax(axis=1), np.arange(len(waves))
    before, after = waves[rows, at], waves[rows, at + 1]
    share = (level - before) / np.where(passes.any(axis=1), after - before, np.nan)
    return np.asarray(times[at] + share * (times[at + 1] - times[at]))


def two_edges(name: str, rest: float, swung: float, ramp: float, starts: tuple[float, float]) -> str:
    """A source on the node `name` that ramps away from its resting voltage, and back."""
    away, back = starts
    points = [(0, rest), (away, rest), (away + ramp, swung), (back, swung), (back + ramp, rest)]
    return f"V{name} {name} 0 PWL({' '.join(f'{time:.8g}p {volts:.8g}' for time, volts in points)})"
