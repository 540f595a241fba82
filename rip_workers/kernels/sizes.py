"""The fixed-point units and buffer sizes that the kernels and their callers share.

The screens work in 16-bit integers, so that a vector holds many pixels and every CPU gives the same plate:

- amount: the ink wanted, from 0 for paper to 65535 for a solid. An 8-bit sample times 257 is an amount, since
  255 * 257 = 65535.
- position: where an amount lies among a plate's even levels, as `amount * scale >> 16`. Its low `fraction_bits` bits
  (12, or 8 if there are more than 16 levels) count parts of a step. `screens.base.Levels` gives both figures.
- level: the position's high bits, which are the level at or below the amount. A dot gets this level or the next.
- fraction: the position's low bits, shifted up to run from 0 to 65535.
- part: the same in units of LEVEL, from 0 to 4095. A word then has room to add several levels of error, with a sign.
- error: ink wanted minus ink printed, in the units of a part.
- threshold: in the same units. A dot gets the next level up if its part, plus the error it received, is above this.
- span: how widely noise or a matrix moves the threshold, in the same units. A signed word of noise times the span,
  shifted down by 16, lies within half the span on either side of zero.
- weight: a share of an error in 65536ths, so the share is `error * weight >> 16`.
"""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]

LEVEL = 4096  # the step from one level to the next, in the units of tones, errors and thresholds
MAX_ERROR = 2 * LEVEL - 1  # errors are cut off here, so that their sums cannot overflow a word
WHOLE_WEIGHT = 65536  # the weight that would pass all of an error on; a single weight stays under half of it

LANES = 64  # the 16-bit numbers in a vector; the wavefront gives each lane a row, the row kernel a column
SKEW = 8  # pixels by which each row trails the one above; 8 keeps every row's bytes aligned at every depth
TILE = 128  # steps between transposes: 16 bytes of 1-bit output, and a working set that fits the first-level cache
REACH = 2  # how far left, right and down the wavefront can pass error
BLANK_RUN = 16  # error dies within this many blank pixels in a row, so one object does not disturb the next
MARGIN = LANES * SKEW + 2 * TILE  # room on each side of an error row for lanes that are off the page
MASK_SIDE = 256  # of the blue-noise mask; a power of two, so that `&` wraps round it
MASK_PITCH = MASK_SIDE + LANES  # a row of the skewed mask, with room to load a vector from its last column
# What an ink keeps between tiles: the filter's sums, the delayed errors, `recent_ink`, and the noise key's halves.
STATE_VECTORS = (REACH + 1) * (2 * REACH + 1) + REACH * SKEW + 3
TONE_BINS = 16  # as many as one byte-shuffle instruction can look up

# The rows of the tone table that come before the weights.
FOLLOW, MODULATION, FIRST_WEIGHT = range(3)

MIX_PITCH = 2**16 + 64  # pixels that are separated at once; off a power of two, so that planes share no cache set
SERIAL_REACH = 10  # how far left and right the row kernel can pass error
FORWARD_ZERO = 2**16  # the middle of its table of errors; no word, with two shares of an error added, lies further out

THIN_LINE = 4  # the most dots across a line whose pale tone diffusion would lose
FIXED, OFF, ON = range(3)  # a dot in the search: one that it leaves alone, or at the lower or upper of its two levels
SHARING_COLUMNS = 4  # columns that share one count of the dots that each ink is owed

TAPS = 4  # the pixels along each axis that bicubic enlarging blends
TAP_BITS = 22  # their weights are in units of 2**-22, as Pillow's are
EXTREME_TILE = (64, 256)  # the rows and columns that are shrunk or grown at a time, or passed over if they are even
GRID_NODES = 33  # along each axis of the grid in which Little CMS interpolates a conversion from RGB
LARGEST_PIXEL = 8  # the bytes of a pixel that can be moved as one integer

MOST_PLAIN_COLOURS = 24  # that flat artwork is sorted into; each is a bit of an integer
CORE_REACH = 4  # pixels from an edge within which the plain areas that meet there are looked for
LONGEST_STEP = 64  # pixels of a jagged edge that are made one slope
