"""Packed rows: `bits` per dot, the first dot in a byte's highest bits, each row padded with zeros to a whole byte.

The drivers import this with every ticket, so NumPy is loaded only by the functions that need it.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    Rows = NDArray[np.uint8]
else:
    Rows = Any


def row_bytes(width: int, bits: int) -> int:
    return (width * bits + 7) // 8


def pack(values: Rows, bits: int) -> Rows:
    import numpy as np

    if bits == 8:
        return values
    if bits == 1:
        return np.packbits(values, axis=1)
    per_byte = 8 // bits
    packed = np.zeros((len(values), row_bytes(values.shape[1], bits)), np.uint8)
    for place in range(per_byte):
        dots = values[:, place::per_byte]
        packed[:, : dots.shape[1]] |= dots << (8 - bits * (place + 1))
    return packed


def byte_values(bits: int) -> Rows:
    """Returns a table of the dots that each of the 256 bytes holds."""
    import numpy as np

    shifts = np.arange(8 - bits, -1, -bits, dtype=np.uint8)
    return (np.arange(256, dtype=np.uint8)[:, None] >> shifts) & np.uint8(2**bits - 1)


def unpack(packed: Rows, bits: int, width: int) -> Rows:
    import numpy as np

    if bits == 8:
        return packed
    if bits == 1:
        return np.unpackbits(packed, axis=1, count=width)
    whole = byte_values(bits).view(f"u{8 // bits}")[:, 0]  # one look-up gives all of a byte's dots
    return whole.take(packed).view(np.uint8)[:, :width]
