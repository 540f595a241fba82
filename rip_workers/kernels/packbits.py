"""The PackBits compression of TIFF. `loops.packbits` explains the method."""

import numpy as np

from rip_workers.base.packing import Rows
from rip_workers.kernels.checks import require_array
from rip_workers.kernels.jit import Native


def packbits(rows: Rows) -> bytes:
    """Returns the rows in PackBits, each coded on its own.

    This is several times as fast as the libraries' coders, which would take as long as the screen.
    """
    require_array("rows", rows, np.uint8, (None, None))
    # A row with no run grows most: by a header byte for every 128 bytes, and one for the rest.
    coded, length = np.empty(rows.size + len(rows) * (rows.shape[1] // 128 + 1), np.uint8), np.zeros(1, np.int64)
    Native("packbits.encode")(rows, coded, length)
    return coded[: length[0]].tobytes()
