"""Tsay's benchmark format: `key : value` lines, in Ω, F and s. Its length unit is taken as µm."""

import math
import re
from pathlib import Path

from clockwright.flow import InputError, Reader, did_you_mean
from clockwright.flow.db import SinkSet, WireRC
from clockwright.flow.formats import read_text
from clockwright.flow.toolkit import check_sinks

_HEADER = {"numpins": 1, "perunitresistance": 1, "perunitcapacitance": 1}
_OF_SINK = {"coordinate": 2, "capacitiveload": 1, "downstreamdelay": 1}


def _read(path: Path) -> SinkSet:
    header: dict[str, list[float]] = {}
    names, lines, sinks = [], [], list[dict[str, list[float]]]()
    number = 0
    for number, line in enumerate(read_text(path).splitlines(), 1):
        written, _, value = (part.strip() for part in line.partition("#")[0].partition(":"))
        key = re.sub(r"[\s_]", "", written).lower()
        if key == "sink" and value:
            names.append(value)
            lines.append(number)
            sinks.append({})
        elif key in _HEADER or (key in _OF_SINK and sinks):
            count, entries = (_HEADER[key], header) if key in _HEADER else (_OF_SINK[key], sinks[-1])
            try:
                numbers = [float(word) for word in value.split()]
            except ValueError:
                numbers = []
            if len(numbers) != count or not all(map(math.isfinite, numbers)):
                raise InputError(
                    f"{written} needs {count} finite number{'s' * (count > 1)}, not '{value}'", path, number
                )
            if entries.setdefault(key, numbers) is not numbers:
                raise InputError(f"{written} is given twice: is a 'Sink' line missing?", path, number)
        elif key:
            hint = did_you_mean(key, ["sink", *_HEADER, *_OF_SINK])
            raise InputError(f"'{written[:40]}' has no place here{hint}", path, number)
    for name, first_line, sink in zip(names, lines, sinks, strict=True):
        if "coordinate" not in sink or "capacitiveload" not in sink:
            raise InputError(f"sink {name} needs a Coordinate and a Capacitive Load", path, first_line)
    if header.get("numpins", [len(names)]) != [len(names)]:
        cause = f"NumPins is {header['numpins'][0]:g}, but there are {len(names)} sinks: is the file cut off?"
        raise InputError(cause, path, number)
    (r,), (c,) = (header.get(key, [0.0]) for key in ("perunitresistance", "perunitcapacitance"))
    if min(r, c) <= 0:
        raise InputError("PerUnitResistance and PerUnitCapacitance must be given, and positive", path, 1)
    x, y = ([sink["coordinate"][axis] for sink in sinks] for axis in (0, 1))
    cap = [sink["capacitiveload"][0] * 1e15 for sink in sinks]
    delay = [sink.get("downstreamdelay", [0.0])[0] * 1e12 for sink in sinks]
    return check_sinks(SinkSet(names, x, y, cap, delay, wire=WireRC(r, c * 1e15)), path, lines)


TSAY = Reader("tsay", lambda head: bool(re.search(r"^\s*(NumPins|PerUnit\w+)\s*:", head, re.M | re.I)), _read)
