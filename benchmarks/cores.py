"""Wall time on one core and on two, for the largest real designs: `python benchmarks/cores.py [NAME...]`.

CLOCKWRIGHT_CASES names the folder of designs and PDKs.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from cases import input_flags, slew_flags

DESIGNS = ("asap7_ariane136", "asap7_nvdla_hidden3")
TURNS = 3  # the quickest counts
COMPARED = ("design.def", "design.v", "eco.tcl", "after_global_route.tcl", "clock.spef", "tree.json")


def wall_seconds(root: Path, name: str, jobs: int, out: Path) -> float:
    flags = [
        *input_flags(root, f"designs/{name}"),
        *slew_flags(root, f"designs/{name}"),
        "--set",
        f"jobs={jobs}",
    ]
    start = time.perf_counter()
    command = ["clockwright", "run", "default", *flags, "--skip", "report", "--out", out]
    subprocess.run(command, stdout=sys.stderr, check=True)
    return time.perf_counter() - start


if __name__ == "__main__":
    if not os.environ.get("CLOCKWRIGHT_CASES"):
        sys.exit("set CLOCKWRIGHT_CASES to the folder of real designs")
    cases = Path(os.environ["CLOCKWRIGHT_CASES"]).resolve()
    print("| Design | One core (s) | Two (s) | Times as fast | Same bytes |\n" + "| --- " * 5 + "|")
    for design in sys.argv[1:] or DESIGNS:
        with tempfile.TemporaryDirectory() as scratch:
            turns = [
                [wall_seconds(cases, design, jobs, Path(scratch, str(jobs))) for jobs in (1, 2)]
                for _ in range(TURNS)
            ]
            one, two = map(min, zip(*turns, strict=True))
            same = all(len({Path(scratch, k, file).read_bytes() for k in "12"}) == 1 for file in COMPARED)
        print(
            f"| {design} | {one:.0f} | {two:.0f} | {one / two:.2f} | {'yes' if same else 'NO'} |", flush=True
        )
