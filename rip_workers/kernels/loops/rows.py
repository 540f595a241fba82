"""Screens that take a row at a time: matrices, and diffusion whose order or weights rule out the wavefront.

`sizes` defines the units. Each row takes up to three passes. Vectors of 64 neighbouring pixels find the levels, parts
and thresholds; if there is a filter, a plain loop diffuses the error; and the drops are packed. The arrays are:

- `band`: one ink's samples, as rows of bytes. `plate` gets its packed rows.
- `tile` and `overlay`: the matrix, as 16-bit thresholds.
- `errors`: a ring of three rows, in which page row y has row `y % 3`. A finished row is cleared and serves again three
  rows further down, so nothing is moved. Margins of SERIAL_REACH catch the error that falls off the page.
- `taps[y % 6, tone bin, tap]`: the offset from a pixel's x to the tap's place in the flat ring, and the tap's weight.
  The offset includes the ring's turn and the row's direction, which together repeat after six rows.
- `weights[tap, x]`: the weights of the row in hand, after each pixel's tone and the noise.
- `work`: five rows of words, for the parts, the thresholds, the overlay, the weights' noise and each pixel's x.
- `staging` and `drops`: the row's samples, and its levels at a byte each.

The last three are padded past the row's end, so that whole vectors fit. The padding of `staging` is blank paper.
"""

from collections.abc import Callable

from rip_workers.kernels.compiler.export import inlined
from rip_workers.kernels.compiler.lanes import (
    fill,
    load,
    load_words,
    maximum,
    minimum,
    signed_high,
    store,
    unsigned_high,
    where,
)
from rip_workers.kernels.compiler.memory import clear, copy, peek, peek_eight, poke, rarely
from rip_workers.kernels.loops.noise import row_key, white
from rip_workers.kernels.sizes import LANES, LEVEL, MAX_ERROR, REACH, SERIAL_REACH, WHOLE_WEIGHT, Array

_PARTS, _THRESHOLDS, _OVERLAY, _RANDOM, _COLUMNS = range(5)  # the rows of `work`


def row_screen(tap_count: int, by_tone: bool, lost: int) -> Callable[..., None]:
    """Build the kernel for filters with this many taps beside the next pixel. With none, the matrix alone decides."""

    def screen(
        band: Array,
        plate: Array,
        tile: Array,
        overlay: Array,
        taps: Array,
        errors: Array,
        weights: Array,
        work: Array,
        staging: Array,
        drops: Array,
        width: int,
        top: int,
        bits: int,
        scale: int,
        fraction_bits: int,
        across: int,
        down: int,
        strength: int,
        key: int,
        noise: int,
        wobble: int,
        serpentine: int,
    ) -> None:
        """Screen a band that starts at page row `top`. The module's docstring describes the arrays."""
        length, pitch = band.shape[1], work.shape[1]
        for row in range(len(band)):
            y = top + row
            keys = row_key(key, y)
            copy(staging, 0, band, row * length, length)
            _repeat(work, _THRESHOLDS * pitch, width, tile, across, y + down)
            if len(overlay):
                _repeat(work, _OVERLAY * pitch, width, overlay, across, y + down)
            for x in range(0, width, LANES):
                # A row with as many bytes as pixels has 8-bit samples.
                amount = load(staging, x) * 257 if length == width else load_words(staging, 2 * x)
                position = unsigned_high(amount, scale)
                part, level = (position * (1 << (16 - fraction_bits))) >> 4, position >> fraction_bits
                matrix = load(work, _THRESHOLDS * pitch + x) ^ load(work, _OVERLAY * pitch + x)
                # `^ 0x8000` centres the matrix on zero. At full strength, this comes to `matrix >> 4`.
                threshold = signed_high(matrix ^ 0x8000, strength) + LEVEL // 2
                if noise:
                    random = white(load(work, _COLUMNS * pitch + x), fill(keys), fill(keys >> 16))
                    threshold = threshold + signed_high(random, noise)
                if tap_count:
                    store(work, _PARTS * pitch + x, part)
                    # 0x7FFF is out of reach, so a tone that is exactly a level gets only that level.
                    store(work, _THRESHOLDS * pitch + x, where(part == 0, 0x7FFF, threshold))
                    store(drops, x, level)
                else:
                    # Without diffusion, a threshold that noise pushes outside the step would shift the tone. Mirror it
                    # back in at 0 and at LEVEL, which leaves the thresholds evenly spread.
                    threshold = minimum(maximum(threshold, -1 - threshold), 2 * LEVEL - 1 - threshold)
                    store(drops, x, where(part > threshold, level + 1, level))
            if tap_count:
                for tap in range(tap_count if by_tone or wobble or not row else 0):
                    _weigh(weights, work, taps, tap, by_tone, width, wobble, keys)
                direction = -1 if serpentine and y & 1 else 1
                _diffuse_row(work, drops, errors, weights, taps, tap_count, by_tone, lost, width, y, direction)
            _pack_row(plate, row, drops, bits)

    return screen


