"""Finding pale, thin lines. `loops.lines` explains the method."""

import numpy as np

from rip_workers.kernels.checks import SAMPLE_TYPES, require_array
from rip_workers.kernels.jit import Native
from rip_workers.kernels.sizes import Array


def line_dots(samples: Array) -> tuple[Array, Array, Array]:
    """Returns the rows and columns of the lines' dots, and in which channels each is on a line.

    The first and last THIN_LINE rows are left out.
    """
    require_array("samples", samples, SAMPLE_TYPES, (None, None, None))
    marks, marked_rows = np.empty(samples.shape, bool), np.zeros(len(samples), bool)
    Native("lines.mark_lines")(samples, marks.view(np.uint8), marked_rows.view(np.uint8))
    rows = np.flatnonzero(marked_rows)
    dots = np.flatnonzero(marks[rows]) // samples.shape[2]
    among, columns = np.divmod(dots[np.diff(dots, prepend=-1) > 0], samples.shape[1])
    return rows[among], columns, marks[rows[among], columns]
