"""Running ngspice, and reading its waveforms."""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from clockwright.flow import InputError
from clockwright.flow.db import Array

_TRANSIENT_LIMIT_S = 3600
_VARIABLE = re.compile(r"^\s+\d+\s+(\S+)", re.M)


def find_ngspice() -> str:
    if program := shutil.which("ngspice"):
        return program
    raise InputError(
        "simulation needs ngspice, which is not on the PATH; install it with `apt install ngspice`, "
        "`brew install ngspice` or `conda install -c conda-forge ngspice`"
    )


def include(file: Path) -> str:
    path = str(file.resolve())
    if re.search(r"[\"';$]", path) or not path.isprintable():
        raise InputError("SPICE cannot include a path with a quote, a semicolon, a $ or a line break", path)
    return f'.include "{path}"'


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
        # Its threads only spin on circuits this small. A user's own settings would change the results.
        Path(folder, ".spiceinit").write_text("set num_threads=1\nset filetype=binary\n", encoding="utf-8")
        Path(folder, "deck.sp").write_text(deck, encoding="utf-8")
        try:
            done = subprocess.run(
                [find_ngspice(), "-b", *(["-r", "deck.raw"] if raw else []), "deck.sp"],
                cwd=folder,
                env=os.environ | {"LC_ALL": "C"},
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
                timeout=seconds,
                check=False,
            )
        except subprocess.TimeoutExpired:
            raise InputError(f"ngspice did not finish in {seconds} s", blame) from None
        waves = Path(folder, "deck.raw")
        return done.stderr + done.stdout, waves.read_bytes() if waves.exists() else b""


def transient(
    cards: Iterable[str], probes: list[str], step: float, stop: float, blame: Path | None
) -> tuple[Array, Array]:
    """The times in ps, and the values of these probes, such as `v(n1)`, as [probe, time]."""
    saved = [f".save {probe}" for probe in dict.fromkeys(probes)]
    analysis = f".tran {step:.6g}p {stop:.6g}p 0 {step:.6g}p"
    log, raw = run_ngspice(
        "\n".join(["* clockwright", *cards, *saved, analysis, ".end\n"]), blame, _TRANSIENT_LIMIT_S, raw=True
    )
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
    points = [
        (0, rest),
        (starts[0], rest),
        (starts[0] + ramp, swung),
        (starts[1], swung),
        (starts[1] + ramp, rest),
    ]
    return f"V{name} {name} 0 PWL({' '.join(f'{time:.8g}p {volts:.8g}' for time, volts in points)})"
