"""The pipeline core. The names in `__all__` are public; its modules are not."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import ClockwrightError, FlowError, InputError, did_you_mean
from .hookspecs import hookimpl

if TYPE_CHECKING:
    from .checkpoints import remove_checkpoints
    from .kernels import allocating_kernel, kernel, subkernel
    from .options import Options, RecipePath
    from .pipeline import Result, recipe_digest
    from .programs import run_program
    from .publishing import ResultFolder
    from .schema import recipe_schema
    from .stage import Context, DelayModel, Reader, ReportSection, Stage, Writer
    from .units import Capacitance, Length, Resistance, Time, parse_quantity

__all__ = [
    "Capacitance",
    "ClockwrightError",
    "Context",
    "DelayModel",
    "FlowError",
    "InputError",
    "Length",
    "Options",
    "Reader",
    "RecipePath",
    "ReportSection",
    "Resistance",
    "Result",
    "ResultFolder",
    "Stage",
    "Time",
    "Writer",
    "allocating_kernel",
    "did_you_mean",
    "hookimpl",
    "kernel",
    "parse_quantity",
    "recipe_digest",
    "recipe_schema",
    "remove_checkpoints",
    "run_program",
    "subkernel",
]

# Imported on first use, so that `clockwright --help` does not wait for numba or pydantic.
_LAZY = {
    "checkpoints": ("remove_checkpoints",),
    "kernels": ("allocating_kernel", "kernel", "subkernel"),
    "options": ("Options", "RecipePath"),
    "pipeline": ("Result", "recipe_digest"),
    "programs": ("run_program",),
    "publishing": ("ResultFolder",),
    "schema": ("recipe_schema",),
    "stage": ("Context", "DelayModel", "Reader", "ReportSection", "Stage", "Writer"),
    "units": ("Capacitance", "Length", "Resistance", "Time", "parse_quantity"),
}


def __getattr__(name: str) -> Any:
    for module, names in _LAZY.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
