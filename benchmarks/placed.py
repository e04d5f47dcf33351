"""The default recipe on the real designs, as Markdown tables. CLOCKWRIGHT_CASES names their folder.

python benchmarks/placed.py [SCOREBOARD ARGUMENTS]   against TritonCTS, by the referee's OpenSTA
python benchmarks/placed.py global|detailed|slack      the same after routing, by the OpenROAD that OPENROAD names
python benchmarks/placed.py levers [DESIGN...]       after global routing, with one more lever in each row
python benchmarks/placed.py stages [DESIGN...]       with each stage swapped for a simpler one, by our timer
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import clockwright

CASES = Path(os.environ.get("CLOCKWRIGHT_CASES", "")).resolve()
FIGURES = {"skew_ps": "Skew", "latency_ps": "Latency", "energy_fj": "Energy", "slew_ps": "Slew"}
AFTER_ROUTING = FIGURES | {"duty_ps": "Duty error", "period_ps": "Period", "wns_ps": "WNS", "tns_ps": "TNS"}
COSTS = {"cpu_s": "CPU", "rss_mb": "Memory"}
SWAPS: dict[str, dict[str, Any]] = {
    "topology: `h_tree`, 16 sinks a leaf": {
        "replace.topology": {"use": "h_tree", "options": {"leaf_size": 16}}
    },
    "embedding: `steiner`": {"replace.embedding": "steiner"},
    "buffering: `fixed_intervals`": {"replace.buffering": "fixed_intervals"},
    "shielding: none": {"remove": ["shielding"]},
    "legalization: no shoving": {"options.legalization.shove": False},
    "balancing: none": {"remove": ["balancing"]},
}
LEVERS = {
    "None: `wires: estimated`": ["--set", "wires=estimated"],
    "The router's wire model: `wires: layered`": ["--set", "wires=layered"],
    "And our global routes: `default`": [],
    "And repair: `closed_loop`": ["--recipe", "closed_loop"],
}
SWAP_DESIGNS = (
    "asap7_aes",
    "gf180_fpga_tile",
    "ihp_digital_block",
    "ng45_aes",
    "ng45_ibex",
    "sky_mbist",
    "sky_picorv32",
)


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_scoreboard(board: dict[str, Any]) -> None:
    columns = FIGURES | COSTS
    row(
        "Design",
        "Sinks",
        "Skew (ps)",
        "Latency (ps)",
        "CPU (s)",
        *(f"{title} ×" for title in columns.values()),
    )
    row(*["---"] * (5 + len(columns)))
    for found in board["rows"]:
        own = (f"{found.get(key, float('nan')):.1f}" for key in ("skew_ps", "latency_ps", "cpu_s"))
        ratios = (f"{found['ratios'][key]:.2f}" if "ratios" in found else "" for key in columns)
        row(found["name"] + " (faults)" * bool(found["faults"]), found.get("sinks", ""), *own, *ratios)
    row("Geometric mean", "", "", "", "", *(f"{board['means'][key]:.2f}" for key in columns))


def judged(judge: str, arguments: list[str], folder: Path) -> Any:
    command = [sys.executable, str(CASES / "referee" / judge), *arguments, "--out", str(folder)]
    subprocess.run(command, stdout=sys.stderr, check=False)
    return json.loads((folder / "scoreboard.json").read_text())


def print_routed(board: dict[str, Any]) -> None:
    columns = {key: AFTER_ROUTING[key] for key in board["means"]}
    first = next(iter(columns))
    row(
        "Design",
        f"{columns[first]} (ps)",
        "Peer's",
        "Our estimate",
        *(f"{title} ×" for title in columns.values()),
    )
    row(*["---"] * (4 + len(columns)))
    for found in board["rows"]:
        sides = (found, found["peer"], found.get("claimed", {}))
        figures = (f"{side[first]:.1f}" if first in side else "" for side in sides)
        ratios = (f"{found['ratios'][key]:.2f}" if "ratios" in found else "" for key in columns)
        row(found["name"] + " (faults)" * bool(found["faults"]), *figures, *ratios)
    row("Geometric mean", "", "", "", *(f"{board['means'][key]:.2f}" for key in columns))


def with_each_lever(names: list[str], folder: Path) -> None:
    columns = FIGURES | {"duty_ps": AFTER_ROUTING["duty_ps"]}
    row("Lever", *(f"{title} ×" for title in columns.values()), "Worst design's skew ×")
    row(*["---"] * (2 + len(columns)))
    for label, flags in LEVERS.items():
        board = judged("postroute", ["global", *names, *flags, "--rerun-peer"], folder)
        worst = max(found["ratios"]["skew_ps"] for found in board["rows"])
        row(label, *(f"{board['means'][key]:.2f}" for key in columns), f"{worst:.2f}")


def build(name: str, settings: dict[str, Any], folder: Path) -> dict[str, Any]:
    case = json.loads((CASES / "designs" / name / "case.json").read_text())
    lef, lib = ([CASES / path for path in case[key]] for key in ("lef", "lib"))
    inputs = {
        "def_": CASES / case["def"],
        "sdc": CASES / "designs" / name / "clocks.sdc",
        "tech": case["tech"],
    }
    limit = {"limits.slew": f"{0.9 * case['peer']['tuned']['slew_ps']:.1f}ps"}
    skip = ["write", "verify", "report"]
    return clockwright.run(
        "default", folder, lef=lef, lib=lib, settings=limit | settings, skip=skip, **inputs
    ).metrics


def with_simpler_stages(names: list[str], folder: Path) -> None:
    whole = {name: build(name, {}, folder) for name in names}
    row("Swapped", *(f"{title} ×" for title in FIGURES.values()), "Designs that miss a limit")
    row(*["---"] * (2 + len(FIGURES)))
    for label, settings in SWAPS.items():
        found = {name: build(name, settings, folder) for name in names}
        ratios = (geometric_mean(found[name][key] / whole[name][key] for name in names) for key in FIGURES)
        missed = sum(not all(check["met"] for check in metrics["limits"]) for metrics in found.values())
        row(label, *(f"{ratio:.2f}" for ratio in ratios), missed)
    guarded = [
        next(s["metrics"] for s in metrics["stages"] if s["id"] == "shielding") for metrics in whole.values()
    ]
    left = geometric_mean(m["crosstalk_delay_after_ps"] / m["crosstalk_delay_before_ps"] for m in guarded)
    print(f"\nShielding leaves {left:.2f} of the trunks' worst-case crosstalk delay.")


if __name__ == "__main__":
    if not (CASES / "designs").is_dir() or "CLOCKWRIGHT_CASES" not in os.environ:
        sys.exit("set CLOCKWRIGHT_CASES to the folder of real designs")
    with tempfile.TemporaryDirectory() as scratch:
        if sys.argv[1:2] == ["stages"]:
            with_simpler_stages(sys.argv[2:] or list(SWAP_DESIGNS), Path(scratch))
        elif sys.argv[1:2] == ["levers"]:
            with_each_lever(sys.argv[2:], Path(scratch))
        elif sys.argv[1:2] in (["global"], ["detailed"], ["slack"]):
            recipe = ["--recipe", "useful_skew"] * (sys.argv[1] == "slack")
            print_routed(judged("postroute", [*sys.argv[1:], *recipe, "--rerun-peer"], Path(scratch)))
        else:
            print_scoreboard(judged("scoreboard", ["placed", *sys.argv[1:]], Path(scratch)))
