"""Compiled kernels on disk.

numba's own cache watches only a kernel's file, fails on a damaged entry, is not read from a read-only folder, and
loads the whole compiler first. This one has a file for each kernel, signature and target, which it checks whole.
"""

import hashlib
import os
import pickle
import platform
import sys
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from numba.core import compiler, serialize
from numba.core.runtime import _nrt_python  # type: ignore[attr-defined]

# numba's settings for code that any machine of this kind can run. numpy asks as much of an x86.
PORTABLE = {
    "NUMBA_CPU_NAME": "x86-64-v2" if platform.machine() in ("x86_64", "AMD64") else "generic",
    "NUMBA_CPU_FEATURES": "",
}
_LIBRARIES = {"numpy", "numba", *sys.stdlib_module_names}
_SEAL = hashlib.sha256().digest_size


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


def _short(*facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:12]


def _suffix(system: str, *processor: str) -> str:
    kind = "portable" if processor == tuple(PORTABLE.values()) else "native"
    return f"{_short(sys.implementation.cache_tag, numba.__version__, system, processor)}.{kind}.nbc"


def _packed(compiled: Any) -> bytes:
    """numba parses a kernel's bitcode on loading, only to learn its functions' names. A list of those stands in."""
    (name, kind, (machine_code, bitcode)), *parts, environments = compiled._reduce()
    defined = [each.name for each in llvm.parse_bitcode(bitcode).functions if not each.is_declaration]
    public = (symbol for symbol in defined if symbol and not symbol.startswith("."))
    names = llvm.parse_assembly("".join(f'@"{symbol}" = global i8 0\n' for symbol in public))
    # Those of numba's own helpers hold nothing, and would import its whole compiler and SciPy.
    needed = [one for one in environments if one.consts or not _is_library(one.globals["__name__"])]
    library = name, kind, (machine_code, names.as_bitcode())
    return bytes(serialize.dumps((zlib.compress(bitcode), library, *parts, needed)))  # type: ignore[no-untyped-call]


@cache
def _offer_allocator() -> None:
    """Our kernels need no more of numba's runtime. Setting up the rest would compile code at every start."""
    for name, address in _nrt_python.c_helpers.items():
        llvm.add_symbol(name if name.startswith("_") else f"NRT_{name}", address)


def _unpacked(payload: bytes, context: Any, ours: bool) -> Any:
    if ours:
        _offer_allocator()
    else:
        context.refresh()
    loader: Any = compiler.CompileResult
    bitcode, *parts = pickle.loads(payload)
    compiled = loader._rebuild(context, *parts)
    # Only compiling a kernel that calls this one needs it.
    compiled.library._get_module_for_linking = cache(lambda: llvm.parse_bitcode(zlib.decompress(bitcode)))
    return compiled


class KernelCache:
    """Stands in for numba's cache of one function."""

    def __init__(self, function: FunctionType) -> None:
        self._function = function
        self.cache_path = Path(function.__code__.co_filename).parent / "__pycache__"

    def _files(self, signature: Any, target: tuple[str, ...]) -> list[Path]:
        """Where it may be, in the order in which it is saved."""
        home = Path(
            os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "clockwright", "kernels"
        )
        chosen = [Path(folder)] if (folder := os.environ.get("NUMBA_CACHE_DIR")) else []
        name = f"{self._function.__module__}.{self._function.__name__}-{_short(str(signature))}-{_suffix(*target)}"
        return [folder / name for folder in (*chosen, self.cache_path, home)]

    def _seal(self, payload: bytes) -> bytes:
        own = _source_digest(sys.modules[__name__])  # which sets the format
        return hashlib.sha256(own + _stamp(self._function).encode() + payload).digest()

    def load_overload(self, signature: Any, context: Any) -> Any:
        own = context.codegen().magic_tuple()
        for file in (*self._files(signature, own), *self._files(signature, (own[0], *PORTABLE.values()))):
            with suppress(OSError):
                stored = file.read_bytes()
                if stored[:_SEAL] == self._seal(stored[_SEAL:]):
                    return _unpacked(
                        stored[_SEAL:], context, self._function.__module__.startswith("clockwright.")
                    )
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses of this process
            return
        payload = _packed(compiled)
        for file in self._files(signature, compiled.codegen.magic_tuple()):
            with suppress(OSError):  # a full or read-only folder costs only time
                file.parent.mkdir(parents=True, exist_ok=True)
                file.write_bytes(self._seal(payload) + payload)
                return
