"""Screens the pale tones of several inks together, so no dots overlap. `loops.sharing` explains the method."""

from collections.abc import Callable

import numpy as np

from rip_workers.base.packing import Rows, row_bytes
from rip_workers.kernels.checks import SAMPLE_TYPES, require_array, require_bits, require_within
from rip_workers.kernels.jit import Native
from rip_workers.kernels.sizes import SHARING_COLUMNS, Array


def share_pale_dots(
    samples: Array, steps: tuple[int, ...], bits: int, screen: Callable[[Array], Rows], owed: Array
) -> tuple[Array, Rows]:
    """Screens the sum of the first inks' pale tones, and gives each dot to one ink. `steps` has an entry for each ink.

    Returns the samples that are left to be screened, and packed plates of the dots to be added to that. `screen` turns
    a plane into packed rows of 1 bit. `owed` is updated in place.
    """
    require_bits("bits", bits)
    require_array("samples", samples, SAMPLE_TYPES, (None, None, None), filled=True)
    height, width, channels = samples.shape
    require_within("the number of inks", len(steps), 1, min(channels, 8))
    require_within("the fewest steps", min(steps), 1, 255)
    require_array("owed", owed, np.int16, (None,), writeable=True)
    require_within("the length of owed", len(owed), -(-width // SHARING_COLUMNS) * len(steps))
    constants = steps, channels, 8 * samples.itemsize
    left, totals = np.empty_like(samples), np.empty((height, width, 1), samples.dtype)
    Native("sharing.pale_splitter", *constants)(samples, left, totals)
    dots = screen(totals)
    require_array("the screened total", dots, np.uint8, (height, row_bytes(width, 1)))
    words, plates = (
        np.pad(dots, ((0, 0), (0, -dots.shape[1] % 8))),
        np.zeros((len(steps), height, row_bytes(width, bits)), np.uint8),
    )
    Native("sharing.dot_assigner", *constants)(samples, words, owed, plates, bits)
    return left, plates
