"""The solver that the timer uses for nets with loops."""

from clockwright.flow.db import mesh_elmore

__all__ = ["mesh_elmore"]
