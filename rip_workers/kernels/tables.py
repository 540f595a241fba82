"""Small loops around the screens: look-up tables, and thinning."""

import numpy as np

from rip_workers.base.packing import Rows
from rip_workers.kernels.checks import SAMPLE_TYPES, require_array, require_bits, require_within
from rip_workers.kernels.jit import Native
from rip_workers.kernels.sizes import Array


def look_up(samples: Array, channel: int, table: Array) -> Array:
    """Returns `table[samples[:, :, channel]]` as (rows, width, 1). The table has an entry for each possible sample."""
    require_array("samples", samples, SAMPLE_TYPES, (None, None, None))
    require_within("channel", channel, 0, samples.shape[2] - 1)
    require_array("table", table, SAMPLE_TYPES, (256**samples.itemsize,))
    plane = np.empty((*samples.shape[:2], 1), table.dtype)
    Native("tables.look_up")(samples, channel, table, plane)
    return plane


def for_shuffles(table: Array) -> Array:
    """Returns the bytes by which a kernel's `load_through` reads a table of 256 words.

    A byte shuffle picks among 16 bytes, and picks zero for a negative place. Part n is read at `place - 16 * n`, so the
    parts up to a place's own all answer; each holds only its difference to the one before, and they add up by exclusive
    or. There are four such series: the low and the high bytes, for the places below 128 and for those from there on.
    """
    require_array("table", table, np.uint16, (256,))
    plain = table.astype("<u2").view(np.uint8)
    parts = plain.reshape(2, 8, 16, 2).transpose(1, 0, 3, 2)
    return np.concatenate([parts[0], parts[1:] ^ parts[:-1], plain], axis=None)


def thin(plate: Rows, *, top: int, bits: int, every: int) -> None:
    """Keeps one in `every` drops of each size along each packed row, in place. The rows start at page row `top`."""
    require_array("plate", plate, np.uint8, (None, None), writeable=True)
    require_bits("bits", bits)
    if every < 1 or every & (every - 1):
        raise ValueError(f"every must be a power of two, not {every}")
    Native("tables.thin")(plate, np.empty(2**bits, np.int64), top, bits, every)
