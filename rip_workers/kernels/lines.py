"""Finding pale, thin lines. `loops.lines` explains the method."""

import numpy as np

from rip_workers.kernels.checks import SAMPLE_TYPES, require_array, require_within
from rip_workers.kernels.jit import Native
from rip_workers.kernels.sizes import Array

_USUAL_SHARE = 32  # where more than one sample in so many is on a line, the kernel runs again with room for them


def line_dots(samples: Array, faintest: int = 1) -> tuple[Array, Array, Array]:
    """Returns the rows and columns of the lines' dots, and in which channels each is on a line.

    The first and last THIN_LINE rows are left out, and so is a line whose edge is below `faintest`.
    """
    require_array("samples", samples, SAMPLE_TYPES, (None, None, None))
    require_within("faintest", faintest, 1, 127)
    found, count = np.empty(samples.size // _USUAL_SHARE, np.int64), np.zeros(1, np.int64)
    Native("lines.list_lines")(samples, faintest, found, count)
    if count[0] > len(found):
        found, count = np.empty(count[0], np.int64), np.zeros(1, np.int64)
        Native("lines.list_lines")(samples, faintest, found, count)
    pixels, channels = np.divmod(np.sort(found[: count[0]]), samples.shape[2])
    is_new = np.diff(pixels, prepend=-1) > 0
    marks = np.zeros((np.count_nonzero(is_new), samples.shape[2]), bool)
    marks[is_new.cumsum() - 1, channels] = True
    rows, columns = np.divmod(pixels[is_new], samples.shape[1])
    return rows, columns, marks
