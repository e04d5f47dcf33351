"""How plain zero-skew DME (`bipartition`, then `dme`) grows from 100,000 random sinks to a million.

python benchmarks/dme_scaling.py [--topology NAME] [--repeats N]

It gives the least CPU time of the two stages alone, warm, and then that of one whole command, files included.
"""

import argparse
import gc
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from dme_quality import timed_run

from clockwright.flow.pipeline import Observer, execute, prepare

_SIZES = (100_000, 1_000_000)
_SPACING_UM = 10


class _StageClock(Observer):
    def __init__(self) -> None:
        self.marks: dict[str, float] = {}

    def started(self, label: str) -> None:
        self.marks[label] = time.process_time()

    def finished(self, record: dict[str, Any]) -> None:
        self.marks[f"{record['id']} recorded"] = time.process_time()


def _write_sinks(path: Path, count: int) -> None:
    rng = np.random.default_rng(count)
    rows = np.column_stack(
        [np.arange(count), rng.random((count, 2)) * _SPACING_UM * count**0.5, rng.uniform(1, 3, count)]
    )
    np.savetxt(path, rows, "s%d,%.3f,%.3f,%.3f", header="name,x,y,cap", comments="")


def _stage_seconds(sinks: Path, topology: str) -> tuple[float, float]:
    clock, settings = _StageClock(), [("replace.topology", topology)]
    gc.collect()
    recipe = prepare("dme", "demo", {"sinks": sinks}, settings, ["regraft", "write", "verify", "report"])
    execute(recipe, sinks.with_suffix(".out"), clock)
    # The topology is put on record as soon as the embedding ends.
    return clock.marks["embedding"] - clock.marks["topology"], clock.marks["topology recorded"] - clock.marks[
        "embedding"
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--topology", default="bipartition")
    parser.add_argument("--repeats", type=int, default=3)
    args, stages, whole = parser.parse_args(), [], []
    with tempfile.TemporaryDirectory() as scratch:
        sinks = Path(scratch, "sinks.csv")
        _write_sinks(sinks, 1000)
        _stage_seconds(sinks, args.topology)  # compiles, or loads what is compiled
        for count in _SIZES:
            _write_sinks(sinks, count)
            topology, embedding = min(
                (_stage_seconds(sinks, args.topology) for _ in range(args.repeats)), key=sum
            )
            flags = [f"--sinks={sinks}", "--tech=demo", f"--set=replace.topology={args.topology}"]
            metrics, seconds, megabytes = timed_run([*flags, "--skip=regraft", "--skip=report"])
            stages.append(topology + embedding)
            whole.append(seconds)
            print(f"{count:>9,} sinks: topology {topology:.3f} s, embedding {embedding:.3f} s; ", end="")
            print(f"command {seconds:.1f} s, {megabytes:.0f} MB; skew {metrics['skew_ps']} ps", flush=True)
    print(f"ten times the sinks: stages {stages[1] / stages[0]:.1f}×, command {whole[1] / whole[0]:.1f}×")


if __name__ == "__main__":
    main()
