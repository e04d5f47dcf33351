"""The ispd09 recipe on the contest's inputs, as Markdown tables. CLOCKWRIGHT_CASES names their folder.

python benchmarks/ispd.py [NAME...]         against the contest's best entries, by the referee's ngspice
python benchmarks/ispd.py steps [NAME...]   the CLR before tuning, after it, and in a finer simulation, by ours
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from placed import CASES, row

import clockwright

INPUTS = CASES / "benchmarks" / "ispd09"
TIMERS = {"tuned": {"step": "10ps", "piece": "500um"}, "fine": {"step": "1ps", "piece": "100um"}}


def against_the_contest(names: list[str], folder: Path) -> None:
    scoreboard = [sys.executable, str(CASES / "referee" / "scoreboard"), "ispd", *names]
    subprocess.run([*scoreboard, "--out", str(folder)], stdout=sys.stderr, check=False)
    board = json.loads((folder / "scoreboard.json").read_text())
    row(
        "Input", "Sinks", "Legal", "CLR (ps)", "Contest's best (ps)", "CLR ×", "Skew (ps)", "Slew (ps)",
        "Latency (ps)", "Capacitance used", "CPU (s)",
    )  # fmt: skip
    row(*["---"] * 11)
    for found in board["rows"]:
        if found["faults"]:
            row(found["name"], "", "no", *[""] * 8)
            continue
        ours = json.loads((folder / found["name"] / "metrics.json").read_text())
        limit = next(check["limit"] for check in ours["limits"] if check["name"] == "capacitance")
        clr, ratio = found["clr_ps"], found["ratios"]["clr_ps"]
        row(
            found["name"], ours["sinks"], "yes", f"{clr:.1f}", f"{clr / ratio:.1f}", f"{ratio:.2f}",
            f"{found['skew_ps']:.1f}", f"{found['slew_ps']:.1f}", f"{ours['latency_ps']:.0f}",
            f"{found['cap_ff'] / limit:.1%}", f"{found['cpu_s']:.0f}",
        )  # fmt: skip
    row("Geometric mean", *[""] * 4, f"{board['means']['clr_ps']:.2f}", *[""] * 5)


def by_step(names: list[str], folder: Path) -> None:
    timers = [{"use": "ngspice", "id": id_, "before": "write", "options": TIMERS[id_]} for id_ in TIMERS]
    row("Input", "CLR before tuning (ps)", "After (ps)", "Simulated finely (ps)", "Slew, finely (ps)")
    row(*["---"] * 5)
    for name in names or sorted(path.name for path in INPUTS.glob("ispd09*")):
        result = clockwright.run(
            "ispd09", folder, sinks=INPUTS / name, settings={"insert": timers}, skip=["report"]
        )
        seen = [
            stage["metrics"]["simulated"] for stage in result.metrics["stages"] if stage["use"] == "ngspice"
        ]
        row(name, *(f"{each['latency_range_ps']:.1f}" for each in seen), f"{seen[-1]['slew_ps']:.1f}")


if __name__ == "__main__":
    if not INPUTS.is_dir() or "CLOCKWRIGHT_CASES" not in os.environ:
        sys.exit("set CLOCKWRIGHT_CASES to the folder of real designs")
    with tempfile.TemporaryDirectory() as scratch:
        if sys.argv[1:2] == ["steps"]:
            by_step(sys.argv[2:], Path(scratch))
        else:
            against_the_contest(sys.argv[1:], Path(scratch))
