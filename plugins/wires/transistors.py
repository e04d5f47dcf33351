"""A buffer's transistors, from the user's model card."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from clockwright.flow import InputError

from .checks import positive

_MODEL = re.compile(r"^\s*\.model\s+([A-Za-z_]\w*)(?:\.\d+)?\s+([np]mos)\b", re.I | re.M)


@dataclass(frozen=True)
class Transistors:
    """The first inverter of a buffer of size 1, in µm. The card's first NMOS and PMOS models are used."""

    card: Path | str
    nmos_width: float
    pmos_width: float
    length: float

    def __post_init__(self) -> None:
        positive(NMOS_width=self.nmos_width, PMOS_width=self.pmos_width, gate_length=self.length)

    @cached_property
    def _models(self) -> dict[str, str]:
        from clockwright.flow.formats import read_text

        found = {kind.lower(): name for name, kind in reversed(_MODEL.findall(read_text(Path(self.card))))}
        if len(found) < 2:
            raise InputError("a model card needs a `.model NAME nmos` and a `.model NAME pmos`", self.card)
        return found

    def include(self) -> str:
        from clockwright.flow.toolkit.spice import include

        return include(Path(self.card))

    def cards(self, name: str, start: str, end: str, size: float, taper: float, stages: int) -> list[str]:
        """Larger inverters are copies in parallel, so that they scale exactly."""
        positive(taper=taper)
        nodes = [start, *(f"{name}_{stage}" for stage in range(1, stages)), end]
        return [
            f"M{name}_{kind}{stage} {nodes[stage + 1]} {nodes[stage]} {rail} {rail} {self._models[kind]} "
            f"l={self.length:.6g}u w={width:.6g}u m={size * taper**stage:.6g}"
            for stage in range(stages)
            for kind, rail, width in (("nmos", "0", self.nmos_width), ("pmos", "vdd", self.pmos_width))
        ]
