"""Installing, the first run and a warm run, against another revision: `python benchmarks/startup.py [REVISION]`.

Each is installed from a clean copy into an environment of its own. Linux only.
"""

import os
import subprocess
import sys
import tempfile
import time
import venv
from pathlib import Path

ROOT = Path(__file__).parents[1]
_WARM_RUNS = 7


def wall_seconds(*words: str | Path) -> float:
    environment = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA_")}
    start = time.perf_counter()
    subprocess.run(words, check=True, capture_output=True, env=environment)
    return time.perf_counter() - start


def install(revision: str, home: Path) -> float:
    subprocess.run(["git", "clone", "-q", ROOT, home / "source"], check=True)
    subprocess.run(["git", "-C", home / "source", "checkout", "-q", "--detach", revision], check=True)
    venv.create(home, with_pip=True)
    return wall_seconds(home / "bin/pip", "install", home / "source")


def run(home: Path, *words: str) -> float:
    return wall_seconds(home / "bin/clockwright", "run", *words, "--out", home / "out")


if __name__ == "__main__":
    revisions = ("HEAD", sys.argv[1] if sys.argv[1:] else "dc44777")
    with tempfile.TemporaryDirectory() as scratch:
        homes = [Path(scratch, str(k)) for k in range(2)]
        rows = {
            "`pip install .`": list(map(install, revisions, homes)),
            "First run of `macros`": [run(home, "macros") for home in homes],
        }
        for title, words in (("", ()), (", with no search", ("--set", "options.balancing.work=0"))):
            turns = [[run(home, "tiny", *words) for home in homes] for _ in range(_WARM_RUNS)]
            rows[f"`run tiny`, warm{title}"] = list(map(min, zip(*turns, strict=True)))
    print(f"| Wall time | Now (s) | {revisions[1]} (s) | × |\n| --- | --- | --- | --- |")
    for title, (now, then) in rows.items():
        print(f"| {title} | {now:.1f} | {then:.1f} | {now / then:.2f} |")
