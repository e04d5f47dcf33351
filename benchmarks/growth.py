"""How CPU time grows with inputs that once took time in proportion to their square.

python benchmarks/growth.py [--scale S] [--profile FOLDER] [NAME...]

Each input is generated at two sizes, the second ten times the first, with as many cells for each clock, gate or line.
"""

import argparse
import cProfile
import math
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import clockwright
from clockwright.designs.builder import Block
from clockwright.flow.run.session import prepare, read_and_check

_CLOCK = "create_clock -name clk -period 1000 [get_ports clk]"
_PATCH = 18.0  # µm; each clock, gate or line has a square of its own
_Box = tuple[float, float, float, float]
_Input = tuple[Block, list[str]]


def _patches(count: int) -> tuple[Block, list[_Box]]:
    across = math.ceil(math.sqrt(count))
    block = Block("top", across * _PATCH, across * _PATCH)
    corners = ((k % across * _PATCH, k // across * _PATCH) for k in range(count))
    return block, [(x, y, x + _PATCH, y + _PATCH) for x, y in corners]


def generated_clocks(count: int) -> _Input:
    (block, boxes), sdc = _patches(count), [_CLOCK]
    block.port("clk", 0, 0)
    for k, box in enumerate(boxes):
        block.cell(f"div{k}", "DFF_X1", *box[:2], CK="clk", Q=f"slow{k}")
        block.register(f"r{k}", 4, f"slow{k}", box)
        sdc.append(f"create_generated_clock -name g{k} -source clk -divide_by 2 [get_pins div{k}/Q]")
    return block, sdc


def wildcards(count: int) -> _Input:
    """A third of the patterns begin with a wildcard."""
    (block, boxes), sdc = _patches(count), [_CLOCK]
    block.port("clk", 0, 0)
    for k, box in enumerate(boxes):
        block.register(f"core/unit{k}/r", 4, "clk", box)
        query = (f"pins core/unit{k}/r*/D", f"cells core/unit{k}/*", f"pins */unit{k}/r?0?/D")[k % 3]
        sdc.append(f"set_false_path -to [get_{query}]")
    return block, sdc


def separate_clocks(count: int) -> _Input:
    block, boxes = _patches(count)
    for k, box in enumerate(boxes):
        block.port(f"clk{k}", *box[:2])
        block.register(f"r{k}", 6, f"clk{k}", box)
    return block, [f"create_clock -period 1000 [get_ports clk{k}]" for k in range(count)]


def clock_gates(count: int) -> _Input:
    block, boxes = _patches(count)
    block.port("clk", 0, 0)
    for k, box in enumerate(boxes):
        block.cell(f"gate{k}", "ICG_X1", *box[:2], CK="clk", E=f"r{k}_q0", Y=f"gated{k}")
        block.register(f"r{k}", 6, f"gated{k}", box)
    return block, [_CLOCK]


class Case(NamedTuple):
    make: Callable[[int], _Input]
    small: int
    only_reads: bool  # as `clockwright check` does; or else it is a whole run
    settings: dict[str, Any]


CASES = {
    "generated_clocks": Case(generated_clocks, 100, True, {}),
    "wildcards": Case(wildcards, 250, True, {}),
    "separate_clocks": Case(separate_clocks, 50, False, {"effort": "low"}),
    "clock_gates": Case(clock_gates, 200, False, {"effort": "low", "gates.move": True, "gates.resize": True}),
}


def _job(case: Case, count: int, folder: Path) -> Callable[[], object]:
    block, sdc = case.make(count)
    (layout := folder / "in.def").write_text(block.text())
    (constraints := folder / "in.sdc").write_text("\n".join(sdc) + "\n")
    if case.only_reads:
        inputs = {"def": layout, "sdc": constraints}
        return partial(read_and_check, prepare("default", "demo", inputs, case.settings.items()))
    given: dict[str, Any] = {"tech": "demo", "def_": layout, "sdc": constraints, "settings": case.settings}
    return partial(clockwright.run, "default", folder / "out", **given)


def _seconds(case: Case, count: int, profile: Path | None = None) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        job, profiler = _job(case, count, Path(scratch)), cProfile.Profile()
        start = time.process_time()
        profiler.runcall(job) if profile else job()
        seconds = time.process_time() - start
    if profile:
        profiler.dump_stats(profile)
    return seconds


def measure(name: str, scale: float, profiles: Path | None) -> None:
    case = CASES[name]
    counts = (small := max(round(case.small * scale), 2)), 10 * small
    _seconds(case, 2)  # imports and compiled code
    first, second = (_seconds(case, n, profiles and profiles / f"{name}_{n}.prof") for n in counts)
    print(
        f"{name}: {small} take {first:.2f} s, {10 * small} take {second:.2f} s, {second / first:.1f} times as long"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", default=list(CASES), help=", ".join(CASES))
    parser.add_argument("--scale", type=float, default=1.0, help="a factor on the sizes")
    parser.add_argument(
        "--profile", type=Path, help="a folder for cProfile's files; the times then include its own"
    )
    arguments = parser.parse_args()
    for each in arguments.names:
        measure(each, arguments.scale, arguments.profile)
