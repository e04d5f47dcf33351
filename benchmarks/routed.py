"""The routed recipe beside the default one, on real designs: `python benchmarks/routed.py [NAME...]`.

CLOCKWRIGHT_CASES names the folder of designs and PDKs. The slew limit is 0.9 times the slew of the peer's tuned
run, where a design has one. Figures are by our own timer. Linux only.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from cases import input_flags, slew_flags

DESIGNS = (
    "ng45_gcd", "ng45_aes", "ng45_ibex", "sky_gcd", "sky_picorv32", "sky_mbist", "ihp_digital_block",
    "gf180_fpga_tile",
)  # fmt: skip
COLUMNS = (
    "Design", "Skew before snaking (ps)", "Skew (ps)", "Latency (ps)", "Energy (fJ)", "Limits met",
    "Trunk wire chosen", "Shielded on both sides", "CPU (s)", "CPU of default (s)",
)  # fmt: skip


def measure(root: Path, name: str, recipe: str, out: Path) -> tuple[float, dict[str, Any]]:
    """CPU seconds and metrics."""
    flags = [*input_flags(root, f"designs/{name}"), *slew_flags(root, f"designs/{name}")]
    command = ["clockwright", "run", recipe, *map(str, flags), "--skip", "report", "--out", str(out)]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=sys.stderr).pid, 0)
    if (code := os.waitstatus_to_exitcode(status)) not in (0, 1):
        sys.exit(f"{recipe} on {name} ended with {code}")
    return usage.ru_utime + usage.ru_stime, json.loads((out / "metrics.json").read_text())


def row(root: Path, name: str, scratch: Path) -> list[str]:
    plain, _ = measure(root, name, "default", scratch / "default")
    seconds, metrics = measure(root, name, "routed", scratch / "routed")
    routing = next(stage["metrics"] for stage in metrics["stages"] if stage["id"] == "routing")
    shields = routing["shields"]
    return [
        name,
        f"{routing['skew_before_snaking_ps']:.1f}",
        f"{metrics['skew_ps']:.1f}",
        f"{metrics['latency_ps']:.0f}",
        f"{metrics['energy_fj']:.0f}",
        "yes" if all(check["met"] for check in metrics["limits"]) else "no",
        f"{shields['chosen_um'] / max(shields['trunk_um'], 1e-9):.0%}",
        f"{shields['coverage']:.0%}" if shields["pieces"] or shields["left_out"] else "no grid",
        f"{seconds:.1f}",
        f"{plain:.1f}",
    ]


if __name__ == "__main__":
    if not os.environ.get("CLOCKWRIGHT_CASES"):
        sys.exit("set CLOCKWRIGHT_CASES to the folder of real designs")
    cases = Path(os.environ["CLOCKWRIGHT_CASES"]).resolve()
    with tempfile.TemporaryDirectory() as temporary:
        measure(cases, "sky_gcd", "routed", Path(temporary) / "warm")  # fills the cache of compiled code
        print(f"| {' | '.join(COLUMNS)} |\n{'| --- ' * len(COLUMNS)}|")
        for design in sys.argv[1:] or DESIGNS:
            print(f"| {' | '.join(row(cases, design, Path(temporary)))} |", flush=True)
