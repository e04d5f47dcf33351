"""Technology files: our YAML, or figures derived from the LEF."""

from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import Literal

from pydantic import Field

from ..db.cells import Library
from ..db.technology import LayerPair, Technology, WireRC
from ..errors import InputError, did_you_mean
from ..options import Options, RecipePath, validate
from ..units import Capacitance, CapacitancePerLength, Resistance, ResistancePerLength, Time
from .yamlfile import read_yaml


class _Wire(Options):
    r: ResistancePerLength = Field(gt=0)
    c: CapacitancePerLength | None = Field(None, gt=0)


class _WholeWire(_Wire):
    c: CapacitancePerLength = Field(gt=0)


class _Pair(Options):
    horizontal: str
    vertical: str
    via_r: Resistance = Field(0.0, ge=0)
    via_c: Capacitance = Field(0.0, ge=0)


class _Signature(Options):
    site: str
    top_layer: str


class _TechnologyFile(Options):
    version: Literal[1] = 1
    name: str | None = None
    layers: dict[str, _Wire] = {}
    vias: dict[str, Resistance] = {}
    clock_layer: str | None = None
    clock_wire: _WholeWire | None = None
    clock_pair: _Pair | None = None
    signal_layer: str | None = None
    signal_wire: _WholeWire | None = None
    min_clock_layer: str | None = None
    max_clock_layer: str | None = None
    min_signal_layer: str | None = None
    max_signal_layer: str | None = None
    coupling_share: float = Field(0.5, ge=0, lt=1)
    dont_use: list[str] = []
    max_slew: Time | None = Field(None, gt=0)
    clock_slew: Time | None = Field(None, gt=0)
    recognised_by: _Signature | None = None
    lef: list[RecipePath] = []
    lib: list[RecipePath] = []


# These go into a Technology as they are.
_RANGE_KEYS = "min_clock_layer", "max_clock_layer", "min_signal_layer", "max_signal_layer"
_PLAIN_KEYS = *_RANGE_KEYS, "vias", "coupling_share", "dont_use", "max_slew", "clock_slew", "lef", "lib"


def nearest_cap(layer: str, caps: Mapping[str, float], order: list[str]) -> float:
    """A layer with no capacitance takes that of the nearest layer that has one."""
    away = {name: abs(k - order.index(layer)) for k, name in enumerate(order)}
    return caps[min(caps, key=lambda other: away.get(other, len(order)))]


def built_in_technologies() -> dict[str, Path]:
    folder = Path(str(files("clockwright"))) / "tech_libs"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def read_technology(name_or_path: str | Path) -> Technology:
    """A built-in technology by name, or a YAML file."""
    known = built_in_technologies()
    path = known.get(str(name_or_path).lower(), Path(name_or_path))
    if not path.exists():
        raise InputError(
            f"'{name_or_path}' is neither a file nor a built-in technology{did_you_mean(path.name, known)}"
        )
    document = read_yaml(path)
    given = validate(_TechnologyFile, document.upgraded("technology"), document.origin)
    caps = {name: wire.c for name, wire in given.layers.items() if wire.c}
    if given.layers and not caps:
        raise document.origin(("layers",)).error("at least one layer needs a capacitance, c")
    layers = {n: WireRC(wire.r, nearest_cap(n, caps, list(given.layers))) for n, wire in given.layers.items()}

    def check_layer(name: str, *keys: str) -> None:
        if name not in layers:
            cause = f"{'.'.join(keys)} '{name}' is not under layers{did_you_mean(name, layers)}"
            raise document.origin(keys).error(cause)

    for key in ("clock_layer", "signal_layer", *_RANGE_KEYS):
        if layer := getattr(given, key):
            check_layer(layer, key)

    def wire(own: _WholeWire | None, layer: str | None) -> WireRC | None:
        return WireRC(own.r, own.c) if own else layers.get(layer or "")

    clock = wire(given.clock_wire, given.clock_layer)
    pair = LayerPair(**given.clock_pair.model_dump()) if given.clock_pair else None
    if pair:
        check_layer(pair.horizontal, "clock_pair", "horizontal")
        check_layer(pair.vertical, "clock_pair", "vertical")
        across, along = layers[pair.horizontal], layers[pair.vertical]
        clock = clock or WireRC((across.r + along.r) / 2, (across.c + along.c) / 2)
    if clock is None:
        raise document.origin(()).error("a technology needs clock_layer, clock_wire or clock_pair")
    signal = wire(given.signal_wire, given.signal_layer)
    plain = {key: getattr(given, key) for key in _PLAIN_KEYS}
    return Technology(given.name or path.stem, clock, signal, layers, clock_pair=pair, **plain)


def recognise_technology(library: Library) -> Technology | None:
    """The built-in one whose site and metal stack the LEF has."""
    layers = [layer.name for layer in library.routing_layers]
    for name, path in built_in_technologies().items():
        sign = read_yaml(path).data.get("recognised_by")
        if sign and sign["site"] in library.sites and layers[-1:] == [sign["top_layer"]]:
            technology = read_technology(name)
            if technology.layers.keys() <= set(layers):
                return technology
    return None


def technology_from_lef(library: Library) -> tuple[Technology, str]:
    """Minimum-width wires from each layer's sheet figures, and the name of the layer taken for clocks."""
    routing = library.routing_layers
    layers = {
        layer.name: WireRC(layer.resistance / layer.width, layer.area_cap * layer.width + 2 * layer.edge_cap)
        for layer in routing
        if layer.width > 0 and layer.resistance > 0 and layer.area_cap + layer.edge_cap > 0
    }
    if not layers:
        known = ", ".join(built_in_technologies())
        raise InputError(
            f"no technology is given, and no LEF layer has RC figures; use --tech with a file, or one of {known}"
        )
    middle = min(
        layers, key=lambda name: abs([layer.name for layer in routing].index(name) - (len(routing) - 0.9) / 2)
    )
    vias = {
        name: layer.resistance
        for name, layer in library.layers.items()
        if layer.kind == "CUT" and layer.resistance
    }
    return Technology("from LEF", layers[middle], None, layers, vias), middle
