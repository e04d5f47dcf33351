"""The theory of long wires, and `clockwright wire`. The names in `__all__` are public; its modules are not.

Units are µm, Ω, fF, ps, V, fJ, µW and MHz. Bad values raise InputError.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from clockwright.flow import hookimpl

if TYPE_CHECKING:
    import typer

    from clockwright.flow import Writer

    from .advice import advise
    from .line import Buffer, Line, Risk, Supply
    from .mesh import mesh_elmore
    from .metal import Metal
    from .repeaters import plan_repeaters, repeater_front
    from .shields import plan_shields
    from .simulation import Transistors, measure_buffer, simulate_line
    from .spice import line_deck, tree_deck
    from .widths import best_taper, best_width, energy_delay_width

__all__ = [
    "Buffer",
    "Line",
    "Metal",
    "Risk",
    "Supply",
    "Transistors",
    "advise",
    "best_taper",
    "best_width",
    "energy_delay_width",
    "line_deck",
    "measure_buffer",
    "mesh_elmore",
    "plan_repeaters",
    "plan_shields",
    "repeater_front",
    "simulate_line",
    "tree_deck",
]

# Imported on first use, so that `clockwright --help` does not wait for NumPy.
_LAZY = {
    "advice": ("advise",),
    "line": ("Buffer", "Line", "Risk", "Supply"),
    "mesh": ("mesh_elmore",),
    "metal": ("Metal",),
    "repeaters": ("plan_repeaters", "repeater_front"),
    "shields": ("plan_shields",),
    "simulation": ("Transistors", "measure_buffer", "simulate_line"),
    "spice": ("line_deck", "tree_deck"),
    "widths": ("best_taper", "best_width", "energy_delay_width"),
}


def __getattr__(name: str) -> Any:
    for module, names in _LAZY.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


@hookimpl
def clockwright_commands() -> "dict[str, typer.Typer]":
    from .cli.app import make_app

    return {"wire": make_app()}


@hookimpl
def clockwright_writers() -> "list[Writer]":
    from .clock_deck import SPICE

    return [SPICE]