@inlined
def _repeat(work: Array, start: int, width: int, tile: Array, across: int, y: int) -> None:
    """Fill `width` words of `work` with the tile's row `y`, repeated from column `across` on.

    One period is copied in two pieces. Each further copy then doubles what is there.
    """
    height, period = tile.shape
    row, phase = (y % height) * period, across % period
    head = min(period - phase, width)
    copy(work, start, tile, row + phase, head)
    copy(work, start + head, tile, row, min(phase, width - head))
    done = period
    while done < width:
        copy(work, start + done, work, start, min(done, width - done))
        done *= 2


@inlined
def _weigh(
    weights: Array, work: Array, taps: Array, tap: int, by_tone: bool, width: int, wobble: int, keys: int
) -> None:
    """Fill the tap's row of `weights`."""
    pitch, (_, tone_bins, tap_count, _) = work.shape[1], taps.shape
    for x in range(width):
        weight = (
            peek(taps, 2 * tap + 1)
            if not by_tone
            else peek(taps, 2 * (peek(work, x) * tone_bins // LEVEL * tap_count + tap) + 1)
        )
        poke(weights, tap * pitch + x, weight)
    if wobble:
        for x in range(0, width, LANES):  # an odd step in the key gives each tap noise of its own
            random = white(load(work, _COLUMNS * pitch + x), fill(keys), fill((keys >> 16) + 0x3C6F * (tap + 1)))
            store(work, _RANDOM * pitch + x, random ^ 0x8000)
        for x in range(width):  # the noise is -1 to 1 in 15 bits and `wobble` is 0 to 1 in 16, hence the shift of 31
            weight = peek(weights, tap * pitch + x)
            poke(weights, tap * pitch + x, weight + (weight * peek(work, _RANDOM * pitch + x) * wobble >> 31))


@inlined
def _diffuse_row(
    work: Array,
    drops: Array,
    errors: Array,
    weights: Array,
    taps: Array,
    tap_count: int,
    by_tone: bool,
    loses: int,
    width: int,
    y: int,
    direction: int,
) -> None:
    """Raise by one level each drop of row `y` that passes its threshold, and pass the errors on.

    `rest` is what the taps and `loses` leave of an error. It goes to the next pixel, so rounding loses nothing. Each
    pixel waits for it, so the steps from one `rest` to the next set the speed, and are kept few and free of branches.
    """
    pitch, error_pitch, tone_bins = work.shape[1], errors.shape[1], taps.shape[1]
    here, own_taps = (y % (REACH + 1)) * error_pitch + SERIAL_REACH, (y % 6) * tone_bins * tap_count
    x, rest = 0 if direction > 0 else width - 1, 0
    for _ in range(width):
        part = peek(work, _PARTS * pitch + x)
        wanted = part + peek(errors, here + x) + rest
        up = (peek(work, _THRESHOLDS * pitch + x) - wanted) >> 63  # -1 if it prints
        poke(drops, x, peek(drops, x) - up)
        error = wanted - (LEVEL & up)
        if rarely(abs(error) > MAX_ERROR):
            error = MAX_ERROR if error > 0 else -MAX_ERROR
        rest = error - (error * loses >> 16)
        first = own_taps + (part * tone_bins // LEVEL * tap_count if by_tone else 0)
        for tap in range(tap_count):
            share = (error * peek(weights, tap * pitch + x) + WHOLE_WEIGHT // 2) >> 16  # to the nearest
            at = x + peek(taps, 2 * (first + tap))
            poke(errors, at, peek(errors, at) + share)
            rest -= share
        x += direction
    clear(errors, here - SERIAL_REACH, error_pitch)


@inlined
def _pack_row(plate: Array, row: int, drops: Array, bits: int) -> None:
    """Pack drops of a byte each into a row of the plate, with the first dot in a byte's highest bits.

    Read as one 64-bit word, drop n starts at bit `8 * n`, and it belongs at bit `64 - bits * (n + 1)` of a word whose
    top byte is the result. `gatherer` has a bit set for each of these shifts, so one multiplication does them all. The
    other products overflow the word or land below its top byte, and as no two overlap, nothing carries.
    """
    size, per_byte = plate.shape[1], 8 // bits
    if bits == 8:
        copy(plate, row * size, drops, 0, size)
        return
    gatherer = 0
    for place in range(per_byte):
        gatherer |= 1 << (64 - bits * (place + 1) - 8 * place)
    for index in range(size):
        poke(plate, row * size + index, peek_eight(drops, index * per_byte) * gatherer >> 56)
