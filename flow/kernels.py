"""Compiling hot loops with numba, cached on disk."""

import hashlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])
_COMPILED_MODULES: set[str] = set()
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


@cache
def _stamp(module: str) -> str:
    """A digest of a module and of the modules whose kernels it imports."""
    loaded = sys.modules[module]
    digest = hashlib.sha256(Path(loaded.__file__ or "").read_bytes())
    origins = {getattr(value, "__module__", None) for value in vars(loaded).values() if callable(value)}
    for origin in sorted((_COMPILED_MODULES & origins) - {module}):
        digest.update(_stamp(str(origin)).encode())
    return digest.hexdigest()


def _compile(function: _Function, **options: bool) -> _Function:
    njit: Any = numba.njit
    _COMPILED_MODULES.add(function.__module__)
    try:
        compiled = njit(cache=True, **_OPTIONS, **options)(function)
    except RuntimeError:  # no folder can hold the cache
        return cast(_Function, njit(**_OPTIONS, **options)(function))
    # numba watches a kernel's own file only, and would keep stale copies of callees from other files.
    index = getattr(getattr(compiled, "_cache", None), "_cache_file", None)
    if index is not None and function.__module__ in sys.modules:
        index._source_stamp = _stamp(function.__module__)
    return cast(_Function, compiled)


def kernel(function: _Function) -> _Function:
    """Compile a function that makes and returns no array. Calls to it skip all reference counting."""
    return _compile(function, _nrt=False)


def allocating_kernel(function: _Function) -> _Function:
    """Compile a function that makes arrays or lists."""
    return _compile(function, _nrt=True)


def subkernel(function: _Function) -> _Function:
    """A `kernel` that only other kernels call, which makes it far quicker to compile.

    Called from Python, it runs as plain Python.
    """
    _COMPILED_MODULES.add(function.__module__)
    register: Any = register_jitable
    return cast(_Function, register(_nrt=False, error_model="numpy")(function))
