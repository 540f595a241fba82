"""Screens that take a row at a time: matrices, and diffusion whose order or weights rule out the wavefront.

`sizes` defines the units. Each row takes up to three passes. Vectors of 64 neighbouring pixels find the levels, parts
and thresholds; if there is a filter, a plain loop diffuses the error; and the drops are packed. The arrays are:

- `band`: one ink's samples, as rows of bytes. `plate` gets its packed rows.
- `tile` and `overlay`: the matrix, as 16-bit thresholds.
- `errors`: a ring of three rows, in which page row y has row `y % 3`. A finished row is cleared and serves again three
  rows further down, so nothing is moved. Margins of SERIAL_REACH catch the error that falls off the page.
- `taps[y % 6, tone bin, tap]`: the offset from a pixel's x to the tap's place in the flat ring, and the tap's weight.
  The offset includes the ring's turn and the row's direction, which together repeat after six rows.
- `forward_table[:, FORWARD_ZERO + error]`: for a fixed filter, what the next pixel gets of an error, and perhaps the
  one after. Both have MAX_ERROR added, since an unsigned word loads faster.
- `work`: rows of words, for the parts, the thresholds, the overlay, each pixel's x, its part with its error, and each
  tap's noise.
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
from rip_workers.kernels.compiler.memory import clear, copy, optimisation_barrier, peek, peek_eight, poke
from rip_workers.kernels.loops.noise import row_key, white
from rip_workers.kernels.sizes import FORWARD_ZERO, LANES, LEVEL, MAX_ERROR, REACH, SERIAL_REACH, WHOLE_WEIGHT, Array

_PARTS, _THRESHOLDS, _OVERLAY, _COLUMNS, _WANTED, _RANDOM = range(6)  # the rows of `work`


def row_screen(tap_count: int, lost: int, has_jitter: bool, forward_rows: int) -> Callable[..., None]:
    """Builds the kernel for filters with this many taps beside the next pixel. With none, the matrix alone decides.

    Only a fixed filter, whose weights neither the tone nor noise changes, has `forward_rows`.
    """
    diffuse_row = _row_diffuser(tap_count, lost, has_jitter)

    def screen(
        band: Array,
        plate: Array,
        tile: Array,
        overlay: Array,
        taps: Array,
        errors: Array,
        forward_table: Array,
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
        jitter: int,
        serpentine: int,
    ) -> None:
        """Screens a band that starts at page row `top`. The module's docstring describes the arrays."""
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
            direction = -1 if serpentine and y & 1 else 1
            if forward_rows:
                _diffuse_fixed(work, drops, errors, forward_table, forward_rows, taps, tap_count, width, y, direction)
            elif tap_count:
                diffuse_row(work, drops, errors, taps, width, y, direction, keys, jitter)
            _pack_row(plate, row, drops, bits)

    return screen


