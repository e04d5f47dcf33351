"""Clock-tree synthesis from swappable stages."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from clockwright.flow.run.session import load, run

__version__ = "0.3.0"
__all__ = ["__version__", "load", "run"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `clockwright --help` does not wait for numba.
    if name in ("load", "run"):
        from clockwright.flow.run import session

        return getattr(session, name)
    raise AttributeError(f"module 'clockwright' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
