"""`clockwright compile`"""

import json
import os
import random
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import clockwright
from clockwright import flow

_QUICK = ("--set", "effort=low", "--skip", "report")
_TINY_DEF = str(Path(clockwright.__file__).parent / "designs/tiny/tiny.def")
_TINY = ("--tech", "demo", "--set", "clocks=[{source: clk, period: 1ns}]", *_QUICK)
_PATHS = "options.paths={provider: file, file: paths.json}"
# Runs that between them call every kernel of a lane. The lanes share few, so they compile side by side.
# Each run's name is also that of its folder.
_BUFFERED = {
    "buffering and balancing": ("run", "macros", "--set", "effort=low"),
    "large trees": ("run", "default", "--tech", "demo", "--sinks", "many.csv", *_QUICK),
    "drawn wires": ("run", "routed", "--def", _TINY_DEF, *_TINY),
    "useful skew": ("run", "useful_skew", "--def", _TINY_DEF, *_TINY, "--set", _PATHS),
    "late changes": ("run", "eco", "--def", "useful skew/design.def", *_TINY),
}
_UNBUFFERED = {
    "obstacles": ("run", "obstacle"),
    "greedy merging": ("run", "obstacle", "--set", "replace.topology=greedy"),
    "matching": ("run", "obstacle", "--set", "replace.topology=matching"),
    "H-trees": ("run", "obstacle", "--set", "replace.topology=h_tree"),
    "Steiner trees": ("run", "steiner"),
    "bounded skew": ("run", "tradeoff"),
    "signal nets": ("run", "signal_nets"),
}
_MANY_SINKS = 12_500


def _write_inputs(folder: Path) -> None:
    from clockwright.flow.formats import stamp

    place = random.Random(0).random
    rows = (f"ff{k},{700 * place():.3f},{700 * place():.3f},1\n" for k in range(_MANY_SINKS))
    (folder / "many.csv").write_text("name,x,y,cap\n" + "".join(rows))
    pairs = [["setup", "count[0]/CK", "count[1]/CK", "count[1]/D", -20]]
    (folder / "paths.json").write_text(json.dumps(stamp("paths") | {"pairs": pairs}))


def _run_lane(lane: dict[str, tuple[str, ...]], folder: Path) -> None:
    for what, words in lane.items():
        launch = [sys.executable, "-c", "from clockwright.flow.cli import main; main()"]
        done = subprocess.run(
            [*launch, *words, "--out", what],
            cwd=folder,
            env=os.environ | flow.PORTABLE,
            capture_output=True,
            text=True,
            errors="replace",
        )
        if done.returncode > 1 or done.returncode < 0:
            raise flow.FlowError(f"compiling for {what} failed:\n{done.stderr}")
        print(f"  compiled: {what}", file=sys.stderr, flush=True)


def compile_kernels() -> None:
    """Compile the hot loops now, for any machine of this kind, so that no run waits for it."""
    print("  compiling; this takes a few minutes, unless it was done before", file=sys.stderr, flush=True)
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(flow.usable_cores()) as threads:
        _write_inputs(Path(scratch))
        list(threads.map(_run_lane, (_BUFFERED, _UNBUFFERED), [Path(scratch)] * 2))
    print(f"clockwright {clockwright.__version__} is compiled")
