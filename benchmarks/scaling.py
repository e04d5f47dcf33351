"""CPU time and peak memory of the default recipe on ever more sinks: `python benchmarks/scaling.py [COUNT...]`.

Sinks are uniformly random at a fixed density, on the demo technology. Linux only.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

SQUARE_UM_A_SINK = 40.0


def measure(count: int, folder: Path) -> tuple[float, float, float, dict[str, float]]:
    points = np.random.default_rng(0).uniform(0, np.sqrt(count * SQUARE_UM_A_SINK), (count, 2))
    with (folder / "sinks.csv").open("w") as file:
        file.write("name,x,y,cap\n")
        file.writelines(f"ff{k},{x:.3f},{y:.3f},1\n" for k, (x, y) in enumerate(points))
    command = ["clockwright", "run", "default", "--tech", "demo", "--sinks", "sinks.csv", "--skip", "report"]
    start = time.perf_counter()
    _, status, usage = os.wait4(
        subprocess.Popen([*command, "--out", "out"], cwd=folder, stdout=sys.stderr).pid, 0
    )
    if status:
        sys.exit(f"the run on {count} sinks ended with {os.waitstatus_to_exitcode(status)}")
    metrics = json.loads((folder / "out" / "metrics.json").read_text())
    return usage.ru_utime + usage.ru_stime, time.perf_counter() - start, usage.ru_maxrss / 1024, metrics


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        measure(1000, Path(scratch))  # fills the cache of compiled code
        print(
            "| Sinks | CPU (s) | Wall (s) | Peak memory (MB) | Skew (ps) | Latency (ps) |\n|---|---|---|---|---|---|"
        )
        for count in map(int, sys.argv[1:] or ("10000", "100000", "1000000")):
            cpu, wall, megabytes, metrics = measure(count, Path(scratch))
            figures = f"{metrics['skew_ps']:.1f} | {metrics['latency_ps']:.0f}"
            print(f"| {count:,} | {cpu:.1f} | {wall:.1f} | {megabytes:.0f} | {figures} |", flush=True)
