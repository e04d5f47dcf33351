"""Delay tables for a buffer or inverter, from ngspice, cached on disk."""

import hashlib
import json
import os
import tempfile
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...db.cells import Arc, Array, Cell, CellPin, Subcircuit, Table, Thresholds
from ...errors import InputError
from .netlists import call, includes
from .ngspice import last_crossings, model_files, transient, two_edges, user_settings

INPUT, OUTPUT = "A", "Y"
THRESHOLDS = Thresholds(0.1, 0.5, 0.9)
_SLEWS = np.array([0.05, 0.12, 0.25, 0.45, 0.7, 1.0, 1.5, 2.5])  # of the usual slew
_LOADS = np.array([0.005, 0.03, 0.08, 0.16, 0.3, 0.5, 0.8, 1.2, 2.0])  # of the load that gives that slew
_TRIAL_CAPS = np.geomspace(0.05, 10, 40)  # of the guess
_WAIT = 12  # usual slews from one edge to the next
_STEPS = 150  # in one usual slew


class Bench(NamedTuple):
    """What to measure. The subcircuit's pins are INPUT and OUTPUT."""

    subcircuit: Subcircuit
    inverts: bool
    volts: float
    temperature: float
    slew: float  # the usual one, ps; it sets the tables' range
    resistance: float  # a guess at the output's, Ω; likewise
    cap: float  # a guess at the input's, fF

    def axes(self) -> tuple[Array, Array]:
        return _SLEWS * self.slew, _LOADS * 1000 * self.slew / (2.2 * self.resistance)

    def starts(self) -> tuple[float, float]:
        return self.slew, _WAIT * self.slew

    def head(self) -> list[str]:
        return [
            *includes([self.subcircuit]),
            f".options temp={self.temperature:g}",
            f"Vdd vdd 0 {self.volts:g}",
        ]


def _simulate(bench: Bench) -> dict[str, Array]:
    """Tables are [input edge, slew, load]. Each entry has a cell and a source of its own, in one deck."""
    (slews, loads), volts, blame = bench.axes(), bench.volts, bench.subcircuit.files[-1]
    starts, points = bench.starts(), list(product(slews, loads))
    cards = bench.head()
    for k, (slew, load) in enumerate(points):
        cards += [
            two_edges(f"i{k}", 0, volts, slew / (THRESHOLDS.high - THRESHOLDS.low), starts),
            call(str(k), bench.subcircuit, {INPUT: f"i{k}", OUTPUT: f"o{k}"}),
            f"C{k} o{k} 0 {load:.8g}f",
        ]
    probes = [f"v({side}{k})" for side in "io" for k in range(len(points))]
    times, waves = transient(cards, probes, bench.slew / _STEPS, 2 * _WAIT * bench.slew, blame)
    delay, slew = [], []
    for edge, start in enumerate(starts):
        during = (times >= start) & (times <= start + (_WAIT - 1) * bench.slew)
        low, middle, high = (
            last_crossings(times[during], waves[:, during], level * volts).reshape(2, len(slews), len(loads))
            for level in THRESHOLDS[:3]
        )
        rises = (high > low)[1]
        if np.isnan([low, high]).any() or (rises != (edge == bench.inverts)).any():
            kind = "an inverter" if bench.inverts else "a buffer"
            raise InputError(
                f"subcircuit {bench.subcircuit.name} does not switch as {kind} of about {bench.resistance:g} Ω "
                f"would at {volts:g} V",
                blame,
            )
        delay.append(middle[1] - middle[0])
        slew.append(np.abs(high - low)[1])
    return {"delay": np.array(delay), "slew": np.array(slew), "caps": _pin_caps(bench)}


def _pin_caps(bench: Bench) -> Array:
    """For each edge, the capacitor that a wire charges to half the supply in the same time as the pin.

    The charge of a whole swing would hide most of how the pin's load grows with the supply.
    """
    ohms, caps, starts = 200 * bench.slew / bench.cap, _TRIAL_CAPS * bench.cap, bench.starts()
    cards = [
        *bench.head(),
        two_edges("in", 0, bench.volts, 0.3 * bench.slew, starts),
        f"Rpin in pin {ohms:.8g}",
        call("cell", bench.subcircuit, {INPUT: "pin", OUTPUT: "out"}),
        f"Cout out 0 {3 * bench.cap:.8g}f",
    ]
    for k, cap in enumerate(caps):
        cards += [f"R{k} in c{k} {ohms:.8g}", f"C{k} c{k} 0 {cap:.8g}f"]
    probes = ["v(pin)", *(f"v(c{k})" for k in range(len(caps)))]
    times, waves = transient(cards, probes, bench.slew / _STEPS, 2 * starts[1], bench.subcircuit.files[-1])
    edges = (times < starts[1], times >= starts[1])
    halves = (last_crossings(times[during], waves[:, during], bench.volts / 2) for during in edges)
    return np.array([np.interp(half[0], half[1:], caps) for half in halves])


def _cache_file(bench: Bench) -> Path:
    """Named by all that the tables depend on, this code included."""
    digest = hashlib.sha256(repr((bench.subcircuit._replace(files=()), *bench[1:])).encode())
    models = (text for file in bench.subcircuit.files for text in model_files(file).values())
    for text in (*models, user_settings(), Path(__file__).read_text("utf-8")):
        digest.update(text.encode("utf-8", "surrogateescape"))
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(home, "clockwright", "cells", f"{digest.hexdigest()[:32]}.json")


def _measured(bench: Bench) -> dict[str, Array]:
    """A cache that is damaged or cannot be written costs only time."""
    path, table = _cache_file(bench), (2, len(_SLEWS), len(_LOADS))
    with suppress(OSError, ValueError, KeyError, TypeError):
        stored, shapes = json.loads(path.read_bytes()), {"delay": table, "slew": table, "caps": (2,)}
        return {name: np.array(stored[name], float).reshape(shape) for name, shape in shapes.items()}
    found = _simulate(bench)
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile("w", dir=path.parent, delete=False) as draft:
            json.dump({name: values.tolist() for name, values in found.items()}, draft)
        os.replace(draft.name, path)
    return found


def characterise(bench: Bench) -> Cell:
    found, axes = _measured(bench), bench.axes()
    rising, falling = found["caps"].tolist()
    pins = {
        INPUT: CellPin("input", (rising + falling) / 2, (rising, falling), (rising, falling)),
        OUTPUT: CellPin("output", function="!" * bench.inverts + INPUT),
    }
    arcs = [
        Arc(INPUT, OUTPUT, edge, edge ^ bench.inverts, False, Table(*axes, delay), Table(*axes, slew))
        for edge, (delay, slew) in enumerate(zip(found["delay"], found["slew"], strict=True))
    ]
    return Cell(
        bench.subcircuit.name,
        pins,
        arcs,
        volts=bench.volts,
        thresholds=THRESHOLDS,
        subcircuit=bench.subcircuit,
    )
