"""Turning an exception into an error that names the stage, and the plugin's own line."""

import errno
import inspect
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from ..errors import ClockwrightError, FlowError, InputError
from ..recipe.declarations import Catalogue
from ..recipe.layers import Step
from .local_plugins import PREFIX


def _failure(error: Exception, registry: Catalogue) -> tuple[str, bool]:
    """Where and what, and whether an outside plugin was running. Its line says more than one in NumPy would."""
    frames = list(traceback.walk_tb(error.__traceback__))
    packages = registry.outside_packages()
    outside = [
        entry for entry in frames if entry[0].f_globals.get("__name__", "").partition(".")[0] in packages
    ]
    frame, line = (outside or frames)[-1]
    return f"{frame.f_code.co_filename}:{line}: {type(error).__name__}: {error}", bool(outside)


@contextmanager
def naming_stage(step: Step, registry: Catalogue) -> Iterator[None]:
    home = step.stage_type.__module__
    if home.startswith(PREFIX):  # the module of a recipe's own file has a made-up name
        home = inspect.getfile(step.stage_type)
    who = f"stage '{step.id}' ({step.stage.name}, from {home})"
    try:
        yield
    except InputError:
        raise
    except ClockwrightError as error:
        raise FlowError(f"{who}: {error}") from error
    except Exception as error:
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise FlowError(f"{who} failed at {_failure(error, registry)[0]}") from error


@contextmanager
def naming_plugins(doing: str, registry: Catalogue) -> Iterator[None]:
    """Round work outside any stage, in which a plugin's reader or delay model may run."""
    try:
        yield
    except ClockwrightError:
        raise
    except Exception as error:
        failure, by_plugin = _failure(error, registry)
        if not by_plugin:
            raise
        raise FlowError(f"while {doing}, a plugin failed at {failure}") from error
