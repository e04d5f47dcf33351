"""A real design's files, as flags of `clockwright run`."""

import json
from pathlib import Path


def input_flags(root: Path, design: str) -> list[str | Path]:
    """`design` is its folder under `root`, such as designs/ng45_gcd."""
    case = json.loads((root / design / "case.json").read_text())
    flags = ["--tech", case["tech"], "--def", root / case["def"], "--sdc", root / design / "clocks.sdc"]
    return flags + [
        word for kind in ("lef", "lib") for path in case[kind] for word in (f"--{kind}", root / path)
    ]


def slew_flags(root: Path, design: str) -> list[str]:
    """A limit of 0.9 times the tuned peer's slew, where the peer finished."""
    peer = json.loads((root / design / "case.json").read_text())["peer"]
    return ["--set", f"limits.slew={0.9 * peer['tuned']['slew_ps']:.1f}ps"] if peer else []
