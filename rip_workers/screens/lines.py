"""Redraws pale, thin lines. Diffusion passes their ink on to the blank paper beside them, where it is lost.

So their dots are decided afresh, by a sequence that is even in every direction. No other dot of the plate changes.
"""

import numpy as np

from rip_workers.base.packing import Rows
from rip_workers.kernels.lines import line_dots
from rip_workers.kernels.sizes import THIN_LINE, Array

Places = tuple[Array, Array, Array]  # as `line_dots` gives them
_TONES = (0.03, 0.2)  # of the smallest drop: the mask places paler dots, and darker ones hold their ink well enough
_STEPS = (49471, 37345)  # 65536 over the plastic number and over its square


def find_lines(contone: Array, around: Array, *, faintest: int = 1) -> Places:
    """Returns the dots of a band that lie on such lines. `around` is the THIN_LINE rows above it, then those below."""
    above, below, rim = around[:THIN_LINE], around[THIN_LINE:], 2 * THIN_LINE
    parts = [(-THIN_LINE, [above, contone, below])]
    if len(contone) > 2 * rim:  # then the band need not be copied
        parts = [(-THIN_LINE, [above, contone[:rim]]), (0, [contone]), (len(contone) - rim, [contone[-rim:], below])]
    found = [
        (top, line_dots(np.concatenate(rows) if len(rows) > 1 else np.ascontiguousarray(*rows), faintest))
        for top, rows in parts
    ]
    ys, xs, channels = zip(*((top + ys, xs, channels) for top, (ys, xs, channels) in found), strict=True)
    return np.concatenate(ys), np.concatenate(xs), np.concatenate(channels)


def redraw(plate: Rows, places: Places, shares: Array, *, top: int, bits: int, key: int) -> None:
    """Sets those dots of a packed plate to level 0 or 1. `shares` is how far each one's tone is from 0 to level 1."""
    pale = (shares >= _TONES[0]) & (shares < _TONES[1])
    ys, xs = (axis[pale] for axis in places[:2])
    prints = (xs * _STEPS[0] + (ys + top) * _STEPS[1] + key) % 65536 < shares[pale] * 65536
    column, shift = xs * bits // 8, (8 - bits - xs * bits % 8).astype(np.uint8)
    np.bitwise_and.at(plate, (ys, column), ~(np.uint8(2**bits - 1) << shift))
    np.bitwise_or.at(plate, (ys, column), prints.astype(np.uint8) << shift)
