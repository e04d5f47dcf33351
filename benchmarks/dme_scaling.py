"""How plain zero-skew DME (`bipartition`, then `dme`) grows from 100,000 random sinks to a million.

python benchmarks/dme_scaling.py [--topology NAME] [--rounds N]

It gives the mean CPU time of the two stages alone, warm, and that of one whole command, files included. A round builds
the small tree ten times and the large one once, so that other load on the machine weighs on both alike.
"""

import argparse
import gc
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from dme_quality import timed_run

from clockwright.flow import Context
from clockwright.flow.run.session import prepare, read_and_check

_SIZES = (100_000, 1_000_000)
_SPACING_UM = 10


def _write_sinks(path: Path, count: int) -> None:
    rng = np.random.default_rng(count)
    places = rng.random((count, 2)) * _SPACING_UM * count**0.5
    rows = np.column_stack([np.arange(count), places, rng.uniform(1, 3, count)])
    np.savetxt(path, rows, "s%d,%.3f,%.3f,%.3f", header="name,x,y,cap", comments="")


def _builder(sinks: Path, topology: str) -> Callable[[], float]:
    """Reads the sinks once. Each call of the result builds their tree afresh, and returns the CPU seconds."""
    skipped = ["regraft", "write", "verify", "report"]
    recipe = prepare("dme", "demo", {"sinks": sinks}, [("replace.topology", topology)], skipped)
    design = read_and_check(recipe)
    context = Context(design, recipe, recipe.resolved(), sinks.parent, lambda share: None)

    def build() -> float:
        context.trees, start = [design.trees[0].copy()], time.process_time()
        for stage in (step.stage for step in recipe.steps):
            stage.run(design, context)
        return time.process_time() - start

    return build


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--topology", default="bipartition")
    parser.add_argument("--rounds", type=int, default=5)
    args, builders, whole = parser.parse_args(), [], []
    with tempfile.TemporaryDirectory() as scratch:
        for count in _SIZES:
            sinks = Path(scratch, f"{count}.csv")
            _write_sinks(sinks, count)
            builders.append(_builder(sinks, args.topology))
            builders[0]()  # compiles, or loads what is compiled
            flags = [f"--sinks={sinks}", "--tech=demo", f"--set=replace.topology={args.topology}"]
            metrics, seconds, megabytes = timed_run([*flags, "--skip=regraft", "--skip=report"])
            whole.append(seconds)
            print(
                f"{count:>9,} sinks: command {seconds:.1f} s, {megabytes:.0f} MB, skew {metrics['skew_ps']} ps"
            )
    gc.freeze()
    small, large = np.mean(
        [(np.mean([builders[0]() for _ in range(10)]), builders[1]()) for _ in range(args.rounds)], axis=0
    )
    print(f"the two stages: {small:.3f} s and {large:.3f} s")
    print(f"ten times the sinks: stages {large / small:.1f}×, command {whole[1] / whole[0]:.1f}×")


if __name__ == "__main__":
    main()
