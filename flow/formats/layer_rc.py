"""OpenROAD's `set_layer_rc` and `set_wire_rc`, as in a platform's setRC.tcl."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Any

from ..db.cells import Library
from ..db.technology import Technology, WireRC
from ..errors import InputError, did_you_mean
from .sdc_arguments import Arguments, stated_unit, words_of
from .tcl import TclScript
from .technology import nearest_cap
from .text import finite

_PLACEHOLDER_FF = 1e-5  # platforms give a token capacitance for a layer that they never measured
_UNITS = {"resistance": "ohm", "capacitance": "fF", "distance": "um"}
_USES = {"clock": "clock", "signal": "signal", "data": "signal"}
_VALUED = (
    "layer layers via resistance capacitance corner h_resistance v_resistance h_capacitance v_capacitance "
    "distance time voltage current power"
)


class _Figures:
    def __init__(self, library: Library, corner: str) -> None:
        self.library = library
        main = library.corners[0]
        self.units = {"resistance": main.resistance_unit, "capacitance": main.cap_unit, "distance": 1.0}
        self.r: dict[str, float] = {}
        self.c: dict[str, float] = {}
        self.vias: dict[str, float] = {}
        self.wires: dict[str, list[str] | WireRC] = {}
        self.ranges: dict[str, Any] = {}  # by the technology's keys
        self.corner = corner.lower()
        self.corners: dict[str, None] = {}  # that the script names, in order

    def layer(self, name: str) -> str:
        if self.library.layers and name not in self.library.layers:
            raise ValueError(f"the LEF has no layer '{name}'{did_you_mean(name, self.library.layers)}")
        return name

    def figure(self, given: Arguments, key: str) -> float:
        """Per µm, and the mean of the two directions where they are given apart."""
        values = [finite(given.get(flag)) for flag in (key, f"h_{key}", f"v_{key}") if flag in given.flags]
        if any(value < 0 for value in values):
            raise ValueError(f"a {key} cannot be negative")
        return fmean(values or [0]) * self.units[key] / self.units["distance"]

    def handle(self, name: str, words: list[str]) -> str:
        if name == "set_routing_layers":
            spans = Arguments(words, "clock signal", "")
            for use, span in ((use, spans.get(use)) for use in ("clock", "signal") if spans.get(use)):
                for end, layer in zip(("min", "max"), span.partition("-")[::2], strict=True):
                    self.ranges[f"{end}_{use}_layer"] = self.layer(layer) if layer else None
            return ""
        if name not in ("set_layer_rc", "set_wire_rc", "set_cmd_units", "set_units"):
            raise ValueError(
                f"'{name}' has no place here: only set_layer_rc, set_wire_rc, set_routing_layers and set_cmd_units "
                "do. For a script that needs OpenROAD, use `clockwright orfs-script`, or a built-in technology"
            )
        given = Arguments(words, _VALUED, "clock signal data")
        if name in ("set_cmd_units", "set_units"):
            for flag, unit in _UNITS.items():
                if text := given.get(flag):
                    stated = stated_unit(text, unit)
                    if name == "set_cmd_units":
                        self.units[flag] = stated
                    elif not math.isclose(stated, self.units[flag]):
                        raise ValueError(
                            f"set_units only checks, and the {flag} unit is not {text}; use set_cmd_units"
                        )
            return ""
        if corner := given.get("corner"):
            self.corners[corner] = None
            if corner.lower() != self.corner:
                return ""
        r, c = self.figure(given, "resistance"), self.figure(given, "capacitance")
        layers = [self.layer(layer) for layer in words_of(given.get("layer") or given.get("layers"))]
        if name == "set_wire_rc":
            if not layers and not (r and c):
                raise ValueError("set_wire_rc needs a layer, or both -resistance and -capacitance")
            uses = [use for flag, use in _USES.items() if flag in given]
            for use in uses or ["clock", "signal"]:
                self.wires[use] = layers or WireRC(r, c)
        elif "via" in given.flags:
            self.vias[self.layer(given.get("via"))] = r * self.units["distance"]
        else:
            self.r |= dict.fromkeys(layers if r else (), r)
            self.c |= dict.fromkeys(layers if c > _PLACEHOLDER_FF else (), c)
        return ""


def read_layer_rc(path: Path, library: Library, environment: Mapping[str, str]) -> Technology:
    """Its numbers are in the first Liberty file's units. Of figures by corner, the main corner's count."""
    if not library.corners:
        raise InputError("its figures are in the Liberty's units, so --lib is needed too", path)
    main = library.corners[0].name
    found = _Figures(library, main)
    TclScript(path, environment).run(found.handle)
    if found.corners and main.lower() not in map(str.lower, found.corners):
        if len(found.corners) > 1:
            raise InputError(
                f"it has figures for the corners {', '.join(found.corners)}, but the main corner is '{main}'; "
                "give the Liberty files under `corners` in the recipe, by those names",
                path,
            )
        found = _Figures(library, *found.corners)
        TclScript(path, environment).run(found.handle)
    elif len(found.corners) > 1:
        library.warnings.append(f"of the corners in {path.name}, the wires of '{main}' are used for all")
    order = list(library.layers or found.r)
    layers = {name: WireRC(r, nearest_cap(name, found.c, order)) for name, r in found.r.items() if found.c}

    def wire(use: str) -> WireRC | None:
        chosen = found.wires.get(use)
        if not isinstance(chosen, list):
            return chosen
        if missing := [name for name in chosen if name not in layers]:
            raise InputError(f"set_wire_rc names {missing[0]}, but no set_layer_rc gives its figures", path)
        return WireRC(fmean(layers[name].r for name in chosen), fmean(layers[name].c for name in chosen))

    clock = wire("clock") or wire("signal")
    if clock is None:
        raise InputError("there is no set_wire_rc, so the clock's wire is unknown", path)
    return replace(Technology(path.stem, clock, wire("signal"), layers, found.vias), **found.ranges)
