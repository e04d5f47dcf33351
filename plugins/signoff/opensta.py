"""Running OpenSTA on a written design, and judging whether it checked what it should have."""

import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from clockwright.flow import counted_warnings, some_of
from clockwright.flow.db import Design, Layout
from clockwright.flow.formats import plain_name, read_text, whole_spef
from clockwright.flow.toolkit import OpenSta, find_opensta, left_out_commands

from .findings import Findings, read_findings
from .job import clock_nets, name_lists, register_pins

VERSION = 1
_SCRIPT = Path(__file__).with_name("signoff.tcl")


def _faults(design: Design, found: Findings) -> Iterator[str]:
    """Why the slacks prove nothing."""
    registers = [plain_name(str(pin)) for pin in register_pins(design)]
    if not found.clocks:
        yield "OpenSTA sees no clock with a source"
    elif not registers:
        yield "no clock reaches a register"
    elif design.idle_clocks and design.unreached:
        yield f"clock {design.idle_clocks[0]} reaches no register, and {len(design.unreached)} have no clock"
    elif unclocked := [name for name in registers if not found.arrivals.get(name)]:
        yield f"in OpenSTA no clock reaches {len(unclocked)} of {len(registers)} clock pins: {some_of(unclocked)}"
    for check in (check for check, slacks in found.slacks["propagated"].items() if "all_ps" not in slacks):
        yield f"OpenSTA timed no path for {check}"
    if found.bare_nets:
        yield f"{len(found.bare_nets)} clock nets have no parasitics in OpenSTA: {some_of(found.bare_nets)}"
    yield from (f"OpenSTA refused {times} constraints: {message}" for message, times in found.refused.items())
    yield from (f"OpenSTA could not read all parasitics: {line}" for line in found.warnings["parasitics"][:3])
    yield from (f"OpenSTA printed: {line}" for line in found.errors[:3])


def _notes(design: Design, found: Findings, estimated: list[str]) -> Iterator[str]:
    """What else the slacks leave out."""
    if "registers_ps" not in found.slacks["propagated"]["setup"]:
        yield "no path from a register to a register was timed"
    if design.unreached:
        yield f"no clock is defined for {len(design.unreached)} clock pins, so their paths were not timed"
    if any(command.name == "set_min_pulse_width" for command in design.sdc_commands):
        yield "pulse widths were not checked"
    if estimated:
        yield f"{len(estimated)} clock nets are not in clock.spef, and were estimated: {some_of(estimated)}"
    for phase in ("netlist", "constraints", "timing"):
        if lines := list(dict.fromkeys(found.warnings[phase])):
            yield f"OpenSTA gave {len(lines)} warnings on the {phase}, the first: {lines[0]}"


def _corner_report(design: Design, layout: Layout, found: Findings, estimated: list[str]) -> dict[str, Any]:
    faults = list(_faults(design, found))
    slacks = [slack for check in found.slacks["propagated"].values() for slack in check.values()]
    return found.slacks | {
        "passed": not faults and min(slacks) >= 0,
        "faults": faults,
        "notes": list(_notes(design, found, estimated)),
        "checked": {
            "clocks": len(found.clocks),
            "clock_pins": sum(map(bool, found.arrivals.values())),
            "clock_pins_without_a_clock": sum(not at for at in found.arrivals.values())
            + len(design.unreached),
            "clock_nets": len(clock_nets(design, layout)) - len(found.bare_nets),
        },
        "worst_paths": found.worst_paths(),
        "duty_cycle": found.duty_cycle(),
        "sdc_skipped": dict(
            Counter(f"{name} is left out" for name in left_out_commands(design)) + found.refused
        ),
    }


def sign_off(design: Design, results: Path, program: str | None) -> dict[str, Any]:
    """`design` is the written one, read again. Each corner is a run of its own."""
    timer, layout, corners = find_opensta(program, "--sta"), design.layout, {}
    assert layout is not None
    spef, estimated = whole_spef(design, layout, read_text(results / "clock.spef"))
    estimated = sorted({net.name for net in clock_nets(design, layout)}.intersection(estimated))
    with tempfile.TemporaryDirectory() as scratch:
        sta = OpenSta(timer, Path(scratch), design, read_text(results / "design.v"), spef, _SCRIPT)
        for file, pins in name_lists(design, layout).items():
            sta.list_names(file, pins)
        for k, corner in enumerate(design.library.corners):
            with sta.at_corner(k) as ask:
                corners[corner.name] = _corner_report(
                    design, layout, read_findings(ask("sign_off")), estimated
                )
    passed = all(found["passed"] for found in corners.values())
    warnings = counted_warnings(design.warnings)
    return {
        "version": VERSION,
        "design": design.name,
        "passed": passed,
        "corners": corners,
        "warnings": warnings,
    }
