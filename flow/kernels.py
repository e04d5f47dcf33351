"""Compiling hot loops with numba, cached on disk."""

import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_LIBRARIES = {"numpy", "numba", *sys.stdlib_module_names}


@cache
def _source_digest(module: ModuleType) -> bytes:
    file = getattr(module, "__file__", None)
    return hashlib.sha256(Path(file).read_bytes() if file else b"").digest()


def _names(code: CodeType) -> list[str]:
    inner = (
        name for constant in code.co_consts if isinstance(constant, CodeType) for name in _names(constant)
    )
    return [*code.co_names, *inner]


def _is_library(name: str) -> bool:
    return name.partition(".")[0] in _LIBRARIES


def _globals_of(function: FunctionType) -> Iterator[Any]:
    """What it names in its own module, and in the modules that it names there."""
    names, spaces = _names(function.__code__), [function.__globals__]
    for space in spaces:
        for value in (space[name] for name in names if name in space):
            if not isinstance(value, ModuleType):
                yield value
            elif not _is_library(value.__name__) and all(vars(value) is not seen for seen in spaces):
                spaces.append(vars(value))


def _stamp(function: FunctionType) -> str:
    """A digest of all that is compiled into a kernel: its callees, their constants, and their arguments' classes."""
    digest, seen = hashlib.sha256(), set()
    pending: list[Any] = [function]
    while pending:
        value = pending.pop()
        value = getattr(value, "py_func", value)
        if isinstance(value, FunctionType | type):
            if value not in seen and not _is_library(value.__module__):
                seen.add(value)
                digest.update(_source_digest(sys.modules.get(value.__module__, sys)))
                pending += filter(callable, getattr(value, "__annotations__", {}).values())
                pending += _globals_of(value) if isinstance(value, FunctionType) else ()
        elif isinstance(value, tuple):
            pending += value
        elif isinstance(value, np.ndarray):
            digest.update(repr((value.dtype, value.shape)).encode() + value.tobytes())
        elif isinstance(value, int | float | complex | str | bytes | np.generic | None):
            digest.update(repr(value).encode())
    return digest.hexdigest()


class _Cache(FunctionCache):
    """numba's own watches only a kernel's file, and fails on a damaged entry. This one compiles again."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        base: Any = super()
        self._cache_file._source_stamp = _stamp(self._py_func)
        try:
            return base.load_overload(sig, target_context)
        except Exception:  # unpickling a cut-off file can raise anything
            with suppress(OSError):
                base.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        base: Any = super()
        with suppress(Exception):  # a full or read-only folder costs only time
            base.save_overload(sig, data)


def _compile(function: _Function, **options: bool) -> _Function:
    njit: Any = numba.njit
    compiled = njit(**_OPTIONS, **options)(function)
    with suppress(RuntimeError):  # no folder can hold the cache
        compiled._cache = cast(Any, _Cache)(function)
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
    register: Any = register_jitable
    return cast(_Function, register(_nrt=False, error_model="numpy")(function))
