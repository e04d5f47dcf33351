"""Compiling hot loops with numba, cached on disk."""

import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from .kernel_cache import KernelCache

_Function = TypeVar("_Function", bound=Callable[..., Any])
# A call that is not inlined copies every array's shape and strides, which for a `Circuit` are hundreds of words.
_OPTIONS = {"error_model": "numpy", "forceinline": True}


def _compile(function: _Function, **options: bool) -> _Function:
    njit: Any = numba.njit
    compiled = njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS, **options)(function)
    # Only in a file can a change be seen. With NUMBA_DISABLE_JIT nothing is compiled.
    if os.path.isfile(function.__code__.co_filename) and compiled is not function:
        compiled._cache = KernelCache(compiled.py_func)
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
    return cast(_Function, register(_nrt=False, **_OPTIONS)(function))
