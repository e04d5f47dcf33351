"""The provider that runs OpenSTA on the tree as it stands, with the signal nets estimated from the placement."""

import os
import re
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from clockwright.flow import Context, InputError, PathProvider, PathQuery, TimedPair, some_of
from clockwright.flow.db import Design
from clockwright.flow.formats import plain_name, spef_text, verilog_text, whole_spef, write_text
from clockwright.flow.toolkit import OpenSta, find_opensta, hexed, unhexed

from .table import NO_CLOCK

_HOW_TO_NAME = "the option `program` of the stage time_paths; or give that `provider: file`"
_SCRIPT = Path(__file__).with_name("pairs.tcl")
# Launches that get a search of their own, times the design's cells.
_WORK = {"low": 20_000, "normal": 50_000, "high": 1_000_000}
_FEWEST_SEARCHES = 8  # fewer add little to the worst endpoint of every launch
_LATCH_DEPTH = 8
_NO_SLACK = 1e-3  # ps
# Few cells move from one round to the next, so most nets' estimates hold.
_ESTIMATED: WeakKeyDictionary[Design, dict[Any, str]] = WeakKeyDictionary()


def find_timer(program: str | None) -> Path:
    """OpenROAD comes first: the flow will go on with its timer, and an old `sta` calculates other delays."""
    usual = (os.environ.get("OPENROAD_EXE"), os.environ.get("OPENROAD"), "openroad")
    return find_opensta(program or next(filter(shutil.which, filter(None, usual)), None), _HOW_TO_NAME)


def _launchers(design: Design) -> dict[str, str]:
    """By name, each pin that can start a path, with its clock pin. Some releases start at the output."""
    found: dict[str, str] = {}
    for pin in (pin for tree in design.trees for pin in tree.pins[1:]):
        if cell := design.cell_of(pin):
            own, owner = plain_name(str(pin)), plain_name(pin.instance)
            found |= {f"{owner}/{a.target}": own for a in cell.arcs if a.registered and a.source == pin.name}
    return found


def through_latches(pairs: list[TimedPair], at_latches: Iterable[TimedPair]) -> list[TimedPair]:
    """While a latch borrows, its output waits for its data. So what launches that data launches its paths too."""
    lender = {}
    for pair in sorted(at_latches, key=lambda pair: -pair.slack):
        if pair.check == "setup" and pair.slack < _NO_SLACK:
            lender[pair.capture] = pair.launch
    found, last = list(pairs), [pair for pair in pairs if pair.check == "setup"]
    for _ in range(_LATCH_DEPTH):
        last = [pair._replace(launch=lender[pair.launch]) for pair in last if pair.launch in lender]
        found += last
    return found


def _check_reading(output: str) -> None:
    """A schedule on constraints that were lost would trade real slack for none."""
    faults = [unhexed(word) for word in re.findall(r"^@ refused (\S+)", output, re.M)]
    faults += re.findall(r"^\W*(?:error|critical)\b.*", output, re.M | re.I)
    if faults:
        raise InputError(
            f"OpenSTA could not take the design and its constraints: {some_of(dict.fromkeys(faults), 3)}"
        )


class _Timers:
    """One running OpenSTA for each corner."""

    def __init__(self, design: Design, sta: OpenSta, asks: list[Callable[[str], str]], searches: int) -> None:
        self.sta, self.asks, self.searches = sta, asks, searches
        pins = {plain_name(str(pin)) for tree in design.trees for pin in tree.pins[1:]}
        launchers, self.name = _launchers(design), cache(unhexed)

        @cache
        def node(word: str) -> str:
            """A clock pin that is on no tree of ours never moves."""
            name = unhexed(word)
            known = name in pins or name.startswith("clock ")
            return name if known else launchers.get(name) or launchers.get(name.partition("[")[0], NO_CLOCK)

        self.node = node

    def _tell(self, file: str, values: Mapping[str, float]) -> None:
        write_text(
            self.sta.folder / file, "\n".join(f"{hexed(name)} {ps:.4f}" for name, ps in values.items())
        )

    def __call__(self, query: PathQuery) -> Iterator[TimedPair]:
        self._tell("shifts.txt", query.shifts)
        for ask, latencies in zip(self.asks, query.latencies, strict=True):
            self._tell("latencies.txt", latencies)
            output = ask(
                f"report_pairs {query.reach:.4f} " + ("0 0" if query.shifts else f"{self.searches} 1")
            )
            pairs, at_latches = [], []
            for line in re.findall(r"^@ pair (.*)", output, re.M):
                check, launch, capture, endpoint, is_latch, slack = line.split()
                ends = self.node(launch), self.node(capture), self.name(endpoint)
                pairs.append(TimedPair(check, *ends, float(slack)))
                if is_latch == "1":
                    at_latches.append(pairs[-1])
            yield from through_latches(pairs, at_latches)


@contextmanager
def _open(design: Design, context: Context, options: Any) -> Iterator[_Timers]:
    layout, netlist, program = design.layout, context.netlist(), find_timer(options.program)
    assert layout is not None
    context.metrics["timer"] = program.name
    clock_spef = spef_text(design, [context.timed_wires.draw(tree) for tree in design.trees], netlist)
    spef = whole_spef(design, layout, clock_spef, _ESTIMATED.setdefault(design, {}))[0]
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as running:
        sta, asks = OpenSta(program, Path(scratch), design, verilog_text(design, netlist), spef, _SCRIPT), []
        del spef
        roots = {tree.pins[0].name for tree in design.trees if tree.pins[0].is_port}
        sta.list_names(
            "inputs", (n for n, p in layout.ports.items() if p.direction == "INPUT" and n not in roots)
        )
        sta.list_names(
            "clock_pins", (pin for tree in design.trees for pin in tree.pins[1:] if design.cell_of(pin))
        )
        for corner in range(len(design.library.corners)):
            asks.append(running.enter_context(sta.at_corner(corner)))
            _check_reading(asks[-1]("begin"))
        searches = _WORK[context.effort] // len(layout.instances)
        yield _Timers(design, sta, asks, searches if searches >= _FEWEST_SEARCHES else 0)


OPENSTA = PathProvider("opensta", _open)
