"""The command line. The names in `__all__` are public, for plugins' commands; its modules are not."""

from . import flags
from .app import main
from .flags import parse_settings

__all__ = ["flags", "main", "parse_settings"]
