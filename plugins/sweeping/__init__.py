"""Running a recipe over many settings."""

from collections.abc import Callable

from clockwright.flow import hookimpl


@hookimpl
def clockwright_commands() -> dict[str, Callable[..., None]]:
    from .command import sweep

    return {"sweep": sweep}
