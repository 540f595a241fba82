"""The fixed-point units and buffer sizes that the kernels and their callers share."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]

LEVEL = 4096  # the step from one level to the next, in the units of tones, errors and thresholds
MAX_ERROR = 2 * LEVEL - 1
WHOLE_WEIGHT = 65536  # the weight that would pass all of an error on; a single weight stays under half of it

LANES = 64  # rows that the wavefront screens at once
SKEW = 8  # pixels by which each row trails the one above; 8 keeps every row's bytes aligned at every depth
TILE = 128  # steps between transposes: 16 bytes of 1-bit output, and a working set that fits the first-level cache
REACH = 2  # how far left, right and down the wavefront can pass error
BLANK_RUN = 16  # error dies within this many blank pixels in a row, so one object does not disturb the next
MARGIN = LANES * SKEW + 2 * TILE  # room on each side of an error row for lanes that are off the page
MASK_SIDE = 256
MASK_PITCH = MASK_SIDE + LANES
STATE_VECTORS = (REACH + 1) * (2 * REACH + 1) + REACH * SKEW + 3  # what an ink keeps from tile to tile
TONE_BINS = 16

# The rows of the tone table that come before the weights.
FOLLOW, MODULATION, FIRST_WEIGHT = range(3)

MIX_PITCH = 2**16 + 64  # pixels that are separated at once; off a power of two, so that planes share no cache set
SERIAL_REACH = 10  # how far left and right the serial kernel can pass error
