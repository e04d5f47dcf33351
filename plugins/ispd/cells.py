"""The contest's inverters as a library: one corner a supply, and parallel copies as larger cells."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from clockwright.flow.db import Cell, CellPin, Corner, Subcircuit, Table
from clockwright.flow.toolkit.spice import (
    INPUT,
    OUTPUT,
    Bench,
    characterise,
    defines_models,
    read_subcircuits,
)

from .records import Record

TEMPERATURE = 75.0  # the contest's rule
_MODEL_CARD = "tuned_45nm_HP.pm"  # the contest's; no input names it
# A result lists every copy, and ngspice's time grows faster than their number.
_MOST_COPIES = 16


class Device(NamedTuple):
    record: Record
    inverts: bool
    input_cap: float
    cap: float  # what the contest counts for it
    resistance: float

    @property
    def name(self) -> str:
        return self.record.words[0]


def cell_name(device: str, copies: int) -> str:
    return f"{device}_x{copies}"


def read_device(record: Record) -> Device:
    input_cap, output_cap, resistance = record.numbers(3)
    if record.words[2] not in ("0", "1"):
        raise record.error(f"whether a buffer inverts is 0 or 1, not '{record.words[2][:40]}'")
    if min(input_cap, resistance) <= 0 or output_cap < 0:
        raise record.error("a buffer's input capacitance and resistance must be positive, and none negative")
    return Device(record, record.words[2] == "1", input_cap, input_cap + output_cap, resistance)


def _find(record: Record, name: str) -> Path | None:
    """Beside the input, and nowhere else: a file further off may be anyone's."""
    return path if (path := record.path.absolute().parent / name).is_file() else None


def _subcircuit(record: Record) -> Subcircuit:
    if not (path := _find(record, record.words[1])):
        raise record.error(f"{record.words[1]} is not beside this file")
    cards = [card] if (card := _find(record, _MODEL_CARD)) else sorted(path.parent.glob("*.pm"))
    if defines_models(path):
        cards = []
    elif len(cards) != 1:
        raise record.error(
            f"{path.name} needs transistor models: put {_MODEL_CARD}, or one other .pm file, beside it"
        )
    first = next(iter(read_subcircuits(path, cards).values()), None)
    if first is None or len(first.ports) != 3:
        raise record.error(f"{path} needs a .subckt with three ports: input, output and supply")
    return first._replace(ports=(INPUT, OUTPUT, "vdd"))


def _in_parallel(unit: Cell, device: Device, copies: int, usable: bool, inner_cap: float) -> Cell:
    """Copies share the load, so the tables scale exactly."""
    assert unit.subcircuit is not None
    pin = unit.pins[INPUT]
    caps = (copies * pin.edge_caps[0], copies * pin.edge_caps[1])

    def scaled(table: Table) -> Table:
        return table._replace(loads=copies * table.loads)

    return replace(
        unit,
        name=cell_name(device.name, copies),
        pins=unit.pins | {INPUT: CellPin("input", copies * pin.cap, caps, caps)},
        arcs=[replace(arc, delay=scaled(arc.delay), slew=scaled(arc.slew)) for arc in unit.arcs],
        # Energy is then the contest's capacitance times the supply squared.
        energy=[Table(np.zeros(1), np.zeros(1), np.full((1, 1), copies * inner_cap * unit.volts**2))],
        footprint=device.name,
        dont_use=not usable,
        subcircuit=unit.subcircuit._replace(copies=copies),
        inner_cap=copies * inner_cap,
    )


def _worth_using(device: Device, copies: int, devices: list[Device]) -> bool:
    """Whether no other device gives this drive for less capacitance."""
    for other in (other for other in devices if other.inverts == device.inverts):
        needed = round(copies * other.resistance / device.resistance)
        if 1 <= needed <= _MOST_COPIES and needed * other.cap < copies * device.cap:
            return False
    return True


def supply_corners(devices: list[Device], supplies: list[float], slew: float) -> list[Corner]:
    """The lowest supply comes first."""
    subcircuits, corners = [_subcircuit(device.record) for device in devices], []
    defined: dict[str, Path] = {}
    for device, each in zip(devices, subcircuits, strict=True):
        if (first := defined.setdefault(each.name.lower(), each.files[-1])) != each.files[-1]:
            raise device.record.error(f"{first.name} defines a subcircuit {each.name} too; rename one")
    files = list(dict.fromkeys(file for each in subcircuits for file in reversed(each.files)))
    for volts in supplies:
        cells = {}
        for device, subcircuit in zip(devices, subcircuits, strict=True):
            guesses = device.resistance, device.input_cap
            unit = characterise(Bench(subcircuit, device.inverts, volts, TEMPERATURE, slew, *guesses))
            for copies in range(1, _MOST_COPIES + 1):
                usable = _worth_using(device, copies, devices)
                cell = _in_parallel(unit, device, copies, usable, device.cap - unit.pins[INPUT].cap)
                cells[cell.name] = cell
        corners.append(
            Corner(f"{volts:g}V", cells, files, volts=volts, small=frozenset(cells), temperature=TEMPERATURE)
        )
    return corners
