"""Closed forms for one wire's cross-section: fields, regime, noise and electromigration."""

import math
from typing import Any, Literal

import numpy as np

from clockwright.flow import InputError

from .checks import positive

EPSILON_0 = 8.8541878128e-3  # fF/µm
MU_0 = 1.25663706212  # pH/µm
USUAL_INDUCTANCE = 0.4  # pH/µm: an on-chip wire whose return path is a few tracks away
_KNEE = 0.35  # an edge of t has content up to about 0.35/t


def sheet_resistance(resistivity: float, width: float, thickness: float, scattering: float = 0.0) -> float:
    """Ω a square, from Ω·µm. `scattering` is the electrons' mean free path times its coefficient."""
    return resistivity * (1 + scattering / min(width, thickness)) / thickness


def cylinder_pair_c(radius: float, gap: float, permittivity: float) -> float:
    """fF/µm between two parallel cylinders."""
    return math.pi * permittivity * EPSILON_0 / math.acosh(1 + gap / (2 * radius))


def cylinder_plane_c(radius: float, height: float, permittivity: float) -> float:
    """fF/µm from a cylinder to a plane, `height` below its axis."""
    if height <= radius:
        raise InputError("the height is measured to the cylinder's axis, so it must exceed the radius")
    return 2 * math.pi * permittivity * EPSILON_0 / math.acosh(height / radius)


def loop_inductance(radius: float, gap: float) -> float:
    """pH/µm of a cylinder whose current returns in a like one."""
    return MU_0 / math.pi * math.acosh(1 + gap / (2 * radius))


def circuit_capacitors(maxwell: Any) -> tuple[Any, Any]:
    """A Maxwell matrix as each conductor's capacitor to ground, and the matrix of those between them."""
    matrix = np.asarray(maxwell, float)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError("a Maxwell matrix must be square")
    noise = 1e-3 * np.abs(matrix).max()  # field solvers print few digits
    if np.abs(matrix - matrix.T).max() > noise:
        raise InputError("a Maxwell matrix must be symmetric")
    matrix = (matrix + matrix.T) / 2
    ground, coupling = matrix.sum(axis=1), np.diag(matrix.diagonal()) - matrix
    if coupling.min() < -noise:
        raise InputError(
            "a Maxwell matrix has no positive entry off its diagonal; are these capacitors already?"
        )
    if ground.min() < -noise:
        raise InputError(f"row {ground.argmin() + 1} of the Maxwell matrix has a negative sum")
    return ground.clip(0), coupling.clip(0)


def distributed_length(r: float, c: float, rise: float) -> float:
    """The length from which one lumped R and C no longer describe the wire."""
    return math.sqrt(1000 * rise / (r * c))


def fastest_frequency(frequency: float | None, rise: float | None) -> float:
    """MHz: the signal's own, or that of its edges."""
    return max(frequency or 0.0, 1e6 * _KNEE / rise if rise else 0.0)


def inductive_ratio(r: float, inductance: float, frequency: float) -> float:
    """ω·l/r"""
    return 2 * math.pi * frequency * inductance * 1e-6 / r


def regime(
    length: float, distributed_from: float, ratio: float
) -> Literal["lumped", "distributed", "inductive"]:
    return "inductive" if ratio >= 1 else "distributed" if length >= distributed_from else "lumped"


def coupling_noise(coupling: float, ground: float, load: float) -> float:
    """The most that neighbours can move an undriven wire, as a share of the supply."""
    return coupling / (coupling + ground + load)


def rms_current(load: Any, vdd: float, frequency: float, edge: float) -> Any:
    """mA in a wire that charges and discharges `load` once a period."""
    positive(edge_time=edge)
    return 1e-3 * load * vdd * math.sqrt(2 * frequency / edge)
