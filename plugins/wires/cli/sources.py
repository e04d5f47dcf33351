"""The wire, buffers and supply that the flags describe: by values, or by a technology and its cells."""

from dataclasses import replace
from fnmatch import fnmatchcase
from functools import cached_property
from typing import TYPE_CHECKING

from clockwright.flow import InputError, did_you_mean

from .. import physics
from ..line import Buffer, Line, Supply
from ..metal import Crosstalk, Metal
from .given import Given

if TYPE_CHECKING:
    from clockwright.flow.db import Cell, Layer, Technology, WireRC

# Stand-ins where only totals are given. They cancel out of every figure that is then shown.
_ANY_WIDTH, _ANY_LENGTH = 0.1, 1000.0
_RESISTANCES, _CAPACITANCES = ("line-r", "r", "sheet-r", "resistivity"), ("line-c", "c", "area-c", "fringe-c")


class Sources:
    def __init__(self, given: Given) -> None:
        self.given = given
        given.apart(*((name,) for name in _RESISTANCES))
        given.apart(("line-c",), ("c",), ("area-c", "fringe-c"))
        given.apart(("coupling-share",), ("coupling-c", "area-c", "fringe-c"))
        given.apart(
            ("cell", "lib", "driver"),
            ("buffer-r", "buffer-c", "buffer-delay", "buffer-area"),
            ("model-card",),
        )
        given.only_with("tech", "layer", "lef")
        self.crosstalk: Crosstalk = given.get("crosstalk", "quiet").lower()
        self.load: float = given.get("load", 0.0)
        self.inductance: float = given.get("inductance", physics.USUAL_INDUCTANCE)

    @property
    def has_wire(self) -> bool:
        return self.given.any("tech", *_RESISTANCES, *_CAPACITANCES)

    @cached_property
    def technology(self) -> "Technology | None":
        if "tech" not in self.given:
            return None
        from clockwright.flow.formats import read_technology

        return read_technology(self.given.get("tech"))

    @cached_property
    def _layer(self) -> "tuple[WireRC | None, Layer | None]":
        if (technology := self.technology) is None:
            return None, None
        from clockwright.flow.formats import read_lef

        own = [name for name, wire in technology.layers.items() if wire == technology.clock_wire]
        name = self.given.get("layer") or (own[-1] if own else technology.min_clock_layer or "")
        if "layer" in self.given and name not in technology.layers:
            raise InputError(
                f"{technology.name} has no layer '{name}'{did_you_mean(name, technology.layers)}"
            )
        layers = read_lef(self.given.get("lef", technology.lef)).layers
        if "lef" in self.given and name and name not in layers:
            raise InputError(f"there is no layer {name}", self.given.get("lef")[0])
        return technology.layers[name] if "layer" in self.given else technology.clock_wire, layers.get(name)

    def from_lef(self, flag: str, figure: str) -> float | None:
        """The flag, or else the LEF's figure for the layer."""
        return self.given.get(flag) or getattr(self._layer[1], figure, 0.0) or None

    @property
    def knows_width(self) -> bool:
        return bool(self.from_lef("min-width", "width") or "width" in self.given)

    @cached_property
    def length(self) -> float:
        given = self.given
        if given.any("line-r", "line-c") and "length" not in given:
            if "line-r" not in given or "line-c" not in given or "coupling-c" in given:
                raise InputError("to mix a total with a value for each length, give --length")
            return _ANY_LENGTH
        return float(given.need("length", "this wire"))

    def bulk_sheet(self, width: float, thickness: float) -> float:
        scattering = self.given.get("scattering", 1.0) * self.given.get("mean-free-path", 0.0)
        return physics.sheet_resistance(self.given.get("resistivity"), width, thickness, scattering)

    def _sheet(self, width: float) -> float:
        given, wire = self.given, self._layer[0]
        if "sheet-r" in given:
            return float(given.get("sheet-r"))
        if "resistivity" in given:
            thickness = self.from_lef("thickness", "thickness") or given.need("thickness", "--resistivity")
            return self.bulk_sheet(given.get("width", width), thickness)
        r = given.get("line-r") / self.length if "line-r" in given else given.get("r") or (wire and wire.r)
        if not r:
            raise InputError("describe the wire: --tech, or --line-r and --line-c, or --r, --c and --length")
        return float(r * width)

    @cached_property
    def metal(self) -> Metal:
        """If no width is known, its least width is a stand-in; see `knows_width`."""
        given, wire, least = self.given, self._layer[0], self.from_lef("min-width", "width")
        if wire and not least and given.any("width", "spacing"):
            raise InputError("the technology's figures are for its least width: give --lef or --min-width")
        width = least or given.get("width", _ANY_WIDTH)
        spacing = (
            self.from_lef("min-spacing", "spacing") or (None if least else given.get("spacing")) or width
        )
        sheet = self._sheet(width)
        if given.any("area-c", "fringe-c"):
            parts = (given.get(name, 0.0) for name in ("area-c", "fringe-c", "coupling-c"))
            return replace(Metal(sheet, *parts), min_width=width, min_spacing=spacing)
        c = given.get("line-c") / self.length if "line-c" in given else given.get("c") or (wire and wire.c)
        if not c:
            raise InputError("the wire needs a capacitance: --line-c, --c, or --area-c and --fringe-c")
        share = given.get("coupling-share", self.technology.coupling_share if self.technology else 0.5)
        if "coupling-c" in given and (share := 2 * given.get("coupling-c") / c) > 1:
            raise InputError("the coupling to both sides is more than the whole capacitance")
        if share > 1:
            raise InputError("a share cannot be above 1", "--coupling-share")
        return Metal.from_rc((sheet / width, c), width, spacing, share)

    def note_split(self) -> None:
        """For answers that depend on how a total capacitance was split."""
        if not self.given.any("area-c", "fringe-c"):
            metal = self.metal
            total = metal.c(metal.min_width)
            self.given.note(
                f"the capacitance is taken to be {2 * metal.coupling_c / total:.0%} coupling and "
                f"{metal.area_c * metal.min_width / total:.0%} area at minimum pitch"
                + ("" if self.given.any("coupling-c", "coupling-share") else ", which is an assumption")
            )

    def note_inductance(self) -> None:
        if "inductance" not in self.given:
            self.given.note("the inductance is taken to be 0.4 nH/mm, which is an assumption")

    def need_width(self) -> None:
        """For a wire that is to be drawn at one width."""
        if not self.knows_width and self.given.any("sheet-r", "resistivity", "area-c"):
            raise InputError("figures for each square or area need --min-width")

    @cached_property
    def line(self) -> Line:
        given, metal = self.given, self.metal
        self.need_width()
        width, spacing = given.get("width", metal.min_width), given.get("spacing", metal.min_spacing)
        if self.crosstalk != "quiet" or (width, spacing) != (metal.min_width, metal.min_spacing):
            self.note_split()
        if width < metal.min_width or spacing < metal.min_spacing:
            given.warnings.append("the wire is drawn below the layer's least width or spacing")
        return metal.line(self.length, self.load, width=width, spacing=spacing, crosstalk=self.crosstalk)

    @cached_property
    def _library(self) -> "dict[str, Cell]":
        """Every buffer and inverter."""
        given = self.given
        files = given.get("lib") or (self.technology.lib if self.technology else [])
        if given.any("buffer-r", "buffer-c", "buffer-delay", "model-card") or not files:
            given.only_with("lib", "cell", "driver")
            return {}
        from clockwright.flow.formats import read_liberty

        corner = read_liberty(files, "default")
        return {name: corner.cells[name] for name in sorted(corner.small) if corner.cells[name].is_repeater}

    def named_cell(self, name: str) -> Buffer:
        if name not in self._library:
            raise InputError(
                f"the Liberty has no buffer or inverter '{name}'{did_you_mean(name, self._library)}"
            )
        return Buffer.from_cell(self._library[name])

    @cached_property
    def cells(self) -> list[Buffer]:
        """The library's cells to choose from, the weakest first. Empty if values describe the buffer."""
        library, names = self._library, []
        if library and self.given.any("taper", "stages"):
            raise InputError(
                "--taper and --stages describe a buffer given by its values, not a library's cells"
            )
        for pattern in self.given.get("cell", ()):
            names += [name for name in library if fnmatchcase(name, pattern)] or [pattern]
        if library and not names:
            banned = self.technology.dont_use if self.technology else []
            for name, cell in library.items():
                unusable = cell.dont_use or not cell.is_ordinary
                if not (cell.inverts or unusable or any(fnmatchcase(name, pattern) for pattern in banned)):
                    names.append(name)
        return sorted(map(self.named_cell, dict.fromkeys(names)), key=lambda cell: -cell.r)

    def inverts(self, cell: Buffer) -> bool:
        return self._library[cell.name].inverts

    @property
    def has_buffer(self) -> bool:
        return bool(self.cells) or self.given.any("buffer-r", "buffer-c")

    @cached_property
    def buffer(self) -> Buffer:
        """The buffer of size 1."""
        given = self.given
        if self.cells:
            return self.cells[0]
        if not self.has_buffer:
            raise InputError("describe the buffer: --lib, or --buffer-r and --buffer-c")
        r, c = (given.need(name, "the buffer") for name in ("buffer-r", "buffer-c"))
        shape = given.get("taper", 1.0), given.get("stages", 2), given.get("buffer-area", 0.0)
        return Buffer(r, c, given.get("buffer-delay", 0.0), *shape)

    @cached_property
    def supply(self) -> Supply:
        vdd = self.given.get("vdd") or next((cell.volts for cell in self._library.values()), None)
        if vdd is None:
            if "max-power" in self.given:
                self.given.need("vdd", "--max-power")
            self.given.note("with no --vdd, the supply is taken to be 1 V")
        return Supply(vdd or 1.0, self.given.get("frequency"))
