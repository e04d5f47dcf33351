"""A contest input: sinks, wire types, inverters, supplies, limits and blockages, in nm, Ω, fF, ps and V."""

import re
from functools import partial
from pathlib import Path

import shapely

from clockwright.flow import InputError, Reader, did_you_mean
from clockwright.flow.db import Drive, Limits, SinkSet, WireRC
from clockwright.flow.toolkit import check_sinks

from .cells import cell_name, read_device, supply_corners
from .records import NM, Record, by_name, read_records

_FORMS = {
    "": "LEFT BOTTOM RIGHT TOP",
    "source": "NAME X Y BUFFER",
    "num sink": "NAME X Y CAP",
    "num wirelib": "NAME R C",
    "num buflib": "NAME SUBCIRCUIT INVERTS C_IN C_OUT R_OUT",
    "simulation vdd": "VOLTS...",
    "limit slew": "PS",
    "limit cap": "FF",
    "num blockage": "LEFT BOTTOM RIGHT TOP",
}
_SOURCE_SLEW = 100.0  # the contest's stimulus ramps for 125 ps


def _positive(record: Record, what: str, start: int = 0) -> list[float]:
    if min(numbers := record.numbers(start)) <= 0:
        raise record.error(f"{what} must be positive")
    return numbers


def _box(record: Record) -> shapely.Polygon:
    left, bottom, right, top = (number / NM for number in record.numbers())
    if left > right or bottom > top:
        raise record.error("a box is left, bottom, right, top")
    # The edge is blocked too, so a box with no area still counts.
    return shapely.box(left, bottom, max(right, left + 1 / NM), max(top, bottom + 1 / NM))


def _outside(die: shapely.Polygon) -> shapely.Polygon:
    """A frame round the die, a little off it so that its own edge stays free."""
    outer, inner = (die.buffer(gap, join_style="mitre").exterior for gap in (die.length / 4, 5 / NM))
    return shapely.Polygon(outer, [inner])


def _of_use(wires: dict[str, WireRC]) -> dict[str, WireRC]:
    """Of the types with one resistance, only the first with the least capacitance."""
    best: dict[float, str] = {}
    for name in sorted(wires, key=lambda name: wires[name].c):
        best.setdefault(wires[name].r, name)
    return {name: wires[name] for name in best.values()}


def _read(path: Path) -> SinkSet:
    found = read_records(path, _FORMS)
    for key in ("num wirelib", "num buflib"):
        if not found[key]:
            raise InputError(f"`{key}` needs at least one entry", path)
    source, rows, die = found["source"][0], found["num sink"], _box(found[""][0])
    for record in (source, *rows):
        if not shapely.intersects_xy(die, *(number / NM for number in record.numbers(1, 3))):
            raise record.error(f"'{record.words[0]}' is outside the area on line {found[''][0].line}")
    wires = {
        name: WireRC(*(number * NM for number in _positive(record, "a wire's resistance and capacitance", 1)))
        for name, record in by_name(found["num wirelib"], "wire type").items()
    }
    devices = {name: read_device(record) for name, record in by_name(found["num buflib"], "buffer").items()}
    if (driver := source.words[3]) not in devices:
        raise source.error(f"the source's buffer '{driver}' is not listed{did_you_mean(driver, devices)}")
    supplies = sorted(set(_positive(found["simulation vdd"][0], "a supply")))
    (slew,), (cap,) = (_positive(found[key][0], "a limit") for key in ("limit slew", "limit cap"))
    x, y, load = ([record.numbers(k, k + 1)[0] for record in rows] for k in (1, 2, 3))
    source_x, source_y = source.numbers(1, 3)
    sinks = SinkSet(
        [record.words[0] for record in rows],
        [value / NM for value in x],
        [value / NM for value in y],
        load,
        source=(source_x / NM, source_y / NM),
        wire=min(wires.values(), key=lambda wire: wire.r * wire.c),
        placement_obstacles=[*map(_box, found["num blockage"]), _outside(die)],
        source_name=source.words[0],
        wire_types=_of_use(wires),
        limits=Limits(slew=slew, capacitance=cap),
        corners=partial(supply_corners, list(devices.values()), supplies, slew),
        drive=Drive(cell_name(driver, 1), slew=_SOURCE_SLEW),
    )
    return check_sinks(sinks, path, [record.line for record in rows])


ISPD = Reader("ispd", lambda head: bool(re.search(r"^\s*num\s+sink\s+\d", head, re.M | re.I)), _read)
