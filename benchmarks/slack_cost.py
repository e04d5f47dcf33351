"""CPU time and memory of `useful_skew`, OpenSTA's included, against `default`'s.

python benchmarks/slack_cost.py [timed/NAME | designs/NAME]...

CLOCKWRIGHT_CASES names the folder of designs and PDKs. Linux only.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from cases import input_flags


def cost(root: Path, design: str, recipe: str) -> tuple[float, float]:
    """CPU seconds, and the largest process's MB."""
    flags = input_flags(root, design)
    with tempfile.TemporaryDirectory() as out:
        command = ["clockwright", "run", recipe, *flags, "--skip", "report", "--out", out]
        _, status, usage = os.wait4(subprocess.Popen(command, stdout=sys.stderr).pid, 0)
    if (code := os.waitstatus_to_exitcode(status)) not in (0, 1):
        sys.exit(f"{recipe} on {design} ended with {code}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


if __name__ == "__main__":
    if not os.environ.get("CLOCKWRIGHT_CASES"):
        sys.exit("set CLOCKWRIGHT_CASES to the folder of real designs")
    cases = Path(os.environ["CLOCKWRIGHT_CASES"]).resolve()
    timed = sorted(f"timed/{path.parent.name}" for path in cases.glob("timed/*/case.json"))
    print("| Design | CPU (s) | CPU × | Memory (MB) | Memory × |\n" + "| --- " * 5 + "|")
    for name in sys.argv[1:] or [*timed, "designs/asap7_nvdla_hidden3"]:
        (plain_s, plain_mb), (seconds, mb) = (cost(cases, name, each) for each in ("default", "useful_skew"))
        print(
            f"| {name} | {seconds:.0f} | {seconds / plain_s:.1f} | {mb:.0f} | {mb / plain_mb:.1f} |",
            flush=True,
        )
