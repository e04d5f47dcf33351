"""Sign-off: setup and hold slack of a result, from OpenSTA."""

from collections.abc import Callable

from clockwright.flow import hookimpl


@hookimpl
def clockwright_commands() -> dict[str, Callable[..., None]]:
    from .command import signoff

    return {"signoff": signoff}
