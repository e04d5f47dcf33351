"""Wire and CPU time of the `dme` recipe on Tsay's r1 to r5, against the lengths that BST-DME reaches.

python benchmarks/dme_quality.py FOLDER [NAME...] [--set KEY=VALUE]... [--skip STAGE]...

FOLDER holds the sink files and `peer.json`: {name: {skew bound in ps: length}}. Each run is a process of its own, timed
whole. The status is 1 if a run misses its bound.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

_LAUNCH = [sys.executable, "-c", "from clockwright.flow.cli import main; main()"]


def timed_run(words: list[str]) -> tuple[dict[str, Any], float, float]:
    """The metrics, CPU seconds and peak megabytes of `clockwright run dme` with these flags."""
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryFile("w+") as log:
        out = Path(scratch, "out")
        process = subprocess.Popen(
            [*_LAUNCH, "run", "dme", *words, "--out", str(out)], stdout=log, stderr=log
        )
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode not in (0, 1):
            log.seek(0)
            sys.exit(log.read())
        return (
            json.loads((out / "metrics.json").read_text()),
            usage.ru_utime + usage.ru_stime,
            usage.ru_maxrss / 1024,
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--set", action="append", default=[])
    parser.add_argument("--skip", action="append", default=[])
    args = parser.parse_args()
    flags = [*(f"--set={setting}" for setting in args.set), *(f"--skip={stage}" for stage in args.skip)]
    peer = json.loads((args.folder / "peer.json").read_text())
    names, ratios, missed = args.names or list(peer), dict[str, list[float]](), False
    timed_run(
        [f"--sinks={args.folder / names[0]}", "--set=limits.skew=1ps", *flags]
    )  # so that no timed run compiles
    timed_run([f"--sinks={args.folder / names[0]}", *flags])
    for name in names:
        for bound, length in peer[name].items():
            metrics, seconds, _ = timed_run(
                [f"--sinks={args.folder / name}", f"--set=limits.skew={bound}ps", *flags]
            )
            ratios.setdefault(bound, []).append(metrics["wire_um"] / length)
            missed |= not all(check["met"] for check in metrics["limits"])
            figures = f"length {metrics['wire_um']:9.0f}  ratio {ratios[bound][-1]:.4f}  skew {metrics['skew_ps']:.3f}"
            print(f"{name} at {bound:>3} ps: {figures}  {seconds:.1f} CPU s", flush=True)
    for bound, found in (ratios | {"any": [ratio for row in ratios.values() for ratio in row]}).items():
        print(f"geometric mean at {bound} ps: {statistics.geometric_mean(found):.4f}")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