@inlined
def _repeat(work: Array, start: int, width: int, tile: Array, across: int, y: int) -> None:
    """Fills `width` words of `work` with the tile's row `y`, repeated from column `across` on.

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
def _diffuse_fixed(
    work: Array,
    drops: Array,
    errors: Array,
    forward_table: Array,
    forward_rows: int,
    taps: Array,
    tap_count: int,
    width: int,
    y: int,
    direction: int,
) -> None:
    """Diffuses one row with weights that never change. It is a faster form of the loop from `_row_diffuser`.

    Each pixel waits for the one before, and that wait sets the speed. So only the error that stays in the row is passed
    on pixel by pixel, from a table. Vectors then set the drops, and give the rows below their shares.
    """
    pitch, error_pitch = work.shape[1], errors.shape[1]
    here = (y % (REACH + 1)) * error_pitch + SERIAL_REACH
    for x in range(0, width, LANES):
        store(work, _PARTS * pitch + x, load(work, _PARTS * pitch + x) + load(errors, here + x))
    x, rest, later, after = 0 if direction > 0 else width - 1, MAX_ERROR, MAX_ERROR, MAX_ERROR
    for _ in range(width):
        # All that does not need `rest` is worked out first, which leaves a comparison, a choice and a load.
        own = peek(work, _PARTS * pitch + x) + later - 2 * MAX_ERROR
        poke(work, _WANTED * pitch + x, own + rest)
        room, kept, spent = (
            optimisation_barrier(peek(work, _THRESHOLDS * pitch + x) - own),
            optimisation_barrier(own),
            optimisation_barrier(own - LEVEL),
        )
        at = FORWARD_ZERO + rest + (spent if rest > room else kept)
        rest = peek(forward_table, at)
        if forward_rows > 1:
            later, after = after, peek(forward_table, forward_table.shape[1] + at)
        x += direction
    for x in range(0, width, LANES):
        received = load(work, _WANTED * pitch + x)
        up = received > load(work, _THRESHOLDS * pitch + x)
        store(drops, x, load(drops, x) + where(up, 1, 0))
        error = minimum(maximum(where(up, received - LEVEL, received), -MAX_ERROR), MAX_ERROR)
        store(work, _PARTS * pitch + x, error * 4)
    for tap in range((y % 6) * tap_count, (y % 6 + 1) * tap_count):
        offset, weight = peek(taps, 2 * tap), peek(taps, 2 * tap + 1)
        for x in range(0, width, LANES):  # four times the share, plus a half, and then a quarter of that
            share = signed_high(signed_high(load(work, _PARTS * pitch + x), weight) + 2, WHOLE_WEIGHT // 4)
            store(errors, offset + x, load(errors, offset + x) + share)
    clear(errors, here - SERIAL_REACH, error_pitch)


def _row_diffuser(tap_count: int, lost: int, has_jitter: bool) -> Callable[..., None]:
    """Builds the loop for weights that change from pixel to pixel. With these as constants, the taps are unrolled."""

    @inlined
    def diffuse(
        work: Array,
        drops: Array,
        errors: Array,
        taps: Array,
        width: int,
        y: int,
        direction: int,
        keys: int,
        jitter: int,
    ) -> None:
        """Raises by one level each drop of row `y` that passes its threshold, and passes the errors on.

        `rest` is what the taps and `lost` leave of an error. It goes to the next pixel, so rounding loses nothing.
        """
        pitch, error_pitch, tone_bins = work.shape[1], errors.shape[1], taps.shape[1]
        for tap in range(tap_count if has_jitter else 0):
            for x in range(0, width, LANES):  # an odd step in the key gives each tap noise of its own
                random = white(load(work, _COLUMNS * pitch + x), fill(keys), fill((keys >> 16) + 0x3C6F * (tap + 1)))
                store(work, (_RANDOM + tap) * pitch + x, random ^ 0x8000)
        here = (y % (REACH + 1)) * error_pitch + SERIAL_REACH
        x, rest = 0 if direction > 0 else width - 1, 0
        for _ in range(width):
            part = peek(work, _PARTS * pitch + x)
            wanted = part + peek(errors, here + x) + rest
            up = wanted > peek(work, _THRESHOLDS * pitch + x)
            poke(drops, x, peek(drops, x) + up)
            error = min(max(wanted - LEVEL * up, -MAX_ERROR), MAX_ERROR)
            rest = error - (error * lost >> 16)
            first = ((y % 6) * tone_bins + part * tone_bins // LEVEL) * tap_count  # the first tap of this tone's filter
            for tap in range(tap_count):
                weight = peek(taps, 2 * (first + tap) + 1)
                if has_jitter:  # the noise is -1 to 1 in 15 bits and `jitter` is 0 to 1 in 16, hence the shift of 31
                    weight += weight * peek(work, (_RANDOM + tap) * pitch + x) * jitter >> 31
                share = (error * weight + WHOLE_WEIGHT // 2) >> 16  # to the nearest
                at = x + peek(taps, 2 * (first + tap))
                poke(errors, at, peek(errors, at) + share)
                rest -= share
            x += direction
        clear(errors, here - SERIAL_REACH, error_pitch)

    return diffuse


@inlined
def _pack_row(plate: Array, row: int, drops: Array, bits: int) -> None:
    """Packs drops of a byte each into a row of the plate, with the first dot in a byte's highest bits.

    Read as one 64-bit word, drop n starts at bit `8 * n`, and it belongs at bit `64 - bits * (n + 1)` of a word whose
    top byte is the result. `multiplier` has a bit set for each of these shifts, so one multiplication does them all.
    The other products overflow the word or land below its top byte, and as no two overlap, nothing carries.
    """
    size, per_byte = plate.shape[1], 8 // bits
    if bits == 8:
        copy(plate, row * size, drops, 0, size)
        return
    multiplier = 0
    for place in range(per_byte):
        multiplier |= 1 << (64 - bits * (place + 1) - 8 * place)
    for index in range(size):
        poke(plate, row * size + index, peek_eight(drops, index * per_byte) * multiplier >> 56)
