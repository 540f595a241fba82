"""The one way that hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile with numba, release the GIL, and cache the code where a folder is writable.

    The cache only notices edits to the kernel's own file, so keep a kernel and what it calls in one module.
    """
    try:
        return cast(Function, numba.njit(function, nogil=True, cache=True))
    except RuntimeError:  # neither the install nor the user's cache folder is writable
        return cast(Function, numba.njit(function, nogil=True))
