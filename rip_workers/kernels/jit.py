"""The two ways that hot loops are compiled, both by numba.

`kernel` is numba as usual. `Native` is for the loops that every job runs: importing numba and starting its compiler
takes longer than screening a page, so their machine code is kept on disk and a warm start loads it with llvmlite alone.
"""

import contextlib
import ctypes
import functools
import hashlib
import importlib
import os
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
import numpy as np

from rip_workers.base.files import atomic_write
from rip_workers.kernels.compiler.target import ENTRY, Kinds, processor

Function = TypeVar("Function", bound=Callable[..., Any])
_KERNELS = Path(__file__).parent
_DIGEST_BYTES = 32
_loading = threading.Lock()


def kernel(function: Function) -> Function:
    """Compiles with numba, releases the GIL, and caches the code where a folder is writable.

    The cache only notices edits to the kernel's own file, so keep a kernel and what it calls in one module.
    """
    import numba

    try:
        return cast(Function, numba.njit(function, nogil=True, cache=True))
    except RuntimeError:  # neither the install nor the user's cache folder is writable
        return cast(Function, numba.njit(function, nogil=True))


class Native:
    """A function of `rip_workers.kernels.loops`, named as `module.function`, that runs without the GIL.

    It takes integers and C-contiguous arrays, returns nothing, and neither allocates nor raises. With `constants`, the
    named function is a factory that is called with them and returns the kernel. The machine code trusts its
    arguments, so only the checking wrappers in this package call it.
    """

    def __init__(self, name: str, *constants: object) -> None:
        self._name, self._constants = name, constants

    def __call__(self, *arguments: Any) -> None:
        words: list[int] = []
        kinds: list[tuple[str, int] | None] = []
        for argument in arguments:
            if isinstance(argument, np.ndarray):
                if not argument.flags.c_contiguous or not argument.dtype.isnative:
                    raise ValueError(f"{self._name} needs C-contiguous arrays in the machine's byte order")
                words += [argument.ctypes.data, *argument.shape]
                kinds.append((argument.dtype.str, argument.ndim))
            else:
                words.append(int(argument))
                kinds.append(None)
        with _loading:
            function, _engine = _load(self._name, self._constants, tuple(kinds))
        function((ctypes.c_int64 * len(words))(*words))


@functools.cache
def _load(name: str, constants: tuple[object, ...], kinds: Kinds) -> tuple[Callable[..., None], object]:
    """Loads a kernel from the cache, or compiles it. Returns the function, and the engine that owns its memory."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, (cpu, features) = llvm.get_process_triple(), processor()
    machine = llvm.Target.from_triple(triple).create_target_machine(cpu=cpu, features=features, opt=3, jit=True)
    key = hashlib.sha256(repr((constants, kinds, triple, cpu, features)).encode() + _sources()).hexdigest()
    file_name = f"{name}.{key[:24]}.bin"
    code = _read_cached(file_name)
    if code is None:
        export = importlib.import_module("rip_workers.kernels.compiler.export")  # only now, as it imports numba
        code = export.object_code(name, constants, kinds, machine)
        _write_cached(file_name, code)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return ctypes.CFUNCTYPE(None, ctypes.c_void_p)(engine.get_function_address(ENTRY)), engine


@functools.cache
def _sources() -> bytes:
    """Returns a digest of this package's source, so that any edit makes the cached code stale."""
    paths = sorted(_KERNELS.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).digest()


def _cache_folders() -> list[Path]:
    """Returns the folders that may hold machine code, in the order to try them."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    if chosen:
        return [Path(chosen, "stochastic-rip")]
    users = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "stochastic-rip")
    return [_KERNELS / "__pycache__", *[users] * users.is_absolute()]


def _read_cached(file_name: str) -> bytes | None:
    for folder in _cache_folders():
        with contextlib.suppress(OSError):
            stored = (folder / file_name).read_bytes()
            digest, code = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
            if hashlib.sha256(code).digest() == digest:  # damaged code would crash the process or spoil a plate
                return code
    return None


def _write_cached(file_name: str, code: bytes) -> None:
    for folder in _cache_folders():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            with atomic_write(folder / file_name) as draft:
                draft.write_bytes(hashlib.sha256(code).digest() + code)
            return
