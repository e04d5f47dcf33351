"""Time, peak memory and skew of the default recipe on ever more sinks.

Sinks are uniformly random at a fixed density, on the demo technology. Linux only.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

SQUARE_UM_A_SINK = 40.0
COLUMNS = (
    "Sinks",
    "Seed",
    "CPU (s)",
    "Wall (s)",
    "Peak memory (MB)",
    "Skew (ps)",
    "Latency (ps)",
    "Skew, of latency",
)


def measure(program: str, count: int, seed: int, folder: Path) -> list[str]:
    points = np.random.default_rng(0).uniform(0, np.sqrt(count * SQUARE_UM_A_SINK), (count, 2))
    with (folder / "sinks.csv").open("w") as file:
        file.write("name,x,y,cap\n")
        file.writelines(f"ff{k},{x:.3f},{y:.3f},1\n" for k, (x, y) in enumerate(points))
    command = [program, "run", "default", "--tech", "demo", "--sinks", "sinks.csv", "--set", f"seed={seed}"]
    start = time.perf_counter()
    _, status, usage = os.wait4(
        subprocess.Popen([*command, "--skip", "report", "--out", "out"], cwd=folder, stdout=sys.stderr).pid, 0
    )
    wall = time.perf_counter() - start
    if status:
        sys.exit(f"the run on {count} sinks ended with {os.waitstatus_to_exitcode(status)}")
    metrics = json.loads((folder / "out" / "metrics.json").read_text())
    skew, latency = metrics["skew_ps"], metrics["latency_ps"]
    costs = (f"{figure:.0f}" for figure in (usage.ru_utime + usage.ru_stime, wall, usage.ru_maxrss / 1024))
    return [f"{count:,}", str(seed), *costs, f"{skew:.1f}", f"{latency:.0f}", f"{skew / latency:.1%}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("counts", nargs="*", type=int, default=[10_000, 100_000, 1_000_000])
    parser.add_argument("--seeds", type=int, default=1, help="runs of each size")
    parser.add_argument("--program", default="clockwright", help="another installation's, to compare with")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        measure(arguments.program, 1000, 0, Path(scratch))  # fills the cache of compiled code
        print(f"| {' | '.join(COLUMNS)} |\n{'| --- ' * len(COLUMNS)}|")
        for count in arguments.counts:
            for seed in range(arguments.seeds):
                print(f"| {' | '.join(measure(arguments.program, count, seed, Path(scratch)))} |", flush=True)
