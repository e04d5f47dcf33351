"""A layer's resistance and capacitance at any width and spacing."""

from dataclasses import dataclass
from typing import Any, Literal

from clockwright.flow import InputError, did_you_mean

from .checks import not_negative, positive
from .line import Line

Crosstalk = Literal["quiet", "worst", "best"]
# How many times each side's coupling counts: neighbours still, switching against the wire, or with it.
_MILLER = {"quiet": 1.0, "worst": 2.0, "best": 0.0}


@dataclass(frozen=True)
class Metal:
    """r = sheet/w, and c = area_c·w + fringe_c + 2·coupling_c·min_spacing/s."""

    sheet: float  # Ω a square
    area_c: float  # fF/µm²
    fringe_c: float  # fF/µm, both edges together
    coupling_c: float = 0.0  # fF/µm to each side, at the least spacing
    min_width: float = 0.0
    min_spacing: float = 0.0

    def __post_init__(self) -> None:
        positive(sheet_resistance=self.sheet, capacitance=self.area_c + self.fringe_c + self.coupling_c)
        not_negative(area_capacitance=self.area_c, fringe_capacitance=self.fringe_c, coupling=self.coupling_c)
        not_negative(least_width=self.min_width, least_spacing=self.min_spacing)

    @classmethod
    def from_rc(
        cls, wire: tuple[float, float], width: float, spacing: float, coupling_share: float = 0.5
    ) -> "Metal":
        """From a technology's figures for a wire at minimum pitch, split as the flow's timer splits them."""
        from clockwright.flow.db import AREA_SHARE

        positive(width=width, spacing=spacing)
        if not 0 <= coupling_share <= 1:
            raise InputError(f"the coupling share must be from 0 to 1, not {coupling_share:g}")
        (r, c), area = wire, min(AREA_SHARE, 1 - coupling_share)
        fringe = max(1 - area - coupling_share, 0.0)
        return cls(r * width, c * area / width, c * fringe, c * coupling_share / 2, width, spacing)

    def coupling(self, spacing: float | None = None) -> float:
        """fF/µm to each side."""
        positive(spacing=spacing)
        if spacing is None or not self.coupling_c:
            return self.coupling_c
        if not self.min_spacing:
            raise InputError("to change the spacing, give the least spacing, at which the coupling holds")
        return self.coupling_c * self.min_spacing / spacing

    def c(self, width: Any, spacing: float | None = None, crosstalk: Crosstalk = "quiet") -> Any:
        """fF/µm, as delay sees it."""
        if crosstalk not in _MILLER:
            raise InputError(f"crosstalk cannot be '{crosstalk}'{did_you_mean(crosstalk, _MILLER)}")
        return self.area_c * width + self.fringe_c + 2 * _MILLER[crosstalk] * self.coupling(spacing)

    def steps(self, length: float, widths: Any, crosstalk: Crosstalk) -> tuple[Any, Any]:
        """The R and C of each of a wire's equal steps."""
        step = length / len(widths)
        return self.sheet * step / widths, self.c(widths, crosstalk=crosstalk) * step

    def line(
        self,
        length: float,
        load: float = 0.0,
        *,
        width: float | None = None,
        spacing: float | None = None,
        crosstalk: Crosstalk = "quiet",
    ) -> Line:
        """A uniform wire, by default at minimum pitch."""
        width = self.min_width if width is None else width
        positive(length=length, width=width)
        quiet = self.c(width, spacing) * length
        miller = self.c(width, spacing, crosstalk) * length - quiet
        return Line(self.sheet * length / width, quiet, load, miller)
