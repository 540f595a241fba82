"""The wrappers' checks. Machine code tests no bounds, so a wrong argument would corrupt memory instead of raising."""

from typing import Protocol

import numpy as np

from rip_workers.kernels.sizes import Array

SAMPLE_TYPES = (np.uint8, np.uint16)


class LevelScale(Protocol):
    """What the screening kernels need to know of a plate's levels. `screens.base.Levels` provides it."""

    @property
    def steps(self) -> int: ...

    @property
    def bits(self) -> int: ...

    @property
    def fraction_bits(self) -> int: ...

    @property
    def scale(self) -> int: ...


def require_array(
    name: str,
    array: Array,
    dtype: type | tuple[type, ...],
    shape: tuple[int | None, ...],
    *,
    writeable: bool = False,
    filled: bool = False,
) -> None:
    """Raises ValueError unless this is a C-contiguous array of that type and shape, in the machine's byte order.

    None in `shape` allows any length. With `filled`, the array must also have at least one element.
    """
    if not isinstance(array, np.ndarray):
        raise ValueError(f"{name} must be an array, not {type(array).__name__}")
    dtypes = dtype if isinstance(dtype, tuple) else (dtype,)
    if array.dtype not in dtypes:
        raise ValueError(f"{name} must hold {' or '.join(each.__name__ for each in dtypes)}, not {array.dtype}")
    lengths = zip(shape, array.shape, strict=True)
    if array.ndim != len(shape) or any(wanted not in (None, length) for wanted, length in lengths):
        raise ValueError(f"{name} must have shape {str(shape).replace('None', 'any')}, not {array.shape}")
    if filled and not array.size:
        raise ValueError(f"{name} must not be empty, but has shape {array.shape}")
    if not array.flags.c_contiguous:
        raise ValueError(f"{name} must be C-contiguous, but has shape {array.shape} and strides {array.strides}")
    if writeable and not array.flags.writeable:
        raise ValueError(f"{name} must be writeable, but is a read-only array of shape {array.shape}")


def require_within(name: str, value: int, least: int, most: int | None = None) -> None:
    """Raises ValueError unless `least <= value <= most`."""
    if value < least or (most is not None and value > most):
        bounds = f"at least {least}" if most is None else f"from {least} to {most}"
        raise ValueError(f"{name} must be {bounds}, not {value}")


def require_bits(name: str, bits: int) -> None:
    """Raises ValueError unless dots of this many bits fill a byte evenly."""
    if bits not in (1, 2, 4, 8):
        raise ValueError(f"{name} must be 1, 2, 4 or 8, not {bits}")


def require_band(samples: Array, inks: int, levels: LevelScale) -> None:
    """Raises ValueError unless these are samples of shape (rows, width, inks), and the levels fit their bits."""
    require_array("samples", samples, SAMPLE_TYPES, (None, None, inks))
    require_within("the number of inks", inks, 1)
    require_within("the width of samples", samples.shape[1], 1)
    require_bits("levels.bits", levels.bits)
    require_within("levels.steps", levels.steps, 1, 2**levels.bits - 1)
