"""What the compiler and the loader of machine code must agree on: the processor, and how a kernel is called."""

import contextlib
import functools
import os

import llvmlite.binding as llvm

Kinds = tuple[tuple[str, int] | None, ...]  # per argument: an array's dtype and dimensions, or None for an integer
# The one symbol that a kernel exports. It takes a pointer to 64-bit words: for each argument in turn, an integer's
# value, or an array's address and then its shape.
ENTRY = "rip_entry"


@functools.cache
def processor() -> tuple[str, str]:
    """Returns the CPU's name and features. numba's own settings override them."""
    cpu, features = os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES")
    if features is None and cpu is None:
        with contextlib.suppress(RuntimeError):  # LLVM cannot list them on every system
            features = llvm.get_host_cpu_features().flatten()
    return cpu or llvm.get_host_cpu_name(), features or ""
