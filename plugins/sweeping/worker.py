"""One point of a sweep. It runs in a process of its own, so that even a crash costs only that point."""

import json
import os
import re
import sys
from pathlib import Path
from typing import Any

from clockwright.flow import ResultFolder, remove_checkpoints
from clockwright.flow.formats import run_program

FIGURES = ("skew_ps", "latency_ps", "slew_ps", "energy_fj", "wire_um", "buffers", "buffer_area_um2")
# These get a column only as objectives.
RARE_FIGURES = ("latency_range_ps", "capacitance_ff")
# So do these, from the `slack` of a recipe that times the data paths. They are signed so that less is better.
SLACK_FIGURES = {
    "period_ps": ("period_ps", 1),
    "setup_violation_ps": ("total_negative_ps", -1),
    "hold_violation_ps": ("hold_total_negative_ps", -1),
}
CHANGED = "an input changed while it ran; repeat the sweep"
_LAUNCH = ("-P", "-c", "from clockwright.flow.cli import main; main()")


def failure(exit_status: int, error: str) -> dict[str, Any]:
    """The fields of a point that has no result."""
    return {"status": "failed", "exit_status": exit_status, "error": error}


def run_point(words: list[str], home: str, folder: str) -> dict[str, Any]:
    """Runs `clockwright run` from the folder `home`. Returns the fields of the point that tell how it went."""
    out = Path(folder)
    if not out.is_dir():
        return failure(2, f"the worker cannot see {out}; it must share the files")
    command = [sys.executable, *_LAUNCH, "run", "--out", folder, "--resume", *words]
    done = run_program(command, cwd=home, env=os.environ | {"CLOCKWRIGHT_REPORT_INDEX": "../../sweep.html"})
    (out / "run.log").write_text(done.stdout, "utf-8")
    # Python too exits with 1, when it cannot start the program.
    if done.returncode not in (0, 1) or not re.search("^Wrote ", done.stdout, re.M):
        errors = re.findall("^(?:error: |(?=internal error: ))(.*)", done.stdout, re.M)
        cause = errors[-1] if errors else f"the run ended with status {done.returncode}; see its run.log"
        return failure(2 if done.returncode == 2 else 3, cause)
    if not ResultFolder(out).is_current():
        return failure(2, CHANGED)
    metrics = json.loads((out / "metrics.json").read_bytes())
    remove_checkpoints(out)
    slack = metrics.get("slack", {})
    timed = {key: sign * slack[name] + 0.0 for key, (name, sign) in SLACK_FIGURES.items() if slack}
    return {
        "status": "done",
        "figures": {key: metrics[key] for key in FIGURES + RARE_FIGURES} | timed,
        "missed": [check["name"] for check in metrics["limits"] if not check["met"]],
        "seconds": round(sum(stage["seconds"] for stage in metrics["stages"]), 2),
    }
